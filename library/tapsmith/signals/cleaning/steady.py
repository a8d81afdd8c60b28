"""The signal's own steady peaks, which a line may cross or run beside."""

from collections.abc import Sequence

import numpy as np
from scipy import fft, signal

from tapsmith.signals.cleaning.carriers import Carrier, Carriers, HopCarrier
from tapsmith.signals.cleaning.decimation import decimated, factor_for
from tapsmith.signals.cleaning.envelopes import SLOW_SPACING, SPACING_RATIO
from tapsmith.signals.cleaning.frames import Frames
from tapsmith.signals.cleaning.smoothing import Smoother
from tapsmith.signals.spectra.density import floor_of, offset_of
from tapsmith.solver.numerics.arrays import Array

MOST_PEAKS = 4
HEIGHT = 50.0  # times the floor
FLOOR_BINS = 64  # beyond the highest peak
FEWEST_CYCLES = 200  # a shorter record cannot tell such a peak from the line


def sharp_peaks(
    samples: Array, ranges: Sequence[tuple[float, float]], least_power: float = 0.0
) -> list[float]:
    """The frequencies of the strongest sharp peaks in the ranges."""
    top = max(high for _, high in ranges) + FLOOR_BINS / samples.shape[1]
    factor = factor_for(top, samples.shape[1])
    samples = decimated(samples, factor)
    ranges = [(low * factor, high * factor) for low, high in ranges]
    length = fft.prev_fast_len(samples.shape[1], real=True)
    window = np.sin(np.arange(length, dtype=np.float32) * np.float32(np.pi / length)) ** 2
    power = 8 * (np.abs(fft.rfft(samples[:, :length] * window) / length) ** 2).max(axis=0)
    bins, _ = signal.find_peaks(power, least_power)
    inside = np.any([(low * length <= bins) & (bins <= high * length) for low, high in ranges], 0)
    bins = bins[inside & (bins >= FEWEST_CYCLES)]
    if len(bins):
        bins = bins[power[bins] > HEIGHT * floor_of(power[: bins.max() + FLOOR_BINS])[bins]]
    bins = bins[np.argsort(-power[bins])[:MOST_PEAKS]]
    places = bins + offset_of(power[bins - 1], power[bins], power[bins + 1])
    return (places / length / factor).tolist()


def lasting_peaks(samples: Array, low: float, high: float) -> list[float]:
    """Those that are there all the time, unlike the sidebands of a line that passes by."""
    lasting = []
    for frequency in sharp_peaks(samples, [(0.75 * low, high + low / 4)]):
        _, (brief, whole) = _envelopes(samples, frequency, [SLOW_SPACING, samples.shape[1]])
        if np.any(np.median(np.abs(brief - whole), axis=1) < 0.3 * np.abs(whole).mean(axis=1)):
            lasting.append(frequency)
    return lasting


def steady_part(samples: Array, frequencies: Sequence[float]) -> Array:
    part = np.zeros_like(samples)
    for frequency in frequencies:
        carrier, (envelopes,) = _envelopes(samples - part, frequency, [samples.shape[1]])
        part += carrier.modulate(envelopes)
    return part


def _envelopes(
    samples: Array, frequency: float, spacings: Sequence[int]
) -> tuple[Carrier | HopCarrier, list[Array]]:
    frames = Frames(samples.shape[1], frequency)
    carrier = Carriers(frames, frequency * frames.times).harmonic()
    amplitudes, smoother = carrier.demodulate(samples), Smoother(frames.complete, SPACING_RATIO)
    weights = np.broadcast_to(frames.complete.astype(float), amplitudes.shape)
    return carrier, [
        smoother.fit(amplitudes, weights, smoother.resolution_for(step)) for step in spacings
    ]
