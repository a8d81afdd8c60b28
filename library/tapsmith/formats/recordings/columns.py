"""What each column of a recording is: a signal, the time, a counter or a digital line."""

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from enum import Enum, auto

import numpy as np

from tapsmith.formats.recordings.pauses import Pause
from tapsmith.formats.recordings.series import blocks
from tapsmith.formats.recordings.time_units import SECONDS
from tapsmith.formats.recordings.timing import UNIX_TIMES, Rate
from tapsmith.signals.series import Series
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import describe

MOST_COLUMNS = 1024
PROBE_ROWS = 1000  # a column's role is told from these
MOST_CODES, MOST_CHANGES = 32, 0.05  # a channel of event codes has few values, and seldom changes

TIME_WORDS = {
    *("time", "times", "timestamp", "timestamps", "elapsed"),
    *("zeit", "temps", "tiempo", "tempo", "tijd", "tid", "czas", "время", "時間", "时间"),
}
_MAYBE_TIME = {"t", *SECONDS}
_COUNTER_WORDS = {
    *("index", "idx", "i", "n", "no", "nr", "id", "row", "record", "frame", "packet", "scan"),
    *("sample", "samples", "sequence", "seq", "nseq", "count", "counter", "number", "unnamed"),
}
_DIGITAL_WORDS = {"trigger", "triggers", "trig", "status", "ttl"}
_PORT_WORDS = {"in", "out", "input", "output", "ch", "chan", "channel", "line", "code", "word"}
_MAYBE_DIGITAL = {
    *("digital", "di", "dio", "din", "dout", "sync", "sti", "stim", "gate", "flag", "flags"),
    *("marker", "markers", "mark", "event", "events", "annotation", "annotations", "state"),
}


class Role(Enum):
    SIGNAL = auto()
    DIGITAL = auto()  # a trigger, a status word or a logic line
    TIME = auto()
    COUNTER = auto()
    CLOCK = auto()  # times of day
    SETTING = auto()  # a few numbers that stand beside the samples
    TEXT = auto()


@dataclass(frozen=True)
class Column:
    number: int
    name: str | None
    role: Role = Role.SIGNAL
    unit: str = ""
    example: str = ""  # a cell of a column of text
    alias: str = ""  # a second name, such as the label that a user gave to `CH1`
    group: str = ""  # the sheet, or the path of the group, that holds it
    length: int | None = None  # if it is known before the samples are read
    rate: Rate | None = None  # as the file states it
    start: float = 0.0  # the time of the first sample in seconds, unless a column gives the times
    pauses: tuple[Pause, ...] = ()  # as the file states them
    reason: str = ""  # why it is no signal, if the user might take it for one: "it ..."

    def __str__(self) -> str:
        return f"{self.number} ({describe(self.name)})" if self.name else str(self.number)


def role_of(name: str | None, first_values: Array, leads: bool, unit: str = "") -> Role:
    """The role of a column of numbers that has others beside it; it `leads` if it is the first."""
    words = words_of(name or "")
    values = first_values[np.abs(first_values) < 1e30].real.astype(float)
    steps = np.diff(values)
    rises = len(steps) > 0 and np.mean(steps >= 0) > 0.9 and steps.sum() > 0
    if words == ["x", "value"] or (rises and TIME_WORDS & {*words, *words_of(unit)}):
        return Role.TIME
    if rises and not words and _is_unix_time(values):
        return Role.TIME
    if rises and np.mean(np.abs(steps - np.median(steps)) < np.median(steps) / 2) >= 0.8:
        # `x` is the axis in `x,y` and in `X [s]`, and the signal in `t,x`.
        in_seconds = unit.casefold() in SECONDS or (len(words) > 1 and words[-1] in SECONDS)
        is_speed = re.search(r"\b(1|rad|rev)/s", name or "")  # in a run-up it rises evenly too
        if (in_seconds and not is_speed) or (
            words and (words[0] in _MAYBE_TIME or (words[0] == "x" and leads))
        ):
            return Role.COUNTER if "sequence" in words_of(unit) else Role.TIME
        if np.median(steps) == 1 and (_COUNTER_WORDS & set(words) or (not words and leads)):
            return Role.COUNTER
        if not words and leads and len(steps) > 1:
            return Role.TIME
    is_date = is_named_date(name) and len(values) and (values == np.rint(values)).all()
    if is_date or _counts(words_of(without_unit(name or "")), values):
        return Role.COUNTER
    return Role.DIGITAL if is_named_digital(name or "", values) else Role.SIGNAL


def is_named_date(name: str | None) -> bool:
    return words_of(name or "") in (["date"], ["datum"])


