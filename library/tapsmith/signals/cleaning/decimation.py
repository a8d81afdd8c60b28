"""A copy of a stretch at a lower rate, for a look at its low frequencies alone."""

import math
from functools import lru_cache

import numpy as np

from tapsmith.solver.numerics.arrays import Array

KEPT = 0.3  # of the new rate
# New samples on each side. What folds into that part is 140 dB down, or it would pass for a line.
REACH, KAISER_BETA = 12, 15.0
LEAST_FACTOR = 4  # a smaller one saves less than it costs
FEWEST = 8 * REACH  # new samples: of fewer, too many would fade
RUN, RUNS = 8, 4  # new samples are made in runs, each from the old ones of so many runs


def factor_for(highest: float, length: int) -> int:
    """The power of two that thins so many samples, and keeps all up to that frequency."""
    factor = 1 << max(math.floor(math.log2(min(KEPT / highest, max(length / FEWEST, 1)))), 0)
    return factor if factor >= LEAST_FACTOR else 1


def decimated(samples: Array, factor: int) -> Array:
    """Each new sample stands for `factor` old ones, and lies in their middle.

    They fade at the very ends, so they suit a sum or a transform that has a window.
    """
    if factor == 1:
        return samples
    (channels, length), matrix = samples.shape, _matrix(factor).astype(samples.dtype, copy=False)
    count, rest = divmod(length, RUN * factor)
    sums = np.zeros((channels, RUN, count + RUNS), samples.dtype)
    for row, own in zip(samples, sums, strict=True):
        parts = np.empty((RUNS * RUN, count + 1), samples.dtype)
        np.matmul(matrix, row[: length - rest].reshape(count, -1).T, out=parts[:, :count])
        parts[:, count] = matrix[:, :rest] @ row[length - rest :]
        for lag, part in enumerate(parts.reshape(RUNS, RUN, -1)):
            own[:, lag : lag + count + 1] += part
    return sums.swapaxes(1, 2).reshape(channels, -1)[:, REACH : REACH + length // factor]


@lru_cache(maxsize=8)
def _matrix(factor: int) -> Array:
    """What each old sample of a run adds to the new ones, from `REACH` before that run on."""
    times = (np.arange(2 * REACH * factor) + 0.5) / factor - REACH
    taps = np.sinc(times) * np.kaiser(len(times), KAISER_BETA)
    taps = np.pad(taps / taps.sum(), RUN * factor)
    firsts = (2 * REACH + RUN - np.arange(RUNS * RUN)) * factor - factor // 2
    return taps[firsts[:, None] + np.arange(RUN * factor)]


class Thinned:
    """Samples that do not change, and their copies. Each is made from the thinnest that serves."""

    def __init__(self, samples: Array) -> None:
        self._copies = {1: samples}

    def by(self, factor: int) -> Array:
        if factor not in self._copies:
            earlier = max(other for other in self._copies if other < factor)
            self._copies[factor] = decimated(self._copies[earlier], factor // earlier)
        return self._copies[factor]
