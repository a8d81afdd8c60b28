"""Take a line that was accepted out of a stretch, past the gaps and the peaks in its way."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from tapsmith.signals.cleaning.envelopes import SLOW_SPACING
from tapsmith.signals.cleaning.fit import Harmonic, subtract
from tapsmith.signals.cleaning.line import Line, Search, fold
from tapsmith.signals.cleaning.proposals import FEWEST_CYCLES, Piece, Proposal, refined
from tapsmith.signals.cleaning.steady import sharp_peaks, steady_part
from tapsmith.signals.cleaning.stretch import Stretch, bridge
from tapsmith.solver.numerics.arrays import Array

__all__ = ["FEWEST_CYCLES", "Removal", "Search", "remove"]

ROUNDS = 3
THERE = 0.1  # of its largest amplitude: where a line is fainter, its frequency is not trusted
FAINT = 2000.0  # times the floor of the whole stretch; such a line takes a second fit
MOST_HELPING = 12  # a buzz is followed by a high harmonic already
HARMLESS = 1e-3  # of the line's power


@dataclass(frozen=True)
class Removal:
    """A line as it was subtracted, from sample `start` of the recording on."""

    search: Search
    start: int
    line: Line
    harmonics: list[Harmonic]  # the one that was followed comes first

    def track(self) -> tuple[Array, Array]:
        """The times at which the line is there, and its fundamental's frequency at each."""
        size = sum(np.abs(harmonic.envelopes).sum(axis=0) for harmonic in self.harmonics)
        size = size * self.line.frames.complete
        there = size >= THERE * size.max()
        frequencies, search = self.line.frequencies[there], self.search
        if search.bounded:
            frequencies = frequencies.clip(
                search.low / search.harmonic, search.high / search.harmonic
            )
        return self.start + self.line.frames.times[there], frequencies

    def among(self, rows: Array) -> "Removal":
        """With its channels counted in the whole, of which it was fitted to these rows."""
        return replace(
            self, harmonics=[replace(h, channels=rows[h.channels]) for h in self.harmonics]
        )


def remove(stretch: Stretch, proposal: Proposal, one_clock: bool = False) -> list[Removal]:
    """Subtract it in place. With `one_clock`, channels that drift against it are left as they are.

    The line, the steady peaks of the signal in its way and the missing samples are each estimated
    from what the others leave, in turn.
    """
    search, pieces, peaks = proposal.search, proposal.pieces, list(proposal.beside)
    wave, rest = None, stretch.samples
    others: list[int] = []
    for round_ in range(ROUNDS):
        given = rest - steady_part(rest, peaks) if peaks else rest
        given = given if wave is None else given + wave
        work = replace(stretch, samples=given.copy())
        if round_:
            pieces = [refined(work, piece, search.harmonic, others) for piece in pieces]
        removals = list(_fitted(work, search, pieces, one_clock))
        if round_ == 0:
            peaks += _in_the_way(work.samples, proposal.track.best_channels, removals)
            others = _helping(proposal, removals, stretch.length)
        is_done = not removals or not (
            peaks or _has_gaps(stretch, removals) or (others and not round_)
        )
        if is_done and given is stretch.samples:  # nothing was set aside
            rest = work.samples
        else:
            wave = np.subtract(given, work.samples, out=work.samples)
            rest = stretch.samples - wave
        if stretch.known is not None:
            bridge(rest, stretch.known)
        if is_done:
            break
    stretch.samples[:] = rest
    return removals


def _fitted(
    work: Stretch, search: Search, pieces: Sequence[Piece], one_clock: bool
) -> Iterator[Removal]:
    for piece in pieces:
        part = work.part(slice(None), piece.start, piece.stop)
        if harmonics := subtract(part, piece.line, search, one_clock):
            yield Removal(search, part.start, piece.line, harmonics)


def _helping(proposal: Proposal, removals: Sequence[Removal], length: int) -> list[int]:
    """The harmonics that help to place a line which is too faint to place them."""
    if not removals or proposal.track.height * length / proposal.track.frame > FAINT:
        return []
    first, *others = max(removals, key=lambda removal: removal.line.frames.length).harmonics
    if len(others) > MOST_HELPING:
        return []
    return [h.number for h in others if h.number**2 * h.power > first.number**2 * first.power]


def _has_gaps(stretch: Stretch, removals: Sequence[Removal]) -> bool:
    known = stretch.known
    return known is not None and not all(known[r.harmonics[0].channels].all() for r in removals)


def _in_the_way(left: Array, rows: Array, removals: Sequence[Removal]) -> list[float]:
    """The peaks that are left beside the harmonics' tracks, if they are strong enough to harm."""
    if not removals:
        return []
    main = max(removals, key=lambda removal: removal.line.frames.length)
    power = max(harmonic.power for harmonic in main.harmonics)
    reach = main.line.frequency / 4
    tracks = [fold(h.number * main.line.frequencies) for h in main.harmonics]
    ranges = [(track.min() - reach, track.max() + reach) for track in tracks]
    # One that a track stays close to cannot be told from that harmonic's own changes.
    close = main.line.frequency / (2.5 * SLOW_SPACING)
    return [
        peak
        for peak in sharp_peaks(
            left if len(rows) == len(left) else left[rows], ranges, HARMLESS * power
        )
        if all(np.median(np.abs(track - peak)) > close for track in tracks)
    ]
