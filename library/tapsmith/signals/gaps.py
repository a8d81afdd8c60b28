"""Bridge missing samples for a filter, and make them missing again in its output.

A straight line across a gap would be a click in any hum, which the filter then spreads. So a gap
gets the values that a linear predictor finds least surprising (Janssen, Veldhuis and Vries, 1986).
"""

from collections import deque
from collections.abc import Iterable, Iterator
from fractions import Fraction
from itertools import chain, pairwise

import numpy as np
from scipy import linalg, signal

from tapsmith.signals.extension import ORDER, burg, predicted
from tapsmith.signals.series import Feed
from tapsmith.solver.numerics.arrays import Array

PAGE, MOST_VALUES = 1 << 15, 1 << 20  # bridged at once, in each channel and over all
LEAST_CONTEXT = 1 << 11  # samples on each side of a page that are seen with it
PAST_AN_END = 512  # more unknown samples, so that a gap near an end is not pulled to zero
ROUNDS = 3  # where gaps are so close that the predictor has to learn from bridged samples
# Of the signal's size: this much noise, and this much damping, keep the equations solvable.
NOISE, RIDGE = 1e-4, 1e-14


class Bridges:
    """The `length` samples of `blocks` without their gaps, for a filter that spans `reach`."""

    def __init__(self, blocks: Iterable[Array], length: int, reach: int) -> None:
        self._blocks, self._length = blocks, length
        self._context = min(max(reach, LEAST_CONTEXT), PAGE)
        self._gaps: deque[tuple[int, Array]] = deque()  # pages that the output has yet to pass
        self.longest_gap = 0  # so far, as far as one page shows it

    def __iter__(self) -> Iterator[Array]:
        if not self._length:
            return
        feed = Feed(self._blocks)
        page = max(min(PAGE, MOST_VALUES // feed.channels()), self._context)
        pages = (feed.take(min(page, self._length - at)) for at in range(0, self._length, page))
        nothing, context = np.empty((feed.channels(), 0)), self._context
        before, levels = nothing, np.zeros(len(nothing))
        for index, (given, after) in enumerate(pairwise(chain(pages, [nothing]))):
            block = given
            if (missing := np.isnan(given)).any():
                self._gaps.append((index * page, missing))
                block, lead = given.copy(), min(before.shape[1], context)
                for row in np.flatnonzero(missing.any(axis=1)):
                    seen = np.concatenate(
                        [before[row, -context:], given[row], after[row, :context]]
                    )
                    block[row] = self._bridged(seen, levels[row])[lead : lead + block.shape[1]]
            before, levels = given, block[:, -1]
            yield block

    def reopened(self, blocks: Iterable[Array], ratio: Fraction = Fraction(1)) -> Iterator[Array]:
        """An output sample is missing if the latest input sample at its time is."""
        done = 0
        for block in blocks:
            start, done = done, done + block.shape[1]
            if self._gaps and start < done:
                kind = np.int64 if done * ratio.denominator + ratio.numerator < 2**63 else object
                times = np.arange(start, done).astype(kind) * ratio.denominator
                places = (times // ratio.numerator).astype(np.int64)
                block = np.where(self._missing(places), block * np.nan, block)
            yield block

    def _bridged(self, samples: Array, level: float) -> Array:
        """Far inside a gap, the `level` from before is held."""
        missing = np.isnan(samples)
        edges = np.flatnonzero(np.diff(missing, prepend=False, append=False))
        self.longest_gap = max(self.longest_gap, int(np.max(edges[1::2] - edges[::2])))
        return np.full(len(samples), level) if missing.all() else bridge(samples)

    def _missing(self, places: Array) -> Array:
        """`places` rise, also from one call to the next."""
        found = np.zeros((len(self._gaps[0][1]), len(places)), bool)
        for start, missing in self._gaps:
            here = (start <= places) & (places < start + missing.shape[1])
            found[:, here] = missing[:, places[here] - start]
        while self._gaps and self._gaps[0][0] + self._gaps[0][1].shape[1] <= places[-1]:
            self._gaps.popleft()
        return found


def bridge(samples: Array) -> Array:
    """One channel, some of whose samples are there, with the others filled in."""
    missing = np.isnan(samples)
    if np.iscomplexobj(samples):
        real, imaginary = (np.where(missing, np.nan, x) for x in (samples.real, samples.imag))
        return bridge(real) + 1j * bridge(imaginary)
    times, known = np.arange(len(samples)), ~missing
    centred = times - times[known].mean()
    mean = samples[known].mean()
    slope = centred[known] @ (samples[known] - mean) / max(centred[known] @ centred[known], 1e-9)
    trend = mean + slope * centred
    rest = np.interp(times, times[known], (samples - trend)[known])
    order = min(ORDER, int(known.sum()) // 4)
    noise = NOISE * rest.std() * np.random.default_rng(0).normal(size=len(rest))
    predictor = burg(rest + noise, order, known)
    rest = _least_surprising(rest, missing, predictor)
    for _ in range(ROUNDS if len(predictor) <= order else 0):
        rest = _least_surprising(rest, missing, predictor := burg(rest + noise, order))
    # A gap at an end has only one side to go by.
    for side, there in (rest, known), (rest[::-1], known[::-1]):
        stop = len(side) - int(there[::-1].argmax())
        side[stop:] = predicted(side[:stop], predictor, len(side) - stop)
    return np.where(missing, trend + rest, samples)


def _least_surprising(samples: Array, missing: Array, predictor: Array) -> Array:
    """The missing values that give the least prediction error: a banded system."""
    if not (order := len(predictor) - 1) or not missing.any():
        return samples
    lead, tail = (PAST_AN_END * bool(end.any()) for end in (missing[:order], missing[-order:]))
    filled = np.pad(np.where(missing, 0, samples), (lead, tail))
    places = np.flatnonzero(np.pad(missing, (lead, tail), constant_values=True))
    kernel = np.convolve(predictor, predictor[::-1])
    by_lag = np.append(kernel[order:], 0)
    bands = np.zeros((min(order + 1, len(places)), len(places)))
    for offset, band in enumerate(bands):
        lags = places[offset:] - places[: len(places) - offset]
        band[: len(lags)] = by_lag[np.minimum(lags, order + 1)]
    bands[0] += RIDGE * np.abs(kernel).sum()
    pull = signal.convolve(filled, kernel)[order + places]
    filled[places] = -linalg.cho_solve_banded(
        (linalg.cholesky_banded(bands, lower=True), True), pull
    )
    return filled[lead : lead + len(samples)]
