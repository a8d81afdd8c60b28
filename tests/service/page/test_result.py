"""A design's figures, plots, history and downloads in Chromium."""

import json
import re

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.signal import freqz

from tapsmith_client import Design
from tests.service.page.steps import (
    TUNABLE,
    design,
    download,
    drop,
    expect,
    expect_chart,
    field,
    point_at,
    press,
    ranges,
    read_at,
    readings,
    saved,
    spec_in,
)
from tests.support.specs import SMALL


@pytest.mark.long
def test_a_tunable_design_is_shown_tuned_linked_and_downloaded(page):
    design(page, TUNABLE)
    expect(page.locator("#verdict")).to_have_text("Meets the spec")
    expect(page.locator("#report tbody tr")).to_have_count(4)
    expect_chart(page, "passband", "2 limit lines")
    expect_chart(page, "magnitude", "2 tinted ranges")
    whole = Design.load(download(page, "design"))
    assert whole.spec == TUNABLE

    picture = "canvas => canvas.toDataURL()"
    before = page.locator("#magnitude canvas").evaluate(picture)
    page.get_by_role("slider", name="Notch 2").press("End")
    page.wait_for_url(re.compile("at=22$"))
    page.reload()
    expect(page.get_by_label("Notch 2, in Hz")).to_have_value("22")
    expect_chart(page, "magnitude", "1 curve")
    assert page.locator("#magnitude canvas").evaluate(picture) != before
    assert_allclose(np.loadtxt(download(page, "txt")), whole.taps_at(22), atol=1e-15)
    [(sample, tap)] = read_at(page, "impulse", 9)
    assert tap == pytest.approx(whole.taps_at(22)[int(sample)], rel=1e-3)

    page.locator("#bits").fill("5")
    download(page, "coe")
    expect(page.locator("#downloaded")).to_contain_text("misses the spec")
    expect(page.locator("#legend")).to_contain_text("Rounded to 5 bits")
    expect_chart(page, "magnitude", "2 curves")
    page.locator("#bits").fill("99")
    press(page, "Download")
    expect(page.locator("#bits")).to_have_attribute("aria-invalid", "true")


def test_the_plots_read_out_what_scipy_makes_of_the_taps(page):
    design(page)
    taps = np.loadtxt(download(page, "txt"))
    expect(page.locator("#figures dd").first).to_have_text(str(len(taps)))
    assert "Peak error" not in page.locator("#summary").inner_text()

    def response(frequency):
        return freqz(taps, worN=[frequency], fs=1000)[1][0]

    for name, near in (("magnitude", 125), ("passband", 40)):
        [(at, level)] = read_at(page, name, near)
        assert at == pytest.approx(near, abs=2)
        assert level == pytest.approx(20 * np.log10(abs(response(at))), rel=0.01)
    delay = (len(taps) - 1) / 2
    assert read_at(page, "group-delay", 50)[0][1] == pytest.approx(delay)
    [(at, degrees)] = read_at(page, "phase", 80)
    assert degrees == pytest.approx(-360 * at * delay / 1000, abs=1)
    [(sample, level)] = read_at(page, "step", 33)
    assert level == pytest.approx(taps[: int(sample) + 1].sum(), abs=1e-3)


@pytest.mark.long
def test_a_zoom_outlasts_a_redesign_and_back_returns_to_the_last_design(page):
    design(page)
    first = page.locator("#figures").inner_text()
    point_at(page, "magnitude", 0.2, 0.5)
    page.mouse.down()
    point_at(page, "magnitude", 0.4, 0.9)
    with page.expect_request(re.compile(r"low=[1-9].*high=")):
        page.mouse.up()
    x, y = zoomed = ranges(page, "magnitude")
    assert x == pytest.approx((100, 200), abs=2)
    assert y[1] < -30

    expect(page.locator("#stale")).to_be_hidden()
    field(page, "/bands/1/attenuation_db").fill("80")
    expect(page.locator("#stale")).to_be_visible()
    design(page)
    assert ranges(page, "magnitude") == zoomed
    page.locator("#overlay").select_option(index=1)
    expect_chart(page, "step", "2 curves")
    expect(page.locator("#legend .other")).to_contain_text(f"{first.split()[1]} taps")

    press(page, "Reset zoom")
    page.locator("#magnitude").get_by_role("button", name="Log").click()
    assert ranges(page, "magnitude")[0] == (0.5, 500)
    point_at(page, "magnitude", 2 / 3, 0.5)
    assert readings(page, "magnitude")[0][0] == pytest.approx(50, abs=2)

    page.go_back()
    expect(page.locator("#figures")).to_have_text(first, use_inner_text=True)
    expect(field(page, "/bands/1/attenuation_db")).to_have_value("60")


