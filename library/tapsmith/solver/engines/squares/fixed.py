"""Weighted least squares at any length and any conditioning.

The normal matrix is Toeplitz, which is fast but squares the condition number: it cannot see an
error below about 1e-7. When that matters the fit is redone by an orthogonal method.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy import fft, linalg

from tapsmith.solver.engines.squares.balance import balancing_spectrum, filtered
from tapsmith.solver.engines.squares.quadrature import Samples
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.model.regions import Kind, Regions
from tapsmith.solver.model.space import TapSpace
from tapsmith.solver.numerics import compiled, krylov
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.fourier import Transform, response_at
from tapsmith.solver.numerics.levinson import solve_toeplitz

# Ridges, as shares of the largest singular value. They leave the taps small, and the gaps tame,
# in directions that the bands cannot tell apart.
NORMAL_RIDGE = 1e-7
ORTHOGONAL_RIDGE = 1e-14
FAINT = 100 * NORMAL_RIDGE  # a weight under this share of the highest is felt by the ridge
EDGE_RIPPLES = 10  # what is hard to see of a gap reaches about this far into its bands
LEVINSON_TAPS = 700  # beyond this, conjugate gradients are faster
# But each further gap costs them about as much as this many taps cost Levinson's compiled loop, or
# scipy's, which takes five times as long.
TAPS_PER_GAP, SCIPY_TAPS_PER_GAP = 600, 120
PROJECTED_UNKNOWNS = 200  # under equations, a dense solve is fastest up to here
DENSE_UNKNOWNS = 400  # beyond this, bidiagonalisation is faster than QR
LARGEST_DENSE = 4096


def fit(
    samples: Samples,
    space: TapSpace,
    slack: float = 1e-8,
    equalities: Equalities | None = None,
    regions: Regions | None = None,
) -> Array:
    """The taps with the least squared error, to within the share `slack` of that error.

    With `equalities` they are the best of the taps that keep them. The `regions` that were sampled
    change nothing, but make long fits with uneven weights faster.
    """
    taps = space.taps(np.zeros(space.size))
    if not equalities:
        return _solve(_System(samples, space, None, regions), slack) if space.size else taps
    taps = equalities.nearest(taps)
    if len(equalities) == space.size:
        return taps
    # What is left to find is a change that keeps the equations, fitted to what these taps miss.
    rest = replace(samples, desired=samples.desired - response_at(taps, samples.frequency))
    return equalities.nearest(taps + _solve(_System(rest, space, equalities, regions), slack))


def _solve(system: "_System", slack: float) -> Array:
    samples, space = system.samples, system.space
    if not samples.desired.any():
        return space.taps(np.zeros(space.size))
    taps, settled = _by_normal_equations(system, slack)
    if settled:
        return taps
    ridge = ORTHOGONAL_RIDGE * system.norm
    if space.size > DENSE_UNKNOWNS:
        target = samples.weight * samples.desired
        unknowns, converged = krylov.lsqr(
            lambda inner: system.forward(system.balanced(inner)),
            lambda values: system.balanced(system.adjoint(values)),
            target,
            ridge,
        )
        if converged or space.size > LARGEST_DENSE:
            return min(space.taps(system.balanced(unknowns)), taps, key=system.energy)
    return _by_qr(system, ridge)


class _System:
    """The weighted map from unknowns to samples, and the first column of its normal matrix."""

    def __init__(
        self,
        samples: Samples,
        space: TapSpace,
        equalities: Equalities | None,
        regions: Regions | None,
    ) -> None:
        self.samples, self.space, self.equalities = samples, space, equalities
        self.transform = Transform(samples.frequency, space.numtaps)
        self.column = normal_column(samples.frequency, samples.weight**2, space)
        self.circulant = fft.fft(_circulant(self.column)).real
        self.norm = float(np.sqrt(self.circulant.max()))
        self._balance, self.open_share = None, 1.0
        self.gaps = 0 if regions is None else _count_gaps(regions)
        if regions is not None and space.numtaps > LEVINSON_TAPS:
            self._balance = balancing_spectrum(regions, space)
            self.open_share = _open_share(regions, space.numtaps)

    def balanced(self, unknowns: Array) -> Array:
        """The preconditioner, which is symmetric. A solver's own unknowns pass through it."""
        if self._balance is None:
            return unknowns
        kept = self.project(unknowns)
        return self.project(filtered(kept, self._balance, self.space)) + (unknowns - kept)

    def project(self, unknowns: Array) -> Array:
        return self.equalities.project(unknowns) if self.equalities else unknowns

    def forward(self, unknowns: Array) -> Array:
        return self.samples.weight * self.transform.forward(self.space.taps(self.project(unknowns)))

    def adjoint(self, values: Array) -> Array:
        lags = self.transform.adjoint(self.samples.weight * values)
        return self.project(self.space.unknowns(lags))

    def residual(self, taps: Array) -> Array:
        return self.samples.weight * (self.samples.desired - self.transform.forward(taps))

    def energy(self, taps: Array) -> float:
        return float(np.linalg.norm(self.residual(taps))) ** 2


