"""A part of a recording that fits in memory, and the samples that are missing from it."""

from dataclasses import dataclass, field, replace

import numpy as np

from tapsmith.signals.cleaning.doubts import Doubt
from tapsmith.solver.numerics.arrays import Array

SHORTEST_DROPOUT = 4  # samples
IN_CACHE = 1 << 17  # values: fewer would take more calls, for each of which two threads contend
BY_CHANCE = 1e-9  # a run of one value that is less likely than this is a dropout


@dataclass(frozen=True)
class Stretch:
    """Samples less each channel's mean and over its `scales`, which single precision can hold."""

    start: int
    samples: Array
    scales: Array
    known: Array | None = None  # where it is false, `samples` holds a guess
    overlap: int = 0  # the samples at its end that the next stretch has too
    doubts: list[Doubt] = field(default_factory=list)

    @property
    def length(self) -> int:
        return self.samples.shape[1]

    @property
    def stop(self) -> int:
        return self.start + self.length

    def part(self, rows: Array | slice, start: int = 0, stop: int | None = None) -> "Stretch":
        """Its samples are a view if `rows` is a slice, and otherwise a copy."""
        return replace(
            self,
            start=self.start + start,
            samples=self.samples[rows, start:stop],
            scales=self.scales[rows],
            known=None if self.known is None else self.known[rows, start:stop],
        )


def stretch_of(samples: Array, cycle: float, start: int = 0, overlap: int = 0) -> Stretch:
    """Uses `samples` up. `cycle` is the length of the longest cycle that is looked for."""
    means, known = samples.mean(axis=1), None
    dropouts = [_dropouts(row, cycle) for row in samples]
    if any(dropouts) or not np.isfinite(means).all():
        known = _bridged(samples, dropouts)
        means = samples.mean(axis=1)
    scales = np.maximum(samples.max(axis=1) - means, means - samples.min(axis=1))
    scales[scales <= 0] = 1
    return Stretch(start, single(samples, scales, means), scales, known, overlap)


def _bridged(samples: Array, dropouts: list[list[list[int]]]) -> Array | None:
    """Fill in what is missing, and give where the samples are known, unless they all are."""
    known = np.isfinite(samples)
    for flags, spans in zip(known, dropouts, strict=True):
        for first, stop in spans:
            flags[first:stop] = False
    empty = ~known.any(axis=1)
    samples[empty], known[empty] = 0, True
    bridge(samples, known)
    return None if known.all() else known


def single(samples: Array, scales: Array, means: Array | None = None) -> Array:
    """Each row less its mean and over its scale, in single precision."""
    singles = np.empty(samples.shape, np.float32)
    step = max(IN_CACHE // len(samples), 1024)
    for first in range(0, samples.shape[1], step):
        part = samples[:, first : first + step]
        part = part if means is None else part - means[:, None]
        np.divide(part, scales[:, None], out=singles[:, first : first + step])
    return singles


def bridge(samples: Array, known: Array) -> None:
    """Draw straight lines across what is missing, in place."""
    for row, flags in zip(samples, known, strict=True):
        if flags.any() and not flags.all():
            places, gaps = np.flatnonzero(flags), np.flatnonzero(~flags)
            row[gaps] = np.interp(gaps, places, row[places])


def runs(flags: Array) -> Array:
    """The start and the stop of each run of true values, as rows."""
    return np.flatnonzero(np.diff(flags, prepend=False, append=False)).reshape(-1, 2)


def _dropouts(row: Array, cycle: float) -> list[list[int]]:
    """Runs of one value that chance does not explain. A crest of hum may be flat, so a run of
    anything but zeros must also last a whole cycle."""
    repeats = row[1:] == row[:-1]
    if not repeats.any():
        return []
    unlikely = np.log(BY_CHANCE) / np.log(min(np.count_nonzero(repeats) / len(repeats), 0.999))
    spans = runs(repeats) + np.array([0, 1])
    least = np.where(row[spans[:, 0]] == 0, unlikely, max(unlikely, cycle))
    return spans[np.diff(spans)[:, 0] >= np.maximum(least, SHORTEST_DROPOUT)].tolist()