@pytest.mark.long
def test_a_design_survives_a_reload_and_fits_the_fingers_on_a_phone(open_page, service_url):
    page = open_page(service_url, viewport={"width": 360, "height": 700}, has_touch=True)
    design(page, TUNABLE | {"numtaps": 21, "delay": 10})
    page.reload()
    expect(page.locator("#verdict")).to_have_text("Misses the spec")
    expect(page.locator("#warnings li").first).to_be_visible()
    expect(field(page, "/numtaps")).to_have_value("21")
    page.locator("#magnitude .u-over").tap()
    assert readings(page, "magnitude")
    assert page.evaluate("document.documentElement.scrollWidth") == 360

    whole = np.diff(ranges(page, "magnitude"))
    x, y = point_at(page, "magnitude", 0.5, 0.5)
    screen = page.context.new_cdp_session(page)
    for kind, apart in (("touchStart", 30), ("touchMove", 60)):
        fingers = [{"x": x + side, "y": y + side} for side in (-apart, apart)]
        screen.send("Input.dispatchTouchEvent", {"type": kind, "touchPoints": fingers})
    expect(page.get_by_role("button", name="Reset zoom")).to_be_visible()
    assert_allclose(np.diff(ranges(page, "magnitude")), whole / 2, rtol=0.05)


@pytest.mark.long
def test_edges_and_delays_have_sliders_and_a_change_of_rate_has_stages(page):
    bands = [{"edges": [0, [10, 15]], "gain": 1}, {"edges": [[30, 35], 50], "gain": 0}]
    design(page, {"fs": 100, "bands": bands, "numtaps": 12, "delay": [5, 6], "degree": 2})
    expect(page.get_by_label("Edge of band 1, in Hz")).to_have_value("12.5")
    page.get_by_role("slider", name="Edge of band 1").press("End")
    expect_chart(page, "group-delay", "over 0 to 15 Hz")
    page.get_by_role("slider", name="Delay").press("Home")
    page.wait_for_url(re.compile("at=15&at=5$"))

    press(page, "Change of rate")
    field(page, "/output_fs").fill("1500")
    design(page)
    expect(page.locator("#report")).to_contain_text("Images of the worst tone")
    page.locator("#view-bits").fill("16")
    page.locator("#view-bits").press("Enter")
    expect_chart(page, "step", "2 curves")
    assert_allclose([level for _, level in read_at(page, "magnitude", 25)], 0, atol=0.1)
    assert 1 < ranges(page, "step")[1][1] < 1.3


@pytest.mark.long
def test_a_dropped_spec_or_design_opens(page):
    drop(page, "spec.json", json.dumps(SMALL))
    expect(page.locator("#opened")).to_contain_text("spec.json")
    assert spec_in(page) == SMALL
    design(page)
    link, job = page.url, json.loads(download(page, "design").read_text())

    press(page, "Highpass")
    drop(page, "held.json", json.dumps(job))
    page.wait_for_url(link)
    drop(page, "elsewhere.json", json.dumps(job | {"id": "0" * 32}))
    expect(page.locator("#opened")).to_contain_text("to the same taps")

    job["result"]["taps"][15] += 0.01
    drop(page, "changed.json", json.dumps(job))
    press(page, "Measure the saved taps")
    expect(page.locator("#report")).to_contain_text("Given taps")
    assert_allclose(np.loadtxt(download(page, "txt")), job["result"]["taps"])

    drop(page, "slip.json", '{"fs": 2, "bands": [}')
    expect(page.locator(".actions .fault")).to_contain_text("not JSON")
    expect(page.locator("#json")).to_have_value('{"fs": 2, "bands": [}')
    expect(page.locator("#recording")).to_be_hidden()


@pytest.mark.long
def test_a_download_says_what_it_is_in_its_name_and_has_the_chosen_form(page):
    design(page, SMALL)
    assert saved(page, "Download").suggested_filename == "Lowpass-31taps.txt"
    page.locator("#bits").fill("14")
    assert "serial" not in download(page, "verilog").read_text()
    page.get_by_label("Serial").check()
    assert "The module is serial" in download(page, "verilog").read_text()
    download(page, "coe")  # which has no serial form, and would refuse it

    bands = [
        {"edges": [0, 50], "gain": 1, "ripple_db": 0.5},
        {"edges": [62.5, 500], "gain": 0, "attenuation_db": 40},
    ]
    design(page, {"fs": 1000, "output_fs": 125, "bits": 14, "bands": bands})  # a scale a stage
    tables = np.load(download(page, "npz"))
    scales = {f"={tables[key]:.17g}" for key in tables if key.endswith("_scale")}
    assert len(scales) > 1
    for scale in scales:
        expect(page.locator("#downloaded")).to_contain_text(scale)
