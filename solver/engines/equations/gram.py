"""Normal matrices from moments: blocks that are Toeplitz plus Hankel, one for each two terms."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from solver.model.space import TapSpace
from solver.numerics.arrays import Array


def gram_matrix(toeplitz: Array, hankel: Array, space: TapSpace, degrees: Sequence[int]) -> Array:
    """The matrix of `h* T h + Re(h' K h)` in the unknowns of `space`.

    `T[m, n]` is `toeplitz[m - n + N - 1]` and `K[m, n]` is `hankel[m + n]`. Each has a row for
    every Chebyshev term up to twice the `degrees`.
    """
    toeplitz, hankel = term_pairs(toeplitz, degrees), term_pairs(hankel, degrees)
    terms, numtaps = len(toeplitz), space.numtaps
    side = numtaps if space.complex else space.size
    matrix = np.empty((terms, space.size, terms, space.size))

    def put(row: int, column: int, lags: Array, sums: Array) -> None:
        first = sliding_window_view(lags[..., ::-1].copy(), numtaps, axis=-1)[..., ::-1, :]
        second = sliding_window_view(sums.copy(), numtaps, axis=-1)
        first, second = (part[..., :side, :side].transpose(0, 2, 1, 3) for part in (first, second))
        np.add(first, second, out=matrix[:, row : row + side, :, column : column + side])

    put(0, 0, toeplitz.real, hankel.real)
    if space.complex:
        put(0, side, -toeplitz.imag, -hankel.imag)
        put(side, 0, toeplitz.imag, -hankel.imag)
        put(side, side, toeplitz.real, -hankel.real)
    if space.symmetry:
        matrix *= 2 * np.outer(space.fold_scale(), space.fold_scale())[:, None, :]
    return matrix.reshape(terms * space.size, -1)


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
