"""What the judge looks at: a part of the input and of the output, as short-time spectra."""

import copy
import math
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft

from tapsmith.signals.cleaning.decimation import KEPT, Thinned, factor_for
from tapsmith.signals.cleaning.smoothing import median
from tapsmith.signals.cleaning.stretch import single
from tapsmith.signals.series import interpolated
from tapsmith.solver.numerics.arrays import Array

MAIN_LOBE = 2  # bins on each side of a steady line
FLANK = 8  # bins on each side, beyond a line's own, from which the floor is taken
# From this many samples on, a frame that is the whole excerpt is cut to a length that can be
# thinned by up to the second number. Its window had hidden what is lost.
LONG_EXCERPT, MOST_THINNING = 1 << 15, 64
LEAST_POWER = 1e-13  # of a channel's largest sample, squared: under it lies rounding


class Excerpt:
    """Samples from `start` on, less each channel's mean and over its `scales`.

    Across missing samples the output is a straight line, and nothing was taken out.
    """

    def __init__(self, start: int, given: Array, written: Array) -> None:
        self.start, self.length = start, given.shape[1]
        taken, means = given - written, written.mean(axis=1)
        self.known = ~np.isnan(written) if np.isnan(means).any() else None
        if self.known is not None:
            taken[~self.known] = 0
            written = np.array([interpolated(row) for row in written])
            means = written.mean(axis=1)
        changes = np.maximum(taken.max(axis=1), -taken.min(axis=1))
        self.changed = changes > 0
        self.scales = np.max([written.max(axis=1) - means, means - written.min(axis=1), changes], 0)
        self.scales[self.scales <= 0] = 1
        self.taken = Thinned(single(taken, self.scales))
        self.output = Thinned(single(written, self.scales, means))
        self._spectra: dict[tuple[int, int], Spectra] = {}

    def bare(self) -> "Excerpt":
        """Without its spectra, which can then hold it and still be freed at once."""
        bare = copy.copy(self)
        bare._spectra = {}
        return bare

    def spectra(self, frame: float, highest: float = 0.5) -> "Spectra":
        """In frames of about this many samples, if the excerpt has as many. Bins above the
        `highest` frequency may be missing."""
        length = min(1 << max(round(math.log2(frame)), 5), self.length)
        is_one = length == self.length
        if is_one and length >= LONG_EXCERPT:
            length = MOST_THINNING * fft.prev_fast_len(length // MOST_THINNING, real=True)
        factor = factor_for(highest + 2 * (MAIN_LOBE + FLANK) / length, self.length)
        factor = math.gcd(factor, length) if self.length >= LONG_EXCERPT or not is_one else 1
        if (length, factor) not in self._spectra:
            # Only the latest two are kept, so that many lines take no more memory than one.
            self._spectra = dict(list(self._spectra.items())[-1:])
            self._spectra[length, factor] = Spectra(self, length, factor, is_one)
        return self._spectra[length, factor]


class Spectra:
    """Hann frames that overlap by half or more. Powers are `[channel, frame, bin]`."""

    def __init__(self, excerpt: Excerpt, length: int, factor: int, is_one: bool) -> None:
        """The samples are thinned by `factor`. With `is_one`, one frame stands for them all."""
        self.length, self.scales, self._factor = length, excerpt.scales, factor
        self._output, self._taken, self._known = excerpt.output, excerpt.taken, excerpt.known
        self._excerpt, self._is_one = excerpt.bare(), is_one
        spare = excerpt.length - length
        count = 1 if is_one else math.ceil(2 * spare / length) + 1
        self._starts = np.linspace(spare / 2 if is_one else 0, spare, count).astype(int)
        self.times = excerpt.start + self._starts + length / 2
        # Turns a channel's sum of powers over frames into energy, in the recording's own unit.
        self.to_energy = excerpt.scales**2 * excerpt.length / count

    def reaching(self, highest: float) -> "Spectra":
        """The same frames, with every bin if some up to that frequency are missing."""
        return self if self._factor == 1 or highest * self._factor <= KEPT else self._whole

    def holds_change(self, share: float) -> bool:
        """Whether, in each channel, no more than that share of the change lies past its bins."""
        if self._factor == 1:
            return True
        low, whole = (_energy(self._taken.by(factor)) * factor for factor in (self._factor, 1))
        return bool(np.all(low >= (1 - share) * whole))

    @cached_property
    def _whole(self) -> "Spectra":
        return Spectra(self._excerpt, self.length, 1, self._is_one)

    @cached_property
    def after(self) -> Array:
        return _power(self._written)

    @cached_property
    def before(self) -> Array:
        return _power(self._written + self._removed)

    @cached_property
    def change(self) -> Array:
        return _power(self._removed)

    @cached_property
    def shares(self) -> Array:
        """Of each frame, the part that is not missing."""
        if self._known is None:
            return np.ones((len(self.scales), len(self.times)))
        window = _window(self.length)
        return self._frames(self._known) @ window / window.sum()

    def around(self, powers: Array, frames: Array, centres: Array, reach: int) -> Array:
        """The bins within `reach` of each frame's centre, mirrored as a spectrum is."""
        bins = (centres[..., None] + np.arange(-reach, reach + 1)) % self.length
        rows = np.arange(len(powers))[:, None, None]
        return powers[rows, frames[:, None], np.minimum(bins, self.length - bins)]

    def surroundings(self, width: int) -> Array:
        """At each bin, the input's median over a block of about `width` bins, as a noise's mean."""
        blocks = max((size := self.before.shape[-1]) // width, 1)
        width = size // blocks
        parts = self.before[..., : blocks * width].reshape(*self.before.shape[:2], blocks, width)
        medians = np.partition(parts, width // 2)[..., width // 2] / math.log(2)
        return np.repeat(medians, np.diff(width * np.arange(blocks), append=size), axis=-1)

    def place(self, frames: Array, centres: Array, half: int = MAIN_LOBE) -> "Place":
        """In the output. `centres` are bins, for each frame or for each channel and frame."""
        bins = self.around(self.after, frames, centres, half + FLANK)
        band = bins[..., FLANK:-FLANK]
        flanks = np.concatenate([bins[..., :FLANK], bins[..., -FLANK:]], axis=-1)
        floor = np.maximum(median(flanks) / math.log(2), LEAST_POWER)
        core = band[..., 1:-1].mean(axis=-1)
        is_peak = core > bins[..., [FLANK - 1, FLANK, -FLANK - 1, -FLANK]].max(axis=-1)
        return Place(band.sum(axis=-1), floor * band.shape[-1], is_peak * core / floor)

    def places(self, frames: Array, centres: Array, half: int = MAIN_LOBE) -> "Place":
        """As `place` for each row of `centres[track, frame]`, which becomes their second axis."""
        place = self.place(np.tile(frames, len(centres)), centres.ravel(), half)
        parts = place.power, place.floor, place.height
        return Place(*(part.reshape(-1, *centres.shape) for part in parts))

    @cached_property
    def _written(self) -> Array:
        return self._transformed(self._output)

    @cached_property
    def _removed(self) -> Array:
        return self._transformed(self._taken)

    def _transformed(self, samples: Thinned) -> Array:
        frames = self._frames(samples.by(self._factor), self._factor)
        frames *= _window(self.length // self._factor)
        return fft.rfft(frames, workers=1)  # the other core is fitting

    def _frames(self, samples: Array, factor: int = 1) -> Array:
        frames = sliding_window_view(samples, self.length // factor, axis=1)
        return frames[:, self._starts // factor]


@dataclass(frozen=True)
class Place:
    """A narrow band, for each channel and frame."""

    power: Array
    floor: Array  # the power that it would have if it were like its flanks
    height: Array  # of its middle over the floor; 0 on the skirt of a neighbour

    def of(self, track: int) -> "Place":
        """One of `Spectra.places`."""
        return Place(self.power[:, track], self.floor[:, track], self.height[:, track])


@lru_cache(maxsize=4)
def _window(length: int) -> Array:
    window = np.hanning(length + 2)[1:-1]
    return (window * np.sqrt(2 / length / (window @ window))).astype(np.float32)


def _power(values: Array) -> Array:
    power = np.abs(values)
    return np.square(power, out=power)


def _energy(samples: Array) -> Array:
    return np.array([row @ row for row in samples])
