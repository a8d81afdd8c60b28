"""Least squares, plain and constrained, against scipy and cvxpy."""

import numpy as np
import pytest
from scipy import signal

from tests.solver.specs import codes, designed, limited, lowpass, random_spec
from tests.support import convex, reference

PLAIN, CONSTRAINED = {"method": "least_squares"}, {"method": "constrained_least_squares"}


@pytest.mark.parametrize("numtaps", [11, 101, 1601])
def test_matches_firls(numtaps):
    stop = 0.1 + 3 / max(numtaps, 20)
    _, taps = designed(lowpass(stop, weight=3, numtaps=numtaps) | PLAIN)
    theirs = signal.firls(numtaps, [0, 0.1, stop, 0.5], [1, 1, 0, 0], weight=[1, 9], fs=1)
    assert taps == pytest.approx(theirs, abs=1e-10)


@pytest.mark.parametrize("seed", range(30))
def test_no_nearby_filter_has_less_squared_error(seed):
    """The error is quadratic in the taps, so at its least it rises equally both ways."""
    spec = random_spec(seed) | PLAIN
    _, taps = designed(spec)
    least = reference.squared_error(spec, taps)
    step = np.random.default_rng(seed).normal(size=(len(taps), 2)) @ [1, 1j * spec["complex"]]
    step *= np.sqrt(least / len(taps)) / 10
    forth, back = (reference.squared_error(spec, taps + s * step) - least for s in (1, -1))
    assert forth > 0
    assert forth == pytest.approx(back, rel=0.01)


def test_touching_bands_give_the_truncated_ideal_response():
    _, taps = designed(lowpass(0.1, numtaps=41) | PLAIN)
    assert taps == pytest.approx(0.2 * np.sinc(0.2 * np.arange(-20, 21)), abs=1e-12)


@pytest.mark.parametrize(
    "more", [{"numtaps": 301}, {"numtaps": 2001}, {"numtaps": 301, "delay": 99}]
)
def test_is_stable_when_a_gap_makes_the_matrix_singular(more):
    spec = lowpass(0.25, **more) | PLAIN
    result, _ = designed(spec)
    assert result.report.peak_error < 1e-10
    assert result.report.gap_peak_db < 1


def weighted(spec, *weights):
    return spec | {
        "bands": [b | {"weight": w} for b, w in zip(spec["bands"], weights, strict=True)]
    }


@pytest.mark.parametrize(
    "spec",
    [
        limited(0.2, numtaps=31),
        limited(0.2, numtaps=32, delay=11),
        limited(0.2, numtaps=44, delay=7),
        weighted(limited(0.2, numtaps=33), 1, 100),
    ],
)
def test_constrained_reaches_the_optimum_of_cvxpy(spec):
    result, taps = designed(spec | CONSTRAINED)
    assert result.report.converged
    assert result.report.meets_spec
    assert 0.999 < reference.peak_error(spec, taps) <= 1
    assert reference.gap_peak_db(spec, taps) <= 1.0001
    bands = [{k: v for k, v in band.items() if not k.endswith("_db")} for band in spec["bands"]]
    energy = reference.squared_error(spec | {"bands": bands}, taps)
    assert energy == pytest.approx(convex.least_energy(spec, per_ripple=64)[0], rel=5e-3)


def test_constrained_is_plain_least_squares_when_no_limit_binds():
    _, taps = designed(limited(numtaps=121) | CONSTRAINED)
    assert taps == pytest.approx(designed(lowpass(numtaps=121) | PLAIN)[1], abs=1e-9)


def test_constrained_says_when_the_limits_are_out_of_reach():
    result, taps = designed(limited(numtaps=41) | CONSTRAINED)
    assert result.report.meets_spec is False
    assert codes(result) == ["minimax_fallback", "limits_not_met"]
    assert taps == pytest.approx(designed(limited(numtaps=41))[1])


def test_a_lightly_weighted_band_is_not_lost_beside_a_heavy_one():
    result, taps = designed(lowpass(weight=1e12, numtaps=401) | PLAIN)
    assert taps.sum() == pytest.approx(1, abs=1e-3)
    assert result.report.peak_error < 0.5
