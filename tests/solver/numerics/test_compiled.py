"""Each compiled loop beside its twin in Python, and whole designs both ways."""

import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from tapsmith.solver.design import design
from tapsmith.solver.engines.exchange.alternation import alternating
from tapsmith.solver.measure.peaks import Grid, lay_grid
from tapsmith.solver.model.regions import Region, Regions
from tapsmith.solver.numerics import compiled
from tapsmith.solver.numerics.barycentric import Interpolator, log_products
from tapsmith.solver.numerics.fourier import Transform, phasor, rounding
from tapsmith.solver.numerics.levinson import solve_toeplitz
from tapsmith.spec.parsing import parse_spec
from tests.support.processes import ROOT, environment

needs_loops = pytest.mark.skipif(not compiled.loops, reason="the loops are not compiled")
SEEDS = range(5)


def both_ways(function):
    fast = function()
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(compiled, "loops", None)
        return fast, function()


def random_regions(random):
    """Wide, narrow and empty ones, of which some overlap."""
    lo = random.uniform(-0.5, 0.3, 9)
    widths = random.uniform(0, 0.2, 9) * np.tile([1, 0.01, 0], 3)
    return Regions.of(Region((a, a + width)) for a, width in zip(lo, widths, strict=True))


@needs_loops
@pytest.mark.parametrize("length", [1, 2, 16, 101, 1024])
def test_a_transform_is_exact_to_rounding_both_ways(length):
    random = np.random.default_rng(length)
    frequency = np.append(random.uniform(-3, 3, 200), [0, 0.25, 0.5, -0.5, 1 / 64])[::-1]
    taps, values = random.normal(size=length), random.normal(size=(205, 2)) @ [1, 1j]
    waves = phasor(frequency[:, None], np.arange(length) - (length - 1) / 2)
    for found in both_ways(lambda: Transform(frequency, length).forward(taps)):
        assert np.abs(found - waves @ taps).max() < 2 * rounding(taps)
    for found in both_ways(lambda: Transform(frequency, length).adjoint(values)):
        assert np.abs(found - values @ waves.conj()).max() < 2 * rounding(values)


@needs_loops
@pytest.mark.parametrize("count", [1, 7, 33, 500, 11_000])
def test_the_interpolants_agree(count):
    random = np.random.default_rng(count)
    nodes = (np.arange(count) + random.uniform(0.4, 0.6, count)) / (2 * count)
    values, targets = random.normal(size=count), np.append(np.linspace(0, 0.5, 99), nodes[:3])
    fast, plain = both_ways(lambda: log_products(nodes, targets))
    assert fast == pytest.approx(plain, abs=1e-10)
    fast, plain = both_ways(lambda: Interpolator(nodes, np.array([0.0])).evaluate(values, targets))
    assert fast == pytest.approx(plain, rel=1e-9, abs=1e-9)


@needs_loops
@pytest.mark.parametrize("count", [1, 2, 9, 300])
def test_levinson_agrees_with_scipy(count):
    column = np.sinc(0.8 * np.arange(count)) + 1e-4 * (np.arange(count) == 0)
    rhs = np.random.default_rng(count).normal(size=count)
    fast, plain = both_ways(lambda: solve_toeplitz(column, rhs))
    assert np.abs(fast - plain).max() < 1e-9 * np.abs(plain).max()


@needs_loops
@pytest.mark.parametrize("seed", SEEDS)
def test_the_grids_are_the_same(seed):
    random = np.random.default_rng(seed)
    regions, numtaps = random_regions(random), int(random.integers(1, 300))
    (fast, fast_mask), (plain, mask) = both_ways(lambda: lay_grid(regions, numtaps, 7.3 * numtaps))
    assert np.array_equal(fast.index, plain.index)
    assert np.array_equal(fast.frequency, plain.frequency)
    assert np.array_equal(fast_mask, mask)


@needs_loops
@pytest.mark.parametrize("signed", [False, True])
@pytest.mark.parametrize("seed", SEEDS)
def test_the_maxima_are_the_same(seed, signed):
    points, _ = lay_grid(random_regions(np.random.default_rng(seed)), 60, 256)

    def height(at):
        return np.clip(np.sin(200 * at.frequency + at.index) + at.frequency, -1.1, 0.9)

    (fast, fast_heights), (plain, heights) = both_ways(
        lambda: Grid(points).maxima(height(points), height, seed, signed)
    )
    assert len(plain) > 12
    assert np.array_equal(fast.index, plain.index)
    assert np.array_equal(fast.frequency, plain.frequency)
    assert np.array_equal(fast_heights, heights)


