"""`tapsmith sweep`, which needs no server."""

import csv
import io
import json
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from typer.testing import CliRunner

import tapsmith
from cli.commands import app
from tests.support.specs import SMALL


@pytest.fixture(autouse=True)
def _in_an_empty_directory(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def sweep(content, *options, **environment):
    Path("in.json").write_text(json.dumps(content))
    return CliRunner().invoke(app, ["sweep", "in.json", *options], env=environment)


def test_the_table_and_the_saved_designs_are_those_that_were_asked_for():
    vary = ("--vary", "/bands/1/edges/0=0.4:0.6:0.1", "--vary", "numtaps=11,21")
    run = sweep(SMALL, *vary, "--out", "-", "--designs", "kept")
    table = list(csv.DictReader(io.StringIO(run.stdout)))
    asked = [(row["/bands/1/edges/0"], row["numtaps"]) for row in table]
    assert asked == [(edge, taps) for edge in ("0.4", "0.5", "0.6") for taps in ("11", "21")]
    expected = signal.firls(21, [0, 0.3, 0.5, 1], [1, 1, 0, 0])
    np.testing.assert_allclose(tapsmith.load("kept/3.json").taps, expected, atol=1e-9)
    assert "not empty" in sweep(SMALL, *vary, "--designs", "kept").stderr


def test_a_design_that_fails_is_named_and_the_rest_is_kept():
    steep = tapsmith.lowpass(1000, 100, 110) | {"delay": 0, "step": {"settling": 1}}
    run = sweep({"specs": [steep, SMALL]}, "--out", "table.csv", TAPSMITH_MAX_TAPS="40")
    assert (run.exit_code, "Design 0 failed" in run.stdout) == (1, True), run.output
    assert "\n1,succeeded,31," in Path("table.csv").read_text()


@pytest.mark.parametrize(
    ("options", "says"),
    [
        ((), "--vary"),
        (("--vary", "/numtaps=11,x"), "/vary/~1numtaps/1"),
        (("--vary", "/numtaps=21:11:2"), "must step"),
        (("--vary", "/numtaps=11", "--vary", "/numtaps=21"), "once for each"),
        (("--vary", "/numtaps=11", "--plot", "a.jpg"), ".png or .svg"),
    ],
)
def test_bad_options_are_refused_before_any_work(options, says):
    run = sweep(SMALL, *options)
    assert (run.exit_code, says in run.stderr) == (2, True)
