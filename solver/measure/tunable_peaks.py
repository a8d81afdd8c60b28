"""The true peaks of a tunable filter's error, over frequency and every setting.

A setting is `cos(angle)`. The taps are then trigonometric polynomials in the angle, so an even
grid of angles resolves them, and the ends of a range need no special care.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from solver.measure.peaks import PER_RIPPLE, Quantity, Scan, lay_grid, parabola, vertex
from solver.model.regions import Points, Regions
from solver.model.variable import chebyshev_terms, degrees_of, response_on, tensor_grid
from solver.numerics.arrays import Array
from solver.numerics.fourier import Transform
from solver.numerics.local_maxima import find_maxima

# The grid misses a peak by a few percent at most, so lower ones cannot be a region's highest.
WORTH_REFINING = 0.6
DRIFT = 2  # the points of frequency that a ridge may move from one setting to the next


@dataclass(frozen=True)
class Sheet:
    """A tensor grid over regions that move together: one axis of angles for each parameter."""

    line: Points  # the frequencies, at mid-range
    angles: list[Array]

    @property
    def settings(self) -> Array:
        return np.cos(tensor_grid(self.angles))

    def points(self) -> Points:
        settings = self.settings
        which = np.tile(np.arange(len(self.line)), len(settings))
        return replace(self.line[which], setting=np.repeat(settings, len(self.line), axis=0))

    def response(self, coefficients: Array) -> Array:
        """The centred response, with the shape `(*angles, frequencies)`."""
        numtaps, first = coefficients.shape[-1], self.line.index[0]
        parameter, travel = self.line.regions.parameter[first], self.line.regions.travel[first]
        for axis, degree in enumerate(degrees_of(coefficients)):
            terms = chebyshev_terms(np.cos(self.angles[axis])[:, None], [degree])
            coefficients = np.moveaxis(np.tensordot(terms, coefficients, (1, axis)), 0, axis)
        times = np.arange(numtaps) - (numtaps - 1) / 2
        if parameter >= 0:  # moving the region up is the same as modulating the taps down
            shape = [-1 if axis == parameter else 1 for axis in range(coefficients.ndim)]
            shift = travel * np.cos(self.angles[parameter]).reshape(shape)
            coefficients = coefficients * np.exp(-2j * np.pi * shift * times)
        values = Transform(self.line.home, numtaps).forward(np.moveaxis(coefficients, -1, 0))
        return np.moveaxis(values, 0, -1)


def lay_sheets(
    regions: Regions, numtaps: int, degrees: Sequence[int], per_ripple: float, per_degree: float
) -> Iterator[Sheet]:
    """One sheet for all the still regions, and one for each that moves."""
    line, _ = lay_grid(regions, numtaps, per_ripple * numtaps)
    group = np.where(regions.parameter >= 0, np.arange(len(regions)), -1)
    for region in np.unique(group):
        ripples = np.array(degrees, float)
        if region >= 0:  # the ripples that it crosses add to those of the polynomial
            ripples[regions.parameter[region]] += np.pi * numtaps * regions.travel[region]
        counts = np.ceil(per_degree * ripples).astype(int) + 1
        angles = [np.linspace(0, np.pi, count) for count in counts]
        yield Sheet(line[group[line.index] == region], angles)


class TunableScan:
    """Finds local maxima over frequency and settings. Filters are their Chebyshev coefficients."""

    def __init__(self, regions: Regions, numtaps: int, degrees: Sequence[int]) -> None:
        per_degree = 6 if len(degrees) <= 2 else 4
        self._sheets = list(lay_sheets(regions, numtaps, degrees, PER_RIPPLE, per_degree))
        self._regions = regions
        self._frequency_cell = np.minimum(regions.hi - regions.lo, 1 / numtaps) / PER_RIPPLE

    def peaks(self, quantity: Quantity, *filters: Array, steps: int = 5) -> tuple[Points, Array]:
        """The high local maxima of `quantity(points, *responses)`, and their heights."""
        found = [_grid_maxima(sheet, quantity, filters) for sheet in self._sheets]
        index, place, cell = (np.concatenate(part) for part in zip(*found, strict=True))
        cell = np.column_stack([cell, self._frequency_cell[index]])
        bounds = np.full((2, *place.shape), np.inf) * [[[-1]], [[1]]]
        bounds[:, :, -1] = self._regions.edges[index].T

        def located(which: Array, place: Array) -> Points:
            return Points(self._regions, index[which], place[:, -1], np.cos(place[:, :-1]))

        def heights_at(which: Array, place: Array) -> Array:
            points = located(which, place)
            return quantity(points, *(response_on(taps, points) for taps in filters))

        place, height = find_maxima(heights_at, place, cell, bounds, steps)
        return located(np.arange(len(index)), place), height


def scan_for(regions: Regions, coefficients: Array) -> Scan | TunableScan:
    """The scan that suits filters of this shape."""
    if coefficients.ndim == 1:
        return Scan(regions, len(coefficients))
    return TunableScan(regions, coefficients.shape[-1], degrees_of(coefficients))


def _grid_maxima(
    sheet: Sheet, quantity: Quantity, filters: Sequence[Array]
) -> tuple[Array, Array, Array]:
    """Region, coordinates (angles, then frequency) and spacing of the angles of each maximum.

    Crests over frequency are found first and then compared from one setting to the next: along
    a level ridge, the grid's own maxima only show where the ridge crosses the grid.
    """
    line = sheet.line
    heights = quantity(line, *map(sheet.response, filters))
    where, frequency = _raise_crests(line, heights)
    crest, region = heights[where], line.index[where[-1]]
    best = np.zeros(len(line.regions))
    np.maximum.at(best, region, crest)
    top = crest >= WORTH_REFINING * best[region]
    for axis, angles in enumerate(sheet.angles):
        for step, drift in product((-1, 1), range(-DRIFT, DRIFT + 1)):
            beside = [*where[:-1], np.clip(where[-1] + drift, 0, len(line) - 1)]
            beside[axis] = np.clip(where[axis] + step, 0, len(angles) - 1)
            other = heights[tuple(beside)]
            beaten = other >= crest if step < 0 else other > crest
            top &= ~(beaten & (beside[axis] != where[axis]) & (line.index[beside[-1]] == region))

    place = [angles[i[top]] for angles, i in zip(sheet.angles, where, strict=False)]
    cell = np.tile([angles[:2].sum() for angles in sheet.angles], (top.sum(), 1))
    return region[top], np.column_stack([*place, frequency[top]]), cell


def _raise_crests(line: Points, heights: Array) -> tuple[tuple[Array, ...], Array]:
    """Lift each maximum over frequency to the top of its parabola; give where those tops are."""
    parted, rises = np.diff(line.index) != 0, np.diff(heights) > 0
    top = np.ones(heights.shape, bool)
    top[..., 1:] &= rises | parted
    top[..., :-1] &= ~rises | parted
    where = np.nonzero(top)
    frequency = line.home[where[-1]]

    inner = ~(np.append(True, parted) | np.append(parted, True))[where[-1]]
    *setting, middle = (axis[inner] for axis in where)
    around = middle + np.array([[-1], [0], [1]])
    x, y = line.home[around], heights[(*setting, around)]
    frequency[inner] = vertex(x, y)
    heights[(*setting, middle)] = parabola(x, y, frequency[inner])
    return where, frequency
