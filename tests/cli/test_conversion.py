"""What a recording keeps, and is said to lose, when it is written as another kind."""

import numpy as np
import pyedflib
import pytest
import soundfile
from typer.testing import CliRunner

import tapsmith
from cli.commands import app

FS = 250
TIMES = np.arange(8 * FS) / FS
SLOW = 0.3 * np.sin(2 * np.pi * np.outer(TIMES, [3, 5, 7]))
SLOW += np.random.default_rng(0).normal(0, 0.003, SLOW.shape)
NOISY = SLOW + 0.2 * np.sin(2 * np.pi * 50 * TIMES)[:, None]
READERS = {
    "wav": lambda path: soundfile.read(path)[0],
    "flac": lambda path: soundfile.read(path)[0],
    "npy": np.load,
    "npz": lambda path: np.column_stack([np.load(path)[name] for name in "abc"]),
    "raw": lambda path: np.fromfile(path, "<f4").reshape(-1, 3),
    "edf": lambda path: pyedflib.highlevel.read_edf(path)[0].T,
    "csv": lambda path: np.loadtxt(path, delimiter=","),
}


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    save("run.csv")


def save(name, start=0):
    np.savetxt(name, np.c_[start + TIMES, NOISY], delimiter=",", header="time,a,b,c", comments="")


def told(command, status=0):
    result = CliRunner().invoke(app, command, catch_exceptions=False)
    assert result.exit_code == status, result.stderr
    return " ".join(result.stderr.split())


@pytest.mark.parametrize("format", READERS)
def test_the_other_channels_stay_in_their_places(format):
    command = f"clean run.csv --channel c --channel a --format {format} --out out.{format}"
    assert "--keep-others" in told(command)
    assert "left out" not in told(f"{command} --keep-others")
    samples = READERS[format](f"out.{format}")
    assert samples[:, 1] == pytest.approx(NOISY[:, 1], abs=1e-4)
    assert samples[:, ::2] == pytest.approx(SLOW[:, ::2], abs=0.01)


def test_a_channel_that_cannot_stay_unchanged_is_refused():
    tapsmith.design(tapsmith.lowpass(FS, 10, 25) | {"output_fs": 50}).save("down.json")
    message = told("apply down.json run.csv --channel a --keep-others --out out.npy", status=2)
    assert "--keep-others" in message
    assert "new rate" in message


@pytest.mark.parametrize(("start", "is_told"), [(0, False), (1 / FS, False), (-2, True)])
def test_a_lost_time_of_the_first_sample_is_told(start, is_told):
    save("late.csv", start)
    assert ("the times start at" in told("clean late.csv --out out.wav")) == is_told
    assert "the times start at" not in told("clean late.csv --out out.csv")
