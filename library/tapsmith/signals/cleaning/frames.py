"""The frames in which a line's complex amplitude is measured, a few in each second."""

import copy
import math
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from tapsmith.signals.cleaning.decimation import KEPT, factor_for
from tapsmith.solver.numerics.arrays import Array

SPAN = 4  # hops in a frame
KAISER_BETA = 12.0  # 90 dB down beyond the main lobe, which ends one frame rate from the line
FEW_CYCLES = 64  # in a shorter record a hop is one cycle of the line, and otherwise two
# So many harmonics are measured at a lower rate, if there is one. With more it would be higher,
# and with fewer its hops would be too short for a `HopCarrier`.
LOW_HARMONICS = 24
_TO_CUBIC = np.linalg.inv(np.vander(np.arange(SPAN) - 1.0))


class Frames:
    """Overlapping windows, long enough to tell one harmonic from the next.

    They run on past both ends of the record, so that every sample lies among four of them. Only
    the `complete` ones hold data; a fit through those gives the others their values.
    """

    def __init__(self, length: int, frequency: float) -> None:
        self.length = length
        hop = math.ceil((1 if length * frequency < FEW_CYCLES else 2) / frequency - 0.1)
        self.factor = factor_for(LOW_HARMONICS * frequency, length)  # of that lower rate
        self.hop = hop + -hop % self.factor
        self._hops = -(-length // self.hop)
        index = np.arange(self._hops + SPAN - 1)
        self.times = (index - 1) * self.hop - 0.5
        self.complete = (index >= SPAN - 1) & ((index + 1) * self.hop <= length)

    def is_low(self, frequency: float) -> bool:
        """Whether the lower rate keeps this frequency, and a window's main lobe about it."""
        return self.factor > 1 and frequency + 1 / self.hop <= KEPT / self.factor

    def thinned(self) -> "Frames":
        """The same frames over samples that are decimated by `factor`."""
        frames = copy.copy(self)
        frames.length, frames.hop = self.length // self.factor, self.hop // self.factor
        frames.times, frames.factor = (self.times + 0.5) / self.factor - 0.5, 1
        return frames

    def at_samples(self, values: Array) -> Array:
        """Real values at the frames, along the last axis, interpolated to every sample."""
        nearest = sliding_window_view(values, SPAN, axis=-1).reshape(-1, SPAN)
        samples = np.ascontiguousarray(nearest) @ _cubic_over(self.hop).astype(values.dtype)
        return samples.reshape(*values.shape[:-1], -1)[..., : self.length]

    def turns(self, phase: Array) -> Array:
        """The phase at every sample, less whole cycles, so that single precision holds it."""
        cycles = self.at_samples(phase)
        cycles -= np.rint(cycles)
        return cycles.astype(np.float32)

    def trust(self, channels: int, known: Array | None) -> Array:
        """For each channel and frame: 1 if it is as whole as most, down to 0 in a gap."""
        if known is None:
            return np.broadcast_to(self.complete.astype(float), (channels, len(self.times)))
        shares = self.sums(known.astype(np.float32))
        shares /= np.quantile(shares, 0.9, axis=1, keepdims=True) + 1e-9
        return np.where(shares > 0.3, np.minimum(shares, 1) ** 16, 0)

    def sums(self, samples: Array) -> Array:
        """Twice the windowed mean of each complete frame, and 0 for the others."""
        whole = self.length // self.hop
        hops = samples[:, : whole * self.hop].reshape(len(samples), whole, self.hop)
        return self.joined(np.moveaxis(hops @ window_of(self.hop).T, -1, 0))

    def joined(self, parts: Array) -> Array:
        """Each complete frame's sum, from those of `[hop of the frame, channel, hop]`."""
        _, channels, whole = parts.shape
        sums = np.zeros((channels, len(self.times)), np.result_type(parts, float))
        for index, part in enumerate(parts):
            sums[:, SPAN - 1 : whole] += part[:, index : whole - SPAN + 1 + index]
        return sums


@lru_cache(maxsize=8)
def window_of(hop: int) -> Array:
    """A frame's window, with a row for each of its hops."""
    window = np.kaiser(SPAN * hop, KAISER_BETA)
    return (2 * window / window.sum()).reshape(SPAN, hop).astype(np.float32)


@lru_cache(maxsize=8)
def _cubic_over(hop: int) -> Array:
    return cubic_at((np.arange(hop) + 0.5) / hop)


def cubic_at(places: Array) -> Array:
    """The weights of the four nearest frames, as rows, at these shares of a hop."""
    return (np.vander(places, SPAN) @ _TO_CUBIC).T
