"""The library's page and the README's first lines, run as a reader would run them."""

import numpy as np
import pytest

from tests.docs.pages import blocks, text_of

pytestmark = pytest.mark.filterwarnings("error::tapsmith_client.TapsmithWarning")


def run(page):
    names = {}
    exec("\n".join(blocks(text_of(page), "python")), names)
    return names


def test_the_page_runs(tmp_path, monkeypatch, service_url, capsys):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("TAPSMITH_URL", service_url)
    run("docs/library.md")
    assert "/fs" in capsys.readouterr().out
    assert (tmp_path / "lowpass.png").read_bytes().startswith(b"\x89PNG")


def test_the_readme_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    time = np.arange(4000) / 1000
    hum = np.sin(2 * np.pi * 60 * time) + np.random.default_rng(0).normal(0, 0.01, len(time))
    np.savetxt("run.csv", np.c_[time, hum], delimiter=",", header="time,cell", comments="")
    names = run("README.md")
    assert names["without_hum"].std() < 0.011
    assert names["smooth"][100:-100].std() < 0.011
