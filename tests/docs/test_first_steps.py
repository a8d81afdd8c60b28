"""The README, the tutorial and the pages of everyday work do what they say."""

import json
import re
import shutil

import numpy as np
import pytest

from tests.docs.pages import blocks, lines_not_printed, sections, shell, spec_in, text_of
from tests.support.bench import needs
from tests.support.processes import ROOT

README, TUTORIAL = text_of("README.md"), text_of("docs/tutorial.md")


@pytest.fixture
def clone(tmp_path):
    (tmp_path / "examples").symlink_to(ROOT / "examples")
    return tmp_path


def command_with(word, text=README):
    (command,) = (block for block in blocks(text, "sh") if word in block)
    return command


def test_the_readme_shows_its_lowpass_and_the_report(clone):
    assert spec_in(README) == json.loads(text_of("examples/lowpass.json"))
    printed = shell(command_with("tapsmith design"), clone)
    assert lines_not_printed(*blocks(README, "text"), printed) == []


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_the_readme_gets_taps_with_one_curl(service_url, clone):
    shell(command_with("curl"), clone, service_url)
    result = json.loads((clone / "job.json").read_text())["result"]
    assert len(result["taps"]) == 141
    assert result["report"]["meets_spec"]


def test_the_readme_shows_the_command_that_make_example_runs():
    assert command_with("tapsmith clean").replace(".venv/bin", "$(BIN)") in text_of("Makefile")


@pytest.fixture(scope="module")
def tutorial(tmp_path_factory):
    """The folder that the tutorial's commands leave, and what they printed."""
    clone = tmp_path_factory.mktemp("clone")
    (clone / "examples").symlink_to(ROOT / "examples")
    return clone / "example/tutorial", shell("".join(blocks(TUTORIAL, "sh")), clone)


def test_the_tutorial_shows_the_report_that_is_printed(tutorial):
    folder, printed = tutorial
    assert lines_not_printed(*blocks(TUTORIAL, "text"), printed) == []
    assert (folder / "lowpass.png").read_bytes().startswith(b"\x89PNG")


def test_the_tutorials_python_holds_its_assertions(tutorial, monkeypatch):
    monkeypatch.chdir(tutorial[0])
    names = {}
    exec("".join(blocks(TUTORIAL, "python")), names)
    assert names["delay"] == 36


def keeps_its_columns(folder, name):
    run, output = (np.loadtxt(folder / f"{n}.csv", str, delimiter=",") for n in ("run", name))
    return (run[0] == output[0]).all() and (run[:, [0, 3]] == output[:, [0, 3]]).all()


def test_the_tutorials_recording_keeps_its_columns(tutorial):
    assert keeps_its_columns(tutorial[0], "smooth")


def test_the_cleaned_recording_keeps_its_columns_and_loses_its_hum(clone):
    script = "".join(blocks(sections("docs/cleaning.md", 2)["From a file to a clean file"], "sh"))
    printed = shell(script, clone)
    assert keeps_its_columns(clone, "clean")
    lines = re.findall(r"^ *([\d.]+) +[\d.]+ to .* dB *$", printed, re.M)
    assert [round(float(line)) for line in lines[:3]] == [50, 150, 250]
    assert int(re.search(r"(\d+) dB under the hum", printed)[1]) >= 42
    assert json.loads((clone / "live.json").read_text())["notches"][0]["harmonics"] == [1, 3, 5]


@pytest.mark.filterwarnings("error::tapsmith_client.TapsmithWarning")
def test_the_page_on_standards_holds_its_assertions():
    code = "".join(blocks(text_of("docs/standards.md"), "python"))
    assert code.count("assert") == 3
    exec(code, {})


@pytest.mark.long
def test_the_page_of_commands_runs_on_the_tutorials_files(tutorial):
    printed = shell(*blocks(text_of("docs/commands.md"), "sh"), tutorial[0])
    assert printed.split()[-1] == "73"
    assert np.load(tutorial[0] / "smooth.npy").size == 40_000


@pytest.mark.long
@needs("curl")
@needs("jq")
def test_the_page_on_recordings_runs_on_the_made_up_ecg(service_url, clone):
    script = "".join(blocks(text_of("docs/recordings.md"), "sh"))
    printed = shell(f"python examples/heartbeat.py run.csv\n{script}", clone, service_url)
    job = json.loads(printed.splitlines()[-1])
    assert keeps_its_columns(clone, "clean")
    assert json.loads((clone / "notch.json").read_text())["report"]["meets_spec"]
    assert job["spec"]["notches"]
    assert job["result"]["report"]["meets_spec"]
