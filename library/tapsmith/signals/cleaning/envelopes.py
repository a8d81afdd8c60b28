"""In which channels a harmonic is there, and how its amplitude changes in each."""

from dataclasses import dataclass
from itertools import chain, pairwise

import numpy as np
from scipy import fft

from tapsmith.signals.cleaning.smoothing import Smoother, energy, median
from tapsmith.solver.numerics.arrays import Array

SPACING_RATIO = 2.5
PRICE = 2.5  # of an unknown, in units of what noise alone would give it
# Frames between knots. What changes more slowly than this lies within 0.8% of the line's
# frequency, and goes with it. What changes faster must look like the line's own doing.
SLOW_SPACING = 32
# How many bins on either side of the line are averaged, and how far over the floor they must be.
# Noise passes one of these tests about once in 100,000 tries.
PRESENCE = {0: 16.0, 2: 7.0, 8: 5.0, 32: 4.0}
CORRELATION = 0.4  # of white noise in neighbouring frames, which makes its spectrum slope
FAINTEST = 1e-6  # of the channel's largest sample: single precision shows nothing fainter


def is_present(amplitudes: Array, weights: Array) -> Array:
    """For each channel, whether the spectrum along the line's track peaks at the line.

    A line that changes spreads to both sides. What lies on one side only is a neighbour.
    """
    measured = weights[0] > 0
    amplitudes, weights = amplitudes[:, measured], weights[:, measured]
    weights = weights / weights.sum(axis=1, keepdims=True)
    count = weights.shape[1]
    bins = fft.fftfreq(count, 1 / count)
    distances = np.abs(bins)
    # Uneven weights would spread the line itself over the floor, so its mean is kept apart.
    mean = (weights * amplitudes).sum(axis=1, keepdims=True)
    power = np.abs(fft.fft(weights * (amplitudes - mean))) ** 2
    power[:, :1] = np.abs(mean) ** 2
    power /= 1 + 2 * CORRELATION * np.cos(2 * np.pi * distances / count)
    present = np.zeros(len(power), bool)
    stricter = 1 + np.log(len(power)) / 8  # each channel is one more try
    for reach, height in PRESENCE.items():
        if reach <= count / (2 * SLOW_SPACING):
            ring = (distances > reach + 0.5) & (distances <= 4 * reach + 24)
            floor = median(power[:, ring]) / np.log(2) + FAINTEST**2
            near = distances <= reach + 0.5
            below, middle, above = (
                power[:, near & side].sum(axis=1)
                for side in (bins < -1.5, distances < 1.5, bins > 1.5)
            )
            level = (middle + 2 * np.minimum(below, above)) / near.sum()
            # What passes through stands over the floor too, but is no narrower than its flanks.
            beside = ~near & (distances <= 3 * reach + 4.5)
            flanks = median(power[:, beside]) if count > 16 else 0
            present |= level > np.maximum(height * stricter * floor, height / 2 * flanks)
    return present


@dataclass(frozen=True)
class Detail:
    """How finely the envelopes are fitted.

    Hum that flickers does so alike in all channels, which together show the flicker better than
    each alone. The envelope of a channel that `shares` it is the flicker times a slow pattern.
    """

    resolutions: Array
    shares: Array
    flicker_resolution: int = 0

    def fit(self, smoother: Smoother, amplitudes: Array, weights: Array) -> Array:
        if self.shares.any():
            noise = _noise(smoother, amplitudes, weights)
            common = _in_common(smoother, amplitudes, weights, noise)
            flicker = smoother.fit(*common, self.flicker_resolution)
            factors = np.where(self.shares[:, None], _off_zero(flicker.real), 1)
            return factors * smoother.fit_each(
                amplitudes / factors, weights * factors**2, self.resolutions
            )
        return smoother.fit_each(amplitudes, weights, self.resolutions)


def choose_detail(smoother: Smoother, amplitudes: Array, weights: Array, finest: int) -> Detail:
    """Each channel takes the model that fits it better, for the unknowns that it spends."""
    resolutions = np.minimum(choose_resolutions(smoother, amplitudes, weights), finest)
    own = Detail(resolutions, np.zeros(len(amplitudes), bool))
    if len(amplitudes) == 1:
        return own
    noise = _noise(smoother, amplitudes, weights)
    common = _in_common(smoother, amplitudes, weights, noise)
    resolution = int(choose_resolutions(smoother, *common)[0])
    if resolution <= smoother.resolution_for(SLOW_SPACING):
        return own
    flicker = _off_zero(smoother.fit(*common, resolution).real)
    patterns = choose_resolutions(smoother, amplitudes / flicker, weights * flicker**2)
    shared = Detail(np.minimum(patterns, finest), ~own.shares, resolution)
    costs = [
        energy(amplitudes - detail.fit(smoother, amplitudes, weights), weights)
        + PRICE * noise * np.take(smoother.unknowns, detail.resolutions)
        for detail in (own, shared)
    ]
    shares = costs[1] < costs[0]
    return Detail(np.where(shares, shared.resolutions, resolutions), shares, resolution)


def _in_common(
    smoother: Smoother, amplitudes: Array, weights: Array, noise: Array
) -> tuple[Array, Array]:
    """One row of amplitudes about 1, and its weights: the channels' mean, each by its clearness."""
    pattern = smoother.fit(amplitudes, weights, 0)
    weights = weights / (noise[:, None] + 1e-30)
    weight = (weights * np.abs(pattern) ** 2).sum(axis=0, keepdims=True)
    return (weights * amplitudes * pattern.conj()).sum(axis=0) / (weight + 1e-300), weight


def _off_zero(flicker: Array) -> Array:
    return np.where(np.abs(flicker) < 1e-3, 1e-3, flicker)


def _noise(smoother: Smoother, amplitudes: Array, weights: Array) -> Array:
    return smoother.noise(
        amplitudes - smoother.fit(amplitudes, weights, len(smoother) - 1), weights
    )


def choose_resolutions(smoother: Smoother, amplitudes: Array, weights: Array) -> Array:
    """For each channel, the finest resolution that still takes more of the line than of the signal.

    A line that fades changes along its own direction in the complex plane. Whatever is added to
    it, such as a peak of the signal nearby, has as much energy across that direction as along it.
    So what one direction has beyond the other is a gain, and what both have is a loss.
    """
    fits = (smoother.fit(amplitudes, weights, each) for each in range(len(smoother) - 1))
    finest = smoother.fit(amplitudes, weights, len(smoother) - 1)
    noise = smoother.noise(amplitudes - finest, weights)
    gains = [np.zeros(len(finest))]
    for resolution, (coarser, fitted) in enumerate(pairwise(chain(fits, [finest])), 1):
        added = fitted - coarser
        gain = energy(added, weights)
        if smoother.spacings[resolution] < SLOW_SPACING and resolution > 1:
            turned = added * coarser.conj() / (np.abs(coarser) + 1e-300)
            both = 2 * np.minimum(energy(turned.real, weights), energy(turned.imag, weights))
            by_noise = noise * (smoother.unknowns[resolution] - smoother.unknowns[resolution - 1])
            gain -= 2 * np.maximum(both - 2 * by_noise, 0)
        gains.append(gain)
    return smoother.best(gains, noise, PRICE)
