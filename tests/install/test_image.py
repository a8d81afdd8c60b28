"""The Dockerfile without a container engine: its own commands, in a new environment.

The installation needs the package index.
"""

import json
import re
import shlex
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

from tests.install.main_job import assert_does_the_main_job
from tests.support.processes import ROOT, Service, environment, run_checked

PREFIX = "/opt/tapsmith"


def instructions(name):
    text = (ROOT / "Dockerfile").read_text().replace("\\\n", " ")
    return re.findall(rf"^{name} +(.*)", text, re.MULTILINE)


def copy_context(target):
    """.dockerignore leaves out everything, and then names what to keep."""
    target.mkdir()
    for name in re.findall(r"^!(.*)", (ROOT / ".dockerignore").read_text(), re.MULTILINE):
        copy = shutil.copytree if (ROOT / name).is_dir() else shutil.copy
        copy(ROOT / name, target / name)
    return target


@pytest.fixture(scope="module")
def scripts(tmp_path_factory):
    """What the first stage builds."""
    directory = tmp_path_factory.mktemp("image")
    script = instructions("RUN")[0].replace(PREFIX, shlex.quote(str(directory / "opt")))
    script = f'python() {{ {shlex.quote(sys.executable)} "$@"; }}; {script}'
    quick = environment() | {"PIP_COMPILE": "no"}
    run_checked("sh", "-c", script, cwd=copy_context(directory / "src"), env=quick)
    return directory / "opt/bin"


@pytest.fixture
def start(scripts):
    [program], arguments = (json.loads(instructions(name)[0]) for name in ("ENTRYPOINT", "CMD"))
    return scripts / program, arguments


def test_hadolint_finds_nothing():
    """Neither Debian nor conda-forge offers it, so without one on PATH we take PyPI's copy."""
    run_checked(
        shutil.which("hadolint") or Path(sys.executable).with_name("hadolint"), ROOT / "Dockerfile"
    )


def test_the_image_does_not_run_as_root():
    assert int(instructions("USER")[-1]) > 0


@pytest.mark.timeout(900)
def test_it_refuses_to_start_without_keys(start, tmp_path):
    program, arguments = start
    variables = dict(pair.split("=") for pair in instructions("ENV")[0].split())
    env = environment(host=variables["TAPSMITH_HOST"], port=0, data_dir=tmp_path)
    run = subprocess.run([program, *arguments], env=env, capture_output=True, timeout=90)
    assert (run.returncode, b"TAPSMITH_API_KEYS" in run.stderr) == (2, True)


@pytest.mark.timeout(900)
def test_it_serves_and_its_health_check_tells(scripts, start, tmp_path):
    program, arguments = start
    python, *check = json.loads(instructions("HEALTHCHECK")[0].partition("CMD")[2])
    with Service(tmp_path, arguments, program=[program], cwd=tmp_path, api_keys="key") as service:
        service.http.headers["Authorization"] = "Bearer key"
        assert_does_the_main_job(service)
        probe, env = [scripts / python, *check], environment(port=service.http.base_url.port)
        run_checked(*probe, env=env)
        service.child("api").suspend()
        try:
            with pytest.raises(subprocess.TimeoutExpired):
                subprocess.run(probe, env=env, timeout=1)
        finally:
            service.child("api").resume()
