"""The client's specs for everyday filters, designed and measured by scipy."""

import numpy as np
import pytest
from scipy import signal

from tapsmith_client import bandpass, bandstop, highpass, lowpass, notch
from tests.solver.specs import codes, designed


@pytest.mark.parametrize(
    ("spec", "kept", "stopped"),
    [
        (lowpass(1000, 100, 150), [0, 100], [150, 500]),
        (highpass(1000, 100, 150), [150, 500], [0, 100]),
        (bandpass(1000, (100, 200), np.array([50, 300])), [100, 200], [0, 50, 300, 500]),
        (bandstop(1000, (50, 300), (100, 200)), [0, 50, 300, 500], [100, 200]),
        (notch(250, 50, harmonics=[1, 2]), [0, 47.7, 52.3, 125], [49.75, 50.25, 100.5]),
    ],
)
def test_the_edges_are_kept_and_stopped(spec, kept, stopped):
    result, taps = designed(spec)
    gains = np.abs(signal.freqz(taps, worN=np.array(kept + stopped, float), fs=spec["fs"])[1])
    assert gains[: len(kept)] == pytest.approx(1, abs=0.006)
    assert gains[len(kept) :].max() <= 1e-3
    assert codes(result) == []


def test_further_keywords_become_fields():
    spec = lowpass(1000, 100, 150, attenuation_db=80, numtaps="odd", name="mine")
    assert (spec["bands"][1]["attenuation_db"], spec["numtaps"], spec["name"]) == (
        80,
        "odd",
        "mine",
    )


def test_swapped_edges_are_named():
    with pytest.raises(ValueError, match=r"`stop_edges\[0\]` must not lie above `pass_edges\[0\]`"):
        bandpass(1000, (50, 300), (100, 200))
