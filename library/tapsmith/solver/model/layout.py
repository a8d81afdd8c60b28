"""Lay a target out along the frequency axis: its bands, its notches, and the gaps that are left."""

import math
from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from tapsmith.solver.model.curve import Curve
from tapsmith.solver.model.regions import Kind, Region
from tapsmith.solver.model.target import Target
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.aliasing import aliases
from tapsmith.spec.edges import ends_of
from tapsmith.spec.fields import pair

Stretch = tuple[float, float]

# A relative error is 0/0 where the gain is zero: stop this share of a ripple short of there.
RELATIVE_MARGIN = 0.003
NEXT_TO_NOTHING = 1e-100


def regions_of(target: Target, numtaps: int, delay: float) -> list[Region]:
    """The bands in ascending order, then the notches, then the gaps.

    A fixed notch with a transition cuts a hole in the passbands, and a stopband is put under it.
    So every method sees each notch inside a stopband, and each transition as an ordinary gap.
    """
    bands, notches = list(_band_regions(target, numtaps, delay)), list(_notch_regions(target))
    cutting = [row for row in notches if row.parameter < 0 and target.notches[row.owner].transition]
    for notch in cutting:
        (lo, hi), margin = notch.edges, target.notches[notch.owner].transition / target.fs
        for turn in (-1, 0, 1) if target.complex else (0,):
            bands = _without(bands, lo - margin + turn, hi + margin + turn)
    for notch in sorted(cutting, key=lambda row: row.weight):  # of two that overlap, the lighter
        bands = sorted([*bands, *_stopbands_under(notch, bands)], key=lambda row: row.edges)
    whole = -0.5 if target.complex else 0.0, 0.5
    gap = Region(whole, weight=pair(1 / target.top_gain), kind=Kind.GAP)
    rows = [*bands, *notches, *(gap._replace(edges=edges) for edges in _uncovered(whole, bands))]
    return [row._replace(upstream=target.upstream) for row in rows] if target.upstream else rows


def _without(bands: Iterable[Region], lo: float, hi: float) -> list[Region]:
    """The bands, less the part of each passband that lies between `lo` and `hi`."""
    left = []
    for band in bands:
        start, end = band.edges
        if not any(band.gain) or hi <= start or lo >= end:
            left.append(band)
        else:
            left += [_part(band, a, b) for a, b in ((start, lo), (hi, end)) if a <= b]
    return left


def _part(band: Region, lo: float, hi: float) -> Region:
    def between(ends: Stretch) -> Stretch:
        first, last = np.interp([lo, hi], band.edges, ends).tolist()
        return first, last

    gain, weight, angle = map(between, (band.gain, band.weight, band.phase))
    gain = _sizes_at(band.curve, (lo, hi)) if band.curve else gain
    return band._replace(edges=(lo, hi), gain=gain, weight=weight, phase=angle)


def _sizes_at(curve: Curve, edges: Stretch) -> Stretch:
    """Never quite 0, so that a curve which starts and ends at 0 still makes a passband."""
    first, last = np.maximum(np.abs(curve.at(np.array(edges))), NEXT_TO_NOTHING).tolist()
    return first, last


def _stopbands_under(notch: Region, bands: list[Region]) -> list[Region]:
    lo, hi = notch.edges
    is_free_point = lo == hi and not any(band.edges[0] <= lo <= band.edges[1] for band in bands)
    places = [notch.edges] if is_free_point else _uncovered(notch.edges, bands)
    return [Region(edges, weight=notch.weight, owner=-1) for edges in places]


def _uncovered(span: Stretch, bands: list[Region]) -> list[Stretch]:
    """The parts of `span` that lie in none of these ascending bands."""
    edges = [span[0], *(edge for band in bands for edge in band.edges), span[1]]
    between = zip(edges[::2], edges[1::2], strict=True)
    clipped = ((max(lo, span[0]), min(hi, span[1])) for lo, hi in between)
    return [(lo, hi) for lo, hi in clipped if hi > lo]


def _band_regions(target: Target, numtaps: int, delay: float) -> Iterator[Region]:
    for owner, band in enumerate(target.bands):
        lag = (delay if band.delay is None else band.delay) - (numtaps - 1) / 2
        (lo, start, first), (hi, end, last) = band.rows[0], band.rows[-1]
        lo, hi = lo / target.fs, hi / target.fs
        if len(band.rows) == 2 and lo < hi and not (band.bends or band.relative):
            angles = math.radians(first), math.radians(last)
            yield Region((lo, hi), (start, end), band.weight, angles, lag, owner=owner)
            continue
        knots, gains, phases = np.array(band.rows).T
        knots = knots / target.fs
        for stretch, curve, allowed in band.bends:
            lo, hi = stretch[0] / target.fs, stretch[1] / target.fs
            first, last = np.interp([lo, hi], knots, band.weight).tolist()
            sizes = _sizes_at(curve, (lo, hi)) if curve else (0.0, 0.0)
            row = Region((lo, hi), sizes, (first, last), pair(np.radians(phases[0])), lag)
            yield row._replace(relative=band.relative, owner=owner, curve=curve, allowed=allowed)
        if band.bends:
            continue
        breaks = _relative_breaks(knots, gains, numtaps) if band.relative else knots
        values = np.interp(breaks, knots, gains), np.radians(np.interp(breaks, knots, phases))
        weights = np.interp(breaks, knots[[0, -1]], band.weight)
        pieces = zip(*map(pairwise, (breaks, values[0], weights, values[1])), strict=True)
        for edges, gain, weight, angle in pieces:
            yield Region(edges, gain, weight, angle, lag, band.relative, owner=owner)


def _relative_breaks(knots: Array, gains: Array, numtaps: int) -> Array:
    """Knots between which `1 / gain` is tame, stopping short of a zero at either band edge."""
    if knots[0] == knots[-1]:
        return knots
    breaks = []
    for (lo, hi), (start, end) in zip(pairwise(knots), pairwise(np.abs(gains)), strict=True):
        least = max(start, end) * min(RELATIVE_MARGIN / numtaps / (hi - lo), RELATIVE_MARGIN)
        first, last = start or least, end or least
        count = 1 + int(abs(math.log2(first / last)) / 2)
        steps = first * (last / first) ** (np.arange(count + 1) / count)
        steps[-1] = last
        shares = (steps - start) / (end - start) if start != end else np.array([0.0, 1.0])
        breaks.append(np.interp(shares, [0, 1], [lo, hi]))
    return np.unique(np.concatenate(breaks))


def _notch_regions(target: Target) -> Iterator[Region]:
    parameter = 0
    for owner, notch in enumerate(target.notches):
        lo, hi = np.array(ends_of(notch.center)) / target.fs
        base = Region((0, 0), weight=pair(notch.weight), kind=Kind.NOTCH, owner=owner)
        for k in notch.harmonics:
            middle, half = k * (lo + hi) / 2, k * notch.width / target.fs / 2
            edges = middle - half, middle + half
            if notch.tunable:  # left unfolded: the gain is periodic, and so stays smooth in it
                yield base._replace(edges=edges, parameter=parameter, travel=k * (hi - lo) / 2)
            else:
                yield from (base._replace(edges=e) for e in aliases(*edges, target.complex))
        parameter += notch.tunable
