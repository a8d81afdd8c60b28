"""The true peaks of a fixed filter's error: a scan by FFT, then refinement between its points."""

from collections.abc import Callable

import numpy as np

from tapsmith.solver.model.regions import Points, Regions
from tapsmith.solver.numerics.arrays import Array, ramps
from tapsmith.solver.numerics.compiled import twinned
from tapsmith.solver.numerics.fourier import Transform, grid_size, uniform_response

# A real figure at each point, from the points and the centred responses of some filters there.
Quantity = Callable[..., Array]

PER_RIPPLE = 8  # scan points in 1 / numtaps, the width of an ordinary ripple
PER_KNOT = 4  # scan points from one knot of a curve to the next, unless there are thousands
EDGE_RIPPLES = 2  # ripples crowd toward an edge, so that far from it the points do too
FEW_POINTS = 1500  # so few are read off the transform's spectrum sooner than a second FFT is made
# Which of a bracket's three points and a new fourth are kept, in a column for each of the cases
# that the new one is lower and to the left, lower and to the right, and higher and either.
_TIGHTENED = np.array([[3, 1, 2], [0, 1, 3], [0, 3, 1], [1, 3, 2]]).T


def error_size(points: Points, response: Array) -> Array:
    size = np.abs(response - points.desired)
    size *= points.weight  # cheaper than weighing the complex error
    return size


def magnitude_error_size(points: Points, response: Array) -> Array:
    """The weighted error when the phase does not count."""
    return points.weight * np.abs(np.abs(response) - np.abs(points.gain))


def lay_grid(regions: Regions, numtaps: int, size: float) -> tuple[Points, Array]:
    """Ascending points in each region, and a mask of those at multiples of `1 / size`.

    Toward each edge the spacing shrinks like that of Chebyshev nodes.
    """
    index, frequency, on_bin = _lay_points(regions.edges, numtaps, size, EDGE_RIPPLES)
    points = Points(regions, index, frequency)
    return _with_knots(points, on_bin, 1 / size) if len(regions.knots) else (points, on_bin)


@twinned
def _lay_points(
    edges: Array, numtaps: int, size: float, ripples: float
) -> tuple[Array, Array, Array]:
    lo, hi = edges.T
    reach = np.minimum(ripples / numtaps, (hi - lo) / 2)
    most = 2 * ripples * size / numtaps
    crowd = np.ceil(most * np.sqrt(np.maximum(reach * numtaps / ripples, 0.1))).astype(int)
    crowd[reach == 0] = 0
    first = np.ceil((lo + reach) * size - 0.5).astype(int)
    bins = np.floor((hi - reach) * size + 0.5).astype(int) + 1 - first
    bins = np.where(reach < (hi - lo) / 2, bins, 1)  # a narrow region has its midpoint instead

    index, place = ramps(2 * crowd + bins)
    frequency = (place + (first - crowd)[index]) / size
    from_end = np.minimum(place, (2 * crowd + bins - 1)[index] - place)
    near = np.flatnonzero((from_end < crowd[index]) | (reach >= (hi - lo) / 2)[index])
    region = index[near]
    offset = reach[region] * (from_end[near] / np.maximum(crowd[region], 1)) ** 2
    frequency[near] = np.where(
        place[near] == from_end[near], lo[region] + offset, hi[region] - offset
    )
    on_bin = np.ones(len(frequency), bool)
    on_bin[near] = False
    return index, frequency, on_bin


