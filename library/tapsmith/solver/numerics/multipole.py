"""Sums of a logarithm or a cotangent over many points on a circle, in linear time.

This is a fast multipole method with Chebyshev expansions (Dutt, Gu and Rokhlin, SIAM J. Numer.
Anal. 33(5), 1996). The circle has the length 1 and is cut into equal boxes. A target sums its own
box and the two beside it term by term. The rest is smooth there, and comes from a tree of boxes.

Sources and targets lie in 0..1/2, and each source at `f` has a mirror image at `-f`.
"""

import math
from collections.abc import Callable, Iterator
from functools import lru_cache, partial

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.polynomial import chebyshev

from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.compiled import twinned

Kernel = Callable[[Array], Array]

TERMS = 20  # each gains a factor of 5.8, so this many reach rounding
PER_BOX = 12  # about this many sources in a box balance the near sums against the tree
CHUNK = 4096  # targets at a time, so that the work stays in the cache
FACTORS = 16  # multiplied before a logarithm is taken: few enough not to underflow

_NODES = chebyshev.chebpts1(TERMS)
_TO_SERIES = np.linalg.inv(chebyshev.chebvander(_NODES, TERMS - 1))
# From a box's series to those of its left and its right half. Moments go up by the transpose.
_HALVES = np.vstack(
    [_TO_SERIES @ chebyshev.chebvander((_NODES + side) / 2, TERMS - 1) for side in (-1, 1)]
)
_MIRROR = (-1.0) ** np.arange(TERMS)  # turns a box's moments into those of its image


def log_sums(sources: Array, targets: Array) -> Array:
    """The sum of `log|2 sin(pi (t - f))| + log|2 sin(pi (t + f))|` over ascending sources `f`.

    A source is left out of the sum for a target that lies exactly on it.
    """
    boxes = _Boxes(sources)
    total = boxes.far(_log_sine, _log_sine_rest, np.ones(len(sources)), targets)
    total += _near_logs(boxes.places, boxes.starts, targets * boxes.count)
    own = np.searchsorted(sources, targets, "right") - np.searchsorted(sources, targets)
    smooth = math.log(2 * np.pi / boxes.count)
    on, at_end = np.flatnonzero(own), targets % 0.5 == 0
    image = _log_sine(np.where(at_end, 0.25, 2 * np.minimum(targets, 0.5 - targets))[on])
    total[on] -= own[on] * (smooth + np.where(at_end[on], smooth, image))
    return total


def cotangent_sums(sources: Array, charges: Array, targets: Array) -> Array:
    """The sum of `charge * (cot(pi (t - f)) + cot(pi (t + f)))` over ascending sources `f`."""
    boxes = _Boxes(sources)
    total = boxes.far(_cotangent, _cotangent_rest, charges, targets)
    charges = boxes.with_images(charges) * (boxes.count / np.pi)
    return total + _near_poles(boxes.places, boxes.starts, targets * boxes.count, charges)


