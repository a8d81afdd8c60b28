"""The model of a line, and the range in which one is looked for."""

from dataclasses import dataclass

import numpy as np

from tapsmith.signals.cleaning.frames import Frames
from tapsmith.solver.numerics.arrays import Array

HIGHEST = 200  # harmonic that is looked for


def fold(frequency: Array) -> Array:
    """Where a frequency shows once it is sampled."""
    return np.abs(frequency - np.rint(frequency))


@dataclass(frozen=True)
class Search:
    """Where one line is looked for."""

    low: float
    high: float
    wanders: bool = False  # if so, it is preferred to a peak in the range that stays put
    harmonic: int = 1  # which of the line's harmonics this range holds
    alone: bool = False  # whether its harmonics are left
    bounded: bool = False  # whether the line is left as it is while it lies outside the range
    takes_tones: bool = False  # whether a tone that lies on one of its harmonics goes too


class Line:
    """The phase of a line's fundamental, in cycles, at each of the frames."""

    def __init__(self, frames: Frames, phase: Array) -> None:
        self.frames, self.phase = frames, phase
        self.frequencies = np.gradient(phase) / frames.hop
        self.frequency = float(np.median(self.frequencies))

    def is_within(self, search: Search) -> Array:
        """For each frame. Those past the ends go by the nearest that holds data."""
        complete = self.frames.complete
        seen = search.harmonic * np.interp(
            self.frames.times, self.frames.times[complete], self.frequencies[complete]
        )
        slack = 0.1 / self.frames.length  # less than the record can tell
        return (search.low - slack <= seen) & (seen <= search.high + slack)
