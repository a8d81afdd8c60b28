"""The one judge of a cleaning. It measures the input and the output as written, and no fit.

The cleaner only tells it where to look. It goes through the record an excerpt at a time, and keeps
a few sums for each line and channel.
"""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import groupby, islice

import numpy as np

from tapsmith.signals.cleaning.findings import Findings, Trace
from tapsmith.signals.cleaning.judging import left, resonances
from tapsmith.signals.cleaning.judging.left import Left, Sought
from tapsmith.signals.cleaning.judging.spectra import MAIN_LOBE, Excerpt, Place, Spectra
from tapsmith.signals.cleaning.line import fold
from tapsmith.signals.cleaning.smoothing import median
from tapsmith.signals.keeping import WHOLE, Band
from tapsmith.signals.series import Series, gathered
from tapsmith.solver.numerics.arrays import Array

MOST_VALUES, MOST_SAMPLES = 1 << 21, 1 << 19  # in an excerpt, over all channels and in each
# In a frame. Long ones tell a line from a neighbour 1.5% away, and short ones when it is there.
LONG_CYCLES, SHORT_CYCLES, FEWEST_CYCLES = 256, 48, 8
HARMONICS = 25  # that are looked at, whether or not they were taken out
BINS_A_TRACK = 256  # of a frame: a batch of tracks then takes about the memory of the spectra
BUZZ, BUZZ_HARMONICS = 4, 200  # a line with so many harmonics is searched for this many
LOWEST_FOLDED = 0.2  # of the fundamental: what lies under this is taken for the signal
NEGLIGIBLE = 10**-4.3  # of the energy that was taken out of a channel: less is not worth a warning
SKIRTS_NEGLIGIBLE = 10**-3.3  # the same for skirts, which the signal imitates more easily
LOUD = 4.0  # times the floor of the quiet frames: a frame with more is in a burst of the signal
HOLE = 0.35  # of the change: if this much lies under the floor, more may, unseen
LOUDER = 2.0  # a faint line may rise by chance, but less
BROAD = 0.45  # of the change: at a half, the noise that came equals the hum that went
UNSEEN = 0.01  # of the change: if no more lies above the harmonics, it is too little to weigh
SURE = 3.0  # standard deviations


@dataclass
class Levels:
    """Weighted sums of the power along a harmonic's track, for each channel."""

    weight: Array
    before: Array
    after: Array

    @property
    def channels(self) -> Array:
        return np.flatnonzero(self.weight)

    def in_db(self, rows: Array) -> tuple[float, float]:
        """Before and after, as the mean over these channels."""
        weights = np.maximum(self.weight[rows], 1e-300)
        powers = [np.mean(sums[rows] / weights) for sums in (self.before, self.after)]
        before, after = (10 * np.log10(np.array(powers) + 1e-100)).round(1).tolist()
        return before, after