def _count_gaps(regions: Regions) -> int:
    """Those that templates have filled count too."""
    is_listed = regions.owner[regions.kind == Kind.BAND] >= 0
    return int(max(regions.is_between.sum(), np.diff(is_listed).sum()))


def _open_share(regions: Regions, numtaps: int) -> float:
    """About the share of the taps' energy in directions that the normal matrix can hardly see."""
    gaps = regions.kind == Kind.GAP
    weights = regions.weight[~gaps]
    if regions.has_curves or regions.relative.any() or weights.min() < FAINT * weights.max():
        return 1.0
    return min(2 * float((regions.hi - regions.lo + EDGE_RIPPLES / numtaps)[gaps].sum()), 1.0)


def normal_column(frequency: Array, power: Array, space: TapSpace) -> Array:
    """The first column of the Toeplitz normal matrix for the squared weights `power`."""
    lags = Transform(frequency, 2 * space.numtaps - 1).adjoint(power)[space.numtaps - 1 :]
    return lags if space.complex else lags.real


def _circulant(column: Array) -> Array:
    size = fft.next_fast_len(2 * len(column) - 1, real=True)
    return np.concatenate([column, np.zeros(size + 1 - 2 * len(column)), column[:0:-1].conj()])


def _normal_solver(system: _System) -> Callable[[Array], Array]:
    space, ridge = system.space, (NORMAL_RIDGE * system.norm) ** 2
    if _suits_levinson(system):
        return _levinson_solver(system, ridge)
    product = partial(filtered, spectrum=system.circulant + ridge, space=space)

    def projected(unknowns: Array) -> Array:
        """What breaks the equations is scaled by a constant, so the matrix stays definite."""
        kept = system.project(unknowns)
        return system.project(product(kept)) + system.norm**2 * (unknowns - kept)

    if system.equalities and space.size <= PROJECTED_UNKNOWNS:
        return partial(linalg.lu_solve, linalg.lu_factor(projected(np.eye(space.size))))
    matrix, balanced = projected if system.equalities else product, system.balanced
    gradients = krylov.ConjugateGradients(lambda inner: balanced(matrix(balanced(inner))))
    return lambda rhs: balanced(gradients.solve(balanced(rhs)))


def _suits_levinson(system: _System) -> bool:
    space, equalities = system.space, system.equalities
    is_compiled = compiled.loops and not space.complex
    for_gaps = (TAPS_PER_GAP if is_compiled else SCIPY_TAPS_PER_GAP) * max(system.gaps - 1, 0)
    if not equalities:
        return space.numtaps <= LEVINSON_TAPS + for_gaps
    # Each equation takes one more solve.
    return space.size > PROJECTED_UNKNOWNS and space.numtaps * len(equalities) <= for_gaps


def _levinson_solver(system: _System, ridge: float) -> Callable[[Array], Array]:
    space, equalities = system.space, system.equalities
    column = system.column.copy()
    column[0] += ridge

    def solve(rhs: Array) -> Array:
        return space.unknowns(solve_toeplitz(column, space.taps(rhs)))

    if not equalities:
        return solve
    rows = np.vstack([equalities.rows, np.arange(space.size) == np.argwhere(~equalities.free)])
    pushes = np.array([solve(row) for row in rows])
    undoing = np.linalg.pinv(pushes @ rows.T) @ pushes  # by Lagrange's multipliers

    def solve_within(rhs: Array) -> Array:
        free = solve(rhs)
        return system.project(free - (rows @ free) @ undoing)

    return solve_within


def _by_normal_equations(system: _System, slack: float) -> tuple[Array, bool]:
    """Solve and refine once. The fit has settled if the refinement found nothing left to gain."""
    solve, space = _normal_solver(system), system.space
    taps = space.taps(solve(system.adjoint(system.samples.weight * system.samples.desired)))
    residual = system.residual(taps)
    gradient = system.adjoint(residual)
    step = solve(gradient)
    energy = np.linalg.norm(residual) ** 2
    if not np.isfinite(step).all():
        return space.taps(np.zeros(space.size)), False
    # The ridge may have held the taps far below the size that a lightly weighted band needs.
    size = max(np.linalg.norm(taps), np.abs(system.samples.desired).max())
    hidden = (NORMAL_RIDGE * system.norm * size) ** 2
    # The refinement sees down to about a third of the ridge.
    visible = energy > hidden or slack * energy > hidden * system.open_share / 10
    return taps + space.taps(step), bool(visible and abs(gradient @ step) <= slack * energy)


def _by_qr(system: _System, ridge: float) -> Array:
    samples, space = system.samples, system.space
    rows = np.column_stack([space.matrix(samples.frequency), samples.desired])
    rows = space.real_rows(rows * samples.weight[:, None])
    rows[:, :-1] = system.project(rows[:, :-1])
    stacked = np.vstack([rows, ridge * np.eye(space.size, space.size + 1)])
    upper = linalg.qr(stacked, mode="r", overwrite_a=True, check_finite=False)[0][: space.size]
    return space.taps(linalg.solve_triangular(upper[:, :-1], upper[:, -1]))
