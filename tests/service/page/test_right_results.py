"""Ways in which a page could give a wrong result without a word, in Chromium."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.io import wavfile
from scipy.signal import freqz

from tests.service.page.steps import (
    TUNABLE,
    design,
    download,
    drop,
    expect,
    expect_chart,
    field,
    press,
    ranges,
    saved,
    spec_in,
)
from tests.support.specs import SMALL

TIME = np.arange(4000) / 200
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TIME))
SIGNAL = 100 + np.sin(2 * np.pi * 9 * TIME)
HUM = np.sin(2 * np.pi * 49.9 * TIME) + NOISE

ASKS = "asks"
READINGS = [
    ("scalar", "center", {"99,5": 99.5, "1,5 kHz": 1500, "48 000": 48000, "1,000": ASKS}),
    ("scalar", "center", {"45-55": [45, 55], "1-2 kHz": [1000, 2000], "500 to 2 kHz": ASKS}),
    ("scalar", "center", {"-5 to -3": [-5, -3], "1e-3": 0.001, "5 mHz": 0.005, "5 mhz": ASKS}),
    ("scalar", "center", {"1,000.5": 1000.5, "0,250": 0.25, "1,2,3": ASKS, "5 dB": ASKS}),
    ("scalar", "overshoot", {"1%": 0.01, "7 %": 0.07, "0.01": 0.01, "1": ASKS}),
    ("ranges", "remove", {"49,9": [49.9], "50 Hz": [50], "50, 60": [50, 60], "50,60": ASKS}),
    ("ranges", "remove", {"70-90, mains": [[70, 90], "mains"], "49,9,60": ASKS, "1 000": ASKS}),
    ("ranges", "remove", {"49,5 to 50,5": [[49.5, 50.5]], "49,9 60.5": [49.9, 60.5]}),
    ("points", "exact", {"12,5": [12.5], "0,50": ASKS, "1, 2 kHz": ASKS, "0,50,99": [0, 50, 99]}),
    ("list", "harmonics", {"1,2": [1, 2], "3,1": [3, 1]}),
    ("list", "taps", {"0,25 0,5 0,25": [0.25, 0.5, 0.25], "0,25,0,5": ASKS, "1,-5,3": [1, -5, 3]}),
    ("list", "taps", {"[0.5,-1e-3, .25]": [0.5, -0.001, 0.25], "1 -2; 1,5": [1, -2, 1.5]}),
    ("list", "taps", {"1,25e-3 -0,125": [0.00125, -0.125], "1., 2.,3.": [1, 2, 3]}),
]
READ = """async (cases) => {
  const codecs = await import("./page/editor/values.js");
  const { quantityOf, Unclear } = await import("./page/typed.js");
  const read = (codec, key, text) => {
    try { return codecs[codec].parse(text, quantityOf(key)); }
    catch (error) { return error instanceof Unclear ? "asks" : String(error); }
  };
  return cases.map(([codec, key, texts]) =>
    Object.fromEntries(Object.keys(texts).map((text) => [text, read(codec, key, text)])));
}"""


def csv(header, *columns):
    return header + "\n" + "".join(",".join(map(str, row)) + "\n" for row in np.c_[columns])


def table_of(page, verb):
    file = saved(page, f"Download the {verb} recording")
    return np.genfromtxt(file.path(), delimiter=",", skip_header=1).T


def test_what_is_typed_is_read_as_it_is_meant_or_asked_about(page):
    assert page.evaluate(READ, [list(row) for row in READINGS]) == [row[2] for row in READINGS]

    page.get_by_text("Hard demands").click()
    field(page, "/step/overshoot").fill("1")
    press(page, "Design")
    expect(page.locator(".fault")).to_contain_text("1% or 100%?")
    expect(field(page, "/step/overshoot")).to_be_focused()
    field(page, "/step/overshoot").fill("1%")
    field(page, "/bands/0/edges/1").fill("99,5 Hz")
    spec = spec_in(page)
    assert (spec["step"], spec["bands"][0]["edges"]) == ({"overshoot": 0.01}, [0, 99.5])


@pytest.mark.long
def test_figures_and_plots_say_what_they_are_of(page):
    notch = {"center": 0.25, "width": 0.01, "harmonics": [3], "weight": 10}
    design(page, SMALL | {"notches": [notch]})
    expect(page.locator("#report tbody tr").last.locator("td").nth(1)).to_have_text("0.75")

    bands = [{"edges": [0, 0.6], "gain": 1}, {"edges": [0.9, 2], "gain": 0}]
    design(page, {"fs": 4, "bands": bands, "numtaps": 21, "delay": 0})
    gain = abs(freqz(np.loadtxt(download(page, "txt")), worN=np.linspace(0, 0.6, 999), fs=4)[1])
    told = page.locator("#ripple-note").inner_text().partition("varies by ")[2].split()[0]
    assert float(told) == pytest.approx(np.ptp(20 * np.log10(gain)), rel=0.02)

    page.locator("#overlay").select_option(index=1)
    expect_chart(page, "impulse", "2 curves")
    assert ranges(page, "impulse")[0] == (-0.5, 60.5)  # 31 taps at half the rate

    design(page, TUNABLE)
    box = page.get_by_label("Notch 2, in Hz")
    for text in ("20,3", "60"):
        box.fill(text)
        box.press("Enter")
        expect(box).to_have_value("20.3")
    expect(page.locator("#sliders .fault")).to_contain_text("from 20 to 22")


@pytest.mark.long
def test_a_cleaning_takes_what_was_typed_from_every_signal_and_keeps_the_unticked_in_place(page):
    drop(page, "run.csv", csv("time,a,Trigger force (N)", TIME, SIGNAL + HUM, SIGNAL + HUM))
    page.get_by_label("Remove", exact=True).fill("49,9")
    press(page, "Clean")
    for channel in table_of(page, "cleaned")[1:]:
        assert np.std(channel - SIGNAL) < 0.02

    page.get_by_role("checkbox", name="a", exact=True).uncheck()
    expect(page.locator("#outcome")).to_be_hidden()
    press(page, "Clean")
    assert_allclose(table_of(page, "cleaned")[1], SIGNAL + HUM)
    for format, load in (("npy", np.load), ("wav", lambda path: wavfile.read(path)[1])):
        page.locator("#recording-format").select_option(format)
        unticked, ticked = load(saved(page, "Download the cleaned recording").path()).T
        assert_allclose(unticked, SIGNAL + HUM, atol=1e-4)
        assert np.std(ticked - SIGNAL) < 0.02


@pytest.mark.long
def test_an_unticked_channel_that_a_new_rate_cannot_keep_is_left_out_only_when_asked(page):
    drop(page, "run.csv", csv("time,a,b", TIME, HUM, SIGNAL))
    page.get_by_role("checkbox", name="a", exact=True).uncheck()
    bands = [
        {"edges": [0, 12], "gain": 1, "ripple_db": 0.1},
        {"edges": [50, 100], "gain": 0, "attenuation_db": 60},
    ]
    design(page, {"fs": 200, "output_fs": 100, "bands": bands})
    press(page, "Filter with the design")
    page.locator("#recording-format").select_option("npy")
    press(page, "Download the filtered recording")
    expect(page.locator("#recording-saved")).to_contain_text("Nothing was saved")
    assert "keep_others" not in page.locator("#outcome").inner_text()
    ticked = np.load(saved(page, "Download the ticked channels alone").path()).ravel()
    assert_allclose(ticked[50:-50], SIGNAL[::2][50:-50], rtol=0.01)
    expect(page.locator("#saving-warnings")).to_contain_text("left out")

    field(page, "/bands/1/attenuation_db").fill("40")
    design(page)
    expect(page.locator("#outcome")).to_be_hidden()


@pytest.mark.long
def test_a_live_filter_follows_its_line_and_its_result_lasts_only_as_long_as_its_choices(page):
    line = np.sin(2 * np.pi * np.cumsum(80 + 5 * np.sin(2 * np.pi * TIME / 20)) / 200)
    drop(page, "run.csv", csv("time,a", TIME, SIGNAL + line + NOISE))
    page.get_by_label("Remove", exact=True).fill("70-90")
    press(page, "Clean")
    press(page, "Fill in a filter that does this to live data")
    assert spec_in(page).get("numtaps") == "odd"  # the fewest may be odd by luck
    design(page)
    press(page, "Filter with the design")
    error = (table_of(page, "filtered")[1] - SIGNAL)[200:-200]
    assert np.sqrt(np.mean(error**2)) < 0.05  # half a sample late, it would be 0.1

    page.get_by_label("Let the notches follow").uncheck()
    expect(page.locator("#outcome")).to_be_hidden()
    press(page, "Filter with the design")
    expect(page.locator("#outcome-warnings")).to_contain_text("Tick “Let the notches follow")
    press(page, "Lowpass")
    expect(page.locator("#outcome")).to_be_hidden()
    expect(page.locator("#withdrawn")).to_contain_text("withdrawn")
