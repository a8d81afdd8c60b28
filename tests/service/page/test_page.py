"""The design page in Chromium, against the real service."""

import json
import os
import re
import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose

from schemas.methods import METHODS
from tapsmith_client import Client, Design, Unauthorized
from tests.client.made_up import FIXED
from tests.support.processes import Service
from tests.support.specs import ENDLESS, SMALL

expect = pytest.importorskip("playwright.sync_api", reason="playwright is not installed").expect

TUNABLE = FIXED | {
    "notches": [
        {"center": 40, "width": 0.5, "attenuation_db": 60},
        {"center": [20, 22], "width": 0.5, "attenuation_db": 60, "degree": 4},
    ],
}
AWKWARD_NAME = '<b>it\'s</b> "$(echo x)" `y` \\ ü !'


def press(page, name):
    page.get_by_role("button", name=name, exact=True).click()


def field(page, pointer):
    return page.locator(f"#editor :is(input, select)[data-pointer='{pointer}']")


def enter(page, spec):
    press(page, "JSON")
    page.locator("#json").fill(json.dumps(spec))
    press(page, "Form")


def spec_in(page):
    press(page, "JSON")
    spec = json.loads(page.locator("#json").input_value())
    press(page, "Form")
    return spec


def design(page, spec):
    enter(page, spec)
    press(page, "Design")
    page.locator("#magnitude .curve, .fault").first.wait_for(state="attached")
    assert not page.locator(".fault").all_inner_texts()


def download(page, format, bits=None):
    page.locator("#format").select_option(format)  # a value, or a label
    if bits:
        page.locator("#bits").fill(bits)
    with page.expect_download() as started:
        press(page, "Download")
    return started.value.path()


def test_a_tunable_design_is_shown_tuned_and_downloaded(page):
    design(page, TUNABLE)
    expect(page.locator("#verdict")).to_have_text("Meets the spec")
    expect(page.locator("#report tbody tr")).to_have_count(4)
    expect(page.locator("#passband .limit")).to_have_count(2)
    expect(page.locator("#magnitude .mark")).to_have_count(2)
    whole = Design.load(download(page, "design"))
    assert whole.spec == TUNABLE

    before = page.locator("#magnitude .curve").get_attribute("d")
    page.get_by_role("slider", name="Notch 2").press("End")
    expect(page.get_by_label("Notch 2, center")).to_have_value("22")
    expect(page.locator("#magnitude .curve")).not_to_have_attribute("d", before)
    assert_allclose(np.loadtxt(download(page, "txt")), whole.taps_at(22), atol=1e-15)

    download(page, "coe", bits="5")
    expect(page.locator("#downloaded")).to_contain_text("misses the spec")
    page.locator("#bits").fill("99")
    press(page, "Download")
    expect(page.locator("#bits")).to_have_attribute("aria-invalid", "true")


def test_a_design_zooms_goes_stale_survives_a_reload_and_fits_a_phone(page):
    design(page, TUNABLE | {"numtaps": 21, "delay": 10})
    expect(page.locator("#verdict")).to_have_text("Misses the spec")
    expect(page.locator("#warnings li").first).to_be_visible()
    frame = page.locator("#magnitude .frame")
    with page.expect_request(
        lambda request: "high=" in request.url and "low=0&" not in request.url
    ):
        frame.drag_to(frame, source_position={"x": 50, "y": 50})
    press(page, "Show all frequencies")

    expect(page.locator("#stale")).to_be_hidden()
    field(page, "/numtaps").fill("23")
    expect(page.locator("#stale")).to_be_visible()

    page.set_viewport_size({"width": 360, "height": 700})
    page.reload()
    expect(page.locator("#magnitude .curve")).to_be_visible()
    expect(field(page, "/numtaps")).to_have_value("21")
    assert page.evaluate("document.documentElement.scrollWidth") == 360


