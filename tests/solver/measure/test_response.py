"""`response` against scipy."""

import numpy as np
import pytest
from scipy import signal

from tests.support.bench import made, passed, refusal, taps_of


@pytest.mark.parametrize(
    ("name", "at"), [("fixed", []), ("complex", []), ("two", [71, 105]), ("masking", [])]
)
def test_the_response_is_scipy_s(bench, name, at):
    reply, taps = passed(bench.get(name, "response", at=at)).json(), taps_of(name, at)
    frequencies, fs = np.array(reply["frequencies"]), reply["fs"]
    assert (np.diff(frequencies) > 0).all()
    assert frequencies[[0, -1]].tolist() == [-fs / 2 * made(name).spec.complex, fs / 2]
    expected = signal.freqz(taps, worN=frequencies, fs=fs)[1]
    polar = np.array(reply["magnitude_db"]) * np.log(10) / 20 + 1j * np.radians(reply["phase_deg"])
    assert np.exp(polar) == pytest.approx(expected, abs=1e-11)
    heard = np.abs(expected) > 0.1
    delays = signal.group_delay((taps, 1), frequencies[heard], fs=fs)[1]
    assert np.array(reply["group_delay"], float)[heard] == pytest.approx(delays, abs=1e-8)


def test_the_phase_is_unwrapped(bench):
    reply = bench.get("linear", "response", high=30).json()
    assert reply["phase_deg"] == pytest.approx(-360 * 18 * np.array(reply["frequencies"]) / 250)


def test_few_points_still_hold_the_highest_peak(bench):
    reply = bench.get("masking", "response", points=16, low=0.63).json()
    assert len(reply["frequencies"]) <= 20
    reached = made("masking").result.report.bands[1].attenuation_db
    assert max(reply["magnitude_db"]) == pytest.approx(-reached, abs=0.05)


def test_the_limits_follow_the_setting(bench):
    passband, stopband, notch = bench.get("tunable", "response", at=72).json()["limits"]
    assert passband["upper_db"][0] - passband["lower_db"][0] == pytest.approx(0.5)
    assert (stopband["upper_db"], stopband["lower_db"]) == (pytest.approx([-40, -40]), None)
    assert notch["edges"] + notch["upper_db"] == pytest.approx([71.5, 72.5, -60, -60])
    assert bench.get("tunable", "response").json()["at"] == [75]


def test_bits_give_the_response_of_the_rounded_taps(bench):
    reply, taps = bench.get("fixed", "response", bits=6).json(), bench.get("fixed", bits=6).json()
    expected = signal.freqz(np.array(taps["taps"]) / 64, worN=reply["frequencies"], fs=250)[1]
    assert 10 ** (np.array(reply["magnitude_db"]) / 20) == pytest.approx(abs(expected), abs=1e-12)
    assert reply["rounding"] == taps["rounding"]


@pytest.mark.parametrize(
    ("route", "query", "pointer"),
    [
        ("response", {"low": -1}, "/low"),
        ("response", {"low": 50, "high": 40}, "/high"),
        ("response", {"high": "nan"}, "/high"),
        ("response", {"at": 90}, "/at/0"),
        ("plot", {"at": 90}, "/at/0"),
        ("plot", {"format": "gif"}, "/format"),
    ],
)
def test_bad_parameters_are_refused(bench, route, query, pointer):
    assert refusal(bench.get("tunable", route, **query), pointer)
