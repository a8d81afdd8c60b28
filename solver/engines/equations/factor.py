"""Triangular factors of the form `sum(plain |e|^2 + Re(twisted e^2))` over a response map."""

import numpy as np
from scipy.linalg import blas, lapack

from solver.engines.equations.response_map import ResponseMap
from solver.numerics.arrays import Array

LEAST_RIDGE = 1e-14  # of the largest diagonal entry
ORTHOGONAL_RIDGE = 1e-28
ORTHOGONAL_WORK = 3e11  # points times unknowns squared: about half a minute a factor
BLOCK_ENTRIES = 1 << 21


class Factoriser:
    """Cholesky's method is fast, but blind below a singular value of 1e-7. QR sees to 1e-14."""

    def __init__(self) -> None:
        self._ridge, self._orthogonal = LEAST_RIDGE, False
        self._upper = np.zeros((0, 0))

    def factorise(self, rows: ResponseMap, plain: Array, twisted: Array) -> None:
        self._upper = np.zeros((0, 0))  # frees the last one first
        if self._orthogonal:
            self._upper = _by_qr(rows, plain, twisted)
            return
        while not len(self._upper):
            matrix = rows.gram(plain, twisted)
            matrix.flat[:: len(matrix) + 1] += self._ridge * matrix.diagonal().max()
            upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)
            if failed and self._ridge < 1:
                self._ridge *= 10
            else:
                self._upper = upper

    def sharpen(self, rows: ResponseMap) -> bool:
        """Change to QR for good, if that is a change and can be afforded."""
        points, unknowns = rows.shape
        if self._orthogonal or points * unknowns**2 > ORTHOGONAL_WORK:
            return False
        self._orthogonal = True
        return True

    def solve(self, rhs: Array) -> Array:
        return blas.dtrsv(self._upper, blas.dtrsv(self._upper, rhs, trans=1), overwrite_x=True)


def _by_qr(rows: ResponseMap, plain: Array, twisted: Array) -> Array:
    """A block of rows at a time, so that memory holds little more than the factor."""
    points, unknowns = rows.shape
    wide = np.sqrt(plain + np.abs(twisted))
    narrow = np.sqrt(np.maximum(plain - np.abs(twisted), 0))
    even, odd = (wide + narrow) / 2, (wide - narrow) / 2 * np.exp(-1j * np.angle(twisted))
    upper, count = np.zeros((unknowns, unknowns), order="F"), BLOCK_ENTRIES // unknowns
    for start in range(0, points, count):
        part = slice(start, start + count)
        block = rows.rows(part)
        block = rows.real_rows(even[part, None] * block + odd[part, None] * block.conj())
        upper = _absorb(upper, block)
    return _absorb(upper, np.sqrt(ORTHOGONAL_RIDGE) * np.abs(upper).max() * np.eye(unknowns))


def _absorb(upper: Array, block: Array) -> Array:
    return lapack.dtpqrt(0, min(32, len(upper)), upper, block, overwrite_a=True)[0]
