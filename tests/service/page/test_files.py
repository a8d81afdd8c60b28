"""What needs no browser."""

import json
import re
from pathlib import Path

import pytest

from service.routes.filters import IMAGES
from tapsmith.formats.exports.formats import FORMATS
from tapsmith.formats.recordings import writing
from tapsmith.spec.limits import Limits
from tapsmith.spec.parsing import parse_spec
from tests.support.processes import ROOT

PAGE = ROOT / "service" / "page"


def test_every_file_is_served_under_the_policy(service):
    for file in filter(Path.is_file, PAGE.rglob("*")):
        name = file.relative_to(PAGE).as_posix()
        reply = service.http.get("/" if file.suffix == ".html" else f"/page/{name}")
        assert reply.content == file.read_bytes()
        policy = reply.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


@pytest.mark.parametrize("name", ["missing.js", "app.py", "..%2Fapp.py", "vendor"])
def test_nothing_else_is_served(service, name):
    assert service.http.get(f"/page/{name}").status_code == 404


def test_each_kind_and_example_is_a_valid_spec():
    kinds, examples = (
        json.loads((PAGE / "editor" / name).read_text()) for name in ("kinds.json", "examples.json")
    )
    for spec in [*kinds.values(), *examples]:
        assert parse_spec(spec, Limits()).to_json() == spec


def test_every_format_is_offered():
    script = (PAGE / "result" / "downloads.js").read_text("utf-8")
    assert set(re.findall(r'format: "(\w+)"', script)) == {*FORMATS, *IMAGES, "design"}
    script = (PAGE / "recording" / "saving.js").read_text("utf-8")
    assert {*re.findall(r'^  (\w+): "', script, re.MULTILINE), "json"} == set(writing.FORMATS)
