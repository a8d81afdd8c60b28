"""A line's phase, shared by all channels: from the rough track to a small part of a cycle."""

from collections.abc import Sequence

import numpy as np

from tapsmith.signals.cleaning import envelopes
from tapsmith.signals.cleaning.frames import Frames
from tapsmith.signals.cleaning.probe import Probe
from tapsmith.signals.cleaning.smoothing import Smoother, energy, in_the_clear, quiet_weights
from tapsmith.signals.cleaning.tracking import Track
from tapsmith.solver.numerics.arrays import Array

ROUNDS = 3
SETTLED = 1e-4  # radians a frame: a round that changes the frequency by less is the last
SPACING_RATIO = 1.5
PRICE = 3.0  # of an unknown, in units of what noise alone would give it


def rough_phase(frames: Frames, track: Track) -> Array:
    frequencies = np.interp(frames.times - frames.hop / 2, track.times, track.frequencies)
    return np.cumsum(frequencies) * frames.hop


def refined_phase(probe: Probe, phase: Array, seen: float) -> tuple[Array, Array]:
    """The phase at each frame, from the channels that show the line best, and its amplitude in the
    first of them. The `phase` to start from was seen in frames of that many samples. The
    amplitude is 0 if no line stands along that phase."""
    frames, trust = probe.frames, probe.trust
    smoother = Smoother(frames.complete, SPACING_RATIO)
    coarse = Smoother(frames.complete, envelopes.SPACING_RATIO)
    spacing = seen / frames.hop / 2
    resolved = smoother.resolution_for(min(spacing, envelopes.SLOW_SPACING))
    for _ in range(ROUNDS):
        amplitudes = probe.amplitudes(phase)
        weights = quiet_weights(amplitudes, frames.complete, trust)
        is_there = envelopes.is_present(amplitudes, weights).any()
        amplitudes, weights = in_the_clear(amplitudes, weights, frames.complete)
        resolutions = envelopes.choose_resolutions(coarse, amplitudes, weights)
        smooth = coarse.fit_each(
            amplitudes, weights, np.maximum(resolutions, coarse.resolution_for(spacing))
        )
        turned, swelling, weight = _measured(amplitudes, smooth, weights)
        angles = 2 * np.pi * phase + turned
        trend = smoother.fit(angles[None], weight[None], 1)[0]
        angles = trend + _smoothed(smoother, angles - trend, swelling, weight, resolved)
        change, phase = angles - 2 * np.pi * phase, angles / (2 * np.pi)
        if np.average(np.diff(change) ** 2, weights=weight[1:]) < SETTLED**2:
            break
    # Where nothing was measured the fit is a guess, which may be far too large.
    sizes = np.abs(smooth[0]) * (trust[0] > 0) * is_there
    measured = weights[0] > 0.1 * weights[0].max()
    return phase, np.minimum(sizes, sizes[measured].max())


def joint_phase(probe: Probe, phase: Array, numbers: Sequence[int]) -> Array:
    """A faint line's phase, from all these harmonics: the `k`th shows an error `k` times larger."""
    frames, trust = probe.frames, probe.trust
    smoother = Smoother(frames.complete, SPACING_RATIO)
    for _ in range(ROUNDS):
        ahead, weight = np.zeros((2, len(phase)))
        for number in numbers:
            amplitudes = probe.amplitudes(phase, number)
            weights = quiet_weights(amplitudes, frames.complete, trust)
            amplitudes, weights = in_the_clear(amplitudes, weights, frames.complete)
            turned, _, own = _measured(amplitudes, smoother.fit(amplitudes, weights, 0), weights)
            ahead += own * number * turned
            weight += own * number**2
        angles = 2 * np.pi * phase + ahead / (weight + 1e-300)
        trend = smoother.fit(angles[None], weight[None], 1)[0]
        wander = _smoothed(smoother, angles - trend, 0 * angles, weight, len(smoother))
        phase = (trend + wander) / (2 * np.pi)
    return phase


def _measured(amplitudes: Array, smooth: Array, weights: Array) -> tuple[Array, Array, Array]:
    """For each frame, how far the line is ahead in radians, its relative swelling, and a weight.

    The smooth envelopes count the whole turns. What each frame adds to them is taken as small, so
    that noise stronger than the line still averages out.
    """
    misfit = amplitudes - smooth
    weights = weights * (weights.sum(axis=1) / (energy(misfit, weights) + 1e-30))[:, None]
    steps = weights.mean(axis=1) @ (smooth[:, 1:] * smooth[:, :-1].conj())
    turns = np.r_[0, np.cumsum(np.angle(steps))]
    weight = (weights * np.abs(smooth) ** 2).sum(axis=0)
    relative = (weights * misfit * smooth.conj()).sum(axis=0) / (weight + 1e-300)
    return turns + relative.imag, relative.real, weight


def _smoothed(
    smoother: Smoother, angles: Array, swelling: Array, weight: Array, resolved: int
) -> Array:
    """As fine a fit as the line's own wander calls for.

    Whatever is added to a line, such as noise or a peak of the signal beside it, moves its phase
    and its amplitude alike. So a resolution earns only what the phase gains beyond the amplitude.
    """
    both = (swelling + 1j * angles)[None]
    fits = [smoother.fit(both, weight[None], resolution)[0] for resolution in range(len(smoother))]
    gains = [np.zeros(())]
    for resolution in range(1, len(smoother)):
        added = fits[resolution] - fits[resolution - 1]
        alike = 2 * energy(added.real, weight) if resolution > resolved else 0
        gains.append(energy(added.imag, weight) - alike)
    noise = smoother.noise(angles - fits[-1].imag, weight)
    return fits[smoother.best(gains, noise, PRICE)].imag
