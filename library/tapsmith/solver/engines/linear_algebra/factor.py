"""Triangular factors of the form `sum(plain |e|^2 + Re(twisted e^2))` over a stack of maps."""

from enum import Enum, auto

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from tapsmith.solver.engines.linear_algebra.cauchy import CauchyFactor, NotDefinite
from tapsmith.solver.engines.linear_algebra.stack import Stack
from tapsmith.solver.numerics.arrays import Array

LEAST_RIDGE = 1e-14  # of the largest diagonal entry
ORTHOGONAL_RIDGE = 1e-28
# The structure pays if a channel has this many unknowns, and that times all of them is this much.
# Symmetry makes it pay four times sooner.
STRUCTURED_SIDE, STRUCTURED_AREA = 48, 200_000
# Beyond these a factor takes more than about ten seconds.
DENSE_UNKNOWNS = 10_000
ORTHOGONAL_WORK = 3e11  # points times unknowns squared
BLOCK_ENTRIES = 1 << 21


class Kind(Enum):
    """Each is slower than the one before, and sees smaller singular values."""

    STRUCTURED = auto()
    DENSE = auto()  # to 1e-7
    ORTHOGONAL = auto()  # to 1e-14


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
        """`U^-1 rhs`, for a vector or for columns."""
        if rhs.ndim > 1:
            return blas.dtrsm(1.0, self._upper, rhs)
        return blas.dtrsv(self._upper, rhs)


class Factoriser:
    """Starts with the fastest kind of factor, and changes to a sharper one when asked."""

    def __init__(self) -> None:
        self._ridge, self._kind = LEAST_RIDGE, Kind.STRUCTURED

    def factorise(self, rows: Stack, plain: Array, twisted: Array) -> None:
        self._rows, self._barred = rows, None
        self._factor: Triangle | CauchyFactor = Triangle(np.zeros((0, 0)))  # frees the last one
        if self._kind == Kind.STRUCTURED and not _has_structure(rows):
            self._kind = Kind.DENSE
        if self._kind == Kind.STRUCTURED:
            self._factor = self._structured(rows, plain, twisted)
        elif self._kind == Kind.DENSE:
            self._factor = Triangle(self._dense(rows, plain, twisted))
        else:
            self._factor = Triangle(_by_qr(rows, plain, twisted))
        if rows.equalities:
            barred = self._factor.forward(_normals(rows).T)
            self._barred = linalg.qr(barred, mode="economic", check_finite=False)[0]

    def sharpen(self, rows: Stack) -> bool:
        """Change to the next kind for good, if there is one that can be afforded."""
        points, unknowns = rows.shape
        if self._kind == Kind.STRUCTURED and unknowns <= DENSE_UNKNOWNS:
            self._ridge, self._kind = LEAST_RIDGE, Kind.DENSE
        elif self._kind == Kind.DENSE and points * unknowns**2 <= ORTHOGONAL_WORK:
            self._kind = Kind.ORTHOGONAL
        else:
            return False
        return True

    def solve(self, rhs: Array) -> Array:
        return self.spread(self._factor.forward(rhs))

    def spread(self, half: Array) -> Array:
        """The second half of `solve`. White noise comes out with the inverse as its covariance.

        Between the two triangles, keeping the equations on the taps is an orthogonal projection.
        """
        if self._barred is None:
            return self._factor.back(half)
        half = half - self._barred @ (self._barred.T @ half)
        return self._rows.project(self._factor.back(half).T).T

    def _structured(self, rows: Stack, plain: Array, twisted: Array) -> CauchyFactor:
        toeplitz, hankel = rows.moments(plain, twisted)
        while True:
            try:
                return CauchyFactor(toeplitz, hankel, rows.space, rows.degrees, self._ridge)
            except NotDefinite:
                if self._ridge >= 1:
                    raise
                self._ridge *= 10

    def _dense(self, rows: Stack, plain: Array, twisted: Array) -> Array:
        while True:
            matrix = rows.gram(plain, twisted)
            matrix.flat[:: len(matrix) + 1] += self._ridge * matrix.diagonal().max()
            upper, failed = lapack.dpotrf(matrix.T, overwrite_a=True, clean=False)
            if not failed or self._ridge >= 1:
                return upper
            self._ridge *= 10


def _has_structure(rows: Stack) -> bool:
    """Whether the matrix is Toeplitz plus Hankel, and large enough for that to save time."""
    side = min(rows.space.size, rows.space.numtaps)
    area = side * rows.shape[1] * (4 if rows.space.symmetry else 1)
    return side >= STRUCTURED_SIDE and area >= STRUCTURED_AREA and not rows.has_steps


def _normals(rows: Stack) -> Array:
    """As rows, the directions in which the equations let no term of the unknowns move."""
    equalities, size = rows.equalities, rows.space.size
    pinned = np.flatnonzero(~equalities.free)[:, None] == np.arange(size)
    return np.kron(np.eye(rows.shape[1] // size), np.vstack([equalities.rows, pinned]))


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
