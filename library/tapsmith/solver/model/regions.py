"""Stretches of frequency on which the wanted response and the weight are lines or curves."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from enum import IntEnum
from operator import attrgetter
from typing import Any, NamedTuple, Self

import numpy as np

from tapsmith.solver.model.curve import Curve
from tapsmith.solver.numerics.arrays import Array, ramps
from tapsmith.solver.numerics.caching import cached_property
from tapsmith.solver.numerics.fourier import phasor

LEAST_UPSTREAM = 1e-30  # keeps a weight above 0 where nothing reaches the filter


class Kind(IntEnum):
    BAND = 0
    NOTCH = 1
    GAP = 2


class Region(NamedTuple):
    """One row of `Regions`. Pairs give the values at the two edges."""

    edges: tuple[float, float]  # cycles per sample; of a region that moves, at mid-range
    gain: tuple[float, float] = (0.0, 0.0)
    weight: tuple[float, float] = (1.0, 1.0)
    phase: tuple[float, float] = (0.0, 0.0)  # radians
    lag: float = 0.0  # the wanted delay, less that of the centre tap
    relative: bool = False
    kind: Kind = Kind.BAND
    owner: int = 0  # which band or notch of the spec; -1 for a band that the spec does not list
    parameter: int = -1  # the tuning parameter that moves it, if any
    travel: float = 0.0  # how far it moves as that parameter goes from 0 to 1
    stretch: float = 0.0  # its upper edge travels this much further, and its lower one this less
    lag_travel: float = 0.0  # what `lag` gains as the last parameter, the delay, goes from 0 to 1
    curve: Curve | None = None  # in place of `gain`, which then holds its size at the edges
    allowed: Curve | None = None  # its reciprocal multiplies the weight
    upstream: Curve | None = None  # multiplies the filter's response
    is_boost: bool = False  # the one gap that lies over all else, and limits the filter's own gain


CURVES = "curve", "allowed", "upstream"
_NOT_FLOAT: dict[str, type] = {"relative": bool, "kind": int, "owner": int, "parameter": int}
_NOT_FLOAT |= {"is_boost": bool} | dict.fromkeys(CURVES, object)
_TYPES = [_NOT_FLOAT.get(name, float) for name in Region._fields]
_columns = attrgetter(*Region._fields)


class Hole(NamedTuple):
    """A notch with its transitions, which is taken out of the passbands wherever it moves."""

    lo: float
    hi: float
    parameter: int
    travel: float


def in_order(rows: Iterable[Region]) -> list[Region]:
    """Bands, then notches, then gaps. Bands and gaps ascend, and notches keep their order."""
    return sorted(rows, key=lambda r: (r.kind,) if r.kind == Kind.NOTCH else (r.kind, *r.edges))


@dataclass(frozen=True)
class Regions:
    """The fields of `Region` as arrays, so that a thousand bands cost no Python loop."""

    edges: Array
    gain: Array
    weight: Array
    phase: Array
    lag: Array
    relative: Array
    kind: Array
    owner: Array
    parameter: Array
    travel: Array
    stretch: Array
    lag_travel: Array
    curve: Array
    allowed: Array
    upstream: Array
    is_boost: Array
    holes: tuple[Hole, ...] = ()  # only in a tunable problem

    @classmethod
    def of(cls, rows: Iterable[Region]) -> Self:
        return cls._of_columns(map(np.array, zip(*rows, strict=True), _TYPES), ())

    @classmethod
    def _of_columns(cls, columns: Iterable[Array], holes: tuple[Hole, ...]) -> Self:
        fields: list[Any] = [*columns, holes]
        return cls(*fields)

    def rows(self) -> list[Region]:
        return list(map(Region, *[column.tolist() for column in _columns(self)]))

    def __len__(self) -> int:
        return len(self.edges)

    def __getitem__(self, index: Array) -> Self:
        rows = np.arange(len(self))[index]  # a mask would be searched again for each column
        return self._of_columns([column.take(rows, 0) for column in _columns(self)], self.holes)

    @cached_property
    def has_curves(self) -> bool:
        """Whether any curve bends the straight lines."""
        return any(self.curve.tolist() + self.allowed.tolist() + self.upstream.tolist())

    @cached_property
    def curves(self) -> dict[str, dict[Curve, Array]]:
        """For each column of curves: its curves, each with a mask of the rows that have it."""
        columns = {name: getattr(self, name) for name in CURVES}
        return {
            name: {curve: column == curve for curve in dict.fromkeys(column) if curve}
            for name, column in columns.items()
        }

    @cached_property
    def knots(self) -> Array:
        """Ascending frequencies, between which all the curves are smooth."""
        if not self.has_curves:
            return np.zeros(0)
        knots = [curve.knots for column in self.curves.values() for curve in column]
        return np.unique(np.concatenate(knots))

    @cached_property
    def has_relative(self) -> bool:
        return any(self.relative.tolist())

    @cached_property
    def has_phase(self) -> bool:
        return bool(np.count_nonzero(self.phase))

    @cached_property
    def has_lag(self) -> bool:
        return any(self.lag.tolist() + self.lag_travel.tolist())

    @cached_property
    def lines(self) -> dict[str, tuple[Array, Array | None]]:
        """For each column of pairs: its starts, and its rises unless all of them are 0."""
        lines = {}
        for name in ("gain", "weight", "phase"):
            start, end = getattr(self, name).T
            lines[name] = start, rise if np.count_nonzero(rise := end - start) else None
        return lines

    @cached_property
    def is_gap(self) -> Array:
        return self.kind == Kind.GAP.value

    @cached_property
    def is_band(self) -> Array:
        return self.kind == Kind.BAND.value

    @cached_property
    def is_between(self) -> Array:
        """A mask of the gaps that lie between bands."""
        return self.is_gap & ~self.is_boost

    @property
    def lo(self) -> Array:
        return self.edges[:, 0]

    @property
    def hi(self) -> Array:
        return self.edges[:, 1]


@dataclass(frozen=True)
class Points:
    """Frequencies inside regions and, for a tunable filter, a setting for each.

    `gain`, `desired` and `weight` are those of the filter alone. Behind an upstream response `G`
    the error `W (G H - D)` has the size of `W |G| (H - D / G)`, so engines need not know of `G`.
    """

    regions: Regions
    index: Array  # each point's region
    frequency: Array
    setting: Array | None = None  # (points, parameters), each in -1..1

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        settings = [part.setting for part in parts if part.setting is not None]
        return cls(
            parts[0].regions,
            np.concatenate([part.index for part in parts]),
            np.concatenate([part.frequency for part in parts]),
            np.concatenate(settings) if settings else None,
        )

    @classmethod
    def inside(cls, regions: Regions, frequency: Array) -> Self:
        """Each of these ascending frequencies, in each region that it lies strictly inside."""
        first = np.searchsorted(frequency, regions.lo, "right")
        index, place = ramps(np.maximum(np.searchsorted(frequency, regions.hi) - first, 0))
        return cls(regions, index, frequency[first[index] + place])

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, chosen: Array) -> Self:
        setting = None if self.setting is None else self.setting[chosen]
        return type(self)(self.regions, self.index[chosen], self.frequency[chosen], setting)

    @cached_property
    def lag(self) -> Array:
        """The wanted delay, less that of the centre tap."""
        lag = self.regions.lag[self.index]
        if self.setting is None or not self.regions.lag_travel.any():
            return lag
        return lag + self.regions.lag_travel[self.index] * self.setting[:, -1]

    @cached_property
    def in_gap(self) -> Array:
        return self.regions.is_gap[self.index]

    @cached_property
    def is_boost(self) -> Array:
        return self.regions.is_boost[self.index]

    @cached_property
    def upstream(self) -> Array:
        values = self._evaluated("upstream", 1)
        return np.where(np.abs(values) < LEAST_UPSTREAM, LEAST_UPSTREAM, values)

    @cached_property
    def chain_gain(self) -> Array:
        """What is wanted of the chain, without the region's `phase` and `lag`."""
        gain = self._along("gain")
        return self._evaluated("curve", gain) if self.regions.has_curves else gain

    @cached_property
    def chain_weight(self) -> Array:
        """Of the chain's error."""
        weight = self._along("weight")
        if self.regions.has_curves:
            weight = weight / self._evaluated("allowed", 1).real
        if not self.regions.has_relative:
            return weight
        return weight / np.where(self.regions.relative[self.index], np.abs(self.chain_gain), 1)

    @cached_property
    def gain(self) -> Array:
        gain = self.chain_gain
        return np.abs(gain / self.upstream) if self.regions.has_curves else gain

    @cached_property
    def weight(self) -> Array:
        weight = self.chain_weight
        return weight * np.abs(self.upstream) if self.regions.has_curves else weight

    @cached_property
    def desired(self) -> Array:
        """The wanted response, centred."""
        desired = self.chain_gain.astype(complex)
        if self.regions.has_curves:
            desired /= self.upstream
        if self.regions.has_phase:
            desired *= np.exp(1j * self._along("phase"))
        if self.regions.has_lag:
            desired *= phasor(self.frequency, self.lag)
        return desired

    def error(self, response: Array) -> Array:
        """The weighted complex error of a centred response. In a gap: the gain over the top."""
        return self.weight * (response - self.desired)

    def _evaluated(self, column: str, otherwise: Array | float) -> Array:
        values = np.zeros(len(self), complex) + otherwise
        for curve, rows in self.regions.curves[column].items():
            if (own := rows[self.index]).any():
                values[own] = curve.at(self.frequency[own])
        return values

    def _along(self, column: str) -> Array:
        start, rise = self.regions.lines[column]
        if rise is None:
            return start[self.index]
        return start[self.index] + rise[self.index] * self._share

    @cached_property
    def _share(self) -> Array:
        """How far along its region each point lies, from 0 at the lower edge to 1 at the upper."""
        regions, index = self.regions, self.index
        lo, width = regions.lo[index], (regions.hi - regions.lo)[index]
        if self.setting is not None:
            value = self.setting[np.arange(len(self)), regions.parameter[index]]
            lo = lo + (regions.travel - regions.stretch)[index] * value
            width = width + 2 * regions.stretch[index] * value
        return (self.frequency - lo) / np.where(width > 0, width, np.inf)
