"""A change of rate in the client: its stream, and its file."""

import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal

from tapsmith_client import Design, DesignFileError, Stage
from tapsmith_client.resampling import StagedStream
from tests.support.bench import noise
from tests.support.rates import FACTORS, by_stages, changer, cut_up, random_stages, stages_of


def rational():
    return {"result": changer("rational").result.model_dump(mode="json")}


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("factors", FACTORS)
def test_the_output_is_scipy_s_however_the_blocks_are_cut(factors, seed):
    stages, samples = random_stages(factors, seed), noise((3000, 2)) * [1, 1j if seed else 1]
    stream = StagedStream(tuple(Stage(*stage) for stage in stages))
    outputs = [stream.process(block) for block in cut_up(samples, seed)]
    assert abs(np.concatenate(outputs) - by_stages(stages, samples)).max() < 1e-9
    taken = np.cumsum([len(block) for block in cut_up(samples, seed)])
    up, down = np.prod(factors, axis=0)
    assert np.cumsum([len(output) for output in outputs]).tolist() == list(-(-taken * up // down))


def test_shapes_follow_the_block_s_and_a_refused_block_changes_nothing():
    design, samples = Design(rational()), noise((100_000, 3))
    expected = by_stages(stages_of(changer("rational").result), samples)
    stream = design.stream(axis=-1)
    first = stream.process(samples[:777].T)
    for block, at in ((samples[:5, :2].T, None), (np.full((3, 4), np.nan), None), (first, 50)):
        with pytest.raises(ValueError, match=r"channel|finite|`at`"):
            stream.process(block, at)
    assert abs(np.hstack([first, stream.process(samples[777:].T)]).T - expected).max() < 1e-12
    stream.reset()
    assert stream.process(samples[:50, 0].tolist()) == pytest.approx(expected[:18, 0])


def test_a_saved_change_of_rate_has_a_version_that_the_first_client_refuses(tmp_path):
    Design(rational()).save(tmp_path / "design.json")
    assert json.loads((tmp_path / "design.json").read_text())["version"] == 2
    design = Design.load(tmp_path / "design.json")
    assert (design.input_fs, design.fs, design.output_fs) == (1000, 9000, 360)
    assert [s.taps.tolist() for s in design.stages] == [
        s["taps"] for s in rational()["result"]["stages"]
    ]


@pytest.mark.parametrize(
    "damage",
    [
        lambda result: result["stages"].reverse(),
        lambda result: result["stages"].pop(),
        lambda result: result["stages"][0]["taps"].__setitem__(0, 0.5),
        lambda result: result["stages"][0].update(up=0),
        lambda result: result["stages"][0].update(taps=[]),
        lambda result: result["stages"][-1].update(down=7),
        lambda result: result.update(stages=None),
        lambda result: result.update(stages=[1]),
        lambda result: result.update(input_fs=999),
    ],
)
def test_damaged_stages_are_refused(tmp_path, damage):
    document = rational()
    damage(document["result"])
    (tmp_path / "design.json").write_text(json.dumps(document))
    with pytest.raises(DesignFileError, match="damaged"):
        Design.load(tmp_path / "design.json")


def test_a_file_of_version_2_opens_and_runs():
    design = Design.load(Path(__file__).with_name("design-v2.json"))  # never regenerate this
    samples = np.random.default_rng(0).normal(size=600)
    expected = signal.upfirdn(design.taps, samples, down=12)[:50]
    assert (design.input_fs, design.output_fs) == (1200, 100)
    assert design.stream().process(samples) == pytest.approx(expected, abs=1e-12)
