"""The form in Chromium, against the real service."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest

from tapsmith.spec.bands import Band, Notch
from tapsmith.spec.demands import Step
from tapsmith.spec.methods import METHODS
from tapsmith.spec.spec import Spec
from tapsmith_client import Client, Unauthorized
from tests.service.page.steps import (
    design,
    download,
    enter,
    expect,
    expect_chart,
    field,
    press,
    spec_in,
)
from tests.support.processes import ROOT, Service
from tests.support.specs import ENDLESS, SMALL

EDITOR = ROOT / "service" / "page" / "editor"
KINDS = json.loads((EDITOR / "kinds.json").read_text())
EXAMPLES = json.loads((EDITOR / "examples.json").read_text())
AWKWARD_NAME = '<b>it\'s</b> "$(echo x)" `y` \\ ü !'


def test_a_kind_replaces_the_whole_spec_and_its_limits_follow_the_rate(page):
    expect(page.get_by_label("API key")).to_be_hidden()
    page.locator("#examples").select_option(label="Load cell, tunable notch")
    expect(field(page, "/delay")).to_have_value("26")
    expect_chart(page, "limits", "2 tinted ranges")
    press(page, "Highpass")
    assert spec_in(page) == KINDS["Highpass"]
    field(page, "/fs").fill("48000")
    expect_chart(page, "limits", "over 0 to 24000 Hz and -80 to 10 dB")


@pytest.mark.long
def test_every_kind_and_example_meets_its_limits(page):
    for kind in KINDS:
        press(page, kind)
        design(page)
        expect(page.locator("#title")).to_contain_text(kind.replace("Mains notch", "Notch"))
        assert page.locator("#verdict").inner_text() == "Meets the spec", kind
        assert not page.locator("#warnings").inner_text()
    for example in EXAMPLES:
        page.locator("#examples").select_option(label=example["name"])
        design(page)
        assert page.locator("#verdict").inner_text() == "Meets the spec", example["name"]


def test_the_form_edits_what_is_typed_and_keeps_the_rest(page):
    band = {"edges": [0, 0.1], "response": [[0, 1, 0], [0.1, 2, 5]], "delay": 3, "later": {"a": 1}}
    spec = {"fs": 2, "bands": [band, *SMALL["bands"]], "gap_limit_db": None, "unknown": [1]}
    enter(page, spec)
    assert spec_in(page) == spec

    press(page, "Remove band 2")
    press(page, "Add notch")
    typed = {"center": "0.6 to .7", "width": "1e-2", "harmonics": "1, 2"}
    for key, text in typed.items():
        field(page, f"/notches/0/{key}").fill(text)
    field(page, "/notches/0/weight").evaluate("input => input.closest('details').open = true")
    field(page, "/notches/0/weight").fill("")
    field(page, "/delay").fill("min")
    page.get_by_text("Hard demands").click()
    field(page, "/exact").fill("0, 0.5:2")
    field(page, "/step/settling").fill("min")
    assert spec_in(page) == spec | {
        "bands": [band, SMALL["bands"][1]],
        "notches": [{"center": [0.6, 0.7], "width": 0.01, "harmonics": [1, 2]}],
        "delay": "min",
        "exact": [0, {"frequency": 0.5, "derivatives": 2}],
        "step": {"settling": "min"},
    }


def test_every_field_method_and_option_can_be_reached(page):
    press(page, "Add notch")
    places = page.locator("#form :is(input, select)").evaluate_all(
        "inputs => inputs.map((input) => `${input.dataset.pointer}/`)"
    )
    for owner, model in {"": Spec, "/bands/0": Band, "/notches/0": Notch, "/step": Step}.items():
        for key in model.model_fields:
            assert any(place.startswith(f"{owner}/{key}/") for place in places), key

    page.get_by_text("Method, or taps from elsewhere").click()
    for name, model in METHODS.items():
        field(page, "/method/name").select_option(name)
        for option in model.model_fields:
            expect(field(page, f"/method/{option}")).to_be_visible()
    field(page, "/method/name").select_option("masking")
    field(page, "/method/algorithm").select_option("standard")
    field(page, "/method/orders").fill("[56, 32, 26]")
    expected = {"name": "masking", "algorithm": "standard", "orders": [56, 32, 26]}
    assert spec_in(page)["method"] == expected
    field(page, "/method/name").select_option("least_squares")
    assert spec_in(page)["method"] == "least_squares"


def test_errors_stand_at_their_fields_until_corrected(page):
    enter(page, SMALL | {"numtap": 3})
    field(page, "/bands/0/edges/1").fill("0.3 s")
    press(page, "Design")
    expect(field(page, "/bands/0/edges/1")).to_have_accessible_description(re.compile("“0.3 s”"))
    field(page, "/bands/0/edges/1").fill("0,3")
    press(page, "Design")
    expect(page.locator(".actions .fault")).to_contain_text("/numtap")

    enter(page, SMALL)
    field(page, "/bands/1/edges/1").fill("7")
    press(page, "Design")
    expect(field(page, "/bands/1/edges/1")).to_have_attribute("aria-invalid", "true")
    field(page, "/bands/1/edges/1").fill("1")
    field(page, "/bands/1/edges/1").press("Enter")
    expect(page.locator("#verdict")).to_have_text("No dB limits set")
    expect(page.locator(".fault, [aria-invalid]")).to_have_count(0)


def test_messages_name_fields_by_their_labels_except_beside_the_json(page):
    enter(page, {"fs": 2, "bands": SMALL["bands"]})
    press(page, "Design")
    expect(page.locator(".fault").first).to_contain_text("Taps")
    assert not re.search("numtaps|_db", " ".join(page.locator(".fault").all_inner_texts()))
    press(page, "JSON")
    press(page, "Design")
    expect(page.locator(".fault").first).to_contain_text("numtaps")


@pytest.mark.parametrize("text", ['{"fs": 2,', '{"bands": [null]}'])
def test_json_that_the_form_cannot_hold_is_kept(page, text):
    press(page, "JSON")
    page.locator("#json").fill(text)
    press(page, "Form")
    expect(page.locator(".actions .fault")).to_contain_text("JSON")
    expect(page.locator("#json")).to_be_visible()
    expect(page.locator("#json")).to_have_value(text)


@pytest.mark.long
def test_a_running_design_shows_progress_and_can_be_canceled(page, service):
    enter(page, ENDLESS)
    press(page, "Design")
    try:
        expect(page.locator("#progress-text")).to_contain_text("iteration")
        id = page.url.partition("#")[2]
    finally:
        press(page, "Cancel")
    expect(page.locator(".actions .fault")).to_contain_text("canceled")
    assert service.job(id)["status"] == "canceled"
    assert id not in page.url
    expect(page.locator("#design")).to_be_visible()


@pytest.mark.long
@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_a_key_opens_the_service_to_the_page_its_curl_and_the_client(open_page, tmp_path):
    key, spec = "a-key-of-some-length", SMALL | {"name": AWKWARD_NAME}
    with Service(tmp_path, api_keys=key) as service:
        page = open_page(service.url)
        press(page, "Design")
        expect(page.locator(".actions .fault")).to_contain_text("needs an API key")
        expect(page.get_by_label("API key")).to_be_in_viewport()
        page.get_by_label("API key").fill(key)
        design(page, spec)
        expect(page.locator("#title")).to_have_text(AWKWARD_NAME)
        assert np.loadtxt(download(page, "txt")).shape == (31,)

        command = page.locator("#curl").text_content()
        assert key not in command
        shell = {"PATH": os.environ["PATH"], "TAPSMITH_API_KEY": key}
        job = json.loads(subprocess.check_output(["sh", "-c", command], env=shell))
        with Client(service.url, api_key=key) as client:
            assert client.wait(job["id"]).spec == spec
        with Client(service.url, api_key="wrong") as client, pytest.raises(Unauthorized):
            client.job(job["id"])


@pytest.mark.long
def test_a_message_counts_the_bands_as_the_form_does(page):
    enter(page, SMALL | {"upstream": {"table": [[0, 1, 0], [0.05, 1, 0], [0.1, 1, 0]]}})
    press(page, "Design")
    expect(page.locator(".fault")).to_contain_text("band 1 reaches 0.3")
