"""Levinson's recursion, which solves a Toeplitz system in the square of its size."""

from scipy import linalg

from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.compiled import twinned


def solve_toeplitz(column: Array, rhs: Array) -> Array:
    """For a Hermitian, positive definite matrix with this first column, and one right-hand side."""
    if "c" in (column.dtype.kind, rhs.dtype.kind):
        return linalg.solve_toeplitz(column, rhs, check_finite=False)
    return _levinson(column, rhs)


@twinned
def _levinson(column: Array, rhs: Array) -> Array:
    return linalg.solve_toeplitz(column, rhs, check_finite=False)
