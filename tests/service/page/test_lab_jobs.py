"""Calibrations, standards, what a cleaning took out, sweeps, names and runs, in Chromium."""

import csv
import uuid

import numpy as np
import pytest

from tests.service.page.steps import (
    design,
    drop,
    enter,
    expect,
    expect_chart,
    field,
    point_at,
    press,
    ranges,
    read_at,
    saved,
)
from tests.support.processes import Service

pytestmark = pytest.mark.long

TIME = np.arange(4000) / 200
SIGNAL = 3 * np.sin(2 * np.pi * 1.3 * TIME) + np.random.default_rng(0).normal(0, 0.01, len(TIME))
READING = SIGNAL + 0.5 * np.sin(2 * np.pi * 50 * TIME)
RUN = "time,<i>x</i>,<b>note</b>\n" + "".join(f"{t},{v},ok\n" for t, v in np.c_[TIME, READING])


def sensor(frequency):
    return 0.5 / (1 - (frequency / 150) ** 2 + 0.4j * frequency / 150)


def test_a_calibration_is_asked_for_its_units_and_undone(page):
    at = np.linspace(1, 500, 120)
    rows = np.c_[at, 20 * np.log10(abs(sensor(at))), np.angle(sensor(at), deg=True)]
    text = "Frequency,Gain,Phase (deg)\n" + "".join(f"{f},{g},{p}\n" for f, g, p in rows)
    drop(page, "<b>cell.csv", text)
    panel = page.locator("#calibration")
    expect(panel.locator(".fault")).to_contain_text("linear or in dB")
    expect(page.locator("#calibration-name")).to_have_text("<b>cell.csv")
    panel.get_by_label("Columns").fill("Hz,dB,deg")
    panel.get_by_label("Columns").press("Enter")
    panel.get_by_label("Sample rate").fill("1 kHz")
    panel.get_by_label("Read true up to").fill("600")
    press(page, "Undo this sensor")
    expect(panel.locator(".fault").first).to_contain_text("half of the sample rate")
    panel.get_by_label("Read true up to").fill("200")
    press(page, "Undo this sensor")
    expect_chart(page, "chain", "3 curves")
    (frequency, own), (_, undoing), (_, chain) = read_at(page, "chain", 140)
    assert own == pytest.approx(20 * np.log10(abs(sensor(frequency))), abs=0.05)
    assert (undoing, chain) == pytest.approx((-own, 0), abs=0.1)

    panel.get_by_label("Columns").fill("Hz,linear")
    expect(page.locator("#undo-sensor")).to_be_hidden()


@pytest.mark.parametrize(
    ("choice", "where", "words"),
    [
        ("A, sound level (IEC 61672-1)", "#standard-verdicts", "class 1"),
        ("Octave band (IEC 61260-1)", "#verdict", "Meets the spec"),
        ("Lowpass of least noise", "#report", "Least possible noise gain"),
    ],
)
def test_a_standard_a_mask_and_the_least_noise_can_be_picked(page, choice, where, words):
    page.locator("#standards summary").click()
    page.locator("#standard").select_option(choice)
    if "Octave" in choice:
        page.locator("#standards").get_by_label("Center").fill("8 kHz")
    press(page, "Make it")
    expect(page.locator(where)).to_contain_text(words)
    if "Octave" in choice:
        assert "ripple" not in page.locator("#summary").inner_text()


def test_a_mask_and_a_standard_are_drawn_before_their_design(page):
    mask = [[0, None, -50], [100, None, -50], [200, -1, 1], [500, -1, 1]]
    enter(page, {"fs": 1000, "bands": [{"edges": [0, 500], "mask": mask}]})
    expect_chart(page, "limits", "-70 to 10.06 dB")
    band = {"edges": [20, 100], "curve": {"standard": "A"}, "ripple_db": 1}
    enter(page, {"fs": 1000, "bands": [band]})
    expect_chart(page, "limits", r"to -9\.1\d* dB")  # A is -19.1 dB at 100 Hz
    expect(page.locator("#undrawn")).to_be_hidden()
    enter(page, {"fs": 1000, "bands": [band | {"curve": {"hold": True}}]})
    expect(page.locator("#undrawn")).to_be_visible()


def test_what_was_taken_out_is_drawn_beside_what_stays(page):
    drop(page, "run.csv", RUN)
    expect(page.locator("#recording")).to_contain_text("<b>note</b>")
    press(page, "Clean")
    expect_chart(page, "taken-spectrum", "2 curves")
    # An axis reaches 16% further than its curve.
    assert ranges(page, "taken-out")[1][1] == pytest.approx(1.16 * 0.5, rel=0.05)
    assert ranges(page, "stays")[1][1] == pytest.approx(1.16 * 3, rel=0.05)
    page.get_by_label("Remove", exact=True).fill("37")
    expect(page.locator("#removed")).to_be_hidden()
    press(page, "Clean")
    expect(page.locator("#leftovers")).to_have_text("Nothing was changed in <i>x</i>.")
    expect(page.locator("#removed")).to_be_hidden()