def _with_knots(points: Points, on_bin: Array, spacing: float) -> tuple[Points, Array]:
    """With more points wherever a curve turns faster than the taps can."""
    knots = points.regions.knots
    parts = np.where(
        np.diff(knots) < PER_RIPPLE * spacing, min(PER_KNOT, 1 + 2048 // len(knots)), 1
    )
    interval, place = ramps(parts)
    finer = np.append(
        knots[interval] + np.diff(knots)[interval] * place / parts[interval], knots[-1]
    )
    more = Points.inside(points.regions, finer)
    # Regions may overlap, but this ascends. A point right beside another would hide a peak.
    old, new = (2 * each.index + each.frequency for each in (points, more))
    before = np.searchsorted(old, new).clip(1, len(old) - 1)
    apart = np.minimum(new - old[before - 1], old[before] - new) > 1e-6 * spacing
    columns = (points.index, more.index), (points.frequency, more.frequency)
    index, frequency = (np.insert(own, before[apart], added[apart]) for own, added in columns)
    return Points(points.regions, index, frequency), np.insert(on_bin, before[apart], False)


class Grid:
    """Finds the local maxima of any function over regions, from its values at `points`."""

    def __init__(self, points: Points) -> None:
        self.points = points

    def maxima(
        self, values: Array, function: Callable[[Points], Array], steps: int, signed: bool = False
    ) -> tuple[Points, Array]:
        """Each maximum, edges included, and the value there, after `steps` of refinement.

        If `signed`, they are the maxima above zero and the minima below it.
        """
        regions = self.points.regions
        index, where, value = _maxima(
            self.points, values, lambda *at: function(Points(regions, *at)), steps, signed
        )
        return Points(regions, index, where), value


@twinned
def _maxima(
    points: Points,
    values: Array,
    function: Callable[[Array, Array], Array],
    steps: int,
    signed: bool,
) -> tuple[Array, Array, Array]:
    """Regions, frequencies and values. `function` takes the first two and gives the third."""
    parted = points.index[1:] != points.index[:-1]
    starts, ends = np.concatenate([[True], parted]), np.concatenate([parted, [True]])
    rise, negative = values[1:] - values[:-1], (values < 0) & signed
    up, down = rise > 0, rise < 0
    rising, falling = starts.copy(), ends.copy()
    rising[1:] |= np.where(negative[1:], down, up)
    falling[:-1] |= ~np.where(negative[:-1], down, up)
    top = np.flatnonzero(rising & falling)
    index, where, value = points.index[top], points.frequency[top], values[top]
    inner = np.flatnonzero(~(starts[top] | ends[top]))
    if steps and len(inner):
        around, sign = top[inner] + np.array([[-1], [0], [1]]), 1 - 2 * negative[top[inner]]
        x, y = points.frequency[around], sign * values[around]
        for _ in range(steps):
            trial = vertex(x, y)
            x, y = _tighten(x, y, trial, sign * function(index[inner], trial))
        where[inner], value[inner] = x[1], sign * y[1]
    return index, where, value


class Scan(Grid):
    """Finds the peaks of a quantity that follows from taps. Reusable for filters of one length."""

    def __init__(self, regions: Regions, numtaps: int) -> None:
        self._size = grid_size(PER_RIPPLE * numtaps)
        points, on_bin = lay_grid(regions, numtaps, self._size)
        super().__init__(points)
        self._on_bin = on_bin if len(points) > FEW_POINTS else None
        between = points.frequency
        if self._on_bin is not None:
            self._bins = np.rint(points.frequency[on_bin] * self._size).astype(int)
            self._off_bin = np.flatnonzero(~on_bin)
            between = between[self._off_bin]
        self._transform = Transform(between, numtaps)

    def _response(self, taps: Array, spectrum: Array) -> Array:
        """The centred response at `points`."""
        if self._on_bin is None:
            return self._transform.read(spectrum)
        values = np.empty(len(self.points), complex)
        values[self._on_bin] = uniform_response(taps, self._size, self._bins)
        values[self._off_bin] = self._transform.read(spectrum)
        return values

    def peaks(self, quantity: Quantity, *filters: Array, steps: int = 2) -> tuple[Points, Array]:
        """Each peak of `quantity(points, *responses)`, edges included, and its value there.

        A peak is a local maximum above zero or a local minimum below it.
        """
        spectra = [self._transform.spectrum(taps) for taps in filters]

        def quantity_at(points: Points) -> Array:
            transform = Transform(points.frequency, len(filters[0]))
            return quantity(points, *map(transform.read, spectra))

        values = quantity(self.points, *map(self._response, filters, spectra))
        return self.maxima(values, quantity_at, steps, signed=True)


def vertex(x: Array, y: Array) -> Array:
    """The top of the parabola through three ascending points; the middle one if it has none."""
    left, right = x[1] - x[0], x[2] - x[1]
    over_left, over_right = (y[1] - y[0]) * right, (y[1] - y[2]) * left
    curve = over_left + over_right
    move = (over_left * right - over_right * left) / np.where(curve > 0, 2 * curve, np.inf)
    return np.minimum(np.maximum(x[1] + move, x[0]), x[2])


def parabola(x: Array, y: Array, at: Array) -> Array:
    """The value of the parabola through three ascending points."""
    left, right = np.diff(y, axis=0) / np.maximum(np.diff(x, axis=0), 1e-100)
    bend = (right - left) / np.maximum(x[2] - x[0], 1e-100)
    return y[1] + (at - x[1]) * (left + bend * (at - x[0]))


def _tighten(x: Array, y: Array, new_x: Array, new_y: Array) -> tuple[Array, Array]:
    """Put a new point into a bracket, keeping the highest in the middle."""
    better, right = new_y > y[1], new_x > x[1]

    rows, columns = _TIGHTENED[:, 2 * better + right], np.arange(len(new_x))
    both = np.array([[*x, new_x], [*y, new_y]])[:, rows, columns]
    return both[0], both[1]
