"""The Python of the documentation and the example, run as a reader would run it."""

import re
import runpy
import sys
import zipfile
from functools import partial
from importlib.metadata import distributions

import pytest
from packaging.requirements import Requirement

from tests.support.installs import link_requirements
from tests.support.processes import ROOT, environment, run_checked


@pytest.fixture
def python(service_url, tmp_path):
    """The service's warnings are errors, so a design that misses its limits fails too."""
    strict = (sys.executable, "-W", "error::UserWarning")
    return partial(run_checked, *strict, cwd=tmp_path, env=environment(url=service_url))


def code_of(page):
    text = (ROOT / page).read_text("utf-8")
    return "\n".join(re.findall(r"```python\n(.*?)```", text, re.DOTALL))


def test_the_page_on_live_data_runs(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    exec(code_of("docs/live.md"), {})
    assert (tmp_path / "state.npz").exists()


def test_the_acquisition_loop_is_still_locked_and_quiet_after_its_restart(capsys):
    runpy.run_path(str(ROOT / "examples" / "acquisition.py"), run_name="__main__")
    before, after = capsys.readouterr().out.split("Restarted:")
    assert "not locked" in before
    assert "not locked" not in after
    assert max(map(float, re.findall(r"spread (\S+)", after))) < 0.003  # the hum is 0.2


def test_the_wheel_runs_its_readme_with_only_what_it_requires(python, tmp_path):
    build = (sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path)
    run_checked(*build, cwd=ROOT / "client")
    [wheel] = tmp_path.glob("tapsmith_client-*.whl")
    with zipfile.ZipFile(wheel) as archive:
        archive.extractall(tmp_path)
    [client] = distributions(path=[str(tmp_path)])
    assert {Requirement(line).name for line in client.requires} == {"httpx", "numpy"}
    assert (tmp_path / "tapsmith_client" / "py.typed").exists()

    link_requirements(client, tmp_path)
    without_site_packages = ("-S", "-E")
    last = python(*without_site_packages, "-c", code_of("client/README.md") + "print(filtered[-1])")
    assert float(last) == pytest.approx(1, abs=0.01)


def test_the_load_cell_is_weighed_as_well_and_sooner_when_retuned(python, tmp_path):
    output = python(ROOT / "examples" / "load_cell.py", "--plot", "plot.png")
    rows = re.findall(r"delay (\d+) ms +(\d+) +\d+ +([\d.]+) +([\d.]+)", output)
    retuned, fixed = ([float(cell) for cell in row] for row in rows)
    for delay, half_way, overshoot_percent, error_grams in (retuned, fixed):
        assert half_way == pytest.approx(delay, abs=8)
        assert overshoot_percent < 0.6
        assert error_grams < 0.2  # the sensor's own noise; the shaking is 1100 g rms
    assert retuned[0] < 0.85 * fixed[0]
    assert (tmp_path / "plot.png").read_bytes().startswith(b"\x89PNG")
