"""What the manual says of scipy and MATLAB, checked against scipy."""

import re

import numpy as np
import pytest
from scipy import signal

from tapsmith_client import lowpass
from tests.docs.pages import blocks, sections, spec_in
from tests.solver.specs import codes, designed

TOPICS, PAIRS = (sections("docs/migrating.md", level) for level in (2, 3))


def called(text, **names):
    return eval(*blocks(text, "python"), {"signal": signal, **names})


def stated_length(text):
    return int(re.search(r"the\s+design\s+needs\s+(\d+)", text)[1])


@pytest.mark.parametrize("title", PAIRS)
def test_a_scipy_call_and_its_spec_give_the_same_taps(title):
    assert designed(spec_in(PAIRS[title]))[1] == pytest.approx(called(PAIRS[title]), abs=1e-4)


def test_the_client_builds_the_spec_of_matlabs_lowpass():
    text = TOPICS["`Fpass`, `Fstop`, `Apass` and `Astop`"]
    assert eval(re.search(r"`(lowpass\(.*\))`", text)[1], {"lowpass": lowpass}) == spec_in(text)


def test_a_window_design_keeps_the_limits_that_fewer_taps_meet():
    text = TOPICS["`firwin` and `fir1`"]
    given = {"method": {"name": "given", "taps": called(text).tolist()}}
    assert designed(spec_in(text) | given)[0].report.meets_spec
    assert designed(spec_in(text))[0].numtaps == stated_length(text)


def test_resample_poly_runs_a_change_of_rate_in_time_and_at_its_gain():
    text = TOPICS["`decimate` and `resample_poly`"]
    before, after = (np.sin(2 * np.pi * 1000 * np.arange(fs // 10) / fs) for fs in (48000, 32000))
    resampled = called(text, x=before, taps=designed(spec_in(text))[1])
    assert resampled[200:-200] == pytest.approx(after[200:-200], abs=1e-3)


def test_minimum_phase_is_shorter_than_linear_phase():
    text = TOPICS["`minimum_phase`"]
    lengths = [designed(spec_in(text) | {"phase": phase})[0].numtaps for phase in ("minimum", None)]
    assert "take {} taps, and {} at linear phase".format(*lengths) in text


def test_the_length_that_meets_the_limits_of_mnes_bandpass():
    text = TOPICS["MNE's filters"]
    result, _ = designed(spec_in(text))
    assert (result.numtaps, codes(result)) == (stated_length(text), [])
