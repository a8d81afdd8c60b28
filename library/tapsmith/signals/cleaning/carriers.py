"""A line's harmonics at unit amplitude: from samples down to their amplitudes, and back."""

import math
from functools import cached_property, lru_cache

import numpy as np
from numpy.polynomial import chebyshev

from tapsmith.signals.cleaning.frames import SPAN, Frames, cubic_at, window_of
from tapsmith.solver.numerics.arrays import Array

FEWEST_NODES = 10  # in a hop: they hold the window, and half a radian of wander, to 100 dB
MOST_NODES = 32  # with more, a sine for each sample costs less
SAMPLES_A_NODE = 12  # likewise with fewer


class Carrier:
    """One harmonic, from the fundamental's phase at every sample."""

    def __init__(self, frames: Frames, turns: Array, harmonic: int = 1) -> None:
        self.frames = frames
        angle = np.float32(2 * np.pi * harmonic) * turns
        self._cos, self._sin = np.cos(angle), np.sin(angle)

    def demodulate(self, samples: Array) -> Array:
        """The harmonic's complex amplitude in each frame, with the noise that lies around it."""
        return self.frames.sums(samples * self._cos) - 1j * self.frames.sums(samples * self._sin)

    def modulate(self, envelopes: Array) -> Array:
        wave = self.frames.at_samples(envelopes.real.astype(np.float32)) * self._cos
        wave -= self.frames.at_samples(envelopes.imag.astype(np.float32)) * self._sin
        return wave


class HopCarrier:
    """The same for long hops, in one matrix product over the samples.

    Within each hop the harmonic is one steady tone times something slow. The slow part, the window
    and the envelope are all polynomials there, which their values at a few nodes describe.
    """

    def __init__(self, frames: Frames, phase: Array, pace: float, count: int) -> None:
        """`phase` is the harmonic's own, and `pace` its usual cycles in a hop."""
        self.frames = frames
        nodes, polynomials, self._window, cubic = _nodes(frames.hop, count)
        self._cubic = cubic.astype(np.complex64)
        slow = _nearest(phase) @ cubic - pace * nodes
        self._slow = unit(slow)
        tone = unit(-pace * (np.arange(frames.hop) + 0.5) / frames.hop)
        self._basis = (polynomials * tone[:, None]).view(np.float32)

    def demodulate(self, samples: Array) -> Array:
        hop = self.frames.hop
        whole = self.frames.length // hop
        hops = samples[:, : whole * hop].reshape(len(samples), whole, hop)
        at_nodes = (hops @ self._basis).astype(np.float32, copy=False).view(np.complex64)
        parts = (at_nodes * self._slow[:whole].conj()) @ self._window
        return self.frames.joined(np.moveaxis(parts, -1, 0))

    def modulate(self, envelopes: Array) -> Array:
        at_nodes = _nearest(envelopes.astype(np.complex64)) @ self._cubic * self._slow
        wave = at_nodes.view(np.float32) @ self._basis.T
        return wave.reshape(len(envelopes), -1)[:, : self.frames.length]


class Carriers:
    """Those of a line that has this phase at the frames, each in the form that costs least."""

    def __init__(self, frames: Frames, phase: Array) -> None:
        self._frames, self._phase = frames, phase
        steps = np.diff(phase)
        self._pace = float(steps.max() + steps.min()) / 2
        # Radians from the steady tone at a hop's ends. A bend takes more nodes than a slope does.
        self._wander = np.pi * float(np.ptp(steps) / 2 + 2 * np.abs(np.diff(steps)).max())

    def harmonic(self, number: int = 1) -> Carrier | HopCarrier:
        count = FEWEST_NODES + 2 * (number * self._wander - 0.5)
        if not count <= min(MOST_NODES, self._frames.hop / SAMPLES_A_NODE):
            return Carrier(self._frames, self._turns, number)
        count = max(2 * math.ceil(count / 2), FEWEST_NODES)
        return HopCarrier(self._frames, number * self._phase, number * self._pace, count)

    @cached_property
    def _turns(self) -> Array:
        return self._frames.turns(self._phase)


@lru_cache(maxsize=8)
def _nodes(hop: int, count: int) -> tuple[Array, Array, Array, Array]:
    """Chebyshev's nodes as shares of a hop, the polynomial of each as `[sample, node]`, the
    window as `[node, hop of the frame]`, and `cubic_at` them."""
    nodes, places = chebyshev.chebpts1(count), (2 * np.arange(hop) + 1) / hop - 1
    at_nodes, at_samples = (chebyshev.chebvander(x, count - 1) for x in (nodes, places))
    polynomials = at_samples @ np.linalg.inv(at_nodes)
    window = np.linalg.lstsq(polynomials, window_of(hop).T)[0]
    shares = (nodes + 1) / 2
    return shares, polynomials.astype(np.float32), window.astype(np.complex64), cubic_at(shares)


def _nearest(values: Array) -> Array:
    """For each hop, on a new last axis, the values at the frames about it."""
    hops = values.shape[-1] - SPAN + 1
    return np.stack([values[..., first : first + hops] for first in range(SPAN)], axis=-1)


def unit(cycles: Array) -> Array:
    """`exp(2j * pi * cycles)` in single precision."""
    angles = (2 * np.pi * (cycles - np.rint(cycles))).astype(np.float32)
    return np.stack([np.cos(angles), np.sin(angles)], axis=-1).view(np.complex64)[..., 0]
