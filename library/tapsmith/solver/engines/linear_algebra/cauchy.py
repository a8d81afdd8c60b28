"""Cholesky's factor of a Toeplitz-plus-Hankel matrix, in time that grows with its square.

With `Y` the matrix that adds each entry's two neighbours, `Y G - G Y` is zero but for its border.
The sine transform makes `Y` diagonal, with entries `2 cos(angle)`, and so turns `G` into a
Cauchy-like matrix: each entry is `(q_i . p_j - p_i . q_j) / (2 cos(angle_i) - 2 cos(angle_j))`,
for two narrow *generators* `p` and `q`. Every Schur complement has that form too, so elimination
need only update the generators and the diagonal, which they do not determine.

Symmetric taps have only every other sine of their whole length, and both their ends are one. So
their generators are half as wide, which halves the work.

After Gohberg, Kailath and Olshevsky, Mathematics of Computation 64(212), 1995.
"""

from collections.abc import Sequence

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft
from scipy.linalg import blas, lapack

from tapsmith.solver.engines.linear_algebra.gram import channel_pairs, part_pairs
from tapsmith.solver.model.space import TapSpace
from tapsmith.solver.numerics.arrays import Array

PANEL = 64  # about this many columns are eliminated at a time


class NotDefinite(ArithmeticError):
    """Rounding has made the matrix indefinite."""


class CauchyFactor:
    """Of the matrix that `gram_matrix` makes, with `ridge` times its largest lag on the diagonal.

    The factor's rows run through the channels at one angle, and then at the next.
    """

    def __init__(
        self, toeplitz: Array, hankel: Array, space: TapSpace, degrees: Sequence[int], ridge: float
    ) -> None:
        if space.symmetry:
            lags = toeplitz.real[:, None, None]
            sums, self._angles = np.zeros_like(lags), slice(int(space.symmetry < 0), None, 2)
        else:
            lags, sums = part_pairs(toeplitz, hankel, space)
            self._angles = slice(None)
        # Both transforms are linear, so they work on the moments, which are far fewer than pairs.
        generators = _generators(lags, sums, degrees, self._angles, 1 if space.symmetry else 2)
        blocks = channel_pairs(_diagonal_blocks(lags, sums)[..., self._angles], degrees)
        channels, _, side = blocks.shape
        diagonal = np.moveaxis(blocks, -1, 0).copy()
        diagonal += ridge * np.abs(lags).max() * np.eye(channels)
        self._space, self._channels = space, channels
        reciprocals = _Reciprocals(space.numtaps, self._angles)
        self._side, count = side, max(1, round(PANEL / channels))
        self._panels: list[tuple[Array, Array]] = []
        for first in range(0, side, count):
            between = reciprocals.columns(first, min(first + count, side))
            corner, below = _eliminate(generators[first * channels :], diagonal[first:], between)
            self._panels.append((corner, below))

    def forward(self, rhs: Array) -> Array:
        """`L^-1 rhs`, for a vector or for columns."""
        runs = rhs.reshape(self._channels, self._side, -1).transpose(2, 0, 1)
        taps = self._space.taps(runs) if self._space.symmetry else runs
        result = _sine(taps, axis=2)[..., self._angles].T.reshape(rhs.shape).copy()
        rest = result
        for corner, below in self._panels:
            head, rest = rest[: len(corner)], rest[len(corner) :]
            head[:] = corner @ head
            rest -= below @ head
        return result

    def back(self, rhs: Array) -> Array:
        """`L'^-1 rhs`, for a vector or for columns."""
        result, end = rhs.copy(), len(rhs)
        for corner, below in reversed(self._panels):
            head = result[end - len(corner) : end]
            head[:] = corner.T @ (head - below.T @ result[end:])
            end -= len(corner)
        by_angle = result.reshape(self._side, self._channels, -1).T
        sines = np.zeros((*by_angle.shape[:2], self._space.numtaps))
        sines[..., self._angles] = by_angle
        taps = _sine(sines, axis=2)
        runs = self._space.unknowns(taps) if self._space.symmetry else taps
        return runs.transpose(1, 2, 0).reshape(rhs.shape)