@needs_loops
@pytest.mark.parametrize("seed", SEEDS)
def test_the_alternations_are_the_same_with_ties(seed):
    random = np.random.default_rng(seed)
    x, merit = random.integers(0, 60, 100) / 120, random.integers(1, 4, 100) / 2
    sign = random.choice([-1.0, 1.0], 100)
    assert np.array_equal(*both_ways(lambda: alternating(x, sign, merit)))


@needs_loops
def test_the_loops_refuse_arrays_that_do_not_fit():
    loops, three, four = compiled.loops, np.zeros(3), np.zeros(4)
    rows = SimpleNamespace(first=np.zeros(3, int), weights=np.zeros(48))
    points = SimpleNamespace(index=np.zeros(3, int), frequency=np.arange(3.0))
    for call in (
        lambda: loops.kernel_rows(three, 48, 30.0),
        lambda: loops.gathered(rows, three),
        lambda: loops.scattered(rows, four, 32),
        lambda: loops.term_by_term(three, four, four),
        lambda: loops.from_sums(three, three, four, four, three),
        lambda: loops.levinson(three, four),
        lambda: loops.moments(three, four, 8),
        lambda: loops.series_at(three, four),
        lambda: loops.near_logs(three, np.arange(5), four),
        lambda: loops.near_poles(three, np.arange(4), four, four),
        lambda: loops.lay_points(np.array([0, np.inf]), 10, 80, 2),
        lambda: loops.maxima(points, four, None, 0, False),
        lambda: loops.maxima(points, np.array([0, 1, 0]), lambda *_: four, 1, False),
        lambda: loops.alternating(three, four, three),
    ):
        with pytest.raises(ValueError, match=r"Expected|grid"):
            call()
    with pytest.raises(ZeroDivisionError):
        loops.maxima(points, np.array([0, 1, 0]), lambda *_: 1 / 0, 2, False)


LOWPASS = [{"edges": [0, 0.2], "gain": 1}, {"edges": [0.24, 0.5], "gain": 0}]
SPECS = {
    "even": {"numtaps": 100},
    "long": {"numtaps": 801, "bands": [LOWPASS[0], {"edges": [0.205, 0.5], "gain": 0}]},
    "exact": {"numtaps": 61, "exact": [{"frequency": 0, "derivatives": 2}, 0.3]},
    "low delay": {"numtaps": 41, "delay": 12},
    "minimum phase": {"numtaps": 41, "phase": "minimum"},
    "differentiator": {
        "numtaps": 32,
        "bands": [{"edges": [0, 0.45], "gain": [0, 1], "phase_deg": 90, "relative": True}],
    },
    "searched": {"bands": [LOWPASS[0] | {"ripple_db": 0.1}, LOWPASS[1] | {"attenuation_db": 70}]},
}


@needs_loops
@pytest.mark.parametrize("name", SPECS)
def test_a_design_is_the_same_both_ways(name):
    spec = parse_spec({"fs": 1, "bands": LOWPASS} | SPECS[name])
    fast, plain = both_ways(lambda: design(spec))
    assert (fast.numtaps, fast.report.warnings) == (plain.numtaps, plain.report.warnings)
    assert fast.report.peak_error == pytest.approx(plain.report.peak_error, rel=1e-6)
    assert fast.report.lower_bound == pytest.approx(plain.report.lower_bound, rel=1e-6)


@needs_loops
def test_an_outdated_build_is_not_used(monkeypatch):
    monkeypatch.setattr(compiled.loops, "CHECKSUM", "0")
    with pytest.warns(UserWarning, match="other sources"):
        assert compiled._load() is None


def test_the_environment_can_turn_the_loops_off():
    program = "from tapsmith.solver.numerics.compiled import loops; assert loops is None"
    env = environment() | {"TAPSMITH_PURE_PYTHON": "1"}
    subprocess.run([sys.executable, "-c", program], env=env, cwd=ROOT, check=True)
