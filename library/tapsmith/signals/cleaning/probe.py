"""The channels that show a line best, in which it is measured along one phase after another."""

from functools import cached_property

import numpy as np

from tapsmith.signals.cleaning.carriers import Carriers
from tapsmith.signals.cleaning.decimation import decimated
from tapsmith.signals.cleaning.frames import Frames
from tapsmith.signals.cleaning.stretch import Stretch
from tapsmith.solver.numerics.arrays import Array


class Probe:
    def __init__(self, stretch: Stretch, rows: Array, frames: Frames) -> None:
        """`rows` are the channels' numbers."""
        self._stretch, self.rows, self.frames = stretch, rows, frames

    def samples(self, row: int) -> Array:
        return self._stretch.samples[self.rows[row]]

    @cached_property
    def trust(self) -> Array:
        known = self._stretch.known
        return self.frames.trust(len(self.rows), None if known is None else known[self.rows])

    def amplitudes(self, phase: Array, number: int = 1) -> Array:
        """Of that harmonic, in each channel and frame."""
        frames = self.frames
        if frames.is_low(number * np.abs(np.diff(phase)).max() / frames.hop):
            frames, samples = frames.thinned(), self._decimated
        else:
            samples = self._whole
        return Carriers(frames, phase).harmonic(number).demodulate(samples)

    @cached_property
    def _decimated(self) -> Array:
        rows = (self._stretch.samples[row, None] for row in self.rows)
        return np.vstack([decimated(row, self.frames.factor) for row in rows])

    @cached_property
    def _whole(self) -> Array:
        return self._stretch.samples[self.rows]
