"""What is left of the samples while a line's harmonics are taken out of them."""

import numpy as np

from tapsmith.signals.cleaning.carriers import Carrier, Carriers, HopCarrier
from tapsmith.signals.cleaning.decimation import decimated
from tapsmith.signals.cleaning.line import Line
from tapsmith.solver.numerics.arrays import Array


class Residual:
    """It changes `samples` in place, but only `settled` brings them up to date.

    At a high rate, low harmonics are measured in a decimated copy and taken out of that. However
    often one is fitted, it then costs one pass over the samples, and none if it is not there.
    """

    def __init__(self, samples: Array, line: Line) -> None:
        frames = line.frames
        self._samples, self._copy = samples, decimated(samples, frames.factor)
        self._carriers = Carriers(frames, line.phase)
        self._low_carriers = Carriers(frames.thinned(), line.phase)
        self._frames, self._fundamental = frames, float(np.abs(line.frequencies).max())
        self._owed: dict[int, Array] = {}  # envelopes that have only left the copy
        self._latest: dict[int, Carrier | HopCarrier] = {}

    def amplitudes(self, number: int) -> Array:
        samples = self._copy if self._is_low(number) else self.settled()
        return self._carrier(number).demodulate(samples)

    def take(self, number: int, rows: Array, envelopes: Array) -> None:
        is_low = self._is_low(number)
        waves = self._carrier(number).modulate(envelopes)
        _subtract(self._copy if is_low else self._samples, rows, waves)
        if is_low:
            nothing = np.zeros((len(self._samples), envelopes.shape[1]), complex)
            self._owed.setdefault(number, nothing)[rows] += envelopes

    def wave(self, number: int, envelopes: Array) -> Array:
        return self._carriers.harmonic(number).modulate(envelopes)

    def settled(self) -> Array:
        for number, envelopes in self._owed.items():
            if len(rows := np.flatnonzero(envelopes.any(axis=1))):
                _subtract(self._samples, rows, self.wave(number, envelopes[rows]))
        self._owed.clear()
        return self._samples

    def _is_low(self, number: int) -> bool:
        return self._frames.is_low(number * self._fundamental)

    def _carrier(self, number: int) -> Carrier | HopCarrier:
        if number not in self._latest:
            carriers = self._low_carriers if self._is_low(number) else self._carriers
            self._latest = {number: carriers.harmonic(number)}
        return self._latest[number]


def _subtract(samples: Array, rows: Array, waves: Array) -> None:
    """Row by row, since indexing by an array would copy them twice."""
    for row, wave in zip(rows, waves, strict=True):
        samples[row] -= wave
