"""Lines that still stand in the output: along a line's harmonics, and where one was asked for."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy import ndimage

from tapsmith.signals.cleaning.judging.spectra import LEAST_POWER, MAIN_LOBE, Place, Spectra
from tapsmith.solver.numerics.arrays import Array

# A line stands if it is this high over the floor in half of the frames, and higher if there are
# few; or if it is `CLEAR` in `RUN` frames on end. Less would take noise for lines.
STANDING, FEW_FRAMES = 4.0, 60.0
CLEAR, RUN = 30.0, 3
FEWEST_TEETH, RAISED = 12, 0.15  # in one frame, noise raises a few in a hundred
SKIRT = 8.0  # the power close beside a line, over that further out
STEADY = 0.004  # of its frequency: the grid moves less from one frame to the next, a sweep more
WANDERS = 0.05  # of its frequency: a peak that moves less may be the signal's
LOWEST_DIVISOR = 40  # a line may be the harmonic of something this many times lower


@dataclass(frozen=True)
class Sought:
    """A range in which the user wants no line.

    For the mains, `grid` is its nominal fundamental, and only a steady line counts. A `fallback`
    is looked at only where no line was taken out.
    """

    low: float
    high: float
    grid: float | None = None
    fallback: bool = False


@dataclass
class Left:
    """A line in the output. `energy` is for each channel, and 0 where it does not stand."""

    low: float
    high: float
    start: float
    stop: float
    energy: Array

    def join(self, other: "Left") -> None:
        self.low, self.high = min(self.low, other.low), max(self.high, other.high)
        self.start, self.stop = min(self.start, other.start), max(self.stop, other.stop)
        self.energy = self.energy + other.energy


def along(
    spectra: Spectra, frames: Array, frequencies: Array, place: Place, is_claimed: bool
) -> Iterator[Left]:
    """At one harmonic of a line. One that was not taken out may belong to the signal instead."""
    there = _standing(place.height)
    if there.any() and not is_claimed:
        _drop_harmonics(spectra, frames, there, frequencies)
    return _left(spectra, frames, there, frequencies, place.power - place.floor)


def comb(spectra: Spectra, frames: Array, fundamental: Array, numbers: Array) -> Iterator[Left]:
    """Harmonics of a buzz, none of which need stand out, but of which too many are raised."""
    if len(numbers) < 2 * FEWEST_TEETH:
        return
    spectra = spectra.reaching((numbers[-1] + 1) * fundamental.max())
    centres = np.rint(np.outer(numbers, fundamental) * spectra.length).astype(int)
    place = spectra.places(frames, centres)
    heights, powers = place.height, place.power - place.floor
    raised, clear = (np.median(heights, axis=-1) > least for least in (STANDING, CLEAR))
    are_many = raised.sum(axis=1) >= max(FEWEST_TEETH, RAISED * len(numbers))
    raised &= (are_many | (clear.sum(axis=1) >= FEWEST_TEETH / 2))[:, None]
    there = np.repeat(raised.any(axis=1, keepdims=True), len(frames), axis=1)
    excess = np.sum(powers * raised[..., None], axis=1)
    for line in _left(spectra, frames, there, fundamental, excess):
        teeth = numbers[raised.any(axis=0)]
        yield replace(line, low=line.low * teeth[0], high=line.high * teeth[-1])


def beside(spectra: Spectra, frames: Array, frequencies: Array, spacing: float) -> Iterator[Left]:
    """A line that changes faster than its fit leaves skirts, alike on both sides of its track."""
    if (near := int(spacing * spectra.length / 8)) < 4:
        return iter(())
    centres, reach = np.rint(frequencies * spectra.length).astype(int), 3 * near
    bins = spectra.around(spectra.after, frames, centres, reach)
    mean = bins.mean(axis=1)
    lower, upper = mean[:, reach::-1], mean[:, reach:]
    far = np.maximum(np.mean((lower + upper)[:, 2 * near :], axis=1) / 2, LEAST_POWER)
    skirt = np.minimum(lower, upper)[:, 1 : near + 1].mean(axis=1)
    powers = bins[..., reach - near : reach + near + 1].sum(axis=-1)
    there = (skirt > SKIRT * far)[:, None] & (powers >= powers.mean(axis=1, keepdims=True) / 4)
    excess = np.broadcast_to(2 * near * skirt[:, None], there.shape)
    return _left(spectra, frames, there, frequencies, excess)


def at_edges(spectra: Spectra, frequency: float) -> Iterator[Left]:
    """In very short frames: clicks where a line switches, which a spectrum takes for noise."""
    frames = np.arange(len(spectra.times))
    if len(frames) < 4 * RUN:
        return iter(())
    centres = np.full(len(frames), round(frequency * spectra.length))
    sizes = np.sqrt(spectra.around(spectra.change, frames, centres, MAIN_LOBE).sum(axis=-1))
    powers = spectra.around(spectra.after, frames, centres, MAIN_LOBE).sum(axis=-1)
    steps = np.abs(np.gradient(sizes, axis=1))
    there = steps > np.maximum(steps.max(axis=1) / 2, sizes.max(axis=1) / 20)[:, None]
    there &= spectra.shares > 0.99
    quiet = np.maximum(np.quantile(powers, 0.25, axis=1, keepdims=True), LEAST_POWER)
    for row in np.flatnonzero(there.any(axis=1)):
        there[row] &= np.median(powers[row, there[row]]) > SKIRT * quiet[row]
    return _left(spectra, frames, there, np.array(frequency), powers - quiet)


def within(spectra: Spectra, sought: Sought, traced: Array) -> Iterator[Left]:
    """The highest peak of the range. `traced` is where a line was taken out of it."""
    frames, length = np.arange(len(spectra.times)), spectra.length
    first, last = max(round(sought.low * length), 2), min(round(sought.high * length), length // 2)
    if first > last:
        return iter(())
    centres = first + spectra.after[..., first : last + 1].argmax(axis=-1)
    a, b, c = np.moveaxis(np.sqrt(spectra.around(spectra.after, frames, centres, 1)), -1, 0)
    frequencies = (centres + 2 * (c - a) / (a + 2 * b + c + LEAST_POWER)) / length
    place = spectra.place(frames, centres)
    counts = (sought.low <= frequencies) & (frequencies <= sought.high)
    if sought.grid and len(frames) > 1:
        counts &= np.abs(np.gradient(frequencies, axis=1)) < STEADY * frequencies
    there = _standing(place.height * counts)
    for row in np.flatnonzero(there.any(axis=1)) if not sought.grid else ():
        low, high = np.quantile(frequencies[row, there[row]], [0.1, 0.9])
        if high - low < WANDERS * high:
            there[row] &= ~traced[row]
            there[row] &= there[row].sum() >= min(RUN, len(frames))
    if sought.grid and there.any():
        _drop_harmonics(spectra, frames, there, frequencies)
    return _left(spectra, frames, there, frequencies, place.power - place.floor)


def _standing(heights: Array) -> Array:
    """For each channel and frame, whether a line stands there."""
    if not np.any(heights > STANDING):
        return np.zeros(heights.shape, bool)
    least = STANDING + FEW_FRAMES / heights.shape[1]
    throughout = np.median(heights, axis=1, keepdims=True) > least
    runs = ndimage.binary_opening(heights > CLEAR, np.ones((1, RUN), bool))
    return runs | (throughout & (heights > STANDING))


def _drop_harmonics(spectra: Spectra, frames: Array, there: Array, frequencies: Array) -> None:
    """Clear the channels in which the line is one tooth of a comb, such as a stimulus train's."""
    divisors = np.arange(2, LOWEST_DIVISOR + 1)
    spectra = spectra.reaching(1.5 * float(np.broadcast_to(frequencies, there.shape)[there].max()))
    for row in np.flatnonzero(there.any(axis=1)):
        mean = spectra.after[row, frames[there[row]]].mean(axis=0)
        centre = np.median(np.broadcast_to(frequencies, there.shape)[row, there[row]])
        centre *= spectra.length
        spacings = centre / divisors[centre / divisors >= 4]
        teeth = np.rint(centre + np.array([[-1], [-0.5], [0], [0.5], [1]]) * spacings).astype(int)
        lower, gap, own, other_gap, upper = mean[np.minimum(teeth, len(mean) - 1)]
        least = np.maximum(own / 20, STANDING * np.maximum(gap, other_gap))
        # The last harmonic of a series has none above it, and then a strong one below.
        if np.any((lower > least) & (upper > least)) or np.any(
            (lower > least) & (mean[np.rint(spacings).astype(int)] > 2 * own)
        ):
            there[row] = False


def _left(
    spectra: Spectra, frames: Array, there: Array, frequencies: Array, powers: Array
) -> Iterator[Left]:
    if there.any():
        times = spectra.times[frames[there.any(axis=0)]]
        low, high = np.quantile(np.broadcast_to(frequencies, there.shape)[there], [0.05, 0.95])
        energy = np.sum(there * powers.clip(0), axis=1) * spectra.to_energy
        yield Left(low, high, times[0] - spectra.length / 2, times[-1] + spectra.length / 2, energy)
