"""`tapsmith export`, `plot` and `check`, and the files that they share."""

import json
import os
from pathlib import Path

import numpy as np
import pytest
from scipy import signal
from typer.testing import CliRunner

from cli.commands import app
from cli.files import output
from tapsmith_client import Design
from tests.solver.specs import limited, lowpass

RELEASED = Path(__file__).parents[1] / "client" / "design-v1.json"
SPEC = limited(0.2, 50)
GOOD = signal.firwin(61, 0.15, fs=1)


@pytest.fixture(autouse=True)
def _in_a_directory_with_a_spec(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    write("spec.json", SPEC)


def write(name, document):
    Path(name).write_text(json.dumps(document))


def tapsmith(line, status=0, input=None):
    run = CliRunner().invoke(app, line.split(), input=input, catch_exceptions=False)
    assert run.exit_code == status, run.stderr
    return run


def test_a_design_keeps_its_spec_and_exports_as_it_would_have_at_once():
    tapsmith("design spec.json --out design.json")
    assert Design.load("design.json").spec == SPEC
    for name in ("a.h", "a.csv", "a.v", "a.vhd", "a.npy"):
        tapsmith(f"design spec.json --out {name}")
        tapsmith(f"export design.json --out later-{name}")
        assert Path(name).read_bytes() == Path(f"later-{name}").read_bytes()
    assert np.array_equal(np.loadtxt("a.csv", delimiter=","), Design.load("design.json").taps)
    run = tapsmith("export - --out - --format txt --bits 12", input=Path("design.json").read_text())
    assert (all(map(int, run.stdout.split())), "bits: 12" in run.stderr) == (True, True)


@pytest.mark.parametrize("kind", ["client", "job", "command"])
def test_the_first_release_s_files_open(kind):
    old = json.loads(RELEASED.read_text())
    job = {"id": old["id"], "status": "succeeded", "spec": old["spec"], "result": old["result"]}
    write("old.json", {"client": old, "job": job, "command": old["result"]}[kind])
    tapsmith("export old.json --at 29 --out taps.npy")
    np.testing.assert_allclose(np.load("taps.npy"), Design.load(RELEASED).taps_at(29), atol=1e-15)


def test_without_its_spec_a_design_is_drawn_but_not_judged():
    old = json.loads(RELEASED.read_text())
    write("old.json", old["result"])
    write("own.json", old["spec"])
    tapsmith("plot old.json --out plot.svg")
    assert "<svg" in Path("plot.svg").read_text()
    assert "--spec" in tapsmith("export old.json --bits 12 --out a.h", 2).stderr
    assert "not that of" in tapsmith("export old.json --spec spec.json --out a.h", 2).stderr
    tapsmith("export old.json --bits 12 --spec own.json --out a.h")


@pytest.mark.parametrize(
    ("change", "words"),
    [
        ({"numtaps": 24}, "damaged"),
        ({"taps": [0.0] * 25}, "damaged"),
        ({"variable": {"ranges": [], "coefficients": [[1], [2, 3]]}}, "damaged"),
        ({"report": None}, "/report"),
    ],
)
def test_a_damaged_design_is_refused(change, words):
    write("old.json", json.loads(RELEASED.read_text())["result"] | change)
    assert words in tapsmith("export old.json --out a.h", 2).stderr


@pytest.mark.parametrize(
    ("line", "words"),
    [
        ("export spec.json --out a.h", "like a spec"),
        ("export spec.json --out a.xyz", "--format"),
        ("export spec.json --out spec.json", "overwrite"),
        ("plot spec.json --out a.png --format csv", "`svg`"),
        ("design spec.json --out a.json --bits 12", "whole design"),
        ("design spec.json --out a.h --symbol a*/b", "/symbol"),
        ("design spec.json --out a.wav --bits 12", "/bits"),
        ("check - -", "standard input"),
    ],
)
def test_a_bad_request_writes_nothing(line, words):
    assert words in tapsmith(line, 2).stderr
    assert os.listdir() == ["spec.json"]


def test_an_output_that_is_interrupted_leaves_the_old_file():
    def interrupted():
        with output(Path("spec.json")) as file:
            file.write(b"half")
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        interrupted()
    assert (os.listdir(), json.loads(Path("spec.json").read_text())) == (["spec.json"], SPEC)


def test_an_output_keeps_a_link_and_the_mode():
    Path("spec.json").chmod(0o600)
    Path("link").symlink_to("spec.json")
    with output(Path("link")) as file:
        file.write(b"new")
    assert (Path("spec.json").read_text(), Path("link").stat().st_mode & 0o777) == ("new", 0o600)


@pytest.mark.parametrize(
    ("taps", "spec", "status", "words"),
    [
        (GOOD, SPEC, 0, "does as well with"),
        (np.rint(GOOD * 2**15), SPEC, 0, "over 2^15"),
        (np.rint(GOOD * 2**15), SPEC | {"bits": 16, "fraction_bits": 14}, 1, "the dB limits"),
        (GOOD[15:-15], SPEC, 1, "the dB limits"),
        (GOOD * 1.001, SPEC | {"exact": [0]}, 1, "the exact point at 0"),
        (GOOD, SPEC | {"bits": 16}, 1, "`bits`"),
        (GOOD * 1.004, SPEC | {"gap_limit_db": 0}, 1, "`gap_limit_db`"),
        (GOOD, lowpass(), 2, "no dB limits"),
        (GOOD, SPEC | {"numtaps": 31}, 2, "/numtaps"),
    ],
)
def test_check_tells_by_its_exit_status(taps, spec, status, words):
    np.savetxt("taps.txt", taps)
    write("spec.json", spec)
    assert words in tapsmith("check taps.txt spec.json", status).output


def test_the_spec_that_made_a_coe_file_checks_it():
    write("spec.json", limited(0.25, 40, bits=10, exact=[0], transitions="smooth"))
    tapsmith("design spec.json --out taps.coe")
    tapsmith("check taps.coe spec.json --out checked.json")
    assert Design.load("checked.json").taps.sum() == 1
