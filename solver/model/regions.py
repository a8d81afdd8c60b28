"""Stretches of frequency on which the wanted response and the weight are linear."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, fields
from enum import IntEnum
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from solver.numerics.arrays import Array
from solver.numerics.fourier import phasor
from solver.numerics.s_curve import s_curve


class Kind(IntEnum):
    BAND = 0
    NOTCH = 1
    GAP = 2


class Region(NamedTuple):
    """One row of `Regions`. Pairs give the values at the two edges."""

    edges: tuple[float, float]  # cycles per sample; of a tunable notch, at mid-range
    gain: tuple[float, float] = (0.0, 0.0)
    weight: tuple[float, float] = (1.0, 1.0)
    phase: tuple[float, float] = (0.0, 0.0)  # radians
    lag: float = 0.0  # the wanted delay, less that of the centre tap
    relative: bool = False
    kind: Kind = Kind.BAND
    owner: int = 0  # which band or notch of the spec; -1 for a band that the spec does not list
    parameter: int = -1  # the tuning parameter that moves it, if any
    travel: float = 0.0  # how far it moves as that parameter goes from 0 to 1
    bend: float = 0.0  # above 0 the gain runs along `s_curve(share, bend)`, not in a straight line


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
    bend: Array

    @classmethod
    def of(cls, rows: Iterable[Region]) -> Self:
        columns = zip(fields(cls), zip(*rows, strict=True), strict=True)
        kinds = {"relative": bool, "kind": int, "owner": int, "parameter": int}
        return cls(*(np.array(column, kinds.get(field.name, float)) for field, column in columns))

    def rows(self) -> list[Region]:
        columns = (getattr(self, field.name).tolist() for field in fields(self))
        return [Region(*row) for row in zip(*columns, strict=True)]

    def __len__(self) -> int:
        return len(self.edges)

    def __getitem__(self, index: Array) -> Self:
        return type(self)(*(getattr(self, field.name)[index] for field in fields(self)))

    @property
    def lo(self) -> Array:
        return self.edges[:, 0]

    @property
    def hi(self) -> Array:
        return self.edges[:, 1]


@dataclass(frozen=True)
class Points:
    """Frequencies inside regions and, for a tunable filter, a setting for each."""

    regions: Regions
    index: Array  # each point's region
    home: Array  # its frequency at mid-range
    setting: Array | None = None  # (points, parameters), each in -1..1

    @classmethod
    def join(cls, parts: Sequence[Self]) -> Self:
        settings = [part.setting for part in parts if part.setting is not None]
        return cls(
            parts[0].regions,
            np.concatenate([part.index for part in parts]),
            np.concatenate([part.home for part in parts]),
            np.concatenate(settings) if settings else None,
        )

    def __len__(self) -> int:
        return len(self.index)

    def __getitem__(self, chosen: Array) -> Self:
        setting = None if self.setting is None else self.setting[chosen]
        return type(self)(self.regions, self.index[chosen], self.home[chosen], setting)

    @cached_property
    def frequency(self) -> Array:
        if self.setting is None:
            return self.home
        moved_by = self.setting[np.arange(len(self)), self.regions.parameter[self.index]]
        return self.home + self.regions.travel[self.index] * moved_by

    @cached_property
    def in_gap(self) -> Array:
        return (self.regions.kind == Kind.GAP)[self.index]

    @cached_property
    def gain(self) -> Array:
        gain, regions = self._along(self.regions.gain), self.regions
        for row in np.flatnonzero(regions.bend):
            inside, (start, end) = self.index == row, regions.gain[row]
            share = (self.home[inside] - regions.lo[row]) / (regions.hi[row] - regions.lo[row])
            gain[inside] = start + (end - start) * s_curve(share, regions.bend[row])
        return gain

    @cached_property
    def weight(self) -> Array:
        weight = self._along(self.regions.weight)
        if self.regions.relative.any():
            return weight / np.where(self.regions.relative[self.index], np.abs(self.gain), 1)
        return weight

    @cached_property
    def desired(self) -> Array:
        """The wanted response, centred."""
        desired = self.gain.astype(complex)
        if self.regions.phase.any():
            desired *= np.exp(1j * self._along(self.regions.phase))
        if self.regions.lag.any():
            desired *= phasor(self.home, self.regions.lag[self.index])
        return desired

    def error(self, response: Array) -> Array:
        """The weighted complex error of a centred response. In a gap: the gain over the top."""
        return self.weight * (response - self.desired)

    def _along(self, ends: Array) -> Array:
        start, rise = ends[:, 0], ends[:, 1] - ends[:, 0]
        if not rise.any():
            return start[self.index]
        width = self.regions.hi - self.regions.lo
        offset = self.home - self.regions.lo[self.index]
        return start[self.index] + (rise / np.where(width > 0, width, 1))[self.index] * offset
