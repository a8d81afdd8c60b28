"""Convolution of each channel with a bank of filters: directly or by FFT, whichever is faster.

Signals are `[time, channel]`. A *history* is the `numtaps - 1` samples before a block, and a
*padded* signal starts with its history, so that every output is a full sum.
"""

import math
from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

Array: TypeAlias = NDArray[Any]

# Long blocks go through in pieces of about this many values, which stay in the cache.
_PIECE_VALUES = 1 << 14
# Many filters or channels are cut further, to about this many outputs at once, to bound memory.
_MOST_OUTPUTS = 1 << 17
# More channels than this are transformed in groups, whose transposing stays in the cache.
_MOST_CHANNELS = 64

# Rough costs in nanoseconds. They choose between two ways to the same answer.
_DIRECT_PER_OUTPUT, _DIRECT_PER_TAP = 10.0, 0.08
_FFT_PER_CALL, _FFT_PER_BUTTERFLY = 20_000.0, 0.6

# Up to this length no FFT catches up with the direct sum.
_SHORT_FILTER = 11
# From this length a dot product for each output beats building a matrix of inputs.
_LONG_FILTER = 256
# For one filter, which cannot share that matrix, it does once filter and block are this long.
_LONG_ALONE = 80
# Between a block too short to repay a banded matrix and one that repays an FFT's fixed cost.
_BANDED_FROM_LENGTH, _BANDED_TO_PRODUCTS, _BANDED_COLUMNS = 512, 1 << 20, 32


