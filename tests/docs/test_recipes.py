"""The recipes meet their limits, and the figures that compare designs are true."""

import json
import re
import shutil

import numpy as np
import pytest
from scipy import signal

from tests.docs.pages import blocks, sections, shell, spec_in, text_of
from tests.solver.specs import WEIGHER, codes, designed

RECIPES = {title: spec_in(text) for title, text in sections("docs/recipes.md", 3).items()}
METHODS = sections("docs/methods.md", 2)
SLOW = {"One filter for 50 Hz and 60 Hz mains", "A tunable notch in a passband"}


def test_no_recipe_is_passed_over():
    assert len(RECIPES) == len(blocks(text_of("docs/recipes.md"), "json"))
    assert set(RECIPES) > SLOW


@pytest.mark.parametrize(
    "title", [pytest.param(t, marks=[pytest.mark.long] * (t in SLOW)) for t in RECIPES]
)
def test_a_recipe_meets_its_limits_without_a_warning(title):
    report = designed(RECIPES[title])[0].report
    assert report.meets_spec
    assert report.warnings == []


@pytest.mark.long
@pytest.mark.parametrize("page", ["tuning", "rates", "hardware", "masking", "papers"])
def test_the_specs_on_a_features_page_meet_their_limits(page):
    specs = blocks(text_of(f"docs/{page}.md"), "json")
    reports = [designed(json.loads(spec))[0].report for spec in specs]
    assert reports
    assert False not in [report.meets_spec for report in reports]


@pytest.mark.long
def test_the_change_of_rate_leaves_a_tone_in_time(tmp_path):
    text, time = text_of("docs/rates.md"), np.arange(40_000) / 100_000
    (tmp_path / "slow.json").write_text(*blocks(text, "json"))
    fast = np.column_stack([time, np.sin(2000 * time)])
    np.savetxt(tmp_path / "fast.csv", fast, delimiter=",", header="time,volts", comments="")
    shell(*blocks(text, "sh"), tmp_path)
    time, slow = np.loadtxt(tmp_path / "slow.csv", delimiter=",", skiprows=1).T
    assert len(time) == 400
    assert slow[50:-50] == pytest.approx(np.sin(2000 * time[50:-50]), abs=1e-3)


@pytest.mark.long
def test_masking_in_numpy_has_the_overall_taps():
    text, names = text_of("docs/masking.md"), {}
    exec(*blocks(text, "python"), names)
    method = json.loads(re.search(r'`"method": ({.*?})`', text)[1])
    result, taps = designed(json.loads(blocks(text, "json")[1]) | {"method": method})
    impulse = signal.unit_impulse(len(taps))
    assert names["run"](result.masking.model_dump(), impulse) == pytest.approx(taps, abs=1e-12)


@pytest.mark.skipif(not shutil.which("curl"), reason="curl is not installed")
def test_a_recipe_is_designed_with_a_server_and_without(service_url, tmp_path):
    (tmp_path / "spec.json").write_text(json.dumps(RECIPES["A differentiator"]))
    shell(*blocks(text_of("docs/recipes.md"), "sh"), tmp_path, service_url)
    job, saved = (json.loads((tmp_path / f"{n}.json").read_text()) for n in ("job", "filter"))
    ramp = 3 * np.arange(200) / 1000  # three units a second
    for taps in (job["result"]["taps"], saved["taps"]):
        assert np.convolve(ramp, taps, "valid") == pytest.approx(3, rel=2e-3)


def test_the_scale_settles_when_its_recipe_says():
    step = np.cumsum(designed(RECIPES["The fastest-settling scale"])[1])
    assert np.flatnonzero(abs(step - 1) > 1.0001e-3).max() + 1 == 22


def test_the_drift_free_highpass_leaves_nothing_of_a_drifting_offset():
    taps = designed(RECIPES["A drift-free highpass"])[1]
    assert abs(np.convolve(300 + np.arange(2000) / 100, taps, "valid")).max() < 1e-10


@pytest.mark.long
def test_the_table_of_low_delay_and_minimum_phase():
    plain = RECIPES["A low-latency minimum-phase filter"] | {"phase": None}
    table = METHODS["Low delay or minimum phase?"]
    rows = re.findall(r"^\| (?:neither|`(.*)`) \| (\d+) \| (.*) \| (\d+)% \|", table, re.M)
    assert len(rows) == 3
    for fields, numtaps, delays, overshoot in rows:
        taps = designed(plain | json.loads(f"{{{fields}}}"))[1]
        delay = signal.group_delay((taps, 1), np.linspace(0, 40, 201), fs=1000)[1]
        stated = [float(end) for end in delays.split(" to ")]
        assert len(taps) == int(numtaps)
        assert [delay.min(), delay.max()] == pytest.approx([stated[0], stated[-1]], abs=0.5)
        assert 100 * (np.cumsum(taps).max() - 1) == pytest.approx(int(overshoot), abs=0.6)


@pytest.mark.long
def test_the_lengths_that_show_when_tuning_pays():
    passband, stopband = WEIGHER["bands"]
    covering = {"center": 30, "width": 13, "harmonics": [1, 2], "attenuation_db": 100}
    specs = [
        {"fs": 500, "bands": [passband, stopband | {"attenuation_db": 100}]},
        WEIGHER | {"notches": [covering]},
        WEIGHER,
    ]
    results = [designed(spec)[0] for spec in specs]
    stated = re.findall(r"\| (\d+) \|$", METHODS["When tuning pays"], re.M)
    assert [result.numtaps for result in results] == list(map(int, stated))
    assert not any(map(codes, results))
