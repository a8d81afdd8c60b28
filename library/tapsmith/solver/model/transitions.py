"""The gaps of a fixed problem, each with the bands on its two sides."""

import cmath
from bisect import bisect_left
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from tapsmith.solver.model.regions import Points, Region, Regions
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.caching import cached_property
from tapsmith.solver.numerics.fourier import phasor

TANGENT = 1e-7  # cycles per sample


@dataclass(frozen=True)
class Side:
    """Where a band ends at a gap."""

    band: Region
    edge: int  # 0 for the band's lower edge, 1 for its upper one
    weight: float
    breadth: float  # from this gap to the next one beyond the band; infinite if there is none

    @property
    def frequency(self) -> float:
        return self.band.edges[self.edge]

    @property
    def gain(self) -> float:
        return abs(self.band.gain[self.edge])

    @property
    def growth(self) -> float:
        """The slope of the band's magnitude toward the gap, for each cycle per sample."""
        width = self.band.edges[1] - self.band.edges[0]
        return (self.gain - abs(self.band.gain[1 - self.edge])) / width if width else 0.0

    def phase_at(self, frequency: Array) -> Array:
        """The band's phase running on into the gap, without its delay or the sign of its gain."""
        (lo, hi), (start, end) = self.band.edges, self.band.phase
        return start + (frequency - lo) * ((end - start) / (hi - lo) if hi > lo else 0)

    def direction_at(self, frequency: float, lag: float = 0.0) -> complex:
        """Where the band's response would point at this frequency, with `lag` more delay."""
        place = np.array(frequency)
        turned = np.exp(1j * self.phase_at(place)) * phasor(place, self.band.lag + lag)
        return complex(np.sign(self.band.gain[self.edge]) * turned)


@dataclass(frozen=True)
class Gap:
    """A side is `None` at an end of the spectrum."""

    row: int  # among the regions
    lo: float
    hi: float
    below: Side | None
    above: Side | None
    wraps: bool = False  # a complex filter's spectrum has no ends: it goes on at the other one

    @cached_property
    def sides(self) -> list[Side]:
        """From the higher gain to the lower."""
        return sorted(filter(None, (self.below, self.above)), key=lambda side: -side.gain)

    @property
    def ends(self) -> tuple[float, float]:
        """From the side of the higher gain."""
        return (self.lo, self.hi) if self.sides[0] is self.below else (self.hi, self.lo)

    @property
    def is_transition(self) -> bool:
        """From a passband to anything: the gain should cross it without turning back."""
        return self.sides[0].gain > 0 and not self.wraps

    @property
    def falls_to_zero(self) -> bool:
        """From a passband to a stopband or a notch."""
        return [side.gain > 0 for side in self.sides] == [True, False]

    @property
    def turn(self) -> complex:
        """How the phase of the second of two passbands differs from the first's."""
        first, second = (side.direction_at(self.ends[1]) for side in self.sides)
        return second / first

    @property
    def changes_sign(self) -> bool:
        """Between passbands of opposite sign the gain has to pass through zero."""
        return len(self.sides) == 2 and abs(cmath.phase(self.turn)) > 0.75 * np.pi

    @property
    def is_stopped(self) -> bool:
        """With no passband on either side."""
        return not any(any(side.band.gain) for side in self.sides)

    @property
    def stays_down(self) -> bool:
        """Between a notch that was cut out of a passband and the next stopband or notch."""
        owners = [side.band.owner for side in self.sides]
        return self.is_stopped and len(owners) == 2 and min(owners) < 0


def _tangent(band: Region, edge: int) -> Region:
    """The straight lines that a band's curve follows at one edge."""
    if not band.curve:
        return band
    inward = min(TANGENT, band.edges[1] - band.edges[0])
    edges = band.edges[edge] + inward * (np.array([0, 1]) - edge)
    values = band.curve.at(edges)
    gain = values.real if band.curve.is_real else np.abs(values)
    phase = band.phase[edge] + np.unwrap(np.angle(values)) * (not band.curve.is_real)
    return band._replace(edges=tuple(edges), gain=tuple(gain), phase=tuple(phase), curve=None)


def gaps_of(regions: Regions) -> list[Gap]:
    every, bands = regions.rows(), regions.is_band.nonzero()[0]
    rows = [every[row] for row in bands.tolist()]
    ends = Points(regions, bands.repeat(2), regions.edges[bands].ravel())
    weights, starts = ends.chain_weight.reshape(-1, 2).tolist(), [row.edges[0] for row in rows]

    between = {row: every[row].edges for row in regions.is_between.nonzero()[0].tolist()}
    breadths = [np.inf, *(lo - hi for (_, hi), (lo, _) in pairwise(between.values())), np.inf]

    def side(index: int, edge: int) -> Side | None:
        if not 0 <= index < len(rows):
            return None
        return Side(
            _tangent(rows[index], edge), edge, weights[index][edge], breadths[len(gaps) + 1 - edge]
        )

    gaps: list[Gap] = []
    is_complex = min(starts + [lo for lo, _ in between.values()]) < 0
    for row, (lo, hi) in between.items():
        above = bisect_left(starts, (lo + hi) / 2)
        sides = side(above - 1, 1), side(above, 0)
        gaps.append(Gap(row, lo, hi, *sides, wraps=is_complex and None in sides))
    return gaps