def is_named_digital(name: str, first_values: Series) -> bool:
    """A `marker` may also be a position, and `trigger force` a force: their values have to agree.

    A name that says `trigger` and no more is enough, since its input may be a noisy analog one.
    """
    words = set(words_of(name))
    own = set(words_of(without_unit(name.rpartition("/")[2])))
    if own & _DIGITAL_WORDS and own <= _DIGITAL_WORDS | _MAYBE_DIGITAL | _PORT_WORDS:
        return True
    maybe = words & (_DIGITAL_WORDS | _MAYBE_DIGITAL) or re.fullmatch(r"[IOD]\d\d?", name)
    return bool(maybe and is_stepped(first_values))


def is_stepped(series: Series) -> bool:
    """Whether it has two levels at most, or holds a few whole codes that seldom change."""
    levels, changes = np.zeros(0), 0
    for values in blocks(series, 1 << 14):
        values = values[~np.isnan(values)]
        levels = np.union1d(levels, values)
        changes += int(np.count_nonzero(np.diff(values)))
        if len(levels) > (MOST_CODES if (levels == np.round(levels)).all() else 2):
            return False
    return len(levels) <= 2 or changes < MOST_CHANGES * len(series)


def is_surely_time(column: Column) -> bool:
    words = {*words_of(column.name or ""), *words_of(column.unit)}
    return column.role is Role.CLOCK or bool(words & {*TIME_WORDS, *SECONDS})


def may_be_signal(column: Column) -> bool:
    """Of a column of times: `T` may as well be a temperature or a torque that rises evenly."""
    name = (column.name or "").rpartition("/")[2]
    is_capital = name[:1] == "T" and words_of(name)[:1] == ["t"]
    return column.role is Role.TIME and is_capital and not is_surely_time(column)


def without_false_clocks(columns: Sequence[Column]) -> list[Column]:
    """`T` is a signal where something else tells the time."""
    clocks = [c for c in columns if c.role in (Role.TIME, Role.CLOCK) and not may_be_signal(c)]
    timed = {(clock.group, clock.length) for clock in clocks}
    return [
        replace(c, role=Role.SIGNAL) if may_be_signal(c) and (c.group, c.length) in timed else c
        for c in columns
    ]


def time_column(columns: Sequence[Column], chosen: Column) -> Column | None:
    """Its own group's first, numbers before times of day, and then the nearest one before it.

    In a file that has each column of times after its signal, it is the nearest one after it.
    """
    return time_columns(columns, [chosen])[0]


def time_columns(columns: Sequence[Column], chosen: Iterable[Column]) -> list[Column | None]:
    """The `time_column` of each, from one look at the columns, of which there may be a thousand."""
    paired = Role.SIGNAL, Role.TIME
    ends = (next((c.role for c in columns[::way] if c.role in paired), None) for way in (1, -1))
    times_follow = tuple(ends) == paired
    clocks = [column for column in columns if column.role in (Role.TIME, Role.CLOCK)]
    return [_nearest_clock(clocks, column, times_follow) for column in chosen]


def _nearest_clock(clocks: Sequence[Column], chosen: Column, times_follow: bool) -> Column | None:
    times = [
        column
        for column in clocks
        if column.number != chosen.number
        if column.length == chosen.length and (chosen.length or column.group == chosen.group)
        if not chosen.rate or chosen.group.startswith(column.group)
    ]
    return min(
        times,
        key=lambda c: (
            c.group != chosen.group,
            not chosen.group.startswith(c.group),
            c.role is Role.CLOCK,
            (c.number > chosen.number) != times_follow,
            abs(c.number - chosen.number),
        ),
        default=None,
    )


def without_unit(name: str) -> str:
    return re.split(r"[(\[]", name)[0].strip()


def unit_in(name: str) -> str:
    """What stands in brackets at its end. `data[3]` has no unit."""
    found = re.search(r"[(\[](?!\d+\])([^()\[\]]*)[)\]]$", name)
    return found[1].strip() if found else ""


def words_of(name: str) -> list[str]:
    spaced = re.sub(r"(?<=[a-z]{2})(?<!illi)(?<!icro)(?=[A-Z])", " ", name)
    return re.findall(r"[^\W\d_]+", spaced.casefold())


def _is_unix_time(values: Array) -> bool:
    ticks = [tick for tick in (1, 1e-3, 1e-6, 1e-9) if UNIX_TIMES[0] < values[0] * tick]
    return bool(ticks) and values[-1] * ticks[-1] < UNIX_TIMES[1] and len(values) > 8


def _counts(words: Sequence[str], values: Array) -> bool:
    """A counter may start again, as a packet's does, or stand still, as a video frame's does."""
    if not _COUNTER_WORDS & set(words) or len(values) < 2 or (values != np.rint(values)).any():
        return False
    steps = np.diff(values)
    restarts = (values[1:] == values.min()) & (values[:-1] == values.max())
    if "frame" in words:
        return bool(((steps == 0) | (steps == 1) | restarts).all())
    return len(values) > 8 and np.ptp(values) > 1 and np.mean((steps == 1) | restarts) > 0.95