def test_what_is_still_there_is_listed_and_tinted(page):
    def with_a_line_left(route):
        left = {"range": [99, 101], "start": 4, "stop": 6, "level_db": -20, "channels": [1]}
        route.fulfill(json=cleaned | {"left": [left]})

    cleaned = page.evaluate(
        "async (body) => (await fetch('v1/clean?format=preview', {method: 'POST', body})).json()",
        RUN,
    )
    page.route("**/v1/clean*", with_a_line_left)
    drop(page, "run.csv", RUN)
    press(page, "Clean")
    cells = ["99 to 101", "4 to 6", "-20.0 dB", "<i>x</i>"]
    expect(page.locator("#leftovers td")).to_have_text(cells)
    expect_chart(page, "stays", "1 tinted range")


def test_a_point_of_a_sweep_opens_its_design(page):
    design(page)
    page.locator("#sweep-field").select_option("/bands/1/attenuation_db")
    page.locator("#sweep").get_by_label("Over", exact=True).fill("30, 40, 50 dB")
    press(page, "Sweep")
    expect(page.locator("#sweep-progress")).to_contain_text("3 of 3")
    ((_, taps),) = read_at(page, "trade-off", 40)
    page.mouse.click(*point_at(page, "trade-off", 0.55, 0.5))
    expect(field(page, "/bands/1/attenuation_db")).to_have_value("40")
    expect(page.locator("#sweep [aria-current]")).to_have_text("40")
    expect(page.locator("#figures dd").first).to_have_text(f"{taps:g}")

    file = saved(page, "Save the table")
    assert file.suggested_filename == "Lowpass-57taps-sweep.csv"
    rows = list(csv.DictReader(file.path().read_text().splitlines()))
    assert [row["/bands/1/attenuation_db"] for row in rows] == ["30", "40", "50"]
    assert float(rows[1]["numtaps"]) == taps

    press(page, "Highpass")
    design(page)
    expect(page.locator("#sweep-result")).to_be_hidden()
    page.locator("#sweep").get_by_label("Over", exact=True).fill("-6 to 0")
    press(page, "Sweep")
    expect(page.locator("#sweep .group .fault")).to_have_text(
        "Taps cannot be -6. This should be at least 1; it is -6. Raise it."
    )


def test_a_name_in_use_moves_only_when_that_is_confirmed(page):
    name = f"a-{uuid.uuid4().hex[:8]}"

    def named():
        return page.evaluate("async (at) => (await fetch(at)).json()", f"v1/names/{name}")

    design(page)
    page.locator("#new-name").fill(name)
    press(page, "Give the name")
    expect(page.locator("#names [aria-current]")).to_have_text(f"@{name}")
    press(page, "Highpass")
    design(page)
    press(page, "Give the name")
    expect(page.locator("#named")).to_contain_text("is another design")
    assert named()["version"] == 1
    press(page, "Make this its next version")
    expect(page.locator("#named")).to_contain_text("version 2")
    assert page.url.endswith(named()["design"])

    item = page.locator("#names li", has_text=name)
    item.get_by_role("button", name="version 2, and earlier").click()
    item.get_by_role("link", name="version 1").click()
    expect(page.locator("#title")).to_have_text("Lowpass")
    expect(item.locator("[aria-current]")).to_have_text(["version 1"])
    page.evaluate("(name) => { location.hash = `@${name}`; }", name)
    expect(page.locator("#title")).to_have_text("Highpass")


def test_a_recording_that_is_too_large_becomes_a_run_which_outlives_a_reload(page):
    page.route("**/v1/channels*", lambda route: route.fulfill(status=413, json={}), times=1)
    drop(page, "<b>night 05.17", RUN)
    expect(page.locator("#as-run")).to_be_checked()
    page.locator("#run-channels").fill("<i>x</i>")
    press(page, "Clean")
    card = page.locator("#runs-list > li").first
    expect(card.locator("h3")).to_have_text("<b>night 05.17")
    expect(card).to_contain_text("Channel: <i>x</i>")
    page.reload()
    expect(card).to_contain_text("Took out 1 line")
    expect(card).to_contain_text("Passed over <b>note</b>")
    file = saved(page, "Download the cleaned file")
    assert file.suggested_filename.endswith("night 05.17-cleaned.csv")
    assert np.std(np.loadtxt(file.path(), delimiter=",", skiprows=1, usecols=1) - SIGNAL) < 0.01


def test_a_run_can_be_canceled_and_deleted(open_page, tmp_path):
    with Service(tmp_path, workers=0) as idle:
        page = open_page(idle.url)
        drop(page, "run.csv", RUN)
        page.locator("#as-run").check()
        with page.expect_response("**/v1/runs?*") as posted:
            press(page, "Clean")
        path = f"/v1/runs/{posted.value.json()['id']}"
        press(page, "Cancel the run")
        expect(page.locator("#runs [role=status]")).to_have_text("canceled")
        assert idle.http.get(path).json()["status"] == "canceled"
        press(page, "Delete the run")
        expect(page.locator("#runs")).to_be_hidden()
        assert idle.http.get(path).status_code == 404
