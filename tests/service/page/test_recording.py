"""A recording on the page in Chromium."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from tests.service.page.steps import (
    design,
    download,
    drop,
    expect,
    expect_chart,
    field,
    press,
    read_at,
    saved,
    spec_in,
)

TIME = np.arange(4000) / 200
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TIME))
HUM = np.sin(2 * np.pi * 50 * TIME) + NOISE
RUN = "time,<i>x</i>,cell\n" + "".join(f"{t},{v},{v}\n" for t, v in np.c_[TIME, HUM])


@pytest.mark.long
def test_the_ticked_channels_are_cleaned_and_saved_under_a_name_that_says_so(page):
    drop(page, "Lauf ü.csv", RUN)
    page.get_by_role("checkbox", name="<i>x</i>").uncheck()
    line = page.locator("#findings tbody td").first
    assert float(line.inner_text()) == pytest.approx(50, abs=0.05)
    expect_chart(page, "waveform", "1 curve")
    press(page, "Clean")
    for name in ("waveform", "close-up", "spectrum"):
        expect_chart(page, name, "2 curves")
    (_, before), (_, after) = read_at(page, "spectrum", 50)
    assert after < before - 10

    file = saved(page, "Download the cleaned recording")
    assert file.suggested_filename == "Lauf ü-cleaned.csv"
    time, untouched, cleaned = np.loadtxt(file.path(), delimiter=",", skiprows=1).T
    assert_allclose([time, untouched], [TIME, HUM])
    assert np.std(cleaned - NOISE) < 0.01

    page.get_by_role("checkbox", name="cell").uncheck()
    expect(page.locator("#outcome")).to_be_hidden()
    press(page, "Clean")
    expect(page.locator("#recording .fault")).to_contain_text("at least one channel")


@pytest.mark.long
def test_a_recording_becomes_a_design_and_comes_back_filtered(page):
    drop(page, "run.txt", "".join(f"{value}\n" for value in HUM))
    expect(page.locator("#recording .fault")).to_contain_text("Add Sample rate.")
    page.locator("#recording").get_by_label("Sample rate").fill("200")
    press(page, "Clean")  # straight from the field
    expect_chart(page, "spectrum", "2 curves")
    page.get_by_label("Keep up to").fill("150")
    press(page, "Clean")
    expect(page.get_by_label("Keep up to")).to_have_attribute("aria-invalid", "true")
    page.get_by_label("Keep up to").fill("10")
    page.get_by_label("Keep up to").press("Enter")
    press(page, "Fill in a lowpass with 1 notch")
    assert spec_in(page)["notches"][0]["center"] == pytest.approx(50, abs=0.1)
    design(page)
    expect(page.locator("#verdict")).to_have_text("Meets the spec")

    page.get_by_label("Take the delay out").uncheck()
    press(page, "Filter with the design")
    file = saved(page, "Download the filtered recording")
    assert file.suggested_filename.startswith("run-filtered.")
    expected = np.convolve(HUM, np.loadtxt(download(page, "txt")))[: len(HUM)]
    assert_allclose(np.loadtxt(file.path()), expected, atol=1e-12)

    press(page, "Lowpass")
    expect(field(page, "/fs")).to_have_value("200")
    press(page, "Close")
    expect(page.locator("#recording")).to_be_hidden()
