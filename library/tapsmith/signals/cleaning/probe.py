"""The channels that show a line best, in which it is measured along one phase after another."""

from functools import cached_property

import numpy as np

from tapsmith.signals.cleaning.carriers import Carriers
from tapsmith.signals.cleaning.decimation import decimated
from tapsmith.signals.cleaning.frames import Frames
from tapsmith.signals.cleaning.stretch import Stretch
from tapsmith.solver.numerics.arrays import Array


class Probe:
    def __init__(self, best: Stretch, frames: Frames) -> None:
        self.samples, self.frames, self._known = best.samples, frames, best.known

    @cached_property
    def trust(self) -> Array:
        return self.frames.trust(self.samples, self._known)

    def amplitudes(self, phase: Array, number: int = 1) -> Array:
        """Of that harmonic, in each channel and frame."""
        frames, samples = self.frames, self.samples
        if frames.is_low(number * np.abs(np.diff(phase)).max() / frames.hop):
            frames, samples = frames.thinned(), self._decimated
        return Carriers(frames, phase).harmonic(number).demodulate(samples)

    @cached_property
    def _decimated(self) -> Array:
        return decimated(self.samples, self.frames.factor)
