"""The optima that a search for the length has found, as starts for the lengths beside them.

An optimum's reference hardly moves with a few taps more or less, once each region's points are
spread out to their new number (Filip, ACM Trans. Math. Softw. 43(1), 2016).
"""

from typing import NamedTuple

import numpy as np

from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.regions import Points, Regions
from tapsmith.solver.model.solution import Context
from tapsmith.solver.numerics.arrays import Array, ramps

FEWEST_TAPS = 500  # a shorter filter's least-squares start costs next to nothing
NEAR = 0.02  # of the length. From further off, points land in the wrong regions.


class Neighbour(NamedTuple):
    taps: Array
    points: Points  # its reference
    peak: float


def remember(problem: Problem, context: Context, found: Neighbour) -> None:
    if problem.numtaps >= FEWEST_TAPS and not problem.sizes.are_given:
        _known(problem, context)[problem.numtaps] = found


def nearest(problem: Problem, context: Context) -> Neighbour | None:
    """With its taps padded or cut to this problem's length, and its points in these regions."""
    known = _known(problem, context) if problem.numtaps >= FEWEST_TAPS else {}
    length = min(known, key=lambda numtaps: abs(numtaps - problem.numtaps), default=0)
    if abs(length - problem.numtaps) > NEAR * problem.numtaps:
        return None
    found, more = known[length], (problem.numtaps - length) // 2
    taps = np.pad(found.taps, more) if more >= 0 else found.taps[-more:more]
    return found._replace(taps=taps, points=_moved_into(problem.regions, found.points))


def _moved_into(regions: Regions, points: Points) -> Points:
    """A template's pieces change with the length. A point takes the heaviest of its kind."""
    points = points[points.frequency.argsort()]
    first = points.frequency.searchsorted(regions.lo)
    index, place = ramps(points.frequency.searchsorted(regions.hi, "right") - first)
    own = first[index] + place
    found = Points(regions, index, points.frequency[own])
    order = np.lexsort((found.weight, found.in_gap == points.in_gap[own], own))
    return found[order[np.diff(own[order], append=len(points)) > 0]]


def _known(problem: Problem, context: Context) -> dict[int, Neighbour]:
    """By length. Those with other wishes, or with other gaps left open, are kept apart."""
    gaps = problem.regions.edges[problem.regions.is_between].tobytes()
    kind = problem.numtaps % 2, problem.space.symmetry
    return context.memo.setdefault((Neighbour, problem.target, problem.constraints, gaps, kind), {})