class Judge:
    """Of one pass over channels of one rate and length."""

    def __init__(
        self, inputs: Sequence[Series], findings: Findings, sought: Sequence[Sought], band: Band
    ) -> None:
        self._inputs, self._findings, self._sought, self._band = inputs, findings, sought, band
        width = len(inputs)
        self.levels: dict[tuple[int, int], Levels] = defaultdict(
            lambda: Levels(*np.zeros((3, width)))
        )
        self.changed = np.zeros(width, bool)
        self._lines: dict[Hashable, Left] = {}
        self._skirts: dict[Hashable, Left] = {}
        # The rest are energies. By this much the lines' own bands fell, and still stand:
        self._taken, self._standing = np.zeros((2, width))
        # Of the change: all of it, its broad part, and the holes that it left in the floor.
        self._change, self._broad, self._hole = np.zeros((3, width))
        # By this much the input fell where the change is narrow, give or take chance.
        self._drop, self._variance = np.zeros((2, width))

    def watched(self, blocks: Iterable[Array]) -> Iterator[Array]:
        """Pass the output on. All is judged by the time that the last block is."""
        length = len(self._inputs[0])
        count = math.ceil(length / max(min(MOST_VALUES // len(self._inputs), MOST_SAMPLES), 1024))
        stops = [length * index // count for index in range(count, 0, -1)]
        held: list[Array] = []
        start = done = 0
        for block in blocks:
            held.append(block)
            done += block.shape[1]
            while stops and done >= stops[-1]:
                stop, written = stops.pop(), np.concatenate(held, axis=1)
                held = [written[:, stop - start :].copy()]
                given = gathered(self._inputs, start, stop)
                excerpt = Excerpt(start, given, written[:, : stop - start])
                del given, written
                self._judge(excerpt)
                start = stop
                del excerpt
            yield block

    def left(self) -> list[Left]:
        """The lines that still stand, strongest first."""
        taken = np.maximum(self._taken, 0)
        found = [
            replace(line, energy=line.energy * (line.energy > share * taken))
            for lines, share in ((self._lines, NEGLIGIBLE), (self._skirts, SKIRTS_NEGLIGIBLE))
            for line in lines.values()
        ]
        distinct: list[Left] = []
        for line in sorted(found, key=lambda line: -line.energy.sum()):
            same = (x for x in distinct if x.low <= 1.01 * line.high and line.low <= 1.01 * x.high)
            if line.energy.any() and (other := next(same, None)):
                # The same line, seen in two ways: its energy counts once.
                other.join(replace(line, energy=np.maximum(line.energy - other.energy, 0)))
            elif line.energy.any():
                distinct.append(line)
        return distinct

    def added_to(self) -> Array:
        """The channels that got more error than they lost interference, or whose line rose.

        What the input did not fall by is error, and so is what is broad in the change.
        """
        is_added = self._drop + SURE * np.sqrt(self._variance) < self._change / 2
        is_added |= self._broad > BROAD * self._change
        for levels in self.levels.values():
            is_added |= levels.after > LOUDER * levels.before
        return is_added

    def taken_from(self) -> Array:
        """The channels in which the change cut into the floor, or into a peak as strong."""
        is_cut = (self._hole > HOLE * self._change) | (self._standing > self._change / 2)
        return is_cut & (self._change > 0)

    def _judge(self, excerpt: Excerpt) -> None:
        self.changed |= excerpt.changed
        traces = self._findings.traces_in(excerpt.start, excerpt.start + excerpt.length)
        for index, trace in enumerate(sorted(traces, key=_frame_for)):
            spectra = excerpt.spectra(_frame_for(trace), _highest(trace))
            if index == 0 and self._band == WHOLE:
                spectra = spectra if spectra.holds_change(UNSEEN) else spectra.reaching(0.5)
                self._weigh_change(spectra, trace.frequencies.mean())
            self._follow(excerpt, spectra, trace)
            if np.ptp(trace.frequencies) > left.WANDERS * trace.frequencies.max():
                self._seek_resonances(excerpt, spectra, trace)
        # A line in a range is compared with its neighbours, up to half as high again.
        highest = min(1.5 * max((sought.high for sought in self._sought), default=0), 0.5)
        for sought in self._sought:
            if self._is_kept(sought.low, sought.high) and not (sought.fallback and traces):
                spectra = excerpt.spectra(SHORT_CYCLES / (sought.grid or sought.high), highest)
                traced = _traced(spectra, traces, sought)
                _note(self._lines, sought, left.within(spectra, sought, traced))

    def _follow(self, excerpt: Excerpt, spectra: Spectra, trace: Trace) -> None:
        """Measure each harmonic along the line's track."""
        frames = trace.nearest(spectra.times, spectra.length / 4)
        fundamental = np.interp(spectra.times[frames], trace.times, trace.frequencies)
        spacing = float(np.median(fundamental))
        strongest, lines = (0.0, fundamental), np.zeros((len(self._inputs), 1))
        for k, track, centres, half, place in _harmonics(spectra, trace, frames, fundamental):
            if k in trace.harmonics:
                before = spectra.around(spectra.before, frames, centres, half).sum(axis=-1)
                self._add_levels(spectra, frames, trace, k, before, place)
                if (power := float(before.sum())) > strongest[0]:
                    strongest = power, track
                lines = np.maximum(lines, before.mean(axis=1, keepdims=True))
            middle = float(median(track))
            if k * spacing > 0.5:
                # Folded harmonics land everywhere, and none is stronger than the line itself.
                is_weaker = place.power.mean(axis=1, keepdims=True) <= lines
                place = replace(place, height=place.height * is_weaker)
            if middle > LOWEST_FOLDED * spacing and self._is_kept(middle, middle):
                found = left.along(spectra, frames, track, place, k in trace.harmonics)
                _note(self._lines, (trace.line, k), found)
        if len(trace.harmonics) >= BUZZ and self._band == WHOLE:
            highest = min(int(0.5 / fundamental.max()), BUZZ_HARMONICS)
            others = np.setdiff1d(np.arange(1, highest + 1), list(trace.harmonics))
            _note(self._lines, trace.line, left.comb(spectra, frames, fundamental, others))
        track = strongest[1]
        if self._is_kept(track.min(), track.max()):
            _note(self._skirts, trace.line, left.beside(spectra, frames, track, spacing))
            if np.ptp(track) < spacing / 8 and _switches(spectra, track):
                brief = excerpt.spectra(FEWEST_CYCLES * 0.75 / spacing, _highest(trace))
                _note(self._skirts, trace.line, left.at_edges(brief, float(track.mean())))

    def _seek_resonances(self, excerpt: Excerpt, spectra: Spectra, trace: Trace) -> None:
        found = list(resonances.ringing(spectra))
        (first, last), highest = trace.frequencies[[0, -1]].tolist(), max(trace.harmonics)
        if excerpt.start == 0:
            found += resonances.at_end(excerpt, first, highest, is_last=False)
        if excerpt.start + excerpt.length == len(self._inputs[0]):
            found += resonances.at_end(excerpt, last, highest, is_last=True)
        for line in found:
            if self._is_kept(line.low, line.high):
                _note(self._lines, ("resonance", line.low), [line])

    def _add_levels(
        self, spectra: Spectra, frames: Array, trace: Trace, k: int, before: Array, place: Place
    ) -> None:
        """Frames in a burst of the signal count less, since they say little of the line."""
        rows, shares = trace.harmonics[k], spectra.shares[:, frames]
        quiet = np.quantile(np.where(shares > 0.5, place.floor, place.floor.max()), 0.25, axis=1)
        weights = np.minimum(LOUD * quiet[:, None] / place.floor, 1) * shares * spectra.length
        levels = self.levels[trace.line, k]
        levels.weight[rows] += np.sum(weights * shares**2, axis=1)[rows]
        for sums, powers in (levels.before, before), (levels.after, place.power):
            sums[rows] += (np.sum(weights * powers, axis=1) * spectra.scales**2)[rows]
        fell, stands = before - place.power, place.power - 2 * place.floor
        self._taken[rows] += (fell.sum(axis=1) * spectra.to_energy)[rows]
        # What stands where nothing much was taken is a harmonic that was left, and no harm.
        is_changed = np.abs(fell).sum(axis=1) * spectra.to_energy > self._change / 10
        self._standing[rows] += (stands.sum(axis=1) * is_changed * spectra.to_energy)[rows]

    def _weigh_change(self, spectra: Spectra, spacing: float) -> None:
        """Lines are what is narrow in the change. Rounding, and errors at edges, are broad."""
        change, after, axes = spectra.change, spectra.after, (1, 2)
        is_narrow = change > 10 * np.median(change[..., ::7], axis=-1, keepdims=True)
        self._change += np.sum(change.sum(axis=-1) * spectra.shares, axis=1) * spectra.to_energy
        self._drop += np.sum((spectra.before - after) * is_narrow, axes) * spectra.to_energy
        # The signal adds to a line or cancels it by chance; neighbouring bins and frames agree.
        signal = np.minimum(spectra.before, after)
        self._variance += 6 * np.sum(change * signal * is_narrow, axes) * spectra.to_energy**2
        is_whole = spectra.shares[..., None] > 0.999  # gaps make any change broad
        self._broad += np.sum(change * (is_whole & ~is_narrow), axes) * spectra.to_energy
        around = spectra.surroundings(max(int(spacing * spectra.length / 8), 16))
        holes = (np.minimum(around, change + after) - after) * (change > around / 5)
        self._hole += np.sum(holes, axes) * spectra.to_energy

    def _is_kept(self, low: float, high: float) -> bool:
        return self._band.low <= high and low <= self._band.high


def _looked_at(trace: Trace) -> list[int]:
    return sorted({*trace.harmonics, *range(1, 2 if trace.alone else HARMONICS + 1)})


def _harmonics(
    spectra: Spectra, trace: Trace, frames: Array, fundamental: Array
) -> Iterator[tuple[int, Array, Array, int, Place]]:
    """The number, track, bins, half width and place of each that was taken out or may stand.

    They are measured in batches, since many small calls would keep the fit's thread waiting.
    """
    moved = trace.pace * spectra.length**2  # bins, in a frame
    widest = float(median(fundamental)) * spectra.length / 8
    most = max(spectra.length // BINS_A_TRACK, 1)
    for spread, alike in groupby(_looked_at(trace), lambda k: int(min(k * moved / 2, widest))):
        while numbers := list(islice(alike, most)):
            tracks, half = fold(np.outer(numbers, fundamental)), MAIN_LOBE + spread
            centres = np.rint(tracks * spectra.length).astype(int)
            places = spectra.places(frames, centres, half)
            may_stand = np.count_nonzero(places.height > left.STANDING, axis=(0, 2))
            for index, k in enumerate(numbers):
                if k in trace.harmonics or may_stand[index]:
                    yield k, tracks[index], centres[index], half, places.of(index)


def _highest(trace: Trace) -> float:
    """The frequency up to which its harmonics and their surroundings are looked at."""
    return min((_looked_at(trace)[-1] + 1) * float(np.abs(trace.frequencies).max()), 0.5)


def _frame_for(trace: Trace) -> float:
    """As long as the line stays within a bin or two."""
    still = math.sqrt(2 / max(trace.pace, 1e-30))
    longest = min(LONG_CYCLES / float(np.median(trace.frequencies)), still)
    return max(longest, FEWEST_CYCLES / float(np.quantile(trace.frequencies, 0.1)))


def _switches(spectra: Spectra, track: Array) -> bool:
    """Whether some channel's line changes so fast that a look at its edges is worth its cost."""
    frames = np.arange(len(spectra.times))
    centres = np.full(len(frames), round(track.mean() * spectra.length))
    powers = spectra.around(spectra.change, frames, centres, 8 * MAIN_LOBE).sum(axis=1)
    own = powers[:, 6 * MAIN_LOBE : -6 * MAIN_LOBE].sum(axis=1)
    return bool(np.any(own < (1 - SKIRTS_NEGLIGIBLE) * powers.sum(axis=1)))


def _traced(spectra: Spectra, traces: Sequence[Trace], sought: Sought) -> Array:
    """For each channel and frame, whether something was taken out of the range."""
    traced = np.zeros(spectra.after.shape[:2], bool)
    for trace in traces:
        slowest, fastest = trace.frequencies.min(), trace.frequencies.max()
        for k, rows in trace.harmonics.items():
            if sought.low <= k * fastest and k * slowest <= sought.high:
                traced[np.ix_(rows, trace.nearest(spectra.times, spectra.length))] = True
    return traced


def _note(lines: dict[Hashable, Left], key: Hashable, found: Iterable[Left]) -> None:
    for line in found:
        if key in lines:
            lines[key].join(line)
        else:
            lines[key] = line
