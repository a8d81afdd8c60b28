"""The first step: propose a line in a range. Nothing is decided here, and nothing subtracted."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise

import numpy as np

from tapsmith.signals.cleaning.doubts import Doubt
from tapsmith.signals.cleaning.frames import Frames
from tapsmith.signals.cleaning.jumps import find_jumps
from tapsmith.signals.cleaning.line import Line, Search
from tapsmith.signals.cleaning.phase import joint_phase, refined_phase, rough_phase
from tapsmith.signals.cleaning.probe import Probe
from tapsmith.signals.cleaning.steady import lasting_peaks, steady_part
from tapsmith.signals.cleaning.stretch import Stretch
from tapsmith.signals.cleaning.tracking import Spectrum, Track, find_track
from tapsmith.solver.numerics.arrays import Array

FEWEST_CYCLES = 7
WANDER = 0.03  # of its frequency: a line that moves less counts as steady
FAINTER_DB = 30.0  # a line that wanders is preferred to a steady peak up to this much stronger
THERE = 0.3  # of its largest amplitude: where a line is fainter, it is not judged


@dataclass(frozen=True)
class Piece:
    """A line between two of its jumps, from sample `start` of the stretch on."""

    start: int
    track: Track
    line: Line
    sizes: Array  # at each frame, the amplitude of the harmonic that was followed

    @property
    def stop(self) -> int:
        return self.start + self.line.frames.length

    @cached_property
    def there(self) -> Array:
        """The frames in which the line is strong."""
        return self.sizes >= THERE * self.sizes.max()

    @property
    def frequencies(self) -> Array:
        return self.line.frequencies[self.there]

    @property
    def duration(self) -> float:
        """For how many samples it is there."""
        frames = self.line.frames
        return frames.length * float(self.there.sum() / frames.complete.sum())


@dataclass(frozen=True)
class Proposal:
    search: Search
    track: Track
    pieces: list[Piece]
    beside: Sequence[float] = ()  # steady peaks of the signal that were set aside to see it
    doubts: Sequence[Doubt] = ()  # to be said if it is taken out

    @property
    def duration(self) -> float:
        return sum(piece.duration for piece in self.pieces)

    @property
    def longest(self) -> Piece:
        return max(self.pieces, key=lambda piece: piece.duration)


def propose(stretch: Stretch, spectrum: Spectrum, search: Search) -> Proposal | None:
    """The strongest line in the range; or, if the search is for one that wanders, such a line."""
    if not (track := _track(spectrum, search)):
        return None
    if search.wanders:
        peaks = lasting_peaks(stretch.samples[track.best_channels], search.low, search.high)
        if peaks:
            rest = without(stretch, peaks)
            other = _track(Spectrum(rest.samples), search)
            if other and _wanders(other) and other.power_db > track.power_db - FAINTER_DB:
                return _proposal(rest, search, other, peaks)
    return _proposal(stretch, search, track, [])


def propose_behind(stretch: Stretch, stronger: Proposal, search: Search) -> Proposal | None:
    """A line in a narrow range, which a stronger one close by may hide."""
    near = lasting_peaks(stretch.samples[stronger.track.best_channels], search.low, search.high)
    peaks = [peak for peak in near if not search.low <= peak <= search.high]
    rest = without(stretch, peaks)
    track = _track(Spectrum(rest.samples), search)
    return _proposal(rest, search, track, peaks) if track else None


def without(stretch: Stretch, peaks: Sequence[float]) -> Stretch:
    if not peaks:
        return stretch
    return replace(stretch, samples=stretch.samples - steady_part(stretch.samples, peaks))


def refined(stretch: Stretch, piece: Piece, harmonic: int, others: Sequence[int]) -> Piece:
    """The same piece, measured again on samples that have become cleaner, or by `others` too."""
    frames, phase = piece.line.frames, piece.line.phase
    part = stretch.part(slice(None), piece.start, piece.stop)
    probe = Probe(part, piece.track.best_channels, frames)
    if others:
        phase = joint_phase(probe, phase, [harmonic, *others])
    else:
        phase = refined_phase(probe, harmonic * phase, piece.track.frame)[0] / harmonic
    return replace(piece, line=Line(frames, phase))


def _track(spectrum: Spectrum, search: Search) -> Track | None:
    if search.high / search.harmonic * spectrum.length < FEWEST_CYCLES:
        return None
    return find_track(spectrum, search)


def _wanders(track: Track) -> bool:
    return bool(np.ptp(np.quantile(track.frequencies, [0.1, 0.9])) > WANDER * track.frequency)


def _proposal(
    stretch: Stretch, search: Search, track: Track, beside: Sequence[float]
) -> Proposal | None:
    pieces = [
        piece
        for piece in _pieces(stretch, search, track)
        # What spends most of its time outside the range only passes through.
        if not search.bounded or piece.line.is_within(search)[piece.there].mean() >= 0.25
    ]
    return Proposal(search, track, pieces, beside) if pieces else None


def _pieces(stretch: Stretch, search: Search, track: Track) -> Iterator[Piece]:
    """Between its jumps, each piece of the line is found anew."""
    whole = _probe(stretch, search, track)
    jumps = find_jumps(whole, rough_phase(whole.frames, track), search)
    for start, stop in pairwise([0, *jumps, stretch.length]):
        part = stretch.part(slice(None), start, stop)
        if not (own := _track(Spectrum(part.samples), search) if jumps else track):
            continue
        probe = _probe(part, search, own) if jumps else whole
        if probe.frames.complete.sum() >= 3:
            phase, sizes = refined_phase(probe, rough_phase(probe.frames, own), own.frame)
            if sizes.any():
                yield Piece(start, own, Line(probe.frames, phase / search.harmonic), sizes)


def _probe(stretch: Stretch, search: Search, track: Track) -> Probe:
    frames = Frames(stretch.length, np.quantile(track.frequencies, 0.1) / search.harmonic)
    return Probe(stretch, track.best_channels, frames)
