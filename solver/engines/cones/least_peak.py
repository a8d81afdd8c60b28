"""Minimax by cone programming: for low delay, complex taps and tunable filters.

A grid misses the peaks between its points, so the true ones join it after every step. That
takes a third of the steps of solving each grid to the end.
"""

import numpy as np

from solver.engines.bracket import Bracket
from solver.engines.cones.grid import ConeGrid
from solver.engines.cones.interior_point import InteriorPoint
from solver.measure.peaks import Scan, error_size
from solver.measure.tunable_peaks import TunableScan
from solver.numerics.arrays import Array

MOST_STEPS = 150
PATIENCE = 20  # steps near the end that do not narrow the bracket
FIRST_LEVEL = 1.2  # of the start's peak error
# These are in relative duality gaps, and were found by trial on random specs.
NEAR = 3  # a peak this far below the level may still come to bind
MARGIN = 0.15  # the slack that a new point starts with
# A gap far below the excess of the true peaks would leave no slack with which to mend them.
HOLD = 0.5


def minimise_peak(bracket: Bracket, scan: Scan | TunableScan, start: Array) -> None:
    """Improve on `start` until the bracket is settled or stops narrowing."""
    peaks, errors = scan.peaks(error_size, start)
    bracket.offer(start, peaks, errors)
    if bracket.settled:
        return
    unit = float(errors[~peaks.in_gap].max())
    grid = ConeGrid(bracket.problem, start, unit)
    program = grid.program(grid.start, bracket.gap_limit)
    solver = InteriorPoint(program, grid.start, FIRST_LEVEL, grid.radius)
    widths, least_gap = [], 0.0
    for _ in range(MOST_STEPS):
        solver.step(least_gap)
        coefficients = grid.coefficients(solver.unknowns)
        bound, price = _dual_bound(solver)
        bracket.prove(unit * bound, coefficients)
        bracket.witnesses = grid.points, np.abs(solver.multipliers) * solver.program.follows
        if bracket.settled:
            return
        peaks, errors = scan.peaks(error_size, coefficients)
        bracket.offer(coefficients, peaks, errors)
        widths.append(bracket.peak - bracket.bound)
        if bracket.settled or _is_spent(solver, widths):
            return
        aim = bracket.gap_aim(unit * price / bracket.gap_limit)
        # Where the gap limit is dear, a small excess over it is worth a large one in the bands.
        worth = np.where(peaks.in_gap, max(price / solver.level, 1), 1)
        excess = (errors / np.where(peaks.in_gap, aim, unit * solver.level) - 1) * worth
        gap, worst = solver.duality_gap / solver.level, excess.max()
        least_gap = min(HOLD * worst, gap) * solver.level
        near_enough = bracket.peak < unit * solver.level * (1 + bracket.tolerance / 4)
        if gap < bracket.tolerance and near_enough and bracket.holds_gaps:
            least_gap = 0.0
            continue  # only the bound lags, and new points would set it back
        grid.add(peaks[near := excess > -NEAR * gap])
        margin = MARGIN * max(worst, gap) * solver.level / worth[near]
        solver.extend(grid.program(solver.unknowns, aim), margin)


def _is_spent(solver: InteriorPoint, widths: list[float]) -> bool:
    gap = solver.duality_gap / solver.level
    idle = len(widths) > PATIENCE and widths[-1] > 0.99 * widths[-PATIENCE]
    return solver.stuck or gap < 1e-9 or (idle and gap < 1e-3)


def _dual_bound(solver: InteriorPoint) -> tuple[float, float]:
    """A level that no filter can beat, and how it rises as the gap limit falls.

    With multipliers `z` orthogonal to every filter's response, `Re(z* e)` is the same for all
    filters, and at most `sum(|z| |e|)`. What `z` lacks in orthogonality is taken off.
    """
    z, program = solver.multipliers, solver.program
    of_bands, of_gaps = np.abs(z[program.follows]).sum(), np.abs(z[~program.follows]).sum()
    if not of_bands > 0:
        return 0.0, 0.0
    allowance = np.linalg.norm(program.rows.adjoint(z)) * solver.radius
    total = -float(np.vdot(z, program.errors).real)
    return (total - of_gaps - allowance) / of_bands, of_gaps / of_bands
