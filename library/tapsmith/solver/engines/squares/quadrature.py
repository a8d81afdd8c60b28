"""The integral of the squared weighted error, as a finite sum that is exact to rounding."""

from dataclasses import dataclass
from functools import cache
from typing import Self

import numpy as np
from scipy import special

from tapsmith.solver.model.curve import thinned
from tapsmith.solver.model.regions import Points, Regions
from tapsmith.solver.model.variable import response_on
from tapsmith.solver.numerics.arrays import Array, ramps

PANEL_CYCLES = 64  # of the fastest term of the integrand, in one Gauss-Legendre panel
MOST_KNOTS = 512  # of the curves; each starts a panel


@dataclass(frozen=True)
class Samples:
    """The objective `sum(abs(weight * (H(frequency) - desired)) ** 2)`, with H centred."""

    frequency: Array
    weight: Array
    desired: Array
    setting: Array | None = None  # for a tunable filter: (samples, parameters), each in -1..1

    def __add__(self, other: Self) -> Self:
        return type(self)(
            np.concatenate([self.frequency, other.frequency]),
            np.concatenate([self.weight, other.weight]),
            np.concatenate([self.desired, other.desired]),
        )

    def of(self, coefficients: Array) -> float:
        """The objective's value."""
        response = response_on(coefficients, self.frequency, self.setting)
        errors = self.weight * (response - self.desired)
        return float(np.linalg.norm(errors)) ** 2


@cache
def _gauss(count: int) -> Array:
    """Two rows: the nodes in 0..1, and their weights."""
    nodes, weights = special.roots_legendre(count)
    return np.array([nodes + 1, weights]) / 2


def gauss_nodes(lo: Array, hi: Array, numtaps: int) -> tuple[Array, Array, Array]:
    """Interval, frequency and width of nodes that integrate products of two responses."""
    panels = np.ceil((hi - lo) * numtaps / PANEL_CYCLES).astype(int)
    interval, place = ramps(panels)
    width = (hi - lo)[interval] / panels[interval]
    start = lo[interval] + place * width
    # Gauss-Legendre needs pi / 2 nodes a cycle, and some more to settle to rounding.
    cycles = width * numtaps
    counts = 4 * np.ceil((np.pi / 2 * cycles + 7 * np.cbrt(cycles) + 4) / 4).astype(int)
    rules = np.concatenate([np.empty((2, 0)), *map(_gauss, counts.tolist())], axis=1)
    width = width.repeat(counts)
    return interval.repeat(counts), start.repeat(counts) + width * rules[0], width * rules[1]


def sample_bands(regions: Regions, numtaps: int) -> Samples:
    """The integral over the bands of a fixed problem. In a notch the larger weight counts.

    A single point has no width to integrate over, so it counts as much as one ripple.
    """
    counted, bands = ~regions.is_gap, regions.is_band.nonzero()[0]
    edges = regions.edges[counted].ravel().tolist() + thinned(regions.knots, MOST_KNOTS).tolist()
    cuts = np.array(sorted(set(edges)))
    middles = (cuts[1:] + cuts[:-1]) / 2
    below = regions.lo[bands].searchsorted(middles) - 1
    inside = (below >= 0) & (middles < regions.hi[bands[below]])
    piece, frequency, width = gauss_nodes(cuts[:-1][inside], cuts[1:][inside], numtaps)

    points = Points(regions, bands[below[inside]][piece], frequency)
    weight = points.weight.copy()
    passed = np.abs(points.upstream) if regions.has_curves else 1
    for notch in (counted & ~regions.is_band).nonzero()[0]:
        (lo, hi), depth = regions.edges[notch], regions.weight[notch, 0]
        np.maximum(weight, depth * passed, out=weight, where=(frequency > lo) & (frequency < hi))

    spread = Samples(frequency, weight * np.sqrt(width), points.desired)
    if not len(single := ((regions.lo == regions.hi) & counted).nonzero()[0]):
        return spread
    dots = Points(regions, single, regions.lo[single])
    return spread + Samples(dots.frequency, dots.weight / np.sqrt(numtaps), dots.desired)


def sample_gaps(regions: Regions, numtaps: int, weight: float, top_gain: float = 1) -> Samples:
    """A pull toward zero in the gaps, as hard as their limits are low.

    The boost limit pulls in the stopbands as well, where little may reach the filter.
    """
    if not np.count_nonzero(regions.is_boost):
        lo, hi = regions.edges[regions.is_gap].T
        _, frequency, width = gauss_nodes(lo, hi, numtaps)
        return Samples(frequency, weight * np.sqrt(width), np.zeros(len(frequency), complex))
    rows = regions[regions.is_between | (regions.is_band & ~regions.gain.any(axis=1))]
    index, frequency, width = gauss_nodes(rows.lo, rows.hi, numtaps)
    points, boost = Points(rows, index, frequency), regions.weight[regions.is_boost, 0]
    pull = np.maximum(points.weight * points.in_gap, boost) * top_gain
    return Samples(frequency, weight * pull * np.sqrt(width), np.zeros(len(frequency), complex))
