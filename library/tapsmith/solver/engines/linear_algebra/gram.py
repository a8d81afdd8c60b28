"""Normal matrices from moments: blocks that are Toeplitz plus Hankel, one for each two channels.

A *channel* is one run of the unknowns: those of one polynomial term or, for complex taps, their
real or their imaginary parts.
"""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tapsmith.solver.model.space import TapSpace
from tapsmith.solver.numerics.arrays import Array


def gram_matrix(toeplitz: Array, hankel: Array, space: TapSpace, degrees: Sequence[int]) -> Array:
    """The matrix of `h* T h + Re(h' K h)` in the unknowns of `space`.

    `T[m, n]` is `toeplitz[m - n + N - 1]` and `K[m, n]` is `hankel[m + n]`. Each has a row for
    every Chebyshev term up to twice the `degrees`.
    """
    lags, sums = (channel_pairs(part, degrees) for part in part_pairs(toeplitz, hankel, space))
    channels, side = len(lags), (lags.shape[-1] + 1) // 2
    first = sliding_window_view(lags[..., ::-1].copy(), side, axis=-1)[..., ::-1, :]
    second = sliding_window_view(sums, side, axis=-1)
    matrix = np.empty((channels, side, channels, side))
    np.add(first.transpose(0, 2, 1, 3), second.transpose(0, 2, 1, 3), out=matrix)
    if space.symmetry:
        matrix *= np.outer(channel_scale(space), channel_scale(space))[:, None, :]
    return matrix.reshape(channels * side, -1)


def part_pairs(toeplitz: Array, hankel: Array, space: TapSpace) -> tuple[Array, Array]:
    """Real `lags` and `sums` by moment, and by each two of the taps' real and imaginary parts.

    For channels of `n` unknowns, the entry for `i` of one and `j` of another is their
    `lags[i - j + n - 1] + sums[i + j]`, times `channel_scale` at `i` and at `j`.
    """
    t, k = toeplitz, hankel
    if space.complex:
        lags = np.array([[t.real, -t.imag], [t.imag, t.real]])
        sums = np.array([[k.real, -k.imag], [-k.imag, -k.real]])
        return np.moveaxis(lags, 2, 0), np.moveaxis(sums, 2, 0)
    spare, count = space.numtaps - space.size, 2 * space.size - 1
    return t.real[:, None, None, spare : spare + count], k.real[:, None, None, :count]


def channel_pairs(parts: Array, degrees: Sequence[int]) -> Array:
    """From `(moment, part, part, ...)` to `(channel, channel, ...)`."""
    pairs = term_pairs(parts, degrees)
    terms, count = len(pairs), parts.shape[1]
    pairs = pairs.reshape(terms, terms, count, count, -1).transpose(0, 2, 1, 3, 4)
    return pairs.reshape(terms * count, terms * count, *parts.shape[3:])


def channel_scale(space: TapSpace) -> Array:
    return np.sqrt(2) * space.fold_scale if space.symmetry else np.ones(space.numtaps)


def term_pairs(moments: Array, degrees: Sequence[int]) -> Array:
    """Moments of products of two terms, by `2 T_i T_j = T_(i+j) + T_|i-j|`."""
    moments = moments.reshape(*(2 * degree + 1 for degree in degrees), -1)
    for number, degree in enumerate(degrees):
        i, j = np.indices((degree + 1, degree + 1))
        moments = (moments.take(i + j, 2 * number) + moments.take(abs(i - j), 2 * number)) / 2
    count, terms = 2 * len(degrees), math.prod(degree + 1 for degree in degrees)
    return moments.transpose(*range(0, count, 2), *range(1, count, 2), count).reshape(
        terms, terms, -1
    )
