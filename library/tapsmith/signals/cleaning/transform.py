"""The transform of a whole stretch, in single precision.

One long FFT misses the cache and uses no vector instructions, whereas a batch of short ones does
both well. So the samples are laid out as a table, whose columns and then rows are transformed.
"""

from functools import lru_cache

import numpy as np
from scipy import fft

from tapsmith.signals.cleaning.carriers import unit
from tapsmith.signals.series import copy_into
from tapsmith.solver.numerics.arrays import Array

COLUMNS = 480  # even, and no power of two, whose strides would collide in the cache
LONG = 1 << 17  # samples: for fewer, one FFT is as quick


def size_for(length: int) -> int:
    step = COLUMNS if length >= LONG else 1
    return step * fft.next_fast_len(-(-length // step), real=True)


def rfft_into(values: Array, samples: Array) -> None:
    if len(samples) < LONG or len(samples) % COLUMNS:
        values[:] = fft.rfft(samples)
        return
    rows, half = len(samples) // COLUMNS, COLUMNS // 2
    table = fft.rfft(samples.reshape(rows, COLUMNS), axis=0)
    table *= _twiddles(rows)
    table = fft.fft(table, overwrite_x=True)
    # Bin `row + rows * column` is at that place, or its mirror image is.
    bins, kept = values[:-1].reshape(half, rows), len(table)
    copy_into(bins[:, :kept], table[:, :half].T)
    copy_into(bins[:, kept:], table[rows - kept : 0 : -1, : half - 1 : -1].T)
    bins[:, kept:].imag *= -1
    values[-1] = table[0, half]


@lru_cache(maxsize=2)
def _twiddles(rows: int) -> Array:
    return unit(np.outer(np.arange(rows // 2 + 1), np.arange(COLUMNS) / (-rows * COLUMNS)))
