"""The stages of a change of rate, as a result holds them."""

import math
from typing import NamedTuple

import numpy as np

from tapsmith_client.convolution import Array

# The stages and the overall taps differ by rounding: this share of the sum of the taps' sizes.
_AGREEMENT = 1e-10


class Stage(NamedTuple):
    """One step of a change of rate: `scipy.signal.upfirdn(taps, signal, up, down)` runs it."""

    up: int
    down: int
    taps: Array


def make_taps(stages: tuple[Stage, ...], taps: Array) -> bool:
    """Whether the stages, one after the other, are the filter `taps` at the common rate."""
    ups, downs = [stage.up for stage in stages], [stage.down for stage in stages]
    spacings = [math.prod(downs[:i] + ups[i + 1 :]) for i in range(len(stages))]
    spaced = list(zip(stages, spacings, strict=True))
    if 1 + sum((len(stage.taps) - 1) * apart for stage, apart in spaced) != len(taps):
        return False
    spectrum = np.ones(len(taps) // 2 + 1, complex)
    for stage, apart in spaced:
        spread = np.zeros(len(taps))
        spread[: len(stage.taps) * apart : apart] = stage.taps
        spectrum *= np.fft.rfft(spread)
    return bool(np.abs(spectrum - np.fft.rfft(taps)).max() <= _AGREEMENT * np.abs(taps).sum())
