"""The manual names everything that the product has, and its links lead somewhere."""

import json
import re

import pytest
import typer

from benchmarks.__main__ import NAMES as BENCHMARKS
from cli.commands import app
from tapsmith.formats.exports.formats import FORMATS
from tapsmith.spec.bands import Band, Notch
from tapsmith.spec.methods import METHODS
from tapsmith.spec.parsing import parse_spec
from tapsmith.spec.result import Report, Result
from tapsmith.spec.spec import Spec
from tests.docs import reference
from tests.docs.pages import PAGES, blocks, text_of
from tests.support.processes import ROOT

COMMANDS = typer.main.get_command(app).commands
FIELDS = [name for model in (Spec, Band, Notch, Result, Report) for name in model.model_fields]


def anchors(path):
    headings = re.findall(r"^#+ (.*)", text_of(path), re.M)
    return [re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings]


@pytest.mark.parametrize("page", PAGES, ids=lambda page: str(page.relative_to(ROOT)))
def test_every_link_leads_somewhere(page):
    for target, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text_of(page)):
        path = page.parent / target if target else page
        assert path.exists(), target
        assert not anchor or anchor in anchors(path), f"{target}#{anchor}"


def test_every_spec_in_the_manual_is_valid():
    specs = [json.loads(block) for page in PAGES for block in blocks(text_of(page), "json")]
    assert len([parse_spec(spec) for spec in specs]) >= 40


def test_the_librarys_reference_is_current():
    assert text_of(reference.PAGE) == reference.page(), "Run `python -m tests.docs.reference`."


def test_the_readme_lists_every_page():
    index = text_of("README.md").partition("## The manual")[2]
    assert [p.name for p in (ROOT / "docs").glob("*.md") if f"(docs/{p.name})" not in index] == []


@pytest.mark.parametrize(
    ("page", "names"),
    [("spec", FIELDS), ("methods", METHODS), ("exports", FORMATS), ("benchmarks", BENCHMARKS)],
    ids=["fields", "methods", "exports", "benchmarks"],
)
def test_a_page_names_all_of_its_kind(page, names):
    text = text_of(f"docs/{page}.md")
    assert [name for name in names if f"`{name}`" not in text] == []


@pytest.mark.parametrize("name", COMMANDS)
def test_a_command_is_listed_and_its_help_has_an_example(name):
    assert f"`tapsmith {name}" in text_of("docs/commands.md")
    assert f"tapsmith {name}" in f"{COMMANDS[name].help} {COMMANDS[name].epilog}"


def test_the_files_that_the_architecture_names_exist():
    paths = re.findall(r"`((?:\w+/)+(?:[\w-]+\.\w+)?)`", text_of("docs/architecture.md"))
    assert len(paths) > 20
    places = (ROOT, ROOT / "library/tapsmith", ROOT / "library/tapsmith/solver")
    assert [path for path in paths if not any((place / path).exists() for place in places)] == []


def test_the_architecture_lists_every_held_file():
    patterns = ("store/format-*", "store/backup-*", "client/design-v*", "client/stream-state-*")
    held = [path.relative_to(ROOT) for each in patterns for path in ROOT.glob(f"tests/{each}")]
    assert len(held) >= 7
    text = text_of("docs/architecture.md")
    assert [path for path in held if f"`{path.as_posix()}`" not in text] == []
