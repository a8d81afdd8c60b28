"""Array types and small helpers."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]


def ramps(counts: Array) -> tuple[Array, Array]:
    """For groups of the given sizes laid end to end: each item's group, and its place in it."""
    group = np.arange(len(counts)).repeat(counts)
    return group, np.arange(len(group)) - (counts.cumsum() - counts)[group]


def decibels(gain: float) -> float:
    """Floored at -400 dB, since JSON has no infinity."""
    return 20 * math.log10(max(gain, 1e-20))
