"""The response of taps at arbitrary frequencies, and its adjoint, in FFT time.

Throughout the solver a frequency is in cycles per sample, and a response is *centred*:
`sum(taps[n] * exp(-2j pi f (n - (N - 1) / 2)))`. That is real for symmetric taps, and it keeps
the phase of a 100,000-tap delay, with its rounding, out of every error.
"""

import math
from functools import lru_cache

import numpy as np
from numpy.typing import DTypeLike
from scipy import fft, sparse, special

from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.caching import cached_property
from tapsmith.solver.numerics.compiled import twinned

WIDTH = 16  # grid points under the kernel: exact to rounding on a twice oversampled grid
KERNEL_ROWS = 1024  # worked out at a time, so that they stay in the cache


def phasor(frequency: Array, delay: Array | float) -> Array:
    """`exp(-2j pi f delay)`, with the whole turns taken out before they can cost precision."""
    coarse = np.rint(frequency * 2**26) / 2**26
    whole = np.rint(delay)
    turns = coarse * whole
    turns = turns - np.rint(turns) + (frequency - coarse) * whole + frequency * (delay - whole)
    return np.exp(-2j * np.pi * turns)


def waves(frequency: Array, first: float, count: int) -> Array:
    """`phasor` at `count` delays from `first` on, in a row for each.

    Rows double by one product each, so few exponentials are taken and rounding hardly adds up.
    """
    table = np.empty((count, len(frequency)), complex)
    strides = [1 << power for power in range((count - 1).bit_length())]
    turns = np.multiply.outer(strides, frequency)  # exact, for powers of two
    factors = np.exp(-2j * np.pi * (turns - np.rint(turns)))
    table[0] = phasor(frequency, first)
    for stride, factor in zip(strides, factors, strict=True):
        np.multiply(table[: min(stride, count - stride)], factor, out=table[stride : 2 * stride])
    return table


def rounding(taps: Array) -> float:
    """About the most that rounding moves a response of these taps."""
    return 2e-15 * float(np.abs(taps).sum())


def grid_size(least: float) -> int:
    """A power of two, so that a frequency times the size is exact."""
    return 1 << max(5, math.ceil(math.log2(least)))


def uniform_response(taps: Array, size: int, bins: Array) -> Array:
    """The centred response at the frequencies `bins / size`."""
    padded = _wrapped(taps, size, taps.dtype)
    is_real = taps.dtype.kind != "c"
    one_sided = is_real and bins.min(initial=0) >= 0 and bins.max(initial=0) <= size / 2
    values = fft.rfft(padded)[bins] if one_sided else fft.fft(padded)[bins % size]
    return values if len(taps) % 2 else values * np.exp(-1j * np.pi / size * bins)


def _wrapped(taps: Array, size: int, dtype: DTypeLike) -> Array:
    """Padded along the first axis, with the middle tap first and the earlier ones last."""
    middle = len(taps) // 2
    padded = np.zeros((size, *taps.shape[1:]), dtype)
    padded[: len(taps) - middle], padded[size - middle :] = taps[middle:], taps[:middle]
    return padded


class Transform:
    """A nonuniform FFT by Kaiser-Bessel gridding. Further axes of the input are a batch.

    With `column`, taps have the shape `(length, columns)` and each frequency sees only its own.
    """

    def __init__(self, frequency: Array, length: int, column: Array | None = None) -> None:
        self._length = length
        self._size, beta, self._deblur = _gridding(length)
        self._columns = () if column is None else (int(column.max()) + 1,)
        self._rows = _KernelRows(frequency, self._size, beta, column)
        # An even length has its centre half a sample before the tap that the FFT puts at zero.
        self._shift = None if length % 2 else np.exp(-1j * np.pi * frequency)

    def spectrum(self, taps: Array) -> Array:
        """The first half of `forward` for one set of taps. It is the same at any frequencies."""
        return fft.fft(_wrapped(taps * self._deblur, self._size, complex), overwrite_x=True)

    def read(self, spectrum: Array) -> Array:
        """The second half."""
        values = _gathered(self._rows, spectrum)
        return values if self._shift is None else values * self._shift

    def forward(self, taps: Array) -> Array:
        """The centred response of `taps`, which has the shape `(length, ...)`."""
        if taps.ndim == 1:
            return self.read(self.spectrum(taps))
        scaled = taps.reshape(self._length, -1) * self._deblur[:, None]
        bins = fft.fft(_wrapped(scaled, self._size, complex), axis=0, overwrite_x=True)
        matrix = self._rows.matrix
        values = _product(matrix, bins.reshape(matrix.shape[1], -1))
        if self._shift is not None:
            values *= self._shift[:, None]
        return values.reshape(len(values), *taps.shape[1 + len(self._columns) :])

    def adjoint(self, values: Array) -> Array:
        """`sum(values[i] * exp(2j pi f[i] t))` for each centred tap index `t`."""
        middle = self._length // 2
        columns = values.reshape(len(values), math.prod(values.shape[1:]))
        if self._shift is not None:
            columns = columns * self._shift.conj()[:, None]
        if values.ndim == 1 and not self._columns:
            bins = _scattered(self._rows, columns[:, 0], self._size)
        else:
            bins = _product(self._rows.transposed, columns)
        lags = fft.ifft(bins.reshape(self._size, -1), axis=0, norm="forward", overwrite_x=True)
        lags = np.concatenate([lags[self._size - middle :], lags[: self._length - middle]])
        lags *= self._deblur[:, None]
        return lags.reshape(self._length, *self._columns, *values.shape[1:])


