"""`fixed_levels` against G. S. Mollova's equations and examples (see docs/papers.md)."""

import numpy as np
import pytest
from scipy import signal

from tests.solver.methods.papers import oracles
from tests.solver.methods.papers.specs import band, codes, lowpass, refusal, run, taps_of

# Section 3: the length, and each band's edges, gain and g.
EXAMPLES = {
    1: (37, [(0, 0.1, 0, 10), (0.25, 0.35, 1, 100), (0.38, 0.5, 0, 10)]),
    2: (59, [(0, 0.03, 1, 100), (0.2, 0.3, 0, 1), (0.43, 0.5, 1, 10)]),
    3: (25, [(0, 0.3, 1, 10), (0.35, 0.5, 0, 1000)]),
    4: (45, [(0, 0.27767, 0, 2000), (0.35, 0.5, 1, 1)]),
}
# Each figure's example, and its t for each gap.
FIGURES = {
    "2c": (1, [[100], []]),
    "2d": (1, [[100, 100], []]),
    "2e": (1, [[10, 1, 40000], []]),
    "2f": (1, [[0.05, 10, 1, 1000, 30000], []]),
    "3b": (2, [[10, 1], [1, 10]]),
    "3c": (2, [[1, 100, 1], [1, 100, 1]]),
    "3d": (2, [[150, 140, 1000, 50], [50, 1000, 140, 150]]),
    "4a": (3, [[100, 18]]),
    "4b": (3, [[10000, 10000, 100000]]),
    "5a": (4, [[0.5]]),
}


def levels(level_weights):
    return {"name": "fixed_levels", "level_weights": level_weights}


def example(number, t):
    """The paper's g and t multiply the squared error."""
    numtaps, rows = EXAMPLES[number]
    bands = [band(lo, hi, gain, g**0.5) for lo, hi, gain, g in rows]
    weights = [[value**0.5 for value in gap] for gap in t]
    return {"fs": 1, "numtaps": numtaps, "bands": bands, "method": levels(weights)}


def assert_solves_the_equations(spec):
    expected = oracles.mollova(spec, spec["method"]["level_weights"])
    np.testing.assert_allclose(taps_of(run(spec)), expected, rtol=0, atol=1e-8)


@pytest.mark.parametrize("figure", FIGURES)
def test_the_papers_examples_solve_its_equations(figure):
    assert_solves_the_equations(example(*FIGURES[figure]))


@pytest.mark.parametrize("seed", range(25))
def test_any_layout_length_and_delay_solves_the_equations(seed):
    rng = np.random.default_rng(seed)
    count, numtaps = rng.integers(2, 6), int(rng.integers(15, 50))
    cuts = np.cumsum(rng.uniform(1, [4, 1.5] * count))[:-1]
    edges = np.append(0, cuts / cuts[-1] / 2).reshape(-1, 2).tolist()
    gains = [*rng.choice([0.5, 1, 2], count - 1), 0]
    bands = [band(*e, float(g), rng.uniform(1, 10)) for e, g in zip(edges, gains, strict=True)]
    weights = [rng.uniform(0.1, 10, rng.integers(0, 7)).tolist() for _ in bands[1:]]
    spec = {"fs": 1, "numtaps": numtaps, "bands": bands, "method": levels(weights)}
    assert_solves_the_equations(spec | ({"delay": 0.37 * numtaps} if seed % 2 else {}))


def test_one_level_removes_the_overshoot_of_example_1():
    free, cured = run(example(1, [[], []])), run(example(*FIGURES["2c"]))
    assert free.report.gap_peak_db == pytest.approx(30, abs=1)  # "the 30 dB ripple"
    assert "gap_overshoot" in codes(free)
    assert cured.report.gap_peak_db < 1
    assert not codes(cured)


def test_levels_cost_example_2_its_stopband():
    free, stepped = run(example(2, [[], []])), run(example(*FIGURES["3b"]))
    loss = free.report.bands[1].attenuation_db - stepped.report.bands[1].attenuation_db
    assert loss == pytest.approx(84, abs=1)


def test_without_levels_it_is_scipys_least_squares():
    expected = signal.firls(41, [0, 0.2, 0.25, 0.5], [1, 1, 0, 0], weight=[1, 9], fs=1)
    np.testing.assert_allclose(run(lowpass(levels([[]]), 41, 3)).taps, expected, atol=1e-12)


def test_the_default_is_one_level_at_the_lighter_neighbours_weight():
    assert run(lowpass("fixed_levels", 41, 7)).taps == run(lowpass(levels([[1]]), 41, 7)).taps


def test_heavy_levels_are_followed():
    taps = taps_of(run(lowpass(levels([[100] * 3]), 601)))
    middles = 0.2 + 0.05 * np.array([1.5, 3.5, 5.5]) / 7
    np.testing.assert_allclose(oracles.waves(middles, 601) @ taps, [0.75, 0.5, 0.25], atol=1e-4)


def test_a_complex_filter_is_a_real_one_shifted():
    bands = [band(-0.5, -0.15, 0), band(-0.1, 0.3, 1), band(0.35, 0.5, 0)]
    shifted = run(lowpass(levels([[2, 3], [3, 2]]), bands=bands, complex=True))
    expected = taps_of(run(lowpass(levels([[3, 2]])))) * np.exp(0.2j * np.pi * np.arange(-20, 21))
    np.testing.assert_allclose(taps_of(shifted), expected, atol=1e-10)


def test_touching_bands_have_no_gap_to_fill():
    bands = [band(0, 0.1, 1), band(0.1, 0.2, 0.5), band(0.3, 0.5, 0)]
    spec = lowpass(levels([[2, 3]]), bands=bands)
    expected = oracles.mollova(spec, [[], [2, 3]])
    np.testing.assert_allclose(run(spec).taps, expected, atol=1e-10)


@pytest.mark.parametrize(
    ("level_weights", "pointer"),
    [
        ([], "/method/level_weights"),
        ([[1], [1]], "/method/level_weights"),
        ([1], "/method/level_weights/0"),
        ([[0]], "/method/level_weights/0/0"),
    ],
)
def test_levels_that_do_not_fit_the_gaps_are_refused(level_weights, pointer):
    assert refusal(lowpass(levels(level_weights))).pointer == pointer
