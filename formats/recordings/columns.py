"""Which column is the signal, and which is the time."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

import numpy as np

from formats.recordings.cells import DAY
from formats.recordings.timing import SECONDS, Timing, timing_of
from schemas.faults import describe, refuse
from solver.numerics.arrays import Array

MOST_COLUMNS = 1024
MOST_LISTED = 32
PROBE_ROWS = 1000  # a column's role is told from these

_TIME_WORDS = {
    *("time", "times", "timestamp", "timestamps", "elapsed"),
    *("zeit", "temps", "tiempo", "tempo", "tijd", "tid", "czas", "время", "時間", "时间"),
}
_MAYBE_TIME = {"t", *SECONDS}
_COUNTER_WORDS = {
    *("index", "idx", "i", "n", "no", "nr", "id", "row", "record"),
    *("sample", "sequence", "count", "unnamed"),
}
_UNIX_TIMES = 1e9, 4e9  # the years 2001 to 2096, in seconds
_SHEET_DATES = 36_526, 73_051  # a spreadsheet's days, for the years 2000 to 2099


class Role(Enum):
    SIGNAL = auto()
    TIME = auto()
    COUNTER = auto()
    CLOCK = auto()  # times of day
    TEXT = auto()


@dataclass(frozen=True)
class Column:
    number: int
    name: str | None
    role: Role = Role.SIGNAL
    unit: str = ""
    example: str = ""  # a cell of a column of text

    def __str__(self) -> str:
        return f"{self.number} ({describe(self.name)})" if self.name else str(self.number)


def role_of(number: int, name: str | None, first_values: Array) -> Role:
    """The role of a column of numbers that has others beside it."""
    words = _words(name or "")
    steps = np.diff(first_values[np.abs(first_values) < 1e30].real.astype(float))
    rises = len(steps) > 0 and np.mean(steps >= 0) > 0.9 and steps.sum() > 0
    if words == ["x", "value"] or (rises and _TIME_WORDS & set(words)):
        return Role.TIME
    if not rises or np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 2) < 0.8:
        return Role.SIGNAL
    # `x` is the axis in `x,y`, and the signal in `t,x`.
    if words and (words[0] in _MAYBE_TIME or (words[0] == "x" and number == 0)):
        return Role.TIME
    if np.median(steps) == 1 and (_COUNTER_WORDS & set(words) or (not words and number == 0)):
        return Role.COUNTER
    return Role.TIME if not words and number == 0 and len(steps) > 1 else Role.SIGNAL


def choose(columns: Sequence[Column], channel: str | None) -> Column:
    """By name or by number; or without `channel`, the only signal."""
    numeric = [column for column in columns if column.role not in (Role.TEXT, Role.CLOCK)]
    signals = [column for column in columns if column.role is Role.SIGNAL]
    if channel is None and len(signals) == 1:
        return signals[0]
    offer = ", ".join(map(str, (signals or numeric)[:MOST_LISTED]))
    remedy = f"Give `channel` as a name, or a number counted from 0: {offer}."
    words = [column for column in columns if column.example]
    if channel is None and words and not signals:
        refuse("", f"There is no signal column. {_holds_text(words[0])} Save it as plain numbers.")
    if channel is None:
        refuse("/channel", f"The recording has {len(signals)} signal columns. {remedy}")
    found = _matching(columns, channel.strip())
    if len(found) != 1:
        count = f"{len(found)} columns are" if found else "No column is"
        refuse("/channel", f"{count} called {describe(channel)}. {remedy}")
    if found[0] not in numeric:
        refuse("/channel", f"{_holds_text(found[0])} {remedy}")
    return found[0]


def _holds_text(column: Column) -> str:
    example = f", but the likes of {describe(column.example)}" if column.example else ""
    return f"Column {column} does not hold numbers{example}."


def time_column(columns: Sequence[Column], chosen: Column) -> Column | None:
    """Numbers before times of day; and of several, the nearest one before the channel."""
    times = [column for column in columns if column.role in (Role.TIME, Role.CLOCK)]
    return min(
        (column for column in times if column != chosen),
        key=lambda c: (
            c.role is Role.CLOCK,
            c.number > chosen.number,
            abs(c.number - chosen.number),
        ),
        default=None,
    )


def column_timing(column: Column, times: Array, place: Callable[[int], str]) -> Timing:
    """Without a unit, fractions are taken as seconds; whole numbers could be any ticks."""
    origin = f"the times in column {column}"
    units = [SECONDS[word] for word in _words(f"{column.name} {column.unit}") if word in SECONDS]
    unit = 1.0 if column.role is Role.CLOCK else units[-1] if units else None
    for tick, name in (1e-3, "ms"), (1e-6, "us"), (1e-9, "ns"):
        if unit is None and _UNIX_TIMES[0] < times[0] * tick < _UNIX_TIMES[1]:
            unit, origin = tick, f"{origin}, taken as Unix time in {name}"
    step = (times[-1] - times[0]) / len(times)
    maybe_days = _SHEET_DATES[0] < times[0] < _SHEET_DATES[1] and step < 2 / DAY
    if unit is None and not maybe_days and (times != np.rint(times)).any():
        unit, origin = 1.0, f"{origin}, taken as seconds"
    return timing_of(times, unit, origin, place)


def _matching(columns: Sequence[Column], channel: str) -> list[Column]:
    return (
        [column for column in columns if column.name == channel]
        or [column for column in columns if str(column.number) == channel]
        or [c for c in columns if c.name and c.name.casefold() == channel.casefold()]
        or [c for c in columns if c.name and _without_unit(c.name) == channel.casefold()]
    )


def _without_unit(name: str) -> str:
    return re.split(r"[(\[]", name)[0].strip().casefold()


def _words(name: str) -> list[str]:
    return re.findall(r"[^\W\d_]+", re.sub(r"(?<=[a-z]{2})(?=[A-Z])", " ", name).casefold())