def _eliminate(generators: Array, diagonal: Array, between: Array) -> tuple[Array, Array]:
    """One panel of the factor: the inverse of its triangle, and the rows under that.

    The generators and the diagonal blocks become those of the Schur complement, in place.
    """
    (angles, count), channels = between.shape, diagonal.shape[1]
    width, own = count * channels, np.arange(count)
    p, q = np.hsplit(generators[:width], 2)
    panel = generators @ np.hstack([-q, p]).T
    by_angle = panel.reshape(angles, channels, count, channels)
    panel.reshape(angles, channels, width)[:] *= np.repeat(between, channels, axis=1)[:, None]
    by_angle[own, :, own] = diagonal[:count]
    lower, failed = lapack.dpotrf(panel[:width], lower=True)
    if failed:
        raise NotDefinite
    below, corner = panel[width:], lapack.dtrtri(lower, lower=True)[0]
    if len(below):
        blas.dtrsm(1.0, lower, below.T, lower=True, overwrite_b=True)
        solved = blas.dtrsm(1.0, lower, generators[:width], lower=True)
        blas.dgemm(-1.0, solved.T, below.T, 1.0, generators[width:].T, overwrite_c=True)
        blocks = below.reshape(-1, channels, width)
        diagonal[count:] -= blocks @ blocks.swapaxes(1, 2)
    return corner, below


class _Reciprocals:
    """`1 / (2 cos(angle_i) - 2 cos(angle_j))`, as a product of sines so that nothing cancels."""

    def __init__(self, length: int, angles: slice) -> None:
        half, multiples = np.pi / (2 * length + 2), range(1, length + 1)[angles]
        self._side = side = len(multiples)
        differences = multiples.step * np.arange(1 - side, side)
        self._of_sum = -0.25 / np.sin(half * (multiples[0] + multiples[-1] + differences))
        self._of_difference = 1 / np.where(differences, np.sin(half * differences), np.inf)

    def columns(self, first: int, end: int) -> Array:
        """For `j` from `first` up to `end`, and each `i` from `first` on."""
        count, rows = end - first, self._side - first
        sums = sliding_window_view(self._of_sum[2 * first :], count)[:rows]
        differences = sliding_window_view(self._of_difference[self._side - count :], count)
        return sums * differences[:rows, ::-1]


def _sine(values: Array, axis: int) -> Array:
    """The orthogonal sine transform, which is its own inverse."""
    return fft.dst(values, type=1, axis=axis, norm="ortho")


def _generators(
    lags: Array, sums: Array, degrees: Sequence[int], angles: slice, ends: int
) -> Array:
    """`p` beside `q`: the transforms of the end unknowns, and of the columns just past them.

    With one of the `ends`, it counts for both.
    """
    side = (lags.shape[-1] + 1) // 2
    lags, sums = (np.pad(part, [(0, 0)] * 3 + [(1, 1)]) for part in (lags, sums))
    past = [lags[..., side + 1 :] + sums[..., :side], lags[..., :side] + sums[..., side + 1 :]]
    units = np.zeros((2, side))
    units[0, 0] = units[1, -1] = 2 / ends
    q = [channel_pairs(_sine(column, axis=-1)[..., angles], degrees) for column in past[:ends]]
    p = _sine(units[:ends], axis=1)[:, None, None, angles] * np.eye(len(q[0]))[..., None]
    both = np.concatenate([p, q]).transpose(3, 1, 0, 2)
    return np.ascontiguousarray(both).reshape(-1, 2 * ends * len(q[0]))


def _diagonal_blocks(lags: Array, sums: Array) -> Array:
    """The transformed entries between all channels at one and the same angle.

    Along a diagonal of `c` entries at the lag `d`, the products of sines add up to
    `c cos(d angle) + sin((d + 1) angle) / sin(angle)`. Along an antidiagonal of `c` entries they
    add up to `sin(c angle) / sin(angle) - c cos((c + 1) angle)`. Both are over `side + 1`.
    """
    side = (lags.shape[-1] + 1) // 2
    counts, angles = np.arange(1, side + 1), np.pi * np.arange(1, side + 1) / (side + 1)
    by_lag = lags[..., side - 1 :] + lags[..., side - 1 :: -1]
    by_count = sums[..., :side] + sums[..., : side - 2 : -1]
    by_lag[..., 0] /= 2
    by_count[..., -1] /= 2
    cosines, sines = np.zeros((2, *lags.shape[:-1], side + 2))
    cosines[..., :side] = by_lag * counts[::-1]
    cosines[..., 2:] -= by_count * counts
    sines[..., 1:-1] = by_lag + by_count
    of_cosines, of_sines = fft.rfft([cosines, sines], 2 * side + 2)[..., 1:-1]
    return (of_cosines.real - of_sines.imag / np.sin(angles)) / (side + 1)
