"""The exchange by itself, with exact points and half-band taps, and at lengths beyond the cones."""

import pytest
from scipy import signal

from tapsmith.solver.design import design
from tapsmith.solver.engines.bracket import Bracket
from tapsmith.solver.engines.exchange.remez import exchange
from tapsmith.solver.measure.peaks import Scan
from tapsmith.solver.methods.minimax.start import _by_absolute_error, first_filter
from tapsmith.solver.model.solution import Context
from tapsmith.solver.pose import pose
from tapsmith.spec.limits import Limits
from tapsmith.spec.parsing import parse_spec
from tests.solver.specs import codes, designed, lowpass
from tests.support import convex, reference


def by_exchange(spec):
    """No other engine may come to its rescue."""
    problem = pose(parse_spec(spec), spec["numtaps"])
    scan = Scan(problem.regions, problem.numtaps)
    start = first_filter(problem, scan)
    bracket = Bracket(problem.constrained(gap_limit=start.gap_limit), 9e-4, Context())
    exchange(bracket, scan, start.taps)
    assert bracket.certified
    assert reference.peak_error(spec, bracket.coefficients) == pytest.approx(bracket.peak, rel=1e-3)
    for point in spec.get("exact", []):
        moments, wanted = convex.exact_moments(spec, point, problem.numtaps, problem.delay)
        assert bracket.coefficients @ moments == pytest.approx(wanted, abs=1e-11)
    return bracket


def point(frequency, derivatives):
    return {"frequency": frequency, "derivatives": derivatives}


def half_band(numtaps, half_gap=0.04, gains=(1, 0), **more):
    edges = [0, 0.25 - half_gap], [0.25 + half_gap, 0.5]
    bands = [{"edges": e, "gain": gain} for e, gain in zip(edges, gains, strict=True)]
    bands[1]["weight"] = 3
    return {"fs": 1, "numtaps": numtaps, "mth_band": 2, "bands": bands, **more}


def quadrature(numtaps, exact):
    edges = [0, 0.1], [0.17, 0.3], [0.37, 0.5]
    bands = [{"edges": e, "gain": i % 2, "phase_deg": 90} for i, e in enumerate(edges)]
    return {"fs": 1, "numtaps": numtaps, "bands": bands, "exact": exact}


@pytest.mark.parametrize(
    "spec",
    [
        lowpass(numtaps=31, exact=[0, 0.3]),
        lowpass(numtaps=32, exact=[point(0, 3), point(0.5, 2)]),
        lowpass(numtaps=33, exact=[point(0.05, 1), point(0.5, 2), 0.15]),
        quadrature(31, [point(0, 1), point(0.5, 2)]),
        quadrature(32, [point(0, 2), point(0.5, 1), 0.05]),
        half_band(23),
        half_band(25, gains=(0, 1)),
        half_band(31, exact=[point(0.5, 2), 0.1, 0.4]),
    ],
)
def test_every_symmetry_reaches_the_optimum_of_cvxpy(spec):
    bracket, (on_grid, theirs) = by_exchange(spec), convex.least_peak(spec)
    assert on_grid * (1 - 1e-4) <= bracket.peak <= on_grid * 1.01
    assert bracket.bound <= reference.peak_error(spec, theirs) * (1 + 1e-4)


def test_a_half_band_filter_is_one_band_of_half_the_length_by_scipy():
    taps = by_exchange(half_band(63)).coefficients
    assert taps[::2] == pytest.approx(
        signal.remez(32, [0, 0.42], [0.5], fs=1, grid_density=256), abs=5e-7
    )
    assert taps[1::2].tolist() == [0] * 15 + [0.5] + [0] * 15


@pytest.mark.parametrize(
    "spec",
    [
        lowpass(0.1003, numtaps=14_001, exact=[point(0, 2), 0.25, point(0.4, 1)]),
        lowpass(0.1003, weight=[1, 150], numtaps=14_000),
        half_band(14_003, 1.5e-4, exact=[point(0.5, 3), 0.1, 0.4]),
    ],
)
def test_long_designs_are_proven_in_a_few_steps(spec):
    assert by_exchange(spec).iterations <= 8


@pytest.mark.long
def test_a_quarter_of_a_million_taps_are_proven():
    spec = lowpass(0.1 + 4 / 250_001, numtaps=250_001)
    result, taps = designed(spec, Limits(max_taps=2**18))
    assert not codes(result)
    assert reference.peak_error(spec, taps, per_ripple=16) <= 1.001 * result.report.lower_bound


@pytest.mark.parametrize(("ripples", "is_rough"), [(2.5, True), (6, False)])
def test_a_differentiator_starts_from_its_absolute_error_unless_that_is_tiny(ripples, is_rough):
    band = {"edges": [0, 0.5 - ripples / 121], "gain": [0, 30], "phase_deg": 90, "relative": True}
    spec = {"fs": 1, "numtaps": 121, "bands": [band]}
    problem = pose(parse_spec(spec))
    assert bool(_by_absolute_error(problem, Scan(problem.regions, 121))) == is_rough
    report = design(parse_spec(spec)).report
    assert report.converged
    assert report.iterations <= 4
