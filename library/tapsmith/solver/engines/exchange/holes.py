"""Where the error has two peaks more than a reference takes, the reference has a *hole*.

The exchange moves a hole by one peak a step, and the level hardly rises on the way. Here it goes
straight to its best place.
"""

import numpy as np

from tapsmith.solver.model.regions import Points
from tapsmith.solver.numerics.arrays import Array

HOLE = 2.2  # times the usual spacing of the peaks. An exact point leaves a space of 2.
# The taps swing wildly in a hole whose points have little weight, so it keeps this share of that.
LEAST_HOLD = 1e-3


def hole_in(points: Points, numtaps: int) -> int | None:
    """The index of the first point after the widest hole, if there is one."""
    spaces = np.abs(np.diff(points.frequency)) * (np.diff(points.index) == 0)
    return int(spaces.argmax()) + 1 if spaces.max(initial=0) * numtaps > HOLE else None


def filled(points: Points, hole: int) -> Points:
    thirds = np.linspace(points.frequency[hole - 1], points.frequency[hole], 4)[1:3]
    index = np.insert(points.index, hole, [points.index[hole]] * 2)
    return Points(points.regions, index, np.insert(points.frequency, hole, thirds))


def best_hole(place: Array, dual: Array, errors: Array, gap_levels: Array, hole: int) -> int:
    """The first of the two neighbours without which the level is highest. It was `hole`.

    `gap_levels` is 0 in the bands. Without the points `a` and `b`, each dual weight is multiplied
    by `(x - a)(x - b)`, so the sums for every pair follow from three moments.
    """
    x, sizes = np.sin(np.pi * place) ** 2, np.abs(dual)
    x -= x[sizes.argmax()]  # the moments cancel least about there
    terms = np.array([dual * errors, sizes * gap_levels, sizes * (gap_levels == 0)])
    factors = np.array([np.ones(len(x) - 1), -x[1:] - x[:-1], x[1:] * x[:-1]])
    total, of_gaps, of_bands = terms @ np.vander(x, 3) @ factors
    hold = sizes[:-1] * np.diff(x)
    allowed = np.flatnonzero((hold >= LEAST_HOLD * hold[hole]) & (of_bands > 0))
    levels = (np.abs(total) - of_gaps)[allowed] / of_bands[allowed]
    return int(allowed[levels.argmax()]) if len(allowed) else hole
