"""Minimax by cone programming: for low delay, complex taps, step limits and tunable filters.

A grid misses the peaks between its points, so the true ones join it after every step. That
takes a third of the steps of solving each grid to the end.
"""

import numpy as np

from solver.engines.bracket import Bracket
from solver.engines.cones.formulation import Formulation
from solver.engines.cones.interior_point import InteriorPoint, Role
from solver.measure.peaks import Scan, error_size
from solver.measure.step_extremes import Extremes, step_extremes
from solver.measure.tunable_peaks import TunableScan
from solver.model.equations import Equations
from solver.model.regions import Points
from solver.numerics.arrays import Array

MOST_STEPS = 150
PATIENCE = 20  # steps near the end that do not narrow the bracket
FIRST_LEVEL = 1.2  # of the start's peak error
FIRST_MARGIN = 0.2  # the least slack of the first points
# These are in relative duality gaps, and were found by trial on random specs.
NEAR = 3  # a peak this far below the level may still come to bind
MARGIN = 0.15  # the slack that a new point starts with
# A gap far below the excess of the true peaks would leave no slack with which to mend them.
HOLD = 0.5


def minimise_peak(bracket: Bracket, scan: Scan | TunableScan, start: Array) -> None:
    """Improve on `start` until the bracket is settled or stops narrowing."""
    start = Equations.of(bracket.problem).nearest(start)
    peaks, errors = scan.peaks(error_size, start)
    bracket.offer(start, peaks, errors)
    if bracket.settled:
        return
    descent = _Descent(bracket, start, _first_error(bracket, start, peaks, errors))
    widths = []
    for _ in range(MOST_STEPS):
        coefficients = descent.step()
        if bracket.settled:
            return
        peaks, errors = scan.peaks(error_size, coefficients)
        bracket.offer(coefficients, peaks, errors)
        widths.append(bracket.peak - bracket.bound)
        if bracket.settled or descent.is_spent(widths):
            return
        descent.take_in(coefficients, peaks, errors)


def _first_error(bracket: Bracket, start: Array, peaks: Points, errors: Array) -> float:
    """The error to start from: the start's own, and what it may cost to bring it within limits.

    A level that starts far under the optimum closes the duality gap before the limits are kept,
    and then the steps crawl.
    """
    return (
        float(errors[~peaks.in_gap].max())
        + bracket.step_excess_of(start) * bracket.problem.full_scale
    )


class _Descent:
    """One run of the interior-point method, from one start."""

    def __init__(self, bracket: Bracket, start: Array, unit: float) -> None:
        self._bracket, self._form = bracket, Formulation(bracket.problem, start, unit)
        form = self._form
        program = form.program(form.start, np.array([0.0, 1.0, 1.0]))
        self._solver = InteriorPoint(program, form.start, FIRST_LEVEL, form.radius(), FIRST_MARGIN)
        self._least_gap, self._prices = 0.0, np.zeros(len(Role))

    def step(self) -> Array:
        """Take one step, tell the bracket what it proves, and give the new coefficients."""
        bracket, form, solver = self._bracket, self._form, self._solver
        solver.step(self._least_gap)
        coefficients, points = form.coefficients(solver.unknowns), form.points
        bracket.prove(form.unit * self._dual_bound(), coefficients)
        bracket.witnesses = points, np.abs(solver.multipliers[: len(points)]) * ~points.in_gap
        return coefficients

    def is_spent(self, widths: list[float]) -> bool:
        gap = self._solver.duality_gap / self._solver.level
        idle = len(widths) > PATIENCE and widths[-1] > 0.99 * widths[-PATIENCE]
        return self._solver.stuck or gap < 1e-9 or (idle and gap < 1e-3)

    def take_in(self, coefficients: Array, peaks: Points, errors: Array) -> None:
        """Make rows of the true peaks that bind, or may come to."""
        bracket, form, solver = self._bracket, self._form, self._solver
        role, sizes = form.scaled(peaks, errors)
        if steps := bracket.step_limits and step_extremes(coefficients):
            role = np.append(role, np.full(len(steps.sample), Role.STEP))
            sizes = np.append(sizes, form.scaled_steps(steps))
        aims, level = self._aims(), solver.level
        # Where a limit is dear, a small excess over it is worth a large one in the bands.
        worth = np.where(role == Role.BAND, 1, np.maximum(self._prices / level, 1)[role])
        excess = (sizes / np.where(role == Role.BAND, level, aims[role]) - 1) * worth
        gap, worst = solver.duality_gap / level, excess.max()
        self._least_gap = min(HOLD * worst, gap) * level
        near_enough = bracket.peak < form.unit * level * (1 + bracket.tolerance / 4)
        if gap < bracket.tolerance and near_enough and bracket.is_allowed:
            self._least_gap = 0.0
            return  # only the bound lags, and new points would set it back
        near = (excess > -NEAR * gap) & (sizes > 0)
        if coefficients.ndim == 1:  # every sample of a fixed filter's step is a row already
            near &= role != Role.STEP
        near_peaks, near_steps = np.split(near, [len(peaks)])
        former = form.renew(peaks[near_peaks], _chosen(steps, near_steps) if steps else None)
        margin = MARGIN * max(worst, gap) * level / worth[near]
        solver.extend(form.program(solver.unknowns, aims), former, margin)

    def _aims(self) -> Array:
        """The limits to hold the rows of each role to, a little under the true ones."""
        bracket, prices = self._bracket, self._form.unit * self._prices
        in_gaps = bracket.gap_aim(prices[Role.GAP] / bracket.gap_limit) / bracket.gap_limit
        return np.array([0.0, in_gaps, 1 - bracket.margin(1.0, prices[Role.STEP])])

    def _dual_bound(self) -> float:
        """A level that no filter can beat. Also notes how it rises as each kind of limit falls.

        With multipliers `z` orthogonal to every filter's response, `Re(z* e)` is the same for all
        filters, and at most `sum(|z| |e|)`. What `z` lacks in orthogonality is taken off.
        """
        z, program = self._solver.multipliers, self._solver.program
        sums = np.bincount(program.role, np.abs(z), len(Role))
        if not sums[Role.BAND] > 0:
            return 0.0
        self._prices = sums / sums[Role.BAND]
        total = -float(np.vdot(z, program.errors).real) - sums[Role.GAP] - sums[Role.STEP]
        radius = self._form.radius(max(total / sums[Role.BAND], 1.0))
        return (total - np.linalg.norm(program.rows.adjoint(z)) * radius) / sums[Role.BAND]


def _chosen(steps: Extremes, which: Array) -> Extremes:
    setting = None if steps.setting is None else steps.setting[which]
    return Extremes(steps.sample[which], setting, steps.sums[which])
