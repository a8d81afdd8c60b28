"""What a sweeping line leaves of a resonance, which lies off its track or outside any frame."""

from collections.abc import Iterator

import numpy as np
from numpy.polynomial import legendre
from scipy import fft, ndimage

from tapsmith.signals.cleaning.judging.left import CLEAR, RUN, Left
from tapsmith.signals.cleaning.judging.spectra import FLANK, LEAST_POWER, Excerpt, Spectra

# Of what was taken out at the time. Less would report what a good cleaning leaves, 20 dB down.
NOTABLE = 0.02
SWELL = 4.0  # a line's power in a resonance, over that at the frequencies around it
LATEST = 3  # frames after the line has passed, by which its ringing shows
END_CYCLES = 2  # no fit measures these at either end: it carries the line on into them
TREND = 3  # the degree of the polynomial that stands for the slow signal in so few cycles
FEWEST_WINDOWS = 8


def ringing(spectra: Spectra) -> Iterator[Left]:
    """A resonance rings on at its own frequency, once the line that drove it has moved on.

    So it is a peak that begins where the change swelled, is weaker than that, and lasts.
    """
    frames = np.arange(len(spectra.times))[:, None]
    for row, (after, change) in enumerate(zip(spectra.after, spectra.change, strict=True)):
        most = change.max(axis=0)
        bins = np.flatnonzero(most > SWELL * ndimage.median_filter(most, 2 * FLANK + 1))
        powers, driven = after[:, bins], change[:, bins]
        usual = np.maximum(np.quantile(powers, 0.25, axis=0) / np.log(4 / 3), LEAST_POWER)
        stands = ndimage.binary_opening(powers > CLEAR * usual, np.ones((RUN, 1), bool))
        # Each frame gets the greatest of itself and the few before it.
        driven = ndimage.maximum_filter1d(driven, LATEST + 1, 0, origin=LATEST // 2)
        is_driven = (driven > powers) & (driven > most[bins] / SWELL)
        firsts = np.maximum.accumulate(np.where(stands, 0, frames + 1), axis=0)
        rings = stands & np.take_along_axis(is_driven, np.minimum(firsts, len(frames) - 1), 0)
        rings &= powers < most[bins]
        rings &= (np.sum(powers * rings, axis=1) > NOTABLE * change.sum(axis=1))[:, None]
        if rings.any():
            energies = np.sum(powers * rings, axis=0) * spectra.to_energy[row]
            frequency = bins[energies.argmax()] / spectra.length
            first, last = spectra.times[rings.any(axis=1)][[0, -1]]
            energy = energies.sum() * (np.arange(len(spectra.scales)) == row)
            yield Left(
                frequency, frequency, first - spectra.length / 2, last + spectra.length / 2, energy
            )


def at_end(excerpt: Excerpt, frequency: float, highest: int, is_last: bool) -> Iterator[Left]:
    """In the record's first or last cycles, which every frame's window hides. They are compared
    with as many cycles elsewhere, up to the `highest` harmonic of that `frequency`."""
    if not FEWEST_WINDOWS / excerpt.length <= frequency / END_CYCLES < 1 / (2 * TREND):
        return
    count = excerpt.length // (size := round(END_CYCLES / frequency))
    output, taken = (
        thinned.by(1)[:, :: -1 if is_last else 1] for thinned in (excerpt.output, excerpt.taken)
    )
    windows = output[:, : count * size].reshape(-1, count, size)
    trends = np.linalg.qr(legendre.legvander(np.linspace(-1, 1, size), TREND))[0].astype(np.float32)
    values = fft.rfft(windows - windows @ trends @ trends.T)[..., : END_CYCLES * (highest + 1)]
    energies = 2 * np.abs(values) ** 2 / size
    usual = np.maximum(np.median(energies, axis=1), LEAST_POWER * size)
    excess = energies[:, 0] * (energies[:, 0] > CLEAR * usual)
    change = np.sum(taken[:, :size] ** 2, axis=1)
    excess *= ((excess.sum(axis=1) > NOTABLE * change) & (change > 0))[:, None]
    if excess.any():
        place = frequency * max(round(excess.sum(axis=0).argmax() / END_CYCLES), 1)
        start = excerpt.start + (excerpt.length - size if is_last else 0)
        yield Left(place, place, start, start + size, excess.sum(axis=1) * excerpt.scales**2)
