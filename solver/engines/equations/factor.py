"""Triangular factors of the form `sum(plain |e|^2 + Re(twisted e^2))` over a stack of maps."""

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from solver.engines.equations.stack import Stack
from solver.numerics.arrays import Array

LEAST_RIDGE = 1e-14  # of the largest diagonal entry
ORTHOGONAL_RIDGE = 1e-28
ORTHOGONAL_WORK = 3e11  # points times unknowns squared: about half a minute a factor
BLOCK_ENTRIES = 1 << 21


class Triangle:
    """The matrix as `U' U`, with `U` upper triangular."""

    def __init__(self, upper: Array) -> None:
        self._upper = upper

    def forward(self, rhs: Array) -> Array:
        """`U'^-1 rhs`, for a vector or for columns."""
        if rhs.ndim > 1:
            return blas.dtrsm(1.0, self._upper, rhs, trans_a=1)
        return blas.dtrsv(self._upper, rhs, trans=1)

    def back(self, rhs: Array) -> Array:
        """`U^-1 rhs`, for a vector."""
        return blas.dtrsv(self._upper, rhs)


class Factoriser:
    """Cholesky's method is fast, but blind below a singular value of 1e-7. QR sees to 1e-14."""

    def __init__(self) -> None:
        self._ridge, self._orthogonal = LEAST_RIDGE, False

    def factorise(self, rows: Stack, plain: Array, twisted: Array) -> None:
        self._rows, self._factor = rows, Triangle(np.zeros((0, 0)))  # frees the last one first
        self._factor = Triangle((_by_qr if self._orthogonal else self._dense)(rows, plain, twisted))
        self._barred = None
        if rows.equations:
            barred = self._factor.forward(_normals(rows).T)
            self._barred = linalg.qr(barred, mode="economic", check_finite=False)[0]

    def sharpen(self, rows: Stack) -> bool:
        """Change to QR for good, if that is a change and can be afforded."""
        points, unknowns = rows.shape
        if self._orthogonal or points * unknowns**2 > ORTHOGONAL_WORK:
            return False
        self._orthogonal = True
        return True

    def solve(self, rhs: Array) -> Array:
        """Within the equations on the taps: between the two triangles that is a projection."""
        half = self._factor.forward(rhs)
        if self._barred is None:
            return self._factor.back(half)
        return self._rows.project(self._factor.back(half - self._barred @ (half @ self._barred)))

    def _dense(self, rows: Stack, plain: Array, twisted: Array) -> Array:
        while True:
            matrix = rows.gram(plain, twisted)
            matrix.flat[:: len(matrix) + 1] += self._ridge * matrix.diagonal().max()
            upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)
            if not failed or self._ridge >= 1:
                return upper
            self._ridge *= 10


def _normals(rows: Stack) -> Array:
    """As rows, the directions in which the equations let no term of the unknowns move."""
    equations, size = rows.equations, rows.space.size
    pinned = np.flatnonzero(~equations.free)[:, None] == np.arange(size)
    return np.kron(np.eye(rows.shape[1] // size), np.vstack([equations.rows, pinned]))


def _by_qr(rows: Stack, plain: Array, twisted: Array) -> Array:
    """A block of rows at a time, so that memory holds little more than the factor."""
    unknowns = rows.shape[1]
    wide = np.sqrt(plain + np.abs(twisted))
    narrow = np.sqrt(np.maximum(plain - np.abs(twisted), 0))
    evens, odds = (wide + narrow) / 2, (wide - narrow) / 2 * np.exp(-1j * np.angle(twisted))
    upper, count = np.zeros((unknowns, unknowns), order="F"), BLOCK_ENTRIES // unknowns
    for part, even, odd in rows.split(evens, odds):
        for start in range(0, len(even), count):
            chosen = slice(start, start + count)
            block = part.rows(chosen)
            block = even[chosen, None] * block + odd[chosen, None] * block.conj()
            upper = _absorb(upper, rows.space.real_rows(block))
    return _absorb(upper, np.sqrt(ORTHOGONAL_RIDGE) * np.abs(upper).max() * np.eye(unknowns))


def _absorb(upper: Array, block: Array) -> Array:
    return lapack.dtpqrt(0, min(32, len(upper)), upper, block, overwrite_a=True)[0]