class FilterBank:
    """Filters of one length, `taps[filter, tap]`, that all take the same input."""

    def __init__(self, taps: Array) -> None:
        self._count, self._numtaps = taps.shape
        self.taps = taps
        self._reversed = np.ascontiguousarray(taps[:, ::-1])
        self._spectra_key: tuple[int, bool] | None = None
        self._spectra: Array = np.empty(0)

    def pieces(self, history: Array, block: Array) -> Iterator[tuple[slice, slice, Array]]:
        """Cover the block with times and channels, each with `outputs[filter, time, channel]`."""
        length, channels = block.shape
        width = channels
        convolve: Callable[[Array], Array]
        if (
            _BANDED_FROM_LENGTH <= length <= _BANDED_TO_PRODUCTS // (channels * self._numtaps)
            and self._count == 1
            and _SHORT_FILTER < self._numtaps < _LONG_FILTER
        ):
            step, convolve = length, self._banded_product
        elif size := self.plan(length, channels)[0]:
            room = _MOST_OUTPUTS // self._count
            groups = -(-channels // max(1, min(room // size, _MOST_CHANNELS)))
            width = -(-channels // groups)
            step = (size - len(history)) * max(1, min(_PIECE_VALUES, room) // (size * width))
            convolve = partial(self._overlap_save, size=size)
        elif length < channels and length * channels * self._count <= _MOST_OUTPUTS:
            step, convolve = length, self._product_per_instant
        elif self._numtaps >= _LONG_FILTER or (
            self._count == 1 and (channels == 1 or min(self._numtaps, length) >= _LONG_ALONE)
        ):
            step, convolve = _PIECE_VALUES, self._dot_products
        else:
            step = max(1, 4 * _PIECE_VALUES // ((self._numtaps + self._count) * channels))
            convolve = self._matrix_product
        for first in range(0, channels, width):
            group = slice(first, first + width)
            past, new = (
                (history, block) if width >= channels else (history[:, group], block[:, group])
            )
            for start in range(0, length, step):
                padded = _padded(past, new, start, start + step)
                yield slice(start, start + step), group, convolve(padded)

    def plan(self, length: int, channels: int) -> tuple[int | None, float]:
        """The size of the FFT for such a block, if one is faster, and the block's rough cost."""
        direct = channels * length * (_DIRECT_PER_OUTPUT + _DIRECT_PER_TAP * self._numtaps)
        if direct < _FFT_PER_CALL or self._numtaps <= _SHORT_FILTER:
            return None, direct
        size = _fft_size(self._numtaps, length)
        fft = fft_cost(size, channels * -(-length // (size - self._numtaps + 1)))
        return (size, fft) if fft < direct else (None, direct)

    def _product_per_instant(self, padded: Array) -> Array:
        """For a few samples of many channels, where a transposed copy costs more than the sums."""
        length, channels = len(padded) - self._numtaps + 1, padded.shape[1]
        row = channels * padded.itemsize
        windows = _view(padded, (length, self._numtaps, channels), (row, row, padded.itemsize))
        return (self._reversed @ windows).transpose(1, 0, 2)

    def _dot_products(self, padded: Array) -> Array:
        filters = self._reversed.conj()  # `correlate` conjugates them again
        if self._count == padded.shape[1] == 1:
            return np.correlate(padded[:, 0], filters[0])[None, :, None]
        signals = np.ascontiguousarray(padded.T)
        outputs = [[np.correlate(signal, taps) for signal in signals] for taps in filters]
        return np.array(outputs).transpose(0, 2, 1)

    def _matrix_product(self, padded: Array) -> Array:
        """Row `k` of the matrix is the signal moved `k` samples on, its channels interleaved."""
        length, channels = len(padded) - self._numtaps + 1, padded.shape[1]
        strides = (channels * padded.itemsize, padded.itemsize)
        shifted = _view(padded, (self._numtaps, length * channels), strides)
        return np.dot(self._reversed, shifted.copy()).reshape(self._count, length, channels)

    def _banded_product(self, padded: Array) -> Array:
        """For one filter: each window of the signal, times a matrix, makes a run of outputs."""
        length, channels = len(padded) - self._numtaps + 1, padded.shape[1]
        span, run = self._banded.shape
        signals = np.zeros((channels, len(padded) + -length % run), padded.dtype)
        signals[:, : len(padded)] = padded.T
        strides = signals.strides[0], run * padded.itemsize, padded.itemsize
        windows = _view(signals, (channels, -(-length // run), span), strides)
        outputs = np.dot(windows.copy().reshape(-1, span), self._banded)
        return outputs.reshape(channels, -1).T[None, :length]

    @cached_property
    def _banded(self) -> Array:
        """Column `k` holds the taps, moved `k` rows down."""
        margin = np.zeros(_BANDED_COLUMNS - 1)
        taps = np.concatenate([margin, self._reversed[0], margin])
        shape = len(taps) - len(margin), _BANDED_COLUMNS
        return _view(taps, shape, (taps.itemsize, taps.itemsize))[:, ::-1].copy()

    def _overlap_save(self, padded: Array, size: int) -> Array:
        """All the filters share the input's transform; each costs one inverse transform."""
        overlap = self._numtaps - 1
        hop, length, channels = size - overlap, len(padded) - overlap, padded.shape[1]
        if missing := -length % hop:
            padded = np.concatenate([padded, np.zeros((missing, channels))])
        row = channels * padded.itemsize
        shape = (channels, (length + missing) // hop, size)
        segments = _view(padded, shape, (padded.itemsize, hop * row, row))

        real = padded.dtype.kind == "f"
        forward, inverse = (np.fft.rfft, np.fft.irfft) if real else (np.fft.fft, np.fft.ifft)
        if self._spectra_key != (size, real):
            self._spectra = forward(self.taps, size)[:, None, None, :]
            self._spectra_key = (size, real)
        wrapped = inverse(self._spectra * np.ascontiguousarray(forward(segments)), size)
        outputs = wrapped[..., overlap:].reshape(self._count, channels, -1)
        return outputs[..., :length].transpose(0, 2, 1)


def fft_cost(size: int, count: int) -> float:
    """Of `count` transforms there and back, in nanoseconds."""
    return _FFT_PER_CALL + count * size * math.log2(size) * _FFT_PER_BUTTERFLY


def _padded(history: Array, block: Array, start: int, stop: int) -> Array:
    """`block[start:stop]` padded, contiguous and of the history's type. It may be a view."""
    if start >= len(history):
        padded = block[start - len(history) : stop]
    else:
        padded = np.concatenate([history[start:], block[:stop]])
    return np.ascontiguousarray(padded, history.dtype)


def _fft_size(numtaps: int, length: int) -> int:
    """A power of two, or three quarters of one: several filter lengths, or the whole block."""
    wanted = min(max(6 * numtaps, 256), length + numtaps)
    power = 1 << (wanted - 1).bit_length()
    return power * 3 // 4 if power * 3 >= wanted * 4 else power


def _view(signal: Array, shape: tuple[int, ...], strides: tuple[int, ...]) -> Array:
    """Overlapping windows. `sliding_window_view` would take longer than a short block does."""
    return np.ndarray(shape, signal.dtype, signal, strides=strides)
