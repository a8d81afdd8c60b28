"""Long designs start from a short problem with the same features, which also bounds their error."""

from collections import Counter

import numpy as np
import pytest

from tapsmith.solver.design import design
from tapsmith.solver.methods.minimax import fixed, miniature
from tapsmith.solver.model.solution import Context
from tapsmith.solver.pose import pose
from tapsmith.spec.parsing import parse_spec
from tests.solver.specs import limited
from tests.support import reference


def hum(fs, center=50, ripple_db=0.1, harmonics=(1, 3, 5), **more):
    notch = {"center": center, "width": 0.5, "transition": 3, "attenuation_db": 50}
    bands = [{"edges": [0, fs / 2], "gain": 1, "ripple_db": ripple_db}]
    return {"fs": fs, "bands": bands, "notches": [notch | {"harmonics": list(harmonics)}], **more}


def with_steps(spec):
    """The result, and the number of steps that were not taken on a miniature."""
    steps = Counter()
    result = design(parse_spec(spec), on_progress=lambda told: steps.update([told.stage or ""]))
    return result, sum(count for stage, count in steps.items() if "miniature" not in stage)


@pytest.mark.parametrize(
    "spec",
    [
        hum(4000),
        hum(3000, harmonics=[1, 2], numtaps="odd", exact=[0]),
        hum(3000, center=1480, harmonics=[1]),
        hum(3000, center=700, harmonics=[1]),
        hum(3000, ripple_db=1e-6, harmonics=[1], transitions="free"),
    ],
)
def test_a_search_finds_the_same_length_in_fewer_steps(spec, monkeypatch):
    result, steps = with_steps(spec)
    monkeypatch.setattr(miniature, "LEAST_GAIN", np.inf)
    plain, plain_steps = with_steps(spec)
    assert result.numtaps == plain.numtaps
    assert result.report.warnings == plain.report.warnings
    assert result.report.meets_spec
    assert result.report.peak_error <= 1.001 * result.report.lower_bound
    assert steps < plain_steps


@pytest.mark.parametrize("seed", range(6))
def test_the_quick_bound_is_true_and_close(seed):
    random = np.random.default_rng(seed)
    ripple_db, numtaps = 10 ** random.uniform(-5, 0), int(random.integers(1500, 2200)) * 2 + 1
    spec = hum(4000, random.uniform(20, 50), ripple_db, exact=[0] * (seed % 2), numtaps=numtaps)
    problem = pose(parse_spec(spec), numtaps, None)
    peak = fixed.optimise(problem, Context()).peak
    assert 0.98 * peak < fixed.quick_bound(problem, Context()) <= peak


def test_the_taps_keep_their_limits_and_exact_points():
    spec = limited(0.1) | {"exact": [0.3]}
    spec["bands"][0]["edges"], spec["bands"][1]["edges"] = [0, 0.002], [0.003, 0.5]
    result = design(parse_spec(spec))
    assert miniature.Miniature.of(pose(parse_spec(spec), result.numtaps, None))
    assert reference.peak_error(spec, result.taps) <= 1
    assert abs(np.polyval(result.taps, np.exp(0.6j * np.pi))) < 1e-12


def test_stretches_of_different_weights_are_not_both_cut():
    assert not miniature.Miniature.of(pose(parse_spec(limited(0.1005)), 6001, None))


def test_a_hole_in_the_reference_does_not_creep():
    spec = hum(16_000, numtaps=12_565, transitions="free")
    spec["notches"] = [spec["notches"][0] | {"center": f, "harmonics": [1]} for f in (50, 150, 250)]
    result, steps = with_steps(spec)
    assert result.report.peak_error <= 1.001 * result.report.lower_bound
    assert steps < 20  # 65 if it moves by one peak a step
