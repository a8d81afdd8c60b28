"""Least squares under hard demands and sloping weights, against a dense solution by scipy."""

import numpy as np
import pytest
from scipy import linalg

from tapsmith.solver.engines.squares import fixed
from tapsmith.solver.engines.squares.fixed import fit
from tapsmith.solver.engines.squares.quadrature import sample_bands
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.numerics import compiled
from tapsmith.solver.pose import pose
from tapsmith.spec.parsing import parse_spec
from tests.solver.specs import designed, lowpass
from tests.support import convex

EXACT = [{"frequency": 0, "derivatives": 2}, 0.3]


def comb(**more):
    """So many gaps that Levinson's recursion takes a long fit."""
    notch = {"center": 0.03, "width": 0.001, "transition": 0.004, "weight": 10}
    notch["harmonics"] = list(range(1, 9))
    return {"fs": 1, "bands": [{"edges": [0, 0.5], "gain": 1}], "notches": [notch], **more}


def dense_fit(spec, samples):
    numtaps = spec["numtaps"]
    delay, times = spec.get("delay", (numtaps - 1) / 2), np.arange(numtaps)
    rows, values = [np.zeros((1, numtaps))], [[0]]
    for point in spec.get("exact", []):
        moments, wanted = convex.exact_moments(spec, point, numtaps, delay)
        rows, values = [*rows, moments.T.real, moments.T.imag], [*values, wanted, 0 * wanted]
    if every := spec.get("mth_band"):
        fixed = times[(times - numtaps // 2) % every == 0]
        rows, values = [*rows, np.eye(numtaps)[fixed]], [*values, (fixed == numtaps // 2) / every]
    rows, values = np.vstack(rows), np.concatenate(values)
    first, free = linalg.lstsq(rows, values, cond=1e-10)[0], linalg.null_space(rows, 1e-10)
    waves = np.exp(-2j * np.pi * np.outer(samples.frequency, times - (numtaps - 1) / 2))
    waves, missed = samples.weight[:, None] * waves, samples.weight * samples.desired
    missed = missed - waves @ first
    matrix = np.vstack([waves.real, waves.imag]) @ free
    return first + free @ linalg.lstsq(matrix, np.append(missed.real, missed.imag))[0]


@pytest.mark.parametrize(
    "spec",
    [
        lowpass(numtaps=41, exact=EXACT),
        lowpass(numtaps=60, delay=17.3, exact=EXACT),
        lowpass(0.2, numtaps=121, exact=EXACT),  # too small an error for the normal equations
        lowpass(0.108, numtaps=450, delay=150, exact=EXACT),
        lowpass(0.15, numtaps=63, mth_band=4, exact=[0]),
        lowpass(0.105, weight=[1, 150], numtaps=711, exact=[0]),
        lowpass(0.105, weight=[100, 1e5], numtaps=811),
        comb(numtaps=751),
        comb(numtaps=451, exact=[0]),
    ],
)
def test_the_fit_has_the_least_squared_error_that_keeps_the_demands(spec):
    spec = spec | {"method": "least_squares"}
    problem = pose(parse_spec(spec), spec["numtaps"], spec.get("delay"))
    samples = sample_bands(problem.regions, problem.numtaps)
    taps = fit(samples, problem.space, equalities=Equalities.of(problem), regions=problem.regions)
    assert samples.of(taps) == pytest.approx(samples.of(dense_fit(spec, samples)), rel=1e-4, abs=0)


def test_a_long_fit_at_low_delay_keeps_its_exact_points():
    spec = lowpass(0.1003, numtaps=20_000, delay=6000, exact=EXACT, method="least_squares")
    result, taps = designed(spec)
    assert result.report.peak_error < 0.01
    for point in EXACT:
        moments, wanted = convex.exact_moments(spec, point, 20_000, 6000)
        assert taps @ moments == pytest.approx(wanted, abs=1e-11)


@pytest.mark.parametrize(("numtaps", "by_levinson"), [(1501, True), (8001, False)])
def test_without_the_compiled_loops_a_long_comb_avoids_levinson(numtaps, by_levinson, monkeypatch):
    """scipy's recursion would take several times as long as conjugate gradients."""
    solves, solve = [], fixed.solve_toeplitz
    monkeypatch.setattr(compiled, "loops", None)
    monkeypatch.setattr(fixed, "solve_toeplitz", lambda *both: solves.append(1) or solve(*both))
    spec = comb(numtaps=numtaps)
    spec["notches"][0]["transition"] = 2 / numtaps
    problem = pose(parse_spec(spec))
    fit(sample_bands(problem.regions, numtaps), problem.space, regions=problem.regions)
    assert bool(solves) == by_levinson
