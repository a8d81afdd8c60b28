"""The three installs, outside the checkout: from a wheel, an sdist and a git URL.

Each gets only what it requires, borrowed from the environment of the tests. test_image.py really
installs the dependencies.
"""

import shutil
import sys
import sysconfig
import tomllib
import venv
import zipfile
from importlib.metadata import distributions
from pathlib import Path

import pytest
from packaging.requirements import Requirement

from tapsmith.formats.extras import REQUIREMENTS, optional_import
from tapsmith_client.version import __version__
from tests.install.main_job import assert_does_the_main_job
from tests.support.installs import link_requirements
from tests.support.processes import ROOT, Service, run_checked

PIP = (sys.executable, "-m", "pip")
OFFLINE = ("--no-deps", "--no-index", "--no-build-isolation", "--no-cache-dir")
CAN_COMPILE = bool(shutil.which("cc")) and Path(sysconfig.get_path("include"), "Python.h").exists()


def built(project, directory, target):
    build = (sys.executable, "-m", "hatchling", "build", "-t", target, "-d", directory / "dist")
    run_checked(*build, cwd=ROOT / project)
    [file] = (directory / "dist").iterdir()
    return file


def wheel(project, directory):
    return built(project, directory, "wheel")


def sdist(project, directory):
    """pip builds a wheel from it, far from the rest of the checkout."""
    return built(project, directory, "sdist")


def git_url(project, directory):
    """A new repository, so that what is tested need not be committed."""
    if not shutil.which("git"):
        pytest.skip("git is not installed")
    run_checked("git", "init", directory / "repository")
    git = ("git", "--git-dir", directory / "repository/.git", "--work-tree", ROOT)
    author = ("-c", "user.name=tests", "-c", "user.email=tests@example.org")
    run_checked(*git, "add", "--all", cwd=ROOT)
    run_checked(*git, *author, "commit", "--no-gpg-sign", "--no-verify", "--message", "All")
    url = f"git+{(directory / 'repository').as_uri()}"
    return f"{url}#subdirectory={project}" if project else url


SOURCES = [wheel, *(pytest.param(source, marks=pytest.mark.long) for source in (sdist, git_url))]


def install(project, source, directory):
    """Gives the scripts of a new environment, and the names of the packages that were installed."""
    file = source(project, directory)
    if source is not wheel:
        run_checked(*PIP, "wheel", *OFFLINE, "--wheel-dir", directory, file)
        [file] = directory.glob("*.whl")
    venv.create(directory / "environment", symlinks=True)
    scripts = directory / "environment/bin"
    run_checked(*PIP, "--python", scripts / "python", "install", *OFFLINE, "--no-compile", file)
    [site] = directory.glob("environment/lib/python*/site-packages")
    [installed] = distributions(path=[str(site)])
    assert installed.version == __version__
    packages = {path.name for path in site.iterdir() if path.suffix != ".dist-info"}
    assert all((site / name / "py.typed").exists() for name in packages if "tapsmith" in name)
    link_requirements(installed, site)
    return scripts, packages


def has_loops(scripts):
    return any(scripts.parent.glob("lib/*/site-packages/tapsmith/**/_loops.abi3.so"))


def project_table(project):
    return tomllib.loads((ROOT / project / "pyproject.toml").read_text("utf-8"))["project"]


@pytest.mark.parametrize("source", SOURCES)
def test_the_whole_install_does_the_main_job(tmp_path, source):
    scripts, _ = install("", source, tmp_path)
    version = "import tapsmith; print(tapsmith.__version__)"
    assert run_checked(scripts / "python", "-Ic", version, cwd=tmp_path).strip() == __version__
    assert has_loops(scripts) == CAN_COMPILE
    with Service(tmp_path, program=[scripts / "tapsmith"], cwd=tmp_path) as service:
        assert_does_the_main_job(service)


@pytest.mark.parametrize("source", SOURCES)
def test_the_library_works_without_its_extras_and_names_them(tmp_path, source):
    scripts, packages = install("library", source, tmp_path)
    assert packages == {"tapsmith", "tapsmith_client"}
    assert has_loops(scripts) == CAN_COMPILE
    program = Path(__file__).with_name("bare_library.py")
    assert run_checked(scripts / "python", "-I", program, cwd=tmp_path).strip() == __version__


@pytest.mark.parametrize("source", SOURCES)
def test_the_client_filters_with_a_saved_design(tmp_path, source):
    scripts, packages = install("client", source, tmp_path)
    assert packages == {"tapsmith_client"}
    program = (
        "import sys, numpy, tapsmith_client\n"
        "design = tapsmith_client.Design.load(sys.argv[1])\n"
        "assert numpy.isfinite(design.stream().process(numpy.ones(1000))).all()"
    )
    saved = ROOT / "tests/client/design-v2.json"
    run_checked(scripts / "python", "-Ic", program, saved, cwd=tmp_path)


@pytest.mark.parametrize("compiler", ["no-such-compiler", "false"])
def test_without_a_compiler_the_wheel_is_pure_python(tmp_path, monkeypatch, compiler):
    monkeypatch.setenv("CC", compiler)
    file = wheel("library", tmp_path)
    assert file.name.endswith("-py3-none-any.whl")
    assert not [name for name in zipfile.ZipFile(file).namelist() if name.endswith(".so")]


def test_the_installs_agree_on_their_requirements():
    whole, library = project_table(""), project_table("library")
    extras = {line for lines in library["optional-dependencies"].values() for line in lines}
    assert extras == set(REQUIREMENTS.values())
    assert extras | set(library["dependencies"]) <= set(whole["dependencies"])
    names = {Requirement(line).name for line in library["dependencies"]}
    assert names == {"httpx", "numpy", "pydantic", "scipy"}


def test_every_dependency_has_a_floor():
    assert [line for line in project_table("")["dependencies"] if ">=" not in line] == []


def test_a_missing_module_that_is_no_extra_is_not_called_one():
    with pytest.raises(ModuleNotFoundError, match=r"^No module named"), optional_import("This"):
        import tapsmith.nothing  # noqa: F401
