"""The third step: fit a line's harmonics along its phase, and subtract them one by one."""

from dataclasses import dataclass

import numpy as np
from scipy import fft, ndimage

from tapsmith.signals.cleaning.combs import AROUND, LONE, LOW, RAISED, is_tooth, lower_fundamental
from tapsmith.signals.cleaning.doubts import Doubt
from tapsmith.signals.cleaning.envelopes import (
    SLOW_SPACING,
    SPACING_RATIO,
    Detail,
    choose_detail,
    is_present,
)
from tapsmith.signals.cleaning.frames import SPAN
from tapsmith.signals.cleaning.line import HIGHEST, Line, Search, fold
from tapsmith.signals.cleaning.residual import Residual
from tapsmith.signals.cleaning.smoothing import Smoother, energy, in_the_clear, quiet_weights
from tapsmith.signals.cleaning.stretch import Stretch
from tapsmith.solver.numerics.arrays import Array

HIGHEST_FOLDED = 40
PATIENCE = 6  # harmonics in a row that no channel has, after which the search ends
FOLDED_PATIENCE = 4  # likewise, for harmonics that could land on any peak of the signal
MIRROR_REACH = 0.02  # of the fundamental: this near `fs/2`, a harmonic meets its mirror image
MIRROR_STEPS = 8
LEAST_FREEDOM = 3  # the resolution that any harmonic may take
# Of the fundamental. A harmonic that folds to under the first is left, since the signal is there;
# under the second it must prove itself by wandering with the line.
LOWEST_FOLDED, DOUBTFUL_FOLDED = 0.2, 0.55
FOLDED_PROOF, LONE_PROOF = 1.3, 1.1  # of `_wander_gain`; a lone one is clear of the noise
LOCKED = 0.95  # an envelope that turns keeps less of its size in its mean
# Only the harmonic that was followed was judged to be interference. Others that weigh this much
# beside it could undo the gain, and are judged too. Less would cost time on ordinary hum.
WEIGHTY, WEIGHTY_TONE = 0.5, 0.25  # of its power, all together; of its amplitude, each
MOST_JUDGED = 3
NEGLIGIBLE = 1e-4  # of the strongest harmonic's power: a fainter one is not worth a doubt
# Of a line's power. If more lies in its changes, and more of the signal is left close by, those
# changes may be the signal's. Less would doubt most hum under muscle or speech.
UNSTEADY, CROWDED = 0.05, 0.1

STRONG_HARMONIC = (
    "The line at {0} was taken out as a harmonic, though it is stronger than its fundamental. If "
    "it is signal, keep the input, and design a notch for the fundamental alone."
)
RAISED_HARMONIC = (
    "The line at {0} was taken out as a harmonic, though it stands well over those around it. If "
    "it is a test tone, keep the input, and design notches for the others."
)
LONE_HARMONIC = (
    "A line at {0} was left, since it stands far over the harmonics around it, as a test tone "
    "does. Give `remove` its frequency to take it out."
)
SWAYED = (
    "The line at {0} swelled or turned while the signal was close to it, so some of the signal may "
    "have gone too. Compare the output with the input there, and keep the input if it did."
)


@dataclass
class Harmonic:
    """One harmonic as it was subtracted, in the channels that have it."""

    number: int
    channels: Array
    envelopes: Array

    @property
    def power(self) -> float:
        """In the channel that has most of it."""
        return float(np.mean(np.abs(self.envelopes) ** 2, axis=1).max() / 2)


def subtract(
    stretch: Stretch, line: Line, search: Search, one_clock: bool = False
) -> list[Harmonic]:
    """Take the harmonics that are there out of the stretch, in place. If the one that the search
    followed is not, then there is no line."""
    fit = _Fit(stretch, line, search)
    if not fit.add(search.harmonic, one_clock):
        return []
    highest = int(np.clip(0.51 / abs(line.frequency), HIGHEST_FOLDED, HIGHEST))
    for number in range(1, 1 if search.alone else highest + 1):
        if number > PATIENCE + max(fit.details):
            break
        if number != search.harmonic:
            fit.add(number)
    # Harmonics leak into each other where they fold, and at the ends. Now all are nearly gone.
    strongest = max(fit.found, key=lambda harmonic: harmonic.power)
    for harmonic in fit.found:
        left = fit.refit(harmonic)
        if harmonic is strongest:
            fit.doubt_if_swayed(harmonic, left)
    fit.give_back_teeth()
    fit.residual.settled()
    for harmonic in fit.found:
        if text := fit.doubts.get(harmonic.number):
            place = float(fold(np.array(harmonic.number * line.frequency)))
            stretch.doubts.append(Doubt("line_doubtful", text, (place,)))
    for number, power in fit.lone.items():
        if power > NEGLIGIBLE * strongest.power:
            stretch.doubts.append(Doubt("line_left", LONE_HARMONIC, (number * line.frequency,)))
    return fit.found