def response_at(taps: Array, frequency: Array) -> Array:
    """The centred response of one set of taps."""
    return Transform(frequency, len(taps)).forward(taps)


class _KernelRows:
    """For each frequency, the kernel's `weights` at the `WIDTH` grid points from its `first`."""

    def __init__(self, frequency: Array, size: int, beta: float, column: Array | None) -> None:
        self.weights, self.first = _kernel_rows(frequency, size, beta)
        self._size, self._column = size, column

    @cached_property
    def matrix(self) -> sparse.csr_array:
        offsets = np.arange(WIDTH, dtype=np.int32)
        columns = np.add.outer(self.first.astype(np.int32), offsets) & (self._size - 1)
        starts = np.arange(0, columns.size + 1, WIDTH, dtype=np.int32)
        shape = len(columns), self._size
        matrix = sparse.csr_array((self.weights, columns.ravel(), starts), shape)
        has_columns = self._column is not None and self._column.any()
        return _interleaved(matrix, np.asarray(self._column)) if has_columns else matrix

    @cached_property
    def transposed(self) -> sparse.sparray:
        return self.matrix.T


@twinned
def _gathered(rows: _KernelRows, bins: Array) -> Array:
    return _product(rows.matrix, bins[:, None])[:, 0]


@twinned
def _scattered(rows: _KernelRows, values: Array, size: int) -> Array:
    return _product(rows.transposed, values[:, None]).reshape(size)


def _product(matrix: sparse.sparray, columns: Array) -> Array:
    """A real matrix times real or complex columns, without making the matrix complex."""
    if np.isrealobj(columns):
        return matrix @ columns
    if columns.shape[1] == 1:  # scipy's loop over columns only pays for many
        product, column = np.empty(matrix.shape[0], complex), columns[:, 0]
        product.real, product.imag = matrix @ column.real, matrix @ column.imag
        return product[:, None]
    return (matrix @ np.ascontiguousarray(columns).view(float)).view(complex)


def _kernel(z: Array, beta: float) -> Array:
    """`sinh(beta s) / s`, with `s = sqrt(1 - z^2)`, scaled by `2 exp(-beta)`."""
    z2 = np.square(z)
    s = np.sqrt(1 - z2)
    z2 *= -beta
    z2 /= 1 + s  # beta (s - 1), without its cancellation
    kernel = np.exp(z2, out=z2)
    kernel /= np.maximum(s, 0.5 / beta, out=s)  # differs from sinh only below rounding
    return kernel


@twinned
def _kernel_rows(frequency: Array, size: int, beta: float) -> tuple[Array, Array]:
    """The weights, row after row, and the first grid point of each row."""
    position = frequency * size
    nearest, offsets = np.floor(position), np.arange(1 - WIDTH // 2, 1 + WIDTH // 2)
    rest, steps = (position - nearest) * (2 / WIDTH), offsets * (2 / WIDTH)
    kernel = np.empty((len(position), WIDTH))
    for first in range(0, len(position), KERNEL_ROWS):
        rows = slice(first, first + KERNEL_ROWS)
        kernel[rows] = _kernel(rest[rows, None] - steps, beta)
    return kernel.ravel(), (nearest.astype(int) + offsets[0]) & (size - 1)


def _interleaved(matrix: sparse.csr_array, column: Array) -> sparse.csr_array:
    """The same rows, reading each its own column of a flattened `(size, columns)` array."""
    count = int(column.max()) + 1
    indices = matrix.indices * np.int64(count) + np.repeat(column, WIDTH)
    shape = len(column), matrix.shape[1] * count
    return sparse.csr_array((matrix.data, indices, matrix.indptr), shape)


@lru_cache(maxsize=8)
def _gridding(length: int) -> tuple[int, float, Array]:
    """The size of the grid, the kernel's `beta`, and one over its Fourier transform at each tap."""
    size = grid_size(2 * length)
    beta = np.pi * WIDTH * (1 - length / (2 * size))
    y2 = np.square(np.pi * WIDTH / (size * beta) * (np.arange(length) - length // 2))
    s = np.sqrt(1 - y2)
    return size, beta, np.exp(beta * y2 / (1 + s)) / (np.pi * WIDTH * special.i0e(beta * s))
