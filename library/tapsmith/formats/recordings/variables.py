"""Files of named arrays, which may lie in groups: how the arrays become columns."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from typing import Any

import numpy as np

from tapsmith.formats.recordings.attributes import Attributes, is_rate_name, texts_of
from tapsmith.formats.recordings.columns import (
    MOST_COLUMNS,
    PROBE_ROWS,
    TIME_WORDS,
    Column,
    Role,
    role_of,
    words_of,
)
from tapsmith.formats.recordings.recording import Contents, Options, check_columns
from tapsmith.formats.recordings.scaling import RAW, Scaling
from tapsmith.formats.recordings.series import BLOCK, FLOAT, Paged, Ranged
from tapsmith.signals.series import Row, Series
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import describe, refuse

NUMERIC = "iufc"
MOST_VARIABLES = 1 << 14
FEWEST_SAMPLES = 16  # a shorter array, beside far longer ones, holds settings
FEW_OF_MANY = 64  # up to one in so many of an array's channels are each read alone
MOST_SHARED = 1 << 23  # values of an array that are read for all its channels at once
_OF_EVENTS = ("times", "codes", "level", "values[")  # as Spike2 names them
TRANSPOSED = "An array is wider than it is long, so each of its rows was taken as a channel."


@dataclass(frozen=True, eq=False)
class Variable:
    path: str  # with a slash after each group
    shape: tuple[int, ...]
    dtype: np.dtype[Any]
    read: Callable[[tuple[Any, ...]], Array]  # takes an index for each axis

    @cached_property
    def axes(self) -> list[int]:
        """Those that are longer than 1: that of time, which is the longer, and that of channels."""
        long = [axis for axis, size in enumerate(self.shape) if size > 1]
        return sorted(long, key=lambda axis: -self.shape[axis])

    @cached_property
    def length(self) -> int:
        return max(self.shape, default=1) if all(self.shape) else 0

    @property
    def width(self) -> int:
        return self.shape[self.axes[1]] if len(self.axes) > 1 else 1

    @property
    def is_table(self) -> bool:
        return len(self.axes) <= 2 and self.width <= MOST_COLUMNS

    @property
    def by_columns(self) -> bool:
        return self.axes == sorted(self.axes)

    def table(self, span: slice) -> Array:
        """A row for each channel."""
        values = self.read(self.index(span, slice(None)))
        return np.atleast_2d(values.T if self.by_columns else values)

    def index(self, span: slice, channel: int | slice) -> tuple[Any, ...]:
        places = dict(zip(self.axes, (span, channel), strict=False))
        return tuple(places.get(axis, 0) for axis in range(len(self.shape)))


class SharedReads:
    """Once several channels of an array have asked for one range, it is read for all of them."""

    def __init__(self) -> None:
        self._last: tuple[object, int, Array | None] = None, 0, None

    def row(self, variable: Variable, channel: int, start: int, stop: int) -> Array | None:
        key, (last, asked, table) = (variable, start, stop), self._last
        if key != last:
            asked, table = 0, None
        is_worth_it = (
            asked > variable.width // FEW_OF_MANY and (stop - start) * variable.width <= MOST_SHARED
        )
        if table is None and is_worth_it:
            table = np.ascontiguousarray(variable.table(slice(start, stop)))
        self._last = key, asked + 1, table
        return None if table is None else table[channel]


@dataclass(frozen=True)
class Part:
    """One channel of a variable: a row or a column of it, or a field of its records."""

    variable: Variable
    key: int | str
    scaling: Scaling = Scaling()  # noqa: RUF009
    shared: SharedReads | None = None

    @property
    def dtype(self) -> np.dtype[Any]:
        return self.variable.dtype[self.key] if isinstance(self.key, str) else self.variable.dtype

    def read(self, start: int, stop: int) -> Array:
        """The numbers as they are stored."""
        variable, key = self.variable, self.key
        if self.shared and isinstance(key, int) and variable.width > 1:
            row = self.shared.row(variable, key, start, stop)
            if row is not None:
                return row
        page, pages = max(8 * BLOCK // variable.width, 1), []
        for first in range(start, stop, page):
            span = slice(first, min(first + page, stop))
            values = variable.read(variable.index(span, 0 if isinstance(key, str) else key))
            pages.append(np.atleast_1d(values[key] if isinstance(key, str) else values))
        return np.concatenate(pages)

    def series(self) -> Series:
        dtype = np.dtype(complex) if self.dtype.kind == "c" else FLOAT
        return Ranged(
            self.variable.length, lambda a, b: self.scaling.physical(self.read(a, b)), dtype
        )


class _Channels:
    """The `parts` of one array, by their keys, as a bundle."""

    def __init__(self, variable: Variable, parts: Mapping[int, Part]) -> None:
        self._alone = {key: part.series() for key, part in parts.items()}
        self._scaled = {key: p.scaling for key, p in parts.items() if p.scaling != Scaling()}
        self._variable, self.length = variable, variable.length
        self.dtype = next(iter(self._alone.values())).dtype

    def read(self, rows: slice | list[int], start: int, stop: int) -> Array:
        width = self._variable.width
        keys = range(width)[rows] if isinstance(rows, slice) else rows
        if len(keys) <= max(width // FEW_OF_MANY, 1):
            return np.array([self._alone[key][start:stop] for key in keys])
        table = Paged(self.length, self._physical, self.dtype, max(8 * BLOCK // width, 1))
        return table.read(rows, start, stop)

    def _physical(self, start: int, stop: int) -> Array:
        stored = self._variable.table(slice(start, stop))
        values = stored.astype(self.dtype) if self._scaled else stored
        for key, scaling in self._scaled.items():
            values[key] = scaling.physical(stored[key])
        return values


class VariablesFile(Contents):
    def __init__(
        self,
        variables: Sequence[Variable],
        attributes: Mapping[str, Mapping[str, Any]],
        options: Options,
        noun: str = "variable",
    ) -> None:
        """`attributes` has, by path, those of each array and group, and each group's scalars."""
        super().__init__()
        self.options, self.attributes = options, Attributes(attributes, noun)
        series = [
            v for v in variables if not (len(variables) > 1 and is_rate_name(v.path, v.length))
        ]
        tables = [variable for variable in series if variable.is_table]
        check_count(sum(variable.width for variable in tables))
        shared = SharedReads()
        self.parts = [Part(v, key, shared=shared) for v in tables for key in _keys(v)]
        if not any(part.dtype.kind in NUMERIC for part in self.parts):
            refuse(
                "", "The file holds no series of numbers. Save the samples as an array of floats."
            )
        self._longest = max(part.variable.length for part in self.parts)
        self._widths = {v.width for v in tables if v.length == self._longest}
        self._alone = _alone_in_their_groups(tables)
        self.columns = [self._column(n, part) for n, part in enumerate(self.parts)]
        for variable in [variable for variable in series if not variable.is_table][:8]:
            shape = f"{describe(variable.path)} has the shape {variable.shape}"
            self.warn("part_not_read", f"{shape}, which is no table of samples, and was not read.")

    def load(self, signals: Sequence[Column], others: Sequence[Column]) -> dict[int, Series]:
        series = {column.number: self.series(column) for column in [*signals, *others]}
        arrays: dict[Variable, list[Column]] = {}
        for column in signals:
            arrays.setdefault(self.parts[column.number].variable, []).append(column)
        for variable, columns in arrays.items():
            parts = {column.number: self.parts[column.number] for column in columns}
            if len(parts) > 1 and not variable.dtype.names:
                bundle = _Channels(variable, {int(part.key): part for part in parts.values()})
                series |= {number: Row(bundle, int(part.key)) for number, part in parts.items()}
            floats = [column for column in columns if parts[column.number].dtype.kind in "fc"]
            check_columns(floats, series, len(self.columns) > 1)
        for column in signals:
            if not self.parts[column.number].variable.by_columns and self.kind in ("npy", "npz"):
                self.warn("transposed", TRANSPOSED)
        if raw := [str(c) for c in signals if not self.parts[c.number].scaling.is_known]:
            self.warn(
                "raw_values",
                f"The file's scale is not understood, so column {', '.join(raw[:8])}"
                f"{' and more' if raw[8:] else ''} has the raw values, as they are stored.",
            )
        for column in others:
            if column.role is Role.TIME and (times := series[column.number]).dtype.kind == "c":
                series[column.number] = Ranged(len(times), partial(_real, times))
        return series

    def series(self, column: Column) -> Series:
        return self.parts[column.number].series()

    def scaling_of(self, part: Part, role: Role) -> Scaling:
        path, is_integer = part.variable.path, part.dtype.kind in "iu"
        channel = part.key if isinstance(part.key, int) else 0
        # What a group says of its counts does not hold for its times or its triggers.
        is_counts = is_integer and role is Role.SIGNAL
        return self.attributes.scaling(path, is_counts, channel, part.variable.width)

    def _column(self, number: int, part: Part) -> Column:
        variable, key, path = part.variable, part.key, part.variable.path
        own, name, alias = self._names(part)
        unit = self.attributes.unit(path, key, variable.width, variable in self._alone)
        role, reason = self._role(number, part, own, unit)
        if role is not Role.TEXT:
            self.parts[number] = replace(part, scaling=self.scaling_of(part, role))
        return Column(
            number,
            name or None,
            role,
            unit=unit if self.parts[number].scaling.is_known else RAW,
            alias=alias,
            group=path.rpartition("/")[0],
            length=variable.length,
            rate=self.attributes.rate(path),
            start=self.attributes.start(path),
            reason=reason,
        )

    def _names(self, part: Part) -> tuple[str, str, str]:
        """Within its group, in full, and a second one in full."""
        variable, key, path = part.variable, part.key, part.variable.path
        group, _, own = path.rpartition("/")
        if isinstance(key, str):
            alias = f"{path}/{key}" if path else ""
            return key, key if self.kind in ("npy", "npz") else alias, alias
        if variable.width > 1 and path:
            if label := self.attributes.label(path, key, variable.width):
                return label, f"{group}/{label}" if group else label, f"{path}[{key}]"
            return f"{own}[{key}]", f"{path}[{key}]", ""
        # Spike2 makes a structure of each channel.
        titles = texts_of(self.attributes.at(group).get("title", ""))
        if group and own == "values" and len(titles) == 1 and titles[0]:
            return titles[0], titles[0], path
        return own, path, ""

    def _role(self, number: int, part: Part, own: str, unit: str) -> tuple[Role, str]:
        """With the reason, for one that might be taken for a signal."""
        variable, key = part.variable, part.key
        if part.dtype.kind not in NUMERIC + "b":
            return Role.TEXT, ""
        if part.dtype.kind == "b":
            return Role.DIGITAL, ""
        if len(self.parts) == 1:
            return Role.SIGNAL, ""
        if variable.length < min(FEWEST_SAMPLES, self._longest / 8):
            return Role.SETTING, ""
        if variable.length in self._widths and variable.length < self._longest / 8:
            return Role.SETTING, "it has a value for each channel of a far longer array"
        beside = self.attributes.at(variable.path.rpartition("/")[0])
        if "title" in beside and "resolution" in beside and own.startswith(_OF_EVENTS):
            return Role.SETTING, "it belongs to a list of events"
        if re.fullmatch(r"(?:DQ|Inj)mask", own):  # LIGO's flags of quality
            return Role.DIGITAL, ""
        leads = number == 0 or (key == 0 and variable.width > 1)
        # The first column of a table may be its times, whatever the table is called.
        own = "" if own.endswith(f"[{key}]") and self.kind != "npz" and key == 0 else own
        return role_of(own, part.series()[:PROBE_ROWS], leads, unit), ""


def check_count(count: int) -> None:
    if count > MOST_VARIABLES:
        refuse("", f"A file may have {MOST_VARIABLES} arrays or channels. Save the ones you need.")


def _keys(variable: Variable) -> Sequence[int | str]:
    if variable.dtype.names and len(variable.axes) == 1:
        return [name for name in variable.dtype.names if not variable.dtype[name].shape]
    return range(variable.width)


def _alone_in_their_groups(variables: Sequence[Variable]) -> set[Variable]:
    """The arrays that have none beside them but times and settings."""
    groups = {
        variable: group
        for variable in variables
        for group, _, name in [variable.path.rpartition("/")]
        if variable.length >= FEWEST_SAMPLES and not {"t", *TIME_WORDS} & {*words_of(name)}
    }
    counts = Counter(groups.values())
    return {variable for variable, group in groups.items() if counts[group] == 1}


def _real(series: Series, start: int, stop: int) -> Array:
    return series[start:stop].real
