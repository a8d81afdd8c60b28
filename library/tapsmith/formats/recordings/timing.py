"""A sample rate, and how one follows from a time step or from a column of times."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from decimal import Decimal
from enum import Enum, auto
from itertools import pairwise

import numpy as np

from tapsmith.formats.recordings.jumps import jumps_of
from tapsmith.formats.recordings.pauses import Pause
from tapsmith.formats.recordings.series import BLOCK
from tapsmith.signals.series import Series
from tapsmith.solver.numerics.arrays import Array

EXACT = 1e-6  # a rate that passed through float32
CLOCK_ERROR = 1e-3  # how far a computer's clock and an instrument's may differ
LOOSEST = 5e-3  # however coarse a file's figures, rates further apart are different ones
MOST_BEND = 5e-3  # of the duration: how far times may stray from a straight line
SHORTEST_RUN = 16  # rows between jumps, on average: with fewer, the times are uneven
# Lost rows are bridged if they are few, or if they are brief. A longer gap parts the record, since
# the signal after it may have nothing to do with that before.
FEW_LOST, MOST_LOST, BRIEF = 8, 64, 0.1

UNIX_TIMES = 1e9, 4e9  # the years 2001 to 2096, in seconds


class Trust(Enum):
    """How a stated rate stands against a column of times."""

    FIRM = auto()  # it wins
    LOOSE = auto()  # its words could mean something else, so times that disagree win
    LAST = auto()  # it is only used if the times give no rate


@dataclass(frozen=True)
class Rate:
    value: float
    origin: str
    tolerance: float = EXACT  # relative
    doubtful: bool = False  # its number can be read in two ways, so `value` is of no use
    trust: Trust = Trust.FIRM

    def agrees_with(self, fs: float) -> bool:
        return abs(self.value / fs - 1) <= self.tolerance


@dataclass(frozen=True)
class Timing:
    rate: Rate | None  # none if the unit is unknown
    flaw: str | None = None  # why the samples may not be evenly spaced
    jumps: tuple[Pause, ...] = ()  # with their times in the column's own unit
    step: float = 1.0  # in that unit
    unit: float | None = None  # in seconds
    start: float = 0.0  # the first time in seconds, if the unit is known

    def pauses(self, fs: float) -> tuple[Pause, ...]:
        unit = self.unit or 1 / (fs * self.step)
        most = max(FEW_LOST, min(MOST_LOST, BRIEF * fs))
        return tuple(Pause(j.index, j.time * unit, j.lost * (j.lost <= most)) for j in self.jumps)


def rate_of_step(text: str, unit: float, origin: str) -> Rate | None:
    """A time step is good to half its last digit: 0.000977 s stands for 1024 Hz."""
    if not 1e-20 < (step := float(text)) < 1e20:
        return None
    rounding = 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent) / step
    return _rate(1 / (step * unit), rounding, EXACT, f"{origin} of {step * unit:g} s")


def timing_of(
    times: Series, unit: float | None, origin: str, place: Callable[[int], str]
) -> Timing:
    """`unit` is in seconds; `place` puts an index into words."""
    count = len(times)
    for start in range(0, count, BLOCK):
        if not (usable := np.abs(times[start : start + BLOCK]) < 1e30).all():
            return Timing(None, f"{place(start + int(usable.argmin()))} has no time")
    if count < 2:
        return Timing(None)
    first, jumps = times[:1][0], jumps_of(times)
    if times[-1:][0] - first < 1e-30 and not jumps:
        return Timing(None)
    leaps = [float(np.diff(times[index - 1 : index + 1])[0]) for index in jumps]
    if jumps and (min(leaps) < 0 or len(jumps) > max(count / SHORTEST_RUN, 1)):
        worst = int(np.argmin(leaps)) if min(leaps) < 0 else 0
        return Timing(None, f"the time changes by {leaps[worst]:.6g} at {place(jumps[worst])}")
    runs = list(pairwise([0, *jumps, count]))
    step, starts = _fitted(times, runs)
    if step < 1e-30:
        return Timing(None, f"the time does not rise before {place(runs[0][1] - 1)}")
    span, jitter, furthest, longest = step * (max(b - a for a, b in runs) - 1), 0.0, 0, 0.0
    for run, offset in zip(runs, starts, strict=True):
        for rows, part in _pieces(times, run):
            apart = np.abs(part - offset - step * rows)
            if apart.max() > jitter:
                jitter, furthest = apart.max(), run[0] + int(rows[apart.argmax()])
            longest = np.diff(part).max(initial=longest)
    # A simulator's steps grow and shrink without a jump. Bursts stay within one long step.
    if jitter > max(MOST_BEND * span, 2 * longest):
        away = f"{jitter / step:.0f} steps away from an even pace"
        return Timing(None, f"the time is {away} at {place(furthest)}")
    pauses = []
    for (before, index), gap in zip(runs, np.diff(starts) / step, strict=False):
        lost = round(gap) - (index - before)
        is_on_grid = lost > 0 and abs(gap - round(gap)) < 0.25 and jitter < step
        time = float(times[index : index + 1][0] - first)
        pauses.append(Pause(index, time, int(lost) if is_on_grid else 0))
    rate = _rate(1 / (step * unit), 2 * jitter / span, CLOCK_ERROR, origin) if unit else None
    return Timing(rate, None, tuple(pauses), step, unit, float(first) * (unit or 0))


def _pieces(times: Series, run: tuple[int, int]) -> Iterator[tuple[Array, Array]]:
    """Rows counted from the run's first, and their times from the record's first."""
    first = times[:1][0]
    for start in range(*run, BLOCK):
        stop = min(start + BLOCK, run[1])
        yield np.arange(start, stop) - run[0], times[start:stop] - first


def _fitted(times: Series, runs: Sequence[tuple[int, int]]) -> tuple[float, list[float]]:
    """The one step, and each run's start, that fit best. Two ends alone would keep their jitter."""
    lengths = np.diff(runs)[:, 0].astype(float)
    moment, means = 0.0, np.zeros(len(runs))
    for number, run in enumerate(runs):
        for rows, part in _pieces(times, run):
            moment += float((rows - (lengths[number] - 1) / 2) @ part)
            means[number] += part.sum() / lengths[number]
    step = moment / max(float(np.sum(lengths**3 - lengths)) / 12, 0.5)
    return step, (means - step * (lengths - 1) / 2).tolist()


def _rate(value: float, uncertainty: float, least_tolerance: float, origin: str) -> Rate:
    """Most rates are whole numbers: take the nearest one if the figures allow it."""
    tolerance = min(max(uncertainty, least_tolerance), LOOSEST)
    if abs(round(value) / value - 1) <= min(max(uncertainty, EXACT), LOOSEST):
        value = round(value)
    return Rate(float(f"{value:.10g}"), origin, tolerance)
