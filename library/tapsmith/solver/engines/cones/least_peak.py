"""Minimax by cone programming: for low delay, complex taps, step limits and tunable filters.

A grid misses the peaks between its points, so the true ones join it after every step. That
takes a third of the steps of solving each grid to the end.
"""

import numpy as np

from tapsmith.solver.engines.bracket import Bracket
from tapsmith.solver.engines.cones.admission import admit
from tapsmith.solver.engines.cones.formulation import Formulation
from tapsmith.solver.engines.cones.grid import is_fine
from tapsmith.solver.engines.cones.interior_point import InteriorPoint, Program, Role
from tapsmith.solver.measure.peaks import Scan, error_size
from tapsmith.solver.measure.tunable_peaks import TunableScan
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.model.regions import Points
from tapsmith.solver.numerics.arrays import Array

MOST_STEPS = 150
PATIENCE = 20  # steps near the end that do not narrow the bracket
EARLY_GAP = 0.2  # over the level: scans that begin sooner are wasted, and later ones cost steps
FIRST_LEVEL = 1.2  # of the error to start from


def minimise_peak(bracket: Bracket, scan: Scan | TunableScan, start: Array) -> None:
    """Improve on `start` until the bracket is settled or stops narrowing."""
    start = Equalities.of(bracket.problem).nearest(start)
    peaks, errors = scan.peaks(error_size, start)
    bracket.offer(start, peaks, errors)
    if bracket.settled:
        return
    descent = _Descent(bracket, start, _first_error(bracket, start, peaks, errors))
    widths, is_early = [], is_fine(bracket.problem)
    for _ in range(MOST_STEPS):
        coefficients = descent.step()
        if bracket.settled:
            return
        if is_early := is_early and descent.is_far:
            continue
        peaks, errors = scan.peaks(error_size, coefficients)
        bracket.offer(coefficients, peaks, errors)
        widths.append(bracket.peak - bracket.bound)
        if bracket.settled or descent.is_spent(widths):
            return
        descent.take_in(coefficients, peaks)


def _first_error(bracket: Bracket, start: Array, peaks: Points, errors: Array) -> float:
    """The error to start from: the start's own, and what it may cost to bring it within limits.

    A level that starts far under the optimum closes the duality gap before the limits are kept,
    and then the steps crawl.
    """
    over_gaps = max(errors[peaks.in_gap].max(initial=0) / bracket.gap_limit - 1, 0)
    breach = over_gaps + bracket.step_excess_of(start)
    return float(errors[~peaks.in_gap].max() + breach * bracket.problem.full_scale)


class _Descent:
    """One run of the interior-point method, from one start."""

    def __init__(self, bracket: Bracket, start: Array, unit: float) -> None:
        form = Formulation(bracket.problem, start, unit)
        program = form.program(form.start, np.array([0.0, 1.0, 1.0]))
        self._solver = InteriorPoint(program, form.start, FIRST_LEVEL, form.radius(form.start))
        self._bracket, self._form, self._least_gap = bracket, form, 0.0
        self._prices = np.zeros(len(Role))  # how the error rises as each role's limit falls

    def step(self) -> Array:
        """Take one step, tell the bracket what it proves, and give the new coefficients."""
        bracket, form, solver = self._bracket, self._form, self._solver
        solver.radius = form.radius(solver.unknowns, solver.level)
        solver.step(self._least_gap)
        coefficients, points = form.coefficients(solver.unknowns), form.points
        proof = max((_Proof(z, solver.program) for z in solver.multipliers), key=lambda p: p.bound)
        bound = 0.0
        if form.unit * proof.bound > bracket.bound:
            bound = proof.bound - proof.residual() * form.radius(solver.unknowns, proof.bound)
        bracket.prove(form.unit * bound, coefficients)
        bracket.witnesses = points, proof.sizes[: len(points)] * ~points.in_gap
        self._prices = form.unit * proof.prices
        return coefficients

    @property
    def is_far(self) -> bool:
        """Whether the optimum is so far off that a fine grid shows the way as well as the peaks."""
        solver = self._solver
        is_far = solver.duality_gap > EARLY_GAP * solver.level and solver.is_striding
        return is_far and self._form.unit * solver.level > self._bracket.context.enough

    def is_spent(self, widths: list[float]) -> bool:
        gap = self._solver.duality_gap / self._solver.level
        idle = len(widths) > PATIENCE and widths[-1] > 0.99 * widths[-PATIENCE]
        return self._solver.stuck or gap < 1e-9 or (idle and gap < 1e-3)

    def take_in(self, coefficients: Array, peaks: Points) -> None:
        bracket, form, solver = self._bracket, self._form, self._solver
        near_enough = bracket.peak < form.unit * solver.level * (1 + bracket.tolerance / 4)
        is_narrow = solver.duality_gap < bracket.tolerance * solver.level
        if is_narrow and near_enough and bracket.is_allowed:
            self._least_gap = 0.0  # only the bound lags, and new points would set it back
        else:
            self._least_gap = admit(form, solver, form.peaks(peaks, coefficients), self._aims())

    def _aims(self) -> Array:
        """The limits to hold the rows of each role to, a little under the true ones."""
        bracket, prices = self._bracket, self._prices
        in_gaps = bracket.gap_aim(prices[Role.GAP] / bracket.gap_limit) / bracket.gap_limit
        return np.array([0.0, in_gaps, 1 - bracket.margin(1.0, prices[Role.STEP])])


class _Proof:
    """A level that no filter can beat, from multipliers `z` orthogonal to every response.

    Then `Re(z* e)` is the same for all filters, and at most `sum(|z| |e|)`.
    """

    def __init__(self, z: Array, program: Program) -> None:
        self.sizes = np.abs(z)
        sums = np.bincount(program.role, self.sizes, len(Role))
        scale = 1 / sums[Role.BAND] if sums[Role.BAND] > 0 else 0.0
        self._z, self._rows, self.prices = z * scale, program.rows, sums * scale
        total = -float(np.vdot(self._z, program.errors).real)
        self.bound = total - self.prices[Role.GAP] - self.prices[Role.STEP]

    def residual(self) -> float:
        """What `z` lacks in orthogonality. The bound is off by that much for each unit of taps."""
        return float(np.linalg.norm(self._rows.adjoint(self._z)))
