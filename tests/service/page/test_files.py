"""What needs no browser."""

import json
import re

import pytest

from formats.exports.formats import FORMATS
from formats.recordings import writing
from schemas.limits import Limits
from schemas.parsing import parse_spec
from service.routes.filters import IMAGES
from tests.support.processes import ROOT

PAGE = ROOT / "service" / "page"


def test_every_file_is_served_under_the_policy(service):
    for file in PAGE.iterdir():
        reply = service.http.get("/" if file.suffix == ".html" else f"/page/{file.name}")
        assert reply.content == file.read_bytes()
        policy = reply.headers["Content-Security-Policy"]
        assert "default-src 'none'" in policy
        assert "unsafe" not in policy


@pytest.mark.parametrize("name", ["missing.js", "app.py", "..%2Fapp.py"])
def test_nothing_else_is_served(service, name):
    assert service.http.get(f"/page/{name}").status_code == 404


@pytest.mark.parametrize(
    "spec", json.loads((PAGE / "examples.json").read_text()), ids=lambda spec: spec["name"]
)
def test_each_example_is_a_valid_spec(spec):
    assert parse_spec(spec, Limits()).to_json() == spec


def test_every_format_is_offered():
    script = (PAGE / "downloads.js").read_text("utf-8")
    assert set(re.findall(r'format: "(\w+)"', script)) == {*FORMATS, *IMAGES, "design"}
    assert {*json.loads(re.search("FILTERED = (.*);", script)[1]), "json"} <= set(writing.FORMATS)
