"""A search for the length starts each long design from the optimum of a length near by."""

from collections import Counter

import pytest

from tapsmith.solver.design import design
from tapsmith.solver.methods.minimax.fixed import optimise
from tapsmith.solver.model.solution import Context
from tapsmith.solver.pose import pose
from tapsmith.solver.search.least import least
from tapsmith.spec.parsing import parse_spec
from tests.solver.specs import limited
from tests.support import reference

HUM = {
    "fs": 1000,
    "bands": [
        {"edges": [0, 46.75], "gain": 1, "ripple_db": 0.1},
        {"edges": [49.75, 50.25], "gain": 0, "attenuation_db": 50},
        {"edges": [53.25, 500], "gain": 1, "ripple_db": 0.1},
    ],
}


@pytest.mark.parametrize("spec", [HUM, HUM | {"exact": [0]}, limited(0.104)])
def test_it_finds_the_same_length_and_its_last_design_takes_few_steps(spec):
    spec, steps = spec | {"transitions": "free"}, Counter()
    result = design(parse_spec(spec), on_progress=lambda told: steps.update([told.stage]))
    assert result.numtaps > 500
    assert reference.peak_error(spec, result.taps) <= 1
    assert result.report.peak_error <= 1.001 * result.report.lower_bound
    assert design(parse_spec(spec | {"numtaps": result.numtaps - 2})).report.lower_bound > 1
    assert list(steps.values())[-1] <= 3


@pytest.mark.parametrize("derivatives", [0, 1])
def test_a_neighbour_that_was_cut_short_proves_no_false_bound(derivatives):
    """Without their ends its taps miss the exact point, and bound only filters that miss it too."""
    bands = [
        {"edges": [0, 0.0323], "gain": 0, "attenuation_db": 72.7},
        {"edges": [0.03726, 0.5], "gain": 1, "ripple_db": 0.118},
    ]
    exact = [{"frequency": 0.0323, "derivatives": derivatives}]
    problem, context = pose(parse_spec({"fs": 1, "bands": bands, "exact": exact})), Context()
    for numtaps in range(681, 640, -4):
        warm, cold = (optimise(problem.resized(numtaps), each) for each in (context, Context()))
        assert warm.bound <= 1.00001 * cold.peak  # the exchange reads its peaks to about this
        assert warm.peak <= 1.001 * cold.peak


def test_a_crossing_on_a_flat_stair_takes_few_tries():
    tried = set()

    def error(size):
        tried.add(size)
        return 1 + 6e-6 * (10_933 - size) if size < 11_000 else 0.9995 * 0.9993 ** (size - 11_000)

    assert least(error, [range(1, 100_000, 2)], start=10_501, fall=3e-4) == 10_933
    assert len(tried) <= 6


def test_a_flat_stair_does_not_send_the_search_to_twice_the_length():
    tried = set()

    def error(size):
        tried.add(size)
        return 1.22 - 1e-6 * size if size < 14_700 else 1.2 * 0.9994 ** (size - 14_700)

    assert least(error, [range(1, 100_000, 2)], start=13_533, fall=5e-4) == 15_005
    assert max(tried) < 17_000


def test_a_neighbour_of_a_comb_is_a_better_start_than_least_squares():
    """It is only if the bands between the notches gain their points in pairs."""
    notch = {"center": 50, "width": 0.5, "transition": 12, "attenuation_db": 80}
    spec = {"fs": 6000, "bands": [{"edges": [0, 3000], "gain": 1, "ripple_db": 0.1}]}
    problem = pose(parse_spec(spec | {"notches": [notch | {"harmonics": list(range(1, 41))}]}))
    context = Context()
    optimise(problem.resized(1801), context)
    warm, cold = (optimise(problem.resized(1819), each) for each in (context, Context()))
    assert warm.certified
    assert warm.iterations < 0.8 * cold.iterations
