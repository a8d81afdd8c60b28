"""What a user asks to have removed, as searches in a stretch."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Protocol

from tapsmith.signals.cleaning.line import Search
from tapsmith.signals.cleaning.mains import (
    MAINS,
    OFFSET,
    SEARCH_WIDTH,
    Mains,
    without_passers,
)
from tapsmith.signals.cleaning.proposals import Proposal, propose, propose_behind
from tapsmith.signals.cleaning.removal import Removal, remove
from tapsmith.signals.cleaning.stretch import Stretch
from tapsmith.signals.cleaning.tracking import Spectrum
from tapsmith.signals.spectra.density import FEWEST_SAMPLES, Signal, find_peaks
from tapsmith.signals.spectra.lines import families, find_tones
from tapsmith.solver.numerics.arrays import Array

__all__ = ["MAINS", "MOST_LINES", "SEARCH_WIDTH", "EveryLine", "Target", "mains", "near", "within"]

MOST_LINES = 32


class Target(Protocol):
    @property
    def lowest(self) -> float:
        """The frequency by whose cycles the length of a stretch is chosen."""

    def remove(self, stretch: Stretch) -> list[Removal]:
        """Subtract it in place."""


class Near:
    """The line at a frequency, or else the strongest one near it."""

    def __init__(self, frequency: float) -> None:
        self._wide, self._close = (
            Search(
                frequency * (1 - width), min(frequency * (1 + width), 0.5 + frequency * width / 4)
            )
            for width in (SEARCH_WIDTH, OFFSET)
        )

    @property
    def lowest(self) -> float:
        return self._wide.low

    def remove(self, stretch: Stretch) -> list[Removal]:
        wide = replace(self._wide, bounded=True)
        if not (strongest := propose(stretch, Spectrum(stretch.samples), wide)):
            return []
        chosen = without_passers(stretch, strongest)
        if not chosen or not self._is_close(chosen, 0.1):
            hidden = propose_behind(stretch, strongest, self._close)
            if hidden and self._is_close(hidden, 0.9):
                chosen = without_passers(stretch, hidden) or chosen
        return remove(stretch, chosen) if chosen else []

    def _is_close(self, proposal: Proposal, share: float) -> bool:
        piece = proposal.longest
        return bool(piece.line.is_within(self._close)[piece.there].mean() >= share)


class Within:
    """A line that wanders in a range. The first of its `harmonics` that is there shows it."""

    def __init__(self, low: float, high: float, harmonics: Sequence[int] = (1,)) -> None:
        self.lowest = low
        self._searches = [
            Search(k * low, min(k * high, 0.5), wanders=True, harmonic=k, bounded=True)
            for k in sorted(harmonics)
            if k * low < 0.5
        ]

    def remove(self, stretch: Stretch) -> list[Removal]:
        spectrum = Spectrum(stretch.samples)
        proposals = (propose(stretch, spectrum, search) for search in self._searches)
        return next((remove(stretch, proposal) for proposal in proposals if proposal), [])


mains, near, within = Mains, Near, Within


class EveryLine:
    """All the lines that a spectrum shows outside the band from `low` to `high`."""

    def __init__(self, low: float, high: float) -> None:
        self._low, self._high = low, high
        self.was_capped = False

    @property
    def lowest(self) -> float:
        return self._high or 0.01

    def remove(self, stretch: Stretch) -> list[Removal]:
        removals: list[Removal] = []
        # What one channel shows is taken from all, so later channels have few lines left to find.
        searches = (search for samples in stretch.samples for search in self._searches(samples))
        for count, search in enumerate(searches):
            if count == MOST_LINES * 2 or len({r.search for r in removals}) == MOST_LINES:
                self.was_capped = True
                break
            if proposal := propose(stretch, Spectrum(stretch.samples), search):
                removals += remove(stretch, proposal)
        return removals

    def _searches(self, samples: Array) -> Iterator[Search]:
        if len(samples) < FEWEST_SAMPLES:
            return
        signal = Signal.of(samples.astype(float))
        peaks = find_peaks(signal.density(), signal.averaged)
        peaks = [peak for peak in peaks if not self._low <= peak.frequency <= self._high]
        peaks = sorted(peaks, key=lambda peak: -peak.height_db)[: 4 * MOST_LINES]
        tones = find_tones(signal, peaks)
        tones = [t for t in tones if t.span[1] < self._low or t.span[0] > self._high]
        for family in families(tones[: 2 * MOST_LINES]):
            tone = family[1]
            low, high = tone.span[0] - tone.resolution, tone.span[1] + tone.resolution
            # The harmonics of a line under the band to keep would lie in it.
            alone = high < self._low
            yield Search(max(low, high / 100), high, tone.moves, alone=alone, takes_tones=True)