class _Fit:
    def __init__(self, stretch: Stretch, line: Line, search: Search) -> None:
        frames = line.frames
        self.found: list[Harmonic] = []
        self.details: dict[int, Detail] = {}
        self.doubts: dict[int, str] = {}  # to be said of these harmonics, if they are taken
        self.lone: dict[int, float] = {}  # the powers of those that were left as tones
        self.residual, self._line = Residual(stretch.samples, line), line
        self._takes_tones = search.takes_tones
        self._smoother = Smoother(frames.complete, SPACING_RATIO)
        self._allowed = np.ones(len(stretch.samples), bool)
        self._trust = frames.trust(len(stretch.samples), stretch.known)
        # Far from any sample, and outside a user's range, a fit is not used.
        self._used = ndimage.maximum_filter1d(self._trust > 0, 3 * SPAN + 1, axis=1)
        if search.bounded:
            within = line.is_within(search)
            self._trust, self._used = self._trust * within, self._used & within

    def add(self, number: int, one_clock: bool = False) -> bool:
        line = self._line
        lowest = fold(number * line.frequencies).min() / line.frequency
        is_folded = bool(self.found) and number * line.frequencies.max() > 0.5
        if is_folded and (lowest < LOWEST_FOLDED or self._is_taken(number)):
            return False
        amplitudes = self.residual.amplitudes(number)
        weights = quiet_weights(amplitudes, line.frames.complete, self._trust)
        present = is_present(amplitudes, weights) & self._allowed & self._trust.any(axis=1)
        if is_folded:
            present &= np.isin(np.arange(len(present)), [c for h in self.found for c in h.channels])
        if present.any() and is_folded and (lowest < DOUBTFUL_FOLDED or self._is_far(number)):
            present &= self._wander_gain(weights * amplitudes, number) > FOLDED_PROOF
        if present.any() and self.found:
            present &= ~self._are_tones(amplitudes, weights, present, number)
        if present.any() and not (is_folded or self._takes_tones):
            present &= ~self._are_lone(amplitudes, weights, present, number)
        if present.any() and one_clock:
            self._allowed[present] = self._are_locked(amplitudes[present], weights[present])
            present &= self._allowed
        if not present.any():
            return False
        amplitudes = amplitudes[present] * self._step(number)
        amplitudes, weights = in_the_clear(amplitudes, weights[present], line.frames.complete)
        detail = choose_detail(self._smoother, amplitudes, weights, self._finest(number))
        envelopes = detail.fit(self._smoother, amplitudes, weights) * self._used[present]
        self.residual.take(number, np.flatnonzero(present), envelopes)
        self.found.append(Harmonic(number, np.flatnonzero(present), envelopes))
        self.details[number] = detail
        return True

    def refit(self, harmonic: Harmonic) -> Array:
        """Returns the amplitudes that the earlier fit left about the harmonic."""
        number, rows, frames = harmonic.number, harmonic.channels, self._line.frames
        for _ in range(MIRROR_STEPS if self._meets_mirror(number) else 1):
            left = self.residual.amplitudes(number)[rows]
            amplitudes = harmonic.envelopes + left * self._step(number)
            weights = quiet_weights(left, frames.complete, self._trust[rows])
            amplitudes, weights = in_the_clear(amplitudes, weights, frames.complete)
            envelopes = (
                self.details[number].fit(self._smoother, amplitudes, weights) * self._used[rows]
            )
            self.residual.take(number, rows, envelopes - harmonic.envelopes)
            harmonic.envelopes = envelopes
        return left

    def give_back_teeth(self) -> None:
        """Harmonics may fall on those of something slower in the signal, such as a train of
        stimuli. Where that is so, all which fall on its teeth are put back."""
        first, *others = self.found
        powers = np.zeros((len(self.found), len(self._allowed)))
        for row, harmonic in zip(powers, self.found, strict=True):
            row[harmonic.channels] = np.mean(np.abs(harmonic.envelopes) ** 2, axis=1)
        own, powers = powers[0], powers[1:] * (powers[0] > 0)
        for _ in range(MOST_JUDGED):
            if not (is_weighty := powers.sum(axis=0) > WEIGHTY * own).any():
                break
            index, row = divmod(int(np.argmax(powers * is_weighty)), powers.shape[1])
            teeth = self._teeth(others[index], row, others)
            powers[index] *= ~is_weighty
            for tooth in teeth:
                powers[tooth] *= ~is_weighty
                self._give_back(others[tooth], is_weighty)
        self.found = [first, *(harmonic for harmonic in others if len(harmonic.channels))]

    def _teeth(self, harmonic: Harmonic, row: int, others: list[Harmonic]) -> list[int]:
        """Which of the others lie on the comb that this one is a tooth of, if it is one."""
        frames, number = self._line.frames, harmonic.number
        envelope = harmonic.envelopes[harmonic.channels == row]
        samples = self.residual.settled()[row] + self.residual.wave(number, envelope)[0]
        ahead = np.unwrap(np.angle(envelope[0])) / (2 * np.pi * number)
        own = Line(frames, self._line.phase + ahead)
        lower = lower_fundamental(samples, own, frames.complete, number)
        if not (lower and lower.is_sure):
            return []
        divisor = round(number * own.frequency / lower.frequency)
        return [i for i, other in enumerate(others) if other.number * divisor % number == 0]

    def _give_back(self, harmonic: Harmonic, channels: Array) -> None:
        back = channels[harmonic.channels]
        if back.any():
            self.residual.take(harmonic.number, harmonic.channels[back], -harmonic.envelopes[back])
        harmonic.channels, harmonic.envelopes = harmonic.channels[~back], harmonic.envelopes[~back]

    def doubt_if_swayed(self, harmonic: Harmonic, left: Array) -> None:
        """Mains changes whatever the signal does. A fit may change because the signal is close."""
        weights, envelopes = self._trust[harmonic.channels], harmonic.envelopes
        whole = energy(envelopes, weights)
        steady = np.abs(np.sum(weights * envelopes, axis=1)) ** 2 / (weights.sum(axis=1) + 1e-300)
        close = energy(ndimage.gaussian_filter1d(left * weights, 2), weights)
        if np.any((whole - steady > UNSTEADY * whole) & (close > CROWDED * whole)):
            self.doubts[harmonic.number] = SWAYED

    def _finest(self, number: int) -> int:
        finest = len(self._smoother) - 1
        if (
            self.found
        ):  # it changes much as the first one does; more would be a passing peak's doing
            first = self.details[self.found[0].number].resolutions
            finest = max(first.max() + 1, LEAST_FREEDOM)
        if self._meets_mirror(number):  # whose beat would pass for a change of the line itself
            finest = min(finest, self._smoother.resolution_for(SLOW_SPACING))
        return finest

    def _are_locked(self, amplitudes: Array, weights: Array) -> Array:
        """Whether each channel keeps to the line's phase about as well as the best one does."""
        if len(amplitudes) == 1:
            return np.ones(1, bool)
        detail = choose_detail(
            self._smoother, amplitudes, weights, self._smoother.resolution_for(SLOW_SPACING)
        )
        envelopes = weights * self._smoother.fit_each(amplitudes, weights, detail.resolutions)
        locks = np.abs(envelopes.sum(axis=1)) / (np.abs(envelopes).sum(axis=1) + 1e-300)
        # A faint channel could not be followed alone, so it stays with the others.
        is_faint = energy(amplitudes, weights) > 2 * energy(envelopes, 1 / (weights + 1e-300))
        return (locks >= LOCKED * locks.max()) | is_faint

    def _is_far(self, number: int) -> bool:
        """Folded harmonics land anywhere, so one that follows no lower one must prove itself."""
        patience = FOLDED_PATIENCE if len(self.details) > 2 else 2
        return number > max(max(self.details) + patience, 5)

    def _is_taken(self, number: int) -> bool:
        """At a rate that is a multiple of the line's, many harmonics fold to one place. The
        fundamental there, or two others, have then taken all that is to be had."""
        numbers, frequency = np.array(list(self.details)), self._line.frequency
        apart = np.abs(fold(numbers * frequency) - fold(np.array(number * frequency)))
        there = numbers[apart < frequency / (4 * SLOW_SPACING)]
        return 1 in there or len(there) > 1

    def _meets_mirror(self, number: int) -> bool:
        line = self._line
        distances = 0.5 - fold(number * line.frequencies)
        return bool(distances.min() < max(MIRROR_REACH * line.frequency, 1 / line.frames.length))

    def _step(self, number: int) -> float:
        """A harmonic that meets its mirror image is seen twice, so it is taken in half steps."""
        return 0.5 if self._meets_mirror(number) else 1.0

    def _are_tones(self, amplitudes: Array, weights: Array, present: Array, number: int) -> Array:
        """In which channels a steady tone of the signal lies on this harmonic, or so close by that
        the fit would take it too."""
        first, unit = self.found[0], np.full(len(present), np.inf)
        unit[first.channels] = np.abs(first.envelopes).mean(axis=1)
        weighted = weights * amplitudes / (weights.sum(axis=1) * unit)[:, None]
        rows = np.flatnonzero(present & (np.abs(weighted).sum(axis=1) > WEIGHTY_TONE))
        tones = np.zeros_like(present)
        if len(rows):
            sizes = np.abs(weighted[rows].sum(axis=1))
            steady = self._steadiest(weighted[rows], number, 1 / SLOW_SPACING)
            tones[rows] = (steady > WEIGHTY_TONE) & (sizes < 0.9 * steady)
            if first.number == 1 and np.any(~tones[rows] & (sizes > 1.5) & (sizes < 1.02 * steady)):
                self.doubts[number] = STRONG_HARMONIC
        return tones

    def _are_lone(self, amplitudes: Array, weights: Array, present: Array, number: int) -> Array:
        """In which channels it is far stronger than the harmonics before it, has few like it
        around it, and does not prove itself by wandering with the line. One that is only raised
        over a comb is taken with a doubt."""
        if number <= LOW:
            return np.zeros_like(present)
        power = self._slow_power(amplitudes, weights)
        before = [self._taken_power(k) for k in number + AROUND[AROUND < 0]]
        lone = present & (power > RAISED * np.max(before, axis=0))
        if lone.any():
            lone &= self._wander_gain(weights * amplitudes, number) < LONE_PROOF
        if not lone.any():
            return lone
        others = (number + AROUND).tolist()
        around = np.array([self._slow_power(self.residual.amplitudes(k), weights) for k in others])
        around += [self._taken_power(k) for k in others]
        raised = lone & ~is_tooth(power, around, RAISED)
        # The one that was followed has been judged already, and without it there is no line.
        lone &= ~is_tooth(power, around, LONE) & bool(self.found)
        if np.any(power[raised & ~lone] > NEGLIGIBLE * (self.found[0].power if self.found else 0)):
            self.doubts[number] = RAISED_HARMONIC
        if lone.any():
            self.lone[number] = float(power[lone].max())
        return lone

    def _slow_power(self, amplitudes: Array, weights: Array) -> Array:
        """In each channel, of what any fit would take with a harmonic."""
        fitted = self._smoother.fit(
            amplitudes, weights, self._smoother.resolution_for(SLOW_SPACING)
        )
        return energy(fitted, weights) / (2 * weights.sum(axis=1))

    def _taken_power(self, number: int) -> Array:
        powers = np.zeros(len(self._allowed))
        for harmonic in self.found:
            if harmonic.number == number:
                powers[harmonic.channels] = np.mean(np.abs(harmonic.envelopes) ** 2, axis=1) / 2
        return powers

    def _wander_gain(self, weighted: Array, number: int) -> Array:
        """How much better it adds up along the line's wander than as any steady tone."""
        return np.abs(weighted.sum(axis=1)) / (self._steadiest(weighted, number) + 1e-300)

    def _steadiest(self, amplitudes: Array, number: int, reach: float = 0.5) -> Array:
        """The largest sum at any one frequency, within `reach` cycles a frame of the harmonic's
        track. A true harmonic has a larger one along the line's wander.

        At 200 Hz the third harmonic of 60 Hz folds to 20 Hz, where a peak may well be wanted.
        """
        line = self._line
        wander = number * (line.phase - line.frequency * line.frames.times)
        sums = np.abs(fft.fft(amplitudes * np.exp(2j * np.pi * wander), 4 * len(wander)))
        reach += np.abs(np.diff(wander)).max() + 2 / len(wander)
        return sums[:, np.abs(fft.fftfreq(sums.shape[1])) <= reach].max(axis=1)
