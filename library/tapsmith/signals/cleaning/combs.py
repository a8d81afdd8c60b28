"""Evidence from a whole comb of harmonics, where no single one of them tells enough."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage, signal

from tapsmith.signals.cleaning.line import HIGHEST, Line, fold
from tapsmith.signals.cleaning.tracking import Spectrum
from tapsmith.solver.numerics.arrays import Array

CELLS = 64  # from one harmonic to the next: fewer allow more drift, and more find a fainter buzz
FEWEST_PAIRS = 3  # of harmonics that stand close together, as those of another comb would not

MOST_CYCLES, POINTS = 1 << 13, 8  # that are searched for a lower fundamental, and in each cycle
MOST_DIVISOR = 128
NEIGHBOURS = np.r_[-16:0, 1:17]
COMPARABLE = 0.1  # of the line's power: a line that stands further out of a comb is not its own
# Likewise. A machine's low orders differ far more than the teeth of a train: a misaligned shaft's
# second may be 20 dB over its first. Less would leave strong hum wherever a shaft turns in step.
FAINT, FAINT_FIRST = 0.003, 0.01
LOW_ORDER, BLADES = 4, 12  # the highest order that is taken to stand out so, and that may
CLEAR, PLAIN = 12.0, 50.0  # times the floor: for one of many teeth, and for one that counts alone
# For a comb's teeth added up. Two or three barely clear peaks of noise may fit some divisor. With
# less, faint hum is sometimes left; with more, a faint machine's harmonic goes, with a doubt.
BEYOND_CHANCE = 6 * CLEAR

# Hum's harmonics fall away from the fundamental, or else stand in a dense comb. So one that has
# this many times the power of nearly all those around it may be a tone, and at the second figure is
# taken for one. More would take more test tones, and less leave a ragged buzz's teeth.
RAISED, LONE = 10.0, 100.0
# Odd and even harmonics have different causes, and a rectifier's are up to six apart.
AROUND = np.array([-6, -4, -2, 2, 4, 6])
LOW = 7  # up to this one, the fundamental vouches for any harmonic
FEWEST_ALIKE = 3  # among those, for a comb; a test signal may well be two or three tones


@dataclass(frozen=True)
class Slower:
    """Something of which a line is a harmonic; or, if that is not sure, may be one."""

    frequency: float
    is_sure: bool


def strongest_of_comb(spectrum: Spectrum, low: float, high: float) -> tuple[int, float] | None:
    """The number of a buzz's clearest harmonic, and the fundamental, which lies in the range.

    A tone that lies on a harmonic may be clearer still, but it is no tooth of the comb.
    """
    highest = min(int(0.5 / high) - 1, HIGHEST)
    merged = max(int(low * spectrum.size / CELLS), 1)
    spacing = max(round(low * spectrum.size / merged), 1)
    if highest < 6 or spacing < 8:
        return None
    cells = min(int((highest + 1) * high * spectrum.size), spectrum.size // 2) // merged
    parts = spectrum.values[:, : cells * merged].view(np.float32).reshape(-1, cells, 2 * merged)
    power = np.einsum("ijk,ijk->ij", parts, parts) / merged
    floor = np.array([ndimage.median_filter(row, spacing | 1, mode="mirror") for row in power])
    heights = (power / (floor + 1e-30)).max(axis=0)
    numbers = np.arange(1, highest + 1)
    tried = np.linspace(low, high, int(2 * highest * (high - low) * spectrum.size / merged) + 2)
    places = (np.outer(tried, numbers) * spectrum.size + 0.5) / merged
    combs = heights[np.minimum(places.astype(int), cells - 1)]
    best = int(np.log(np.maximum(combs, 1)).sum(axis=1).argmax())
    clear = numbers[combs[best] > 2 + (CLEAR + np.log(len(power))) / merged**0.75]
    if np.sum(np.diff(clear) <= 2) < FEWEST_PAIRS or np.gcd.reduce(clear) > 2:
        return None
    for number in sorted(clear.tolist(), key=lambda number: -combs[best, number - 1]):
        others = combs[best, np.isin(numbers, number + AROUND)]
        if number <= LOW or is_tooth(combs[best, number - 1], others, LONE):
            return number, float(tried[best])
    return None


def is_tooth(power: Array, around: Array, most: float) -> Array:
    """Whether a harmonic is one of a comb, by the powers of those `AROUND` it, as rows."""
    return np.count_nonzero(most * around > power, axis=0) >= FEWEST_ALIKE


def lower_fundamental(samples: Array, line: Line, there: Array, harmonic: int = 1) -> Slower | None:
    """Something slower in one channel, of which the line is just a harmonic.

    Such a thing has other harmonics beside the line, about as strong and locked to its phase. One
    that is nearly a sinusoid has few, and then its fundamental is the strongest of them.
    `there` marks the frames in which the line is.
    """
    power, cycles = _by_order(samples, line, there, harmonic)
    if cycles < 8:
        return None
    peaks = ndimage.maximum_filter1d(power, 3)
    own, frequency = peaks[2 * cycles], harmonic * line.frequency
    floor = ndimage.percentile_filter(power, 35, 129, mode="mirror")
    peaks[peaks < CLEAR * floor] = 0
    # The line's own harmonics explain nothing, wherever they fold to.
    folded = fold(np.arange(1, 6) * line.frequency) / frequency
    for order in [*folded, *(np.arange(2 * harmonic + 1) / harmonic)]:
        peaks[max(round(2 * cycles * order) - 2, 0) : round(2 * cycles * order) + 3] = 0
    peaks[int(cycles / frequency) :] = 0
    divisors = np.arange(2, max(min(MOST_DIVISOR * harmonic, cycles // 4), 4) + 1)
    numbers = divisors[:, None] + NEIGHBOURS
    valid = (numbers > 0) & (numbers < 2 * divisors[:, None])
    places = np.rint(2 * cycles * numbers * valid / divisors[:, None]).astype(int)
    members = peaks[places] / own
    first = (members * (numbers == 1)).sum(axis=1)
    # Faint low orders show a machine only if they are not just some teeth of a finer comb.
    finest = divisors[_are_combs(members > FAINT, numbers, valid, 0.4)].max(initial=0)
    is_low = (divisors <= LOW_ORDER) & (first > (COMPARABLE if finest > LOW_ORDER else FAINT_FIRST))
    strong = members > np.where(is_low, FAINT, COMPARABLE)[:, None]
    is_comb = _are_combs(strong, numbers, valid, 0.25) | ((divisors <= 3) & (first > 4))
    if is_comb.any():
        evidence = (strong * peaks[places] / (floor[places] + 1e-300)).sum(axis=1)
        is_sure = bool((evidence[is_comb] > BEYOND_CHANCE).any())
        return Slower(frequency / float(divisors[np.argmax(is_comb * strong.sum(axis=1))]), is_sure)
    plain = (members > FAINT) & (peaks[places] > PLAIN * floor[places])
    may_be = (plain & (numbers == 1)).any(axis=1) & (first > FAINT_FIRST) & (finest <= BLADES)
    may_be &= (divisors <= 3) | ((divisors <= BLADES) & (plain.sum(axis=1) >= 2))
    # A fundamental is the lowest of its kind, unlike a heartbeat's harmonic that fits by chance.
    under = np.maximum.accumulate(peaks)[np.rint(1.6 * cycles / divisors).astype(int)]
    may_be &= under < COMPARABLE * first * own
    return Slower(frequency / float(divisors[may_be.argmax()]), False) if may_be.any() else None


def _are_combs(teeth: Array, numbers: Array, valid: Array, share: float) -> Array:
    """For each divisor: that share of the teeth, one beside the line, and of no coarser comb."""
    return (
        (teeth.sum(axis=1) >= np.maximum(share * valid.sum(axis=1), 2))
        & teeth[:, np.abs(NEIGHBOURS) <= 2].any(axis=1)
        & (np.gcd.reduce(numbers * teeth, axis=1) == 1)
    )


def _by_order(samples: Array, line: Line, there: Array, harmonic: int) -> tuple[Array, int]:
    """The spectrum over the line's phase rather than over time, and how many cycles it is of.

    The harmonic lies at twice that many bins.
    """
    times, phase = line.frames.times, harmonic * line.phase
    there = np.flatnonzero(there)
    first, last = np.interp([0, len(samples)], times, phase)
    first = max(first, phase[there[0] - 2])
    cycles = min(int(min(last, phase[there[-1] + 2]) - first), MOST_CYCLES)
    if cycles < 8:
        return np.zeros(0), 0
    cycles = fft.prev_fast_len(cycles)
    edges = np.interp(first + np.arange(POINTS * cycles + 1) / POINTS, phase, times)
    even = _sums_between(samples, edges)
    even = (even - even.mean()) * signal.windows.hann(len(even))
    return np.abs(fft.rfft(even, 2 * len(even))[: 4 * cycles + 1]) ** 2, cycles


def _sums_between(samples: Array, edges: Array) -> Array:
    """The samples after each edge and up to the next. One that an edge cuts counts in part."""
    edges = np.maximum.accumulate(edges.clip(0, len(samples) - 1))
    places = np.minimum(edges.astype(int), len(samples) - 2)
    after = samples[1 : places[-1] + 2]
    whole = np.add.reduceat(after, places, dtype=float)[:-1] * (np.diff(places) > 0)
    return whole + np.diff((edges - places) * after[places])