class _Boxes:
    """The sources, sorted into `count` boxes around the circle. Places count in boxes.

    `places` has the images beside the ends too. Those from `starts[b]` up to `starts[b + 3]` are
    near the box `b`.
    """

    def __init__(self, sources: Array) -> None:
        self.count = 2 << max(3, round(math.log2(len(sources) / PER_BOX)))
        self._own = sources * self.count
        starts = np.append(self._own.searchsorted(np.arange(self.count // 2)), len(sources))
        self._first, self._last = starts[1], starts[-2]  # the end boxes are near their own images
        end = 2 * len(sources) - self._last
        self.starts = np.concatenate([[-self._first], starts, [end]]) + self._first
        self.places = self.with_images(self._own)
        self.places[: self._first] *= -1
        self.places[self.starts[-2] :] = self.count - self.places[self.starts[-2] :]

    def with_images(self, values: Array) -> Array:
        return np.concatenate([values[: self._first][::-1], values, values[self._last :][::-1]])

    def far(self, kernel: Kernel, rest: Callable, charges: Array, targets: Array) -> Array:
        """The sum over all but the near sources, and the smooth `rest` of the kernel over those."""
        moments = _moments(self._own, charges, self.count // 2).reshape(-1, TERMS)
        series, around = _far_series(kernel, moments), _with_images(moments, 1)
        for offset in (-1, 0, 1):
            series += around[1 - offset :][: len(moments)] @ _coupling(rest, self.count, offset)
        return _series_at(series, targets * self.count)


def _locate(places: Array, boxes: int) -> tuple[Array, Array]:
    """Each one's box, and its place there in -1..1."""
    box = np.minimum(places.astype(int), boxes - 1)
    return box, 2 * (places - box) - 1


@twinned
def _moments(places: Array, charges: Array, boxes: int) -> Array:
    """For one box after another: the sum of its charges times each Chebyshev polynomial."""
    box, within = _locate(places, boxes)
    terms = _chebyshev_terms(within, charges)
    return np.column_stack([np.bincount(box, term, boxes) for term in terms]).ravel()


@twinned
def _series_at(series: Array, targets: Array) -> Array:
    """Each box has a row of Chebyshev coefficients."""
    box, within = _locate(targets, len(series))
    terms, total = _chebyshev_terms(within, np.ones(len(targets))), np.zeros(len(targets))
    for column, term in zip(series.T.copy(), terms, strict=True):
        total += column[box] * term
    return total


@twinned
def _near_logs(places: Array, starts: Array, targets: Array) -> Array:
    """The sum of the logarithms of the distances to the near sources, but for those of 0."""
    total = np.zeros(len(targets))
    for chunk, is_near, [near] in _near(starts, targets, places):
        distance = np.subtract(targets[chunk], near, order="C")
        factors = np.where(is_near & (distance != 0), distance, 1)
        for first in range(0, len(factors), FACTORS):
            total[chunk] += np.log(np.abs(factors[first : first + FACTORS].prod(axis=0)))
    return total


@twinned
def _near_poles(places: Array, starts: Array, targets: Array, charges: Array) -> Array:
    """The sum of the near charges over their distances."""
    total = np.zeros(len(targets))
    for chunk, is_near, [near, own] in _near(starts, targets, places, charges):
        terms = own / np.subtract(targets[chunk], near, order="C")
        total[chunk] = np.where(is_near, terms, 0).sum(axis=0)
    return total


def _near(starts: Array, targets: Array, *values: Array) -> Iterator[tuple[slice, Array, list]]:
    """For runs of targets: columns of the sources' values, and a mask of those that are near."""
    box, _ = _locate(targets, len(starts) - 3)
    padding = np.full((starts[3:] - starts[:-3]).max() + 1, -1.0)
    padded = [np.append(each, padding) for each in values]
    for start in range(0, len(targets), CHUNK):
        chunk = slice(start, start + CHUNK)
        first = starts[box[chunk]]
        counts = starts[box[chunk] + 3] - first
        steps = np.arange(max(counts.max(), 1))[:, None]
        yield chunk, steps < counts, [sliding_window_view(v, len(steps))[first].T for v in padded]


def _chebyshev_terms(x: Array, scale: Array) -> Iterator[Array]:
    last, term, twice = scale * x, scale, 2 * x
    for _ in range(TERMS):
        yield term
        last, term = term, twice * term - last


def _with_images(moments: Array, boxes: int) -> Array:
    """With this many more boxes beyond 0, and beyond 1/2."""
    before, after = moments[:boxes][::-1], moments[-boxes:][::-1]
    return np.concatenate([before * _MIRROR, moments, after * _MIRROR])


def _far_series(kernel: Kernel, moments: Array) -> Array:
    """In each box, the Chebyshev series of the sum over all boxes but it and its neighbours."""
    count = 2 * len(moments)
    if count == 4:
        return (moments[::-1] * _MIRROR) @ _coupling(kernel, count, 2)
    pairs = _with_images(moments, 2).reshape(-1, 2 * TERMS)
    from_left, from_right = _pair_couplings(kernel, count)
    series = _far_series(kernel, pairs[1:-1] @ _HALVES) @ _HALVES.T
    series += pairs[:-2] @ from_left
    series += pairs[2:] @ from_right
    return series.reshape(-1, TERMS)


@lru_cache(maxsize=64)
def _pair_couplings(kernel: Kernel, count: int) -> tuple[Array, Array]:
    """To a pair of boxes from the pairs on either side, but for the two boxes that touch."""
    by, none = partial(_coupling, kernel, count), np.zeros((TERMS, TERMS))
    return np.block([[by(2), by(3)], [none, by(2)]]), np.block([[by(-2), none], [by(-3), by(-2)]])


@lru_cache(maxsize=1024)
def _coupling(kernel: Callable, count: int, offset: int) -> Array:
    """From the moments of a box to the series in the box that lies `offset` further on."""
    distance = (offset + np.subtract.outer(_NODES, _NODES) / 2) / count
    values = kernel(distance) if abs(offset) > 1 else kernel(distance, count)
    return (_TO_SERIES @ values @ _TO_SERIES.T).T.copy()


def _log_sine(distance: Array) -> Array:
    return np.log(np.abs(2 * np.sin(np.pi * distance)))


def _log_sine_rest(distance: Array, count: int) -> Array:
    """What the logarithm of the distance in boxes leaves of `_log_sine`."""
    return np.log(2 * np.pi / count * np.sinc(distance))


def _cotangent(distance: Array) -> Array:
    return 1 / np.tan(np.pi * distance)


def _cotangent_rest(distance: Array, count: int) -> Array:
    """`cot(x) - 1 / x`, by Lambert's continued fraction, which has no cancellation."""
    x, fraction = np.pi * distance, np.array(21.0)
    for odd in range(19, 1, -2):
        fraction = odd - x * x / fraction
    return -x / fraction
