"""The shortest filter and the least delay, against trying every one."""

import numpy as np
import pytest

from tapsmith.solver.model.errors import DesignError
from tapsmith.solver.model.solution import Context
from tapsmith.solver.pose import pose
from tapsmith.solver.search import by_minimax
from tapsmith.solver.search.causality import least_error_at_delay
from tapsmith.solver.search.least import least, lowest_nearby
from tapsmith.spec.faults import InvalidInput
from tapsmith.spec.limits import Limits
from tapsmith.spec.parsing import parse_spec
from tests.solver.specs import designed, limited, message
from tests.support import convex, reference


def meets(spec):
    try:
        return designed(spec)[0].report.meets_spec
    except InvalidInput:
        return False


def stop(lo, hi, attenuation_db=45):
    return {"edges": [lo, hi], "gain": 0, "attenuation_db": attenuation_db}


def keep(lo, hi, **more):
    return {"edges": [lo, hi], "gain": 1, "ripple_db": 0.3, **more}


SPECS = {
    "lowpass": limited(0.2),
    "highpass": {"fs": 1, "bands": [stop(0, 0.2), keep(0.3, 0.5)]},
    "hilbert": {"fs": 1, "bands": [keep(0.05, 0.5, phase_deg=-90)]},
    "low delay": limited(0.2, delay=8),
    "complex": {
        "fs": 1,
        "complex": True,
        "bands": [stop(-0.5, -0.1), keep(0, 0.2), stop(0.3, 0.5)],
    },
    "least squares": limited(0.2, method="least_squares"),
    "constrained": limited(0.2, method="constrained_least_squares"),
    "one tap": {"fs": 1, "bands": [keep(0, 0.5)]},
}


@pytest.mark.parametrize("kind", SPECS)
def test_no_shorter_filter_meets_the_limits(kind):
    spec = SPECS[kind]
    _, taps = designed(spec)
    assert reference.peak_error(spec, taps) <= 1
    assert not any(meets(spec | {"numtaps": n}) for n in range(len(taps))[-6:])


def test_cvxpy_agrees_that_one_or_two_taps_fewer_miss():
    spec = limited(0.2)
    numtaps = designed(spec)[0].numtaps
    assert all(convex.least_peak(spec | {"numtaps": numtaps - n})[0] > 1 for n in (1, 2))


@pytest.mark.parametrize("numtaps", [30, 45])
def test_no_lower_delay_meets_the_limits(numtaps):
    spec = limited(0.2, numtaps=numtaps)
    result, taps = designed(spec | {"delay": "min"})
    assert reference.peak_error(spec, taps, result.delay) <= 1
    assert not any(meets(spec | {"delay": delay}) for delay in range(int(result.delay)))


@pytest.mark.parametrize(
    ("spec", "remedy"),
    [
        (limited(0.1000001), "widen the gaps"),
        (limited(delay=2), "more `delay`"),
        pytest.param(limited(0.11, 300), "double precision", marks=pytest.mark.long),
        (limited(numtaps=31, delay="min"), "more taps"),
    ],
)
def test_limits_out_of_reach_fail_with_a_remedy(spec, remedy):
    with pytest.raises(DesignError, match=remedy) as failure:
        designed(spec)
    assert failure.value.code == "limits_unreachable"


def test_a_search_that_stops_without_a_proof_says_so():
    with pytest.raises(DesignError, match="stopped at once") as failure:
        designed(limited(0.1001), Limits(max_taps=10_000))
    assert failure.value.code == "search_stopped"


@pytest.mark.parametrize("delay", [2, 8, 9.5, 11])
def test_the_bound_at_a_delay_lies_under_a_long_filter_s_error_and_near_it(delay):
    problem = pose(parse_spec(limited()), 300, delay)
    error = by_minimax(problem, Context()).lower_bound
    bound = least_error_at_delay(problem, 6144)
    assert bound <= error
    assert (bound > 1) == (delay < 10) == (error > 1)


@pytest.mark.long
def test_the_search_climbs_past_a_plateau():
    """A-weighting with its own phase, from pull request 646 of phonometry."""
    frequencies = [20, 40.92, 83.71, 171.25, 350.36, 716.77, 1466.4, 3000]
    gains = [0.003022, 0.019751, 0.082107, 0.237432, 0.513923, 0.863716, 1.105322, 1.151898]
    phases = [-100.567, -150.919, -197.465, -238.790, -274.873, -309.058, -341.192, -370.982]
    rows = np.transpose([frequencies, gains, phases]).tolist()
    band = {"edges": [20, 3000], "relative": True, "ripple_db": 1, "response": rows}
    result, _ = designed({"fs": 24_000, "delay": 4, "bands": [band]})
    assert result.report.meets_spec
    assert result.numtaps <= 700


def test_the_longest_allowed_filter_is_tried():
    numtaps = designed(limited())[0].numtaps
    assert designed(limited(), Limits(max_taps=numtaps))[0].numtaps == numtaps
    with pytest.raises(DesignError):
        designed(limited(), Limits(max_taps=numtaps - 1))


def test_a_miss_says_what_would_meet_the_limits():
    result, _ = designed(limited(numtaps=41))
    assert result.report.meets_spec is False
    assert f"needs {designed(limited())[0].numtaps} taps" in message(result, "limits_not_met")


@pytest.mark.parametrize("seed", range(50))
def test_the_crossing_of_any_falling_error_is_found_in_few_tries(seed):
    rng = np.random.default_rng(seed)
    candidates = range(int(rng.integers(1, 9)), 3000, int(rng.integers(1, 3)))
    levels = rng.uniform(0, 6) - np.cumsum(rng.exponential(size=3000) ** 3) * rng.uniform(0, 0.003)
    tried = []

    def error(n):
        tried.append(n)
        return np.exp(levels[n])

    found = least(error, [candidates], int(rng.integers(4000)), fall=0.01)
    assert found == next((n for n in candidates if levels[n] <= 0), None)
    assert len(tried) < 40


def test_an_error_that_wavers_is_followed_below_its_first_crossing():
    errors = [9, 0.5, 3, 1.5, 0.9, 1.2, 1.1, 0.8]
    assert lowest_nearby(errors.__getitem__, range(8), 7) == 4
