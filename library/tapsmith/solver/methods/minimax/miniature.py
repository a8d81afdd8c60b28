"""A short problem with nearly the optimum of a long one.

Counted in ripples, a long filter is some small features with long flat stretches between them, on
which the error only swings to and fro. Cutting whole ripples out of those leaves a shorter filter
with the same features. Its least error is nearly the long one's, and so is its reference, once the
ripples are put back.

Widths here count in *swings*: a swing, from one peak of the error to the next, is `1 / (N - 1)`.
"""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np

from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.regions import Kind, Points, Regions
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.engines import EXCHANGE

# A feature shifts the peaks around it, by less the further off they are. A stretch keeps this many
# swings beside each feature, and this share of all that cannot be cut. More makes a miniature
# truer, and slower.
KEPT, KEPT_SHARE = 64, 0.75
LEAST_GAIN = 3  # a miniature must be this many times shorter to repay its own design


@dataclass(frozen=True)
class Miniature:
    problem: Problem
    whole: Problem
    marks: Array  # the frequencies at which anything changes, in the whole problem
    cuts: Array  # the swings that were taken from between each mark and the next

    @classmethod
    def of(cls, whole: Problem) -> Self | None:
        """`None` unless the exchange takes this problem, and much of it can be cut."""
        regions, constraints = whole.regions, whole.constraints
        if whole.numtaps < 4 * KEPT * LEAST_GAIN or whole.engine is not EXCHANGE:
            return None
        if regions.has_curves or constraints.mth_band:
            return None
        marks = np.union1d(regions.edges, [0, 0.5, *(each.frequency for each in constraints.exact)])
        cuts = _cuts(regions, marks, whole.numtaps)
        cut = int(cuts.sum())
        if LEAST_GAIN * (whole.numtaps - 2 * cut) > whole.numtaps:
            return None
        moved = _moved(marks, cuts, whole.numtaps)
        exact = tuple(
            point._replace(frequency=float(np.interp(point.frequency, marks, moved)))
            for point in constraints.exact
        )
        problem = replace(
            whole.trimmed(cut, cut),
            regions=replace(regions, edges=np.interp(regions.edges, marks, moved)),
            constraints=replace(constraints, exact=exact),
        )
        return cls(problem, whole, marks, cuts)

    def enlarged(self, points: Points) -> Points | None:
        """A reference of the miniature, as one of the whole problem.

        `None` if the error does not swing all along a stretch that was cut.
        """
        moved = _moved(self.marks, self.cuts, self.whole.numtaps)
        small, large = self.problem.numtaps - 1, self.whole.numtaps - 1
        index, frequency = points.index, np.interp(points.frequency, moved, self.marks)
        kept, parts = np.ones(len(points), bool), []
        for stretch in np.flatnonzero(self.cuts):
            lo, hi = moved[stretch : stretch + 2]
            inside = np.flatnonzero((points.frequency > lo) & (points.frequency < hi))
            if len(inside) < KEPT / 2:
                return None
            swings = (points.frequency[inside] - lo) * small
            swings = _lengthened(swings, self.cuts[stretch], lo == 0, hi == 0.5)
            region = np.full(len(swings), index[inside[len(inside) // 2]])
            parts.append(Points(self.whole.regions, region, self.marks[stretch] + swings / large))
            kept[inside] = False
        return Points.join([Points(self.whole.regions, index[kept], frequency[kept]), *parts])


def _cuts(regions: Regions, marks: Array, numtaps: int) -> Array:
    """Each is even, so that the error keeps its sign at every feature."""
    width = np.diff(marks) * (numtaps - 1)
    sides = np.maximum((marks[:-1] > 0).astype(int) + (marks[1:] < 0.5), 1)
    long = np.flatnonzero(width > KEPT * (sides + 1))
    weight = np.zeros(len(width))
    weight[long] = _flat_weights(regions, (marks[long] + marks[long + 1]) / 2)
    # A step in the weight shifts the peaks however far off, so only stretches of one weight go.
    is_cut = (weight > 0) & (weight == weight[width.argmax()])
    spare = width - sides * (KEPT + KEPT_SHARE * width[~is_cut].sum())
    return np.where(is_cut & (spare > 0), spare // 2 * 2, 0).astype(int)


def _flat_weights(regions: Regions, frequency: Array) -> Array:
    """The weight at each frequency, or 0 where it lies in a gap or anything slopes."""
    slopes = np.diff([regions.gain, regions.weight, regions.phase]).any(axis=(0, 2))
    covers = (regions.lo < frequency[:, None]) & (frequency[:, None] < regions.hi)
    is_flat = ~covers[:, slopes | (regions.kind == Kind.GAP)].any(axis=1)
    return is_flat * (covers * regions.weight[:, 0]).max(axis=1)


def _moved(marks: Array, cuts: Array, numtaps: int) -> Array:
    """Where the marks lie in the miniature."""
    before = np.append(0, np.cumsum(cuts))
    return (marks * (numtaps - 1) - before) / (numtaps - 1 - 2 * before[-1])


def _lengthened(swings: Array, more: int, from_zero: bool, to_half: bool) -> Array:
    """The places of a stretch's peaks, when there are `more` of them.

    They would be evenly spaced but for the features at its ends, whose push falls off like a
    cotangent. At 0 and at 1/2 there is no feature, and the stretch goes on in its mirror image.
    """

    def nearness(count: int) -> Array:
        span = (count + 1) * (1 + from_zero + to_half)
        return (
            -1 / np.tan(np.pi * (np.arange(1, count + 1) + from_zero * (count + 1)) / span) / span
        )

    few, many = len(swings), len(swings) + more
    return np.arange(many) + np.interp(nearness(many), nearness(few), swings - np.arange(few))
