"""Columns in memory, which are chosen, timed and checked as those of a file are."""

from abc import abstractmethod
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any

import numpy as np

from tapsmith.formats.recordings.attributes import Attributes
from tapsmith.formats.recordings.columns import Column, Role
from tapsmith.formats.recordings.pauses import Part
from tapsmith.formats.recordings.recording import Contents, check_columns
from tapsmith.formats.recordings.series import Paged
from tapsmith.formats.recordings.timing import timing_of
from tapsmith.signals.series import Series
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import refuse


class Table(Contents):
    kind, has_header = "array", False

    def __init__(self) -> None:
        super().__init__()
        self.columns = []
        self.values: list[Array] = []
        self._bundled: list[Series] = []

    def add(self, values: Array, name: str | None = None, **facts: Any) -> None:
        """`facts` are fields of `Column`. Values that are no numbers settle their own role."""
        if not len(values):
            refuse("", "The recording has no samples. Give at least one.")
        column = Column(len(self.columns), name, length=len(values), **facts)
        if values.dtype.kind in "Mm":
            values = (values - values[0]) / np.timedelta64(1, "s")
            column = replace(column, role=Role.TIME, unit="s")
        elif values.dtype.kind not in "iufc":
            column = replace(column, role=Role.DIGITAL if values.dtype.kind == "b" else Role.TEXT)
        if column.role is Role.TIME and values[-1] < values[0]:
            rule = f"The times in column {column} fall, and the rows were used in that order."
            self.warn("times_backward", f"{rule} Sort them by time.")
        self.columns.append(column)
        self.values.append(values)

    def bundle(self, rows: Array) -> None:
        """Tell that the columns are the rows of one array, which is then read for all at once."""
        self._bundled = _as_series(rows)

    def load(self, signals: Sequence[Column], others: Sequence[Column]) -> dict[int, Series]:
        series = {c.number: self._series(c.number) for c in [*signals, *others]}
        for length in dict.fromkeys(column.length for column in signals):
            check_columns([c for c in signals if c.length == length], series, len(self.columns) > 1)
        return series

    def _series(self, number: int) -> Series:
        return self._bundled[number] if self._bundled else _as_series(self.values[number][None])[0]

    @property
    def parts(self) -> list[Part]:
        return self.chosen[0].parts

    @abstractmethod
    def rebuilt(self, outputs: Mapping[int, Array], ratio: Fraction) -> Any:
        """An object like the caller's, with these columns' samples at `ratio` times the rate."""

    def warn_left_out(self, names: Sequence[object]) -> None:
        if names:
            listed = ", ".join(map(str, names))
            self.warn(
                "columns_left_out", f"These do not have the new rate, and are gone: {listed}."
            )


def rows_of(samples: Array, axis: int) -> Array:
    """`[channel, time]`, with a channel for each place on the other axes."""
    if not samples.size:
        refuse(
            "", f"The recording has no samples: its shape is {samples.shape}. Give at least one."
        )
    return np.moveaxis(samples, axis, -1).reshape(-1, samples.shape[axis])


def from_rows(rows: Sequence[Array], shape: Sequence[int], axis: int) -> Array:
    """The inverse of `rows_of` for an array of `shape`, at any new length."""
    return np.moveaxis(_stacked(rows).reshape(*np.delete(shape, axis), -1), -1, axis)


def _stacked(rows: Sequence[Array]) -> Array:
    """The array whose rows they are, if there is one, since a copy would double the memory."""
    whole = rows[0].base
    if isinstance(whole, np.ndarray) and whole.shape == (len(rows), len(rows[0])):
        pairs = zip(rows, whole, strict=True)
        if all(row.__array_interface__ == own.__array_interface__ for row, own in pairs):
            return whole
    return np.stack(rows)


def retimed(times: Array, parts: Sequence[Part], ratio: Fraction) -> Array:
    """Those of the output at `ratio` times the rate. They may be dates.

    Each part's are even, and start when it did. Times that have no one pace are interpolated.
    """
    is_dated = times.dtype.kind in "Mm"
    times = times if is_dated else times.astype(float)
    old = (times - times[0]) / (np.timedelta64(1, "ns") if is_dated else 1)
    rows = [np.arange(part.length_at(ratio)) / float(ratio) for part in parts]
    if len(parts) == 1 and timing_of(old, None, "", str).flaw:
        past_end = np.maximum(rows[0] - len(old) + 1, 0) * np.nanmedian(np.diff(old))
        new = np.interp(rows[0], np.arange(len(old)), old) + past_end
    else:
        span = sum(old[part.stop - 1] - old[part.first] for part in parts)
        step = span / max(sum(len(part) - 1 for part in parts), 1)
        new = np.concatenate([old[p.first] + step * r for p, r in zip(parts, rows, strict=True)])
    return times[0] + (np.rint(new).astype("timedelta64[ns]") if is_dated else new)


def retimed_attrs(attrs: Mapping[Any, Any], ratio: Fraction) -> dict[Any, Any]:
    """A rate or a time step among them is the new one."""
    new = dict(attrs)
    stated = Attributes({"": {str(name): value for name, value in attrs.items()}}, "attribute")
    for name, value in attrs.items():
        if isinstance(value, int | float | np.number) and ratio != 1:
            changed = stated.rescaled("", str(name), np.asarray(value), ratio, -1).item()
            new[name] = value if changed == value else changed
    return new


def _as_series(rows: Array) -> list[Series]:
    """Read as copies in double precision, so that the caller's array is never written to."""
    dtype = np.dtype(complex if rows.dtype.kind == "c" else float)
    return Paged(rows.shape[1], lambda start, stop: rows[:, start:stop], dtype).channels(len(rows))