def test_the_form_edits_what_is_typed_and_keeps_the_rest(page):
    band = {"edges": [0, 0.1], "response": [[0, 1, 0], [0.1, 2, 5]], "delay": 3, "later": {"a": 1}}
    spec = {"fs": 2, "bands": [band, *SMALL["bands"]], "gap_limit_db": None, "unknown": [1]}
    enter(page, spec)
    assert spec_in(page) == spec

    press(page, "Remove band 2")
    press(page, "Add notch")
    typed = {"center": "0.6 to .7", "width": "1e-2", "harmonics": "1, 2", "weight": ""}
    for key, text in typed.items():
        field(page, f"/notches/0/{key}").fill(text)
    field(page, "/delay").fill("min")
    assert spec_in(page) == spec | {
        "bands": [band, SMALL["bands"][1]],
        "notches": [{"center": [0.6, 0.7], "width": 0.01, "harmonics": [1, 2]}],
        "delay": "min",
    }


def test_every_method_and_option_has_a_field(page):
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
    field(page, "/bands/0/edges/1").fill("0,3")
    press(page, "Design")
    expect(field(page, "/bands/0/edges/1")).to_have_accessible_description(re.compile('"0,3"'))
    expect(page.locator(".actions .fault")).to_contain_text("/numtap")

    enter(page, SMALL)
    field(page, "/bands/1/edges/1").fill("7")
    press(page, "Design")
    expect(field(page, "/bands/1/edges/1")).to_have_attribute("aria-invalid", "true")
    field(page, "/bands/1/edges/1").fill("1")
    field(page, "/bands/1/edges/1").press("Enter")
    expect(page.locator("#verdict")).to_have_text("No dB limits set")
    expect(page.locator(".fault, [aria-invalid]")).to_have_count(0)


@pytest.mark.parametrize("text", ['{"fs": 2,', '{"bands": [null]}'])
def test_json_that_the_form_cannot_hold_is_kept(page, text):
    press(page, "JSON")
    page.locator("#json").fill(text)
    press(page, "Form")
    expect(page.locator(".actions .fault")).to_contain_text("JSON")
    expect(page.locator("#json")).to_be_visible()
    expect(page.locator("#json")).to_have_value(text)


def test_a_running_design_shows_progress_and_can_be_canceled(page, service):
    enter(page, ENDLESS)
    press(page, "Design")
    try:
        expect(page.locator("#progress-text")).to_contain_text("iteration")
    finally:
        press(page, "Cancel")
    expect(page.locator(".actions .fault")).to_contain_text("canceled")
    assert service.job(page.url.partition("#")[2])["status"] == "canceled"
    expect(page.locator("#design")).to_be_visible()


def test_a_dropped_recording_becomes_a_design_and_comes_back_filtered(page):
    time = np.arange(4000) / 200
    hum = np.sin(2 * np.pi * 50 * time) + np.random.default_rng(0).normal(0, 0.01, len(time))
    text = "time,<i>x</i>,cell\n" + "".join(f"{t},{t * t},{v}\n" for t, v in np.c_[time, hum])
    dropped = page.evaluate_handle("new DataTransfer()")
    dropped.evaluate("(data, text) => data.items.add(new File([text], 'run.csv'))", text)
    page.dispatch_event("main", "drop", {"dataTransfer": dropped})
    expect(page.locator("#recording .fault")).to_contain_text("<i>x</i>")
    page.get_by_label("Channel").fill("cell")
    page.get_by_label("Keep up to").fill("10")
    press(page, "Find lines")
    press(page, "Fill in a lowpass with 1 notch")
    assert spec_in(page)["notches"][0]["center"] == pytest.approx(50, abs=0.1)
    press(page, "Design")
    expect(page.locator("#verdict")).to_have_text("Meets the spec")

    expected = np.convolve(hum, np.loadtxt(download(page, "txt")))[: len(hum)]
    assert_allclose(np.loadtxt(download(page, "Filtered recording (.csv)")), expected, atol=1e-12)
    press(page, "Close")
    press(page, "Download")
    expect(page.locator("#downloads .fault")).to_contain_text("No recording")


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
