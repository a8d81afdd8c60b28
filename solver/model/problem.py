"""A spec at one length and delay, in cycles per sample: what every method is given."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np

from schemas import phase
from schemas.aliasing import aliases
from schemas.fields import pair
from schemas.spec import Band, Notch, Spec
from solver.model.regions import Kind, Points, Region, Regions
from solver.model.space import TapSpace
from solver.numerics.arrays import Array

# Rounding moves a response by about a tenth of this share of the largest gain.
ROUNDING = 1e-14
# A relative error is 0/0 where the gain is zero: stop this share of a ripple short of there.
RELATIVE_MARGIN = 0.003


@dataclass(frozen=True)
class Problem:
    """Regions overlap where a notch lies in a band; the error there is the larger of the two."""

    spec: Spec
    space: TapSpace
    delay: float
    regions: Regions  # bands in order, then notches, then gaps
    top_gain: float
    gap_limit: float | None  # the highest gain in a gap, over `top_gain`
    parameters: int  # how many things can be tuned

    @classmethod
    def from_spec(cls, spec: Spec, numtaps: int, delay: float | None = None) -> Self:
        delay = (numtaps - 1) / 2 if delay is None else delay
        top = phase.top_gain(spec)
        rows = [
            *_band_regions(spec, numtaps, delay, top),
            *_notch_regions(spec, top),
            *_gap_regions(spec, top),
        ]
        space = TapSpace(numtaps, spec.complex, phase.symmetry(spec, numtaps, delay))
        limit = None if spec.gap_limit is None else 10 ** (spec.gap_limit / 20)
        return cls(spec, space, delay, Regions.of(rows), top, limit, len(spec.ranges))

    @property
    def numtaps(self) -> int:
        return self.space.numtaps

    @cached_property
    def _edge_weights(self) -> Array:
        index = np.flatnonzero(self.regions.kind != Kind.GAP)
        return Points(self.regions, np.repeat(index, 2), self.regions.edges[index].ravel()).weight

    @property
    def top_weight(self) -> float:
        return float(self._edge_weights.max())

    @property
    def least_scale(self) -> float:
        """What `full_scale` is where the weight is lowest."""
        return self.top_gain * float(self._edge_weights.min())

    @property
    def full_scale(self) -> float:
        """The weighted error of missing by the whole top gain where the weight is highest."""
        return self.top_gain * self.top_weight

    @property
    def noise(self) -> float:
        """Weighted errors that differ by less than this cannot be told apart."""
        return ROUNDING * self.full_scale

    def at(self, setting: Sequence[float] | Array) -> Self:
        """The fixed problem with each parameter at a value in -1..1."""
        shift = self.regions.travel * np.append(setting, 0)[self.regions.parameter]
        return self._fixed(self.regions.edges + shift[:, None])

    def covering(self) -> Self:
        """The fixed problem whose notches cover their whole ranges."""
        return self._fixed(self.regions.edges + np.outer(self.regions.travel, [-1, 1]))

    def trimmed(self, before: int, after: int) -> Self:
        """The same wishes for a filter without this many of the first and of the last taps."""
        space = replace(self.space, numtaps=self.numtaps - before - after)
        regions = replace(self.regions, lag=self.regions.lag + (after - before) / 2)
        return replace(self, space=space, delay=self.delay - before, regions=regions)

    def _fixed(self, edges: Array) -> Self:
        rows = []
        for row, (lo, hi) in zip(self.regions.rows(), edges, strict=True):
            places = aliases(lo, hi, self.space.complex) if row.parameter >= 0 else [row.edges]
            rows += [row._replace(edges=place, parameter=-1, travel=0.0) for place in places]
        return replace(self, regions=Regions.of(rows), parameters=0)


def unit_setting(ranges: Sequence[Sequence[float]], setting: Sequence[float] | Array) -> Array:
    """Values of the parameters, along the last axis, with each range mapped onto -1..1."""
    lo, hi = np.reshape(ranges, (-1, 2)).T
    return (2 * np.asarray(setting, float) - lo - hi) / (hi - lo)


LimitLine = tuple[float, float, float, float, float | None, float | None]


def limit_lines(spec: Spec, setting: Sequence[float] = ()) -> list[LimitLine]:
    """For drawing: edges in the unit of `fs`, the gains there, and the errors allowed there."""
    problem = Problem.from_spec(spec, spec.numtaps or 1001)
    regions = problem.at(unit_setting(spec.ranges, setting)).regions
    index = np.flatnonzero(regions.kind != Kind.GAP)
    ends = Points(regions, np.repeat(index, 2), regions.edges[index].ravel())
    allowed = 1 / ends.weight if spec.has_limits else np.full(len(ends), None)
    columns = [ends.home * spec.fs, np.abs(ends.gain), allowed]
    return [tuple(row) for row in np.hstack([c.reshape(-1, 2) for c in columns]).tolist()]


def _weights(item: Band | Notch, top: float) -> tuple[float, float]:
    """A dB limit makes the weight one over the allowed error."""
    if item.attenuation_db is not None:
        return pair(10 ** (item.attenuation_db / 20) / top)
    if isinstance(item, Band) and item.ripple_db is not None:
        share = float(np.tanh(item.ripple_db * np.log(10) / 40))  # (r - 1) / (r + 1)
        return pair(1 / share / (1 if item.relative else phase.largest_gain(item)))
    return pair(item.weight or 1.0)


def _band_regions(spec: Spec, numtaps: int, delay: float, top: float) -> Iterator[Region]:
    for owner, band in enumerate(spec.bands):
        knots, gains, phases = np.array(phase.table(band)).T
        knots = knots / spec.fs
        breaks = _relative_breaks(knots, gains, numtaps) if band.relative else knots
        values = np.interp(breaks, knots, gains), np.radians(np.interp(breaks, knots, phases))
        weights = np.interp(breaks, knots[[0, -1]], _weights(band, top))
        lag = (delay if band.delay is None else band.delay) - (numtaps - 1) / 2
        pieces = zip(*map(pairwise, (breaks, values[0], weights, values[1])), strict=True)
        for edges, gain, weight, angle in pieces:
            yield Region(edges, gain, weight, angle, lag, band.relative, Kind.BAND, owner)


def _relative_breaks(knots: Array, gains: Array, numtaps: int) -> Array:
    """Knots between which `1 / gain` is tame, stopping short of a zero at either band edge."""
    if knots[0] == knots[-1]:
        return knots
    breaks = []
    for (lo, hi), (start, end) in zip(pairwise(knots), pairwise(np.abs(gains)), strict=True):
        least = max(start, end) * min(RELATIVE_MARGIN / numtaps / (hi - lo), RELATIVE_MARGIN)
        first, last = start or least, end or least
        steps = np.geomspace(first, last, 2 + int(abs(np.log2(first / last)) / 2))
        shares = (steps - start) / (end - start) if start != end else np.array([0.0, 1.0])
        breaks.append(np.interp(shares, [0, 1], [lo, hi]))
    return np.unique(np.concatenate(breaks))


def _notch_regions(spec: Spec, top: float) -> Iterator[Region]:
    parameter = 0
    for owner, notch in enumerate(spec.notches):
        lo, hi = np.array(pair(notch.center)) / spec.fs
        base = Region((0, 0), weight=_weights(notch, top), kind=Kind.NOTCH, owner=owner)
        for k in notch.harmonics:
            middle, half = k * (lo + hi) / 2, k * notch.width / spec.fs / 2
            edges = middle - half, middle + half
            if notch.tunable:  # left unfolded: the gain is periodic, and so stays smooth in it
                yield base._replace(edges=edges, parameter=parameter, travel=k * (hi - lo) / 2)
            else:
                yield from (base._replace(edges=e) for e in aliases(*edges, spec.complex))
        parameter += notch.tunable


def _gap_regions(spec: Spec, top: float) -> Iterator[Region]:
    inner = [edge / spec.fs for band in spec.bands for edge in band.edges]
    edges = [-0.5 if spec.complex else 0.0, *inner, 0.5]
    for owner, (lo, hi) in enumerate(zip(edges[::2], edges[1::2], strict=True)):
        if hi > lo:  # gap `owner` lies just below band `owner`
            yield Region((lo, hi), weight=pair(1 / top), kind=Kind.GAP, owner=owner)
