"""What must change in a file of arrays for it to hold new samples. Each kind then writes that."""

import math
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from typing import Any, NoReturn

import numpy as np

from tapsmith.formats.recordings.attributes import states_rate
from tapsmith.formats.recordings.columns import Column, Role, time_column
from tapsmith.formats.recordings.rates import time_unit
from tapsmith.formats.recordings.recording import Output
from tapsmith.formats.recordings.scaling import Scaling
from tapsmith.formats.recordings.series import BLOCK, FLOAT, blocks, mapped, shelved
from tapsmith.formats.recordings.variables import Part, Variable, VariablesFile
from tapsmith.signals.rounding import ON_A_STEP, Scale, Storage
from tapsmith.signals.series import Series
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import describe, refuse

FEWEST_STEPS = 30  # rms: rounding to whole steps is over 1% of a smaller signal


@dataclass(frozen=True)
class NewArray:
    """`columns` has the numbers to store, by channel or by field. The others stay."""

    variable: Variable
    dtype: np.dtype[Any]
    columns: Mapping[int | str, Series]

    @property
    def length(self) -> int:
        return len(next(iter(self.columns.values())))

    @property
    def shape(self) -> tuple[int, ...]:
        time = self.variable.axes[0]
        return tuple(self.length if i == time else n for i, n in enumerate(self.variable.shape))

    def blocks(self, rows: int = 0) -> Iterator[tuple[tuple[Any, ...], Array]]:
        """Each block of so many samples, after its index in the array."""
        variable = self.variable
        rows = rows or max(BLOCK // variable.width, 1)
        is_whole = len(self.columns) == len(self.dtype.names or range(variable.width))
        for start in range(0, self.length, rows):
            span = slice(start, min(start + rows, self.length))
            if is_whole:
                table = np.empty((variable.width, span.stop - start), self.dtype)
            else:
                table = variable.table(span).astype(self.dtype)
            for key, series in self.columns.items():
                target = table[0][key] if isinstance(key, str) else table[key]
                target[:] = np.rint(series[span]) if target.dtype.kind in "iu" else series[span]
            block = table[0] if variable.width == 1 else table.T if variable.by_columns else table
            yield variable.index(span, slice(None)), block

    def whole(self) -> Array:
        values = np.empty(self.shape, self.dtype)
        for index, block in self.blocks():
            values[index] = block
        return values


@dataclass
class Changes:
    arrays: dict[str, NewArray] = field(default_factory=dict)  # by path
    settings: dict[tuple[str, str], Array] = field(default_factory=dict)  # by path and name
    dropped: set[str] = field(default_factory=set)


@contextmanager
def changes_of(contents: VariablesFile, output: Output) -> Iterator[Changes]:
    """An array keeps its type and its scale, unless the new samples do not fit them."""
    changes, times = Changes(), new_times(contents, output)
    if output.ratio != 1:
        _change_rate(contents, output, {*times, *output.by_number}, changes)
    parts = {number: contents.parts[number] for number in output.by_number}
    with ExitStack() as stack:
        output.stores({number: _storage(part) for number, part in parts.items()})
        new = stack.enter_context(shelved(output.by_number))
        widened = {part.variable for n, part in parts.items() if not _fits(part, new[n])}
        kept = {n: part for n, part in parts.items() if part.variable not in widened}
        if widened:
            stack.close()
            output.stores({number: _storage(part) for number, part in kept.items()})
            new = stack.enter_context(shelved(output.by_number))
            output.warn(
                "written_as_float",
                f"The integers of {_named(contents, parts.keys() - kept.keys())} cannot hold the "
                "new samples, which would be clipped or are missing, so they are now floats.",
            )
        if coarse := {n for n, part in kept.items() if _is_coarse(part, new[n])}:
            output.warn(
                "resolution_lost",
                f"Rounding to the file's integers adds over 1% to {_named(contents, coarse)}. "
                "To keep the resolution, write `table` or `npz`.",
            )
        floats = {*times, *(parts.keys() - kept.keys())}
        new |= times
        members: dict[Variable, dict[int, Part]] = {}
        for number, part in enumerate(contents.parts):
            members.setdefault(part.variable, {})[number] = part
        for variable, own in members.items():
            if own.keys() & new.keys():
                changes.arrays[variable.path] = _new_array(variable, own, new, floats)
        yield changes


def new_times(contents: VariablesFile, output: Output) -> dict[int, Series]:
    """The columns of times at a new rate, by their numbers."""
    times: dict[int, Series] = {}
    for channel in output.recording.channels if output.ratio != 1 else ():
        clock = time_column(contents.columns, channel.column)
        if clock and clock.number not in {*times, *output.by_number}:
            old = contents.load([], [clock])[clock.number]
            first, last = float(old[:1][0]), float(old[-1:][0])
            unit = time_unit(clock, old)[0] or (len(old) - 1) / channel.fs / (last - first)
            times[clock.number] = output.times(channel, first, unit)
    return times


def cannot_keep(reason: str) -> NoReturn:
    refuse(
        "/format", f"The file cannot be written in its own kind: {reason}. Use `table` or `npz`."
    )


def _change_rate(contents: VariablesFile, output: Output, new: set[int], changes: Changes) -> None:
    """Restate the rate and the length, and drop what would then be misread."""
    attributes, parts = contents.attributes, contents.parts
    changed = {parts[number].variable for number in new}
    for column in contents.columns:
        if column.number not in new and parts[column.number].variable in changed:
            cannot_keep(f"column {column} is not chosen, but its array takes the new rate")
    chosen = {parts[number].variable for number in output.by_number}
    levels = {variable: attributes.rate_levels(variable.path) for variable in chosen}
    sources = {level for own in levels.values() for level in own[:1]}
    lengths = {variable.length for variable in chosen}
    stale: list[Column] = []
    needed = set[str]()
    for column in contents.columns:
        if column.number in new or column.role in (Role.SETTING, Role.TEXT):
            continue
        own = set(attributes.rate_levels(parts[column.number].variable.path)[:1])
        clock = time_column(contents.columns, column)
        is_unstated = not (own or clock or column.role is Role.TIME) and column.length in lengths
        if own & sources or (clock and clock.number in new) or is_unstated:
            stale.append(column)
        else:
            needed |= own
    output.warn_left_out(stale)
    changes.dropped = {parts[column.number].variable.path for column in stale}
    for variable, own_levels in levels.items():
        for level in {variable.path, variable.path.rpartition("/")[0], *own_levels} - needed:
            for name, value in attributes.at(level).items():
                old = np.asarray(value)
                if states_rate(name) and level not in own_levels:
                    continue
                if states_rate(name) and old.dtype.kind not in "iuf":
                    cannot_keep(f"{describe(name)} gives the old rate in words")
                now = attributes.rescaled(level, name, old, output.ratio, variable.length)
                if now is not old:
                    is_same_type = (now.astype(old.dtype) == now).all()
                    changes.settings[level, name] = now.astype(old.dtype) if is_same_type else now


def _storage(part: Part) -> Storage:
    scaling = part.scaling
    if part.dtype.kind not in "iu":
        return np.float32 if part.dtype.str[1:] == "f4" and scaling.offset == 0 else None
    limits = np.iinfo(part.dtype)
    lowest = limits.min + (scaling.missing == limits.min)
    highest = limits.max - (scaling.missing == limits.max)
    return Scale(scaling.gain, scaling.offset, lowest, highest)


def _fits(part: Part, series: Series) -> bool:
    if part.dtype.kind in "fc":
        return True
    scale = _storage(part)
    if not isinstance(scale, Scale) or series.dtype.kind == "c":
        return False
    for values in blocks(series):
        if part.scaling.missing is not None:
            values = values[~np.isnan(values)]
        stored = np.rint(part.scaling.stored(values))
        fits = (stored >= scale.lowest) & (stored < scale.highest + 1)
        if not (fits & (stored != part.scaling.missing)).all():
            return False
    return True


def _is_coarse(part: Part, series: Series) -> bool:
    if part.dtype.kind not in "iu":
        return False
    count, total, squares, is_rounded = 0, 0.0, 0.0, False
    for values in blocks(series):
        stored = part.scaling.stored(values[~np.isnan(values)])
        is_rounded |= bool((np.abs(stored - np.rint(stored)) > ON_A_STEP).any())
        count, total, squares = count + len(stored), total + stored.sum(), squares + stored @ stored
    return is_rounded and math.sqrt(max(squares / count - (total / count) ** 2, 0)) < FEWEST_STEPS


def _new_array(
    variable: Variable, parts: Mapping[int, Part], new: Mapping[int, Series], floats: set[int]
) -> NewArray:
    """`floats` are the numbers of the columns that need double precision."""
    types: dict[int | str, np.dtype[Any]] = {}
    for number, part in parts.items():
        types[part.key] = FLOAT if number in floats else part.dtype
        if number in new and new[number].dtype.kind == "c":
            types[part.key] = np.result_type(types[part.key], np.complex64)
    if names := variable.dtype.names:
        dtype = np.dtype([(name, types.get(name, variable.dtype[name])) for name in names])
    else:
        dtype = np.result_type(*set(types.values()))
        types = dict.fromkeys(types, dtype)
    is_same = all(types[p.key].str[1:] == p.dtype.str[1:] for p in parts.values())
    columns = {}
    for number, part in parts.items():
        is_widened = part.dtype.kind in "iu" and types[part.key].kind not in "iu"
        scaling = part.scaling.as_floats() if is_widened else part.scaling
        if number in new or scaling != part.scaling:
            columns[part.key] = _stored(new[number] if number in new else part.series(), scaling)
    return NewArray(variable, variable.dtype if is_same else dtype, columns)


def _stored(series: Series, scaling: Scaling) -> Series:
    return mapped(series, scaling.stored, series.dtype)


def _named(contents: VariablesFile, numbers: set[int]) -> str:
    names = ", ".join(str(contents.columns[number]) for number in sorted(numbers)[:8])
    return f"column {names}" + (" and more" if len(numbers) > 8 else "")
