"""A recording as a new table, with names and times, and such a table as CSV."""

import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import zip_longest
from typing import NamedTuple

import numpy as np
from pydantic_core import to_json

from tapsmith.formats.recordings.columns import Column, Role, time_columns, unit_in
from tapsmith.formats.recordings.pauses import Pause, times_of
from tapsmith.formats.recordings.rates import time_unit
from tapsmith.formats.recordings.recording import File, Output
from tapsmith.formats.recordings.series import mapped, shortened, spans
from tapsmith.signals.series import Series
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.signals import DecimalMark

_NUMERIC = (Role.SIGNAL, Role.DIGITAL, Role.COUNTER)
_FORMULA_STARTS = ("=", "+", "-", "@")


@dataclass(frozen=True)
class Field:
    heading: str
    values: Series
    is_signal: bool = False  # a missing sample is then `NaN`: an empty cell would end the column


@dataclass(frozen=True)
class Dialect:
    separator: str = ","
    decimal: DecimalMark = "point"
    line_end: bytes = b"\n"
    encoding: str = "utf-8"
    recode: Callable[[bytes], bytes] = bytes  # for an encoding in which ASCII is not itself


class _Axis(NamedTuple):
    """What the columns after one column of times share."""

    clock: Column | None
    fs: float | None
    length: int
    start: float
    pauses: tuple[Pause, ...]


def table_of(output: Output) -> list[Field]:
    """Channels of one rate and length stand after their own column of times.

    The columns that were not chosen come along unchanged, unless the rate changes.
    """
    recording, new = output.recording, output.by_number
    columns = recording.columns
    numeric = [*(c for c in columns if c.role in _NUMERIC), *(c.column for c in recording.channels)]
    clocks = dict(zip((c.number for c in numeric), time_columns(columns, numeric), strict=True))
    others = [c for c in columns if c.role in _NUMERIC and c.number not in new]
    carried = others if output.ratio == 1 else []
    timed = [clock for clock in dict.fromkeys(clocks.values()) if clock]
    loaded = recording.contents.load([], [*carried, *timed])

    groups: dict[_Axis, list[Field]] = {}
    pauses = {channel.number: output.pauses(channel) for channel in recording.channels}
    rates = {channel.number: output.rate(channel) for channel in recording.channels}
    like = {(clocks[c.number], c.column.rate, len(c.samples)): c.fs for c in recording.channels}
    left_out = [c for c in others if c not in carried and c.role is not Role.COUNTER]
    for column in sorted(
        [*(c.column for c in recording.channels), *carried], key=lambda c: c.number
    ):
        values, clock = (loaded | new)[column.number], clocks[column.number]
        own = column.rate.value if column.rate and not column.rate.doubtful else None
        fs = rates.get(column.number) or like.get((clock, column.rate, len(values)), own)
        if fs or clock:
            parts, heading = parts_of(values).items(), heading_of(column)
            fields = [Field(heading + word, part, column.number in new) for word, part in parts]
            own_pauses = pauses.get(column.number, column.pauses)
            axis = _Axis(clock, fs, len(values), column.start, own_pauses)
            if clock:  # it tells the start and the pauses
                axis = next((a for a in groups if a[:3] == axis[:3]), axis)
            groups.setdefault(axis, []).extend(fields)
        else:
            left_out.append(column)
    output.warn_left_out(left_out, "They have no rate of their own." if carried else "")
    notes = [c for c in columns if c.example]
    sparse = [c for c in columns if c.role is Role.SETTING and c.name and c.length is None]
    output.warn_left_out(sparse, "They have values in a few rows only.")
    output.warn_left_out(notes, "They hold text, which only the file's own kind keeps.")

    table = []
    for axis, fields in groups.items():
        times = loaded[axis.clock.number] if axis.clock else None
        table += [_times(axis, times, is_new=output.ratio != 1), *fields]
    return table


def heading_of(column: Column) -> str:
    unnamed = "index" if column.role is Role.COUNTER else "channel"
    name, unit = column.name or f"{unnamed} {column.number}", column.unit.strip("()[] ")
    if (stated := unit_in(name)) and unit == "raw":
        return f"{name[: name.rindex(stated)].rstrip('([ ')} (raw)"
    return f"{name} ({unit})" if unit not in ("", stated) else name  # as `EMG (left)` needs


def parts_of(values: Series) -> dict[str, Series]:
    """The real series that it is made of, each by what is added to its heading."""
    if values.dtype.kind != "c":
        return {"": values}
    return {
        " real": mapped(values, np.real),
        " imag": mapped(values, np.imag),
    }


def _times(axis: _Axis, own: Series | None, is_new: bool) -> Field:
    """The file's own times if they still hold, and otherwise even ones from the same start."""
    clock, fs, length, first, pauses = axis
    heading, unit = "time (s)", 1.0
    if clock and own is not None and len(own):
        known = time_unit(clock, own)[0]
        if clock.role is Role.TIME and (known or not fs):
            heading = heading_of(clock) if clock.name else "time" if known != 1 else heading
        if (known and not is_new) or not fs:
            return Field(heading, shortened(own, length))
        if known:
            first, unit = own[:1][0], known
    return Field(heading, times_of(first, fs or 1, length, pauses, unit))


def cells_of(values: Array, decimal: DecimalMark = "point", separator: str = ",") -> list[bytes]:
    """Each number in the fewest digits that give it back exactly; NaN as an empty cell."""
    if not len(values):
        return []
    text = to_json(values.tolist(), inf_nan_mode="null")[1:-1].replace(b"null", b"")
    if decimal == "point":
        return text.split(b",")
    text = text.translate(bytes.maketrans(b".,", b", "))
    return (b'"' + text.replace(b" ", b'" "') + b'"' if separator == "," else text).split(b" ")


def write_table(
    table: Sequence[Field], file: File, dialect: Dialect, with_headings: bool = True
) -> None:
    """A shorter column ends in empty cells."""
    separator, end = dialect.separator.encode(), dialect.line_end
    if with_headings:
        line = dialect.separator.join(_as_text(f.heading, dialect.separator) for f in table)
        file.write(dialect.recode(line.encode(dialect.encoding, "replace") + end))
    for span in spans(max(len(field.values) for field in table), len(table)):
        columns = [_cells(field, span, dialect) for field in table]
        rows = map(separator.join, zip_longest(*columns, fillvalue=b""))
        file.write(dialect.recode(end.join(columns[0] if len(table) == 1 else rows) + end))


def _cells(field: Field, span: slice, dialect: Dialect) -> list[bytes]:
    cells = cells_of(values := part_of(field.values, span), dialect.decimal, dialect.separator)
    for index in np.flatnonzero(np.isnan(values)).tolist() if field.is_signal else ():
        cells[index] = b"NaN"
    return cells


def part_of(series: Series, span: slice) -> Array:
    return (
        series[span.start : min(span.stop, len(series))]
        if span.start < len(series)
        else np.zeros(0)
    )


def _as_text(heading: str, separator: str) -> str:
    """A spreadsheet would run a heading that starts like a formula, unless an apostrophe leads."""
    heading = re.sub(r"[\x00-\x1f]", " ", heading).strip()
    if heading.startswith(_FORMULA_STARTS):
        heading = "'" + heading
    needs_quotes = separator in heading or re.search(r'[",;]', heading)
    return '"' + heading.replace('"', '""') + '"' if needs_quotes else heading
