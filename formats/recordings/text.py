"""CSV, TSV and plain columns, as instruments and spreadsheets save them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from itertools import chain, islice
from typing import NoReturn

import numpy as np

from formats.recordings.ambiguities import check_commas, ramp_warnings, start_warnings
from formats.recordings.cells import Kind, Notation, elapsed, kind_of, read_clock
from formats.recordings.columns import (
    PROBE_ROWS,
    Column,
    Role,
    choose,
    column_timing,
    role_of,
    time_column,
)
from formats.recordings.dialect import is_comment, lines_of, notation_of, separator_of, split
from formats.recordings.layout import VALUES, Layout, find_layout, shape_of
from formats.recordings.recording import LARGEST_VALUE, Options, Recording
from formats.recordings.timing import stated_rate
from schemas.faults import describe, refuse
from solver.numerics.arrays import Array

# A batch is read in a few milliseconds, so that other requests get their turn between batches.
BATCH_LINES, BATCH_CHARACTERS = 4096, 1 << 18
FEW_COLUMNS = 32  # so many may well be channels, however few the rows

Rows = list[list[str]]
Reader = Callable[[Sequence[str]], Array]


def read_text(body: bytes, options: Options) -> Recording:
    lines = lines_of(body)
    head = take_batch(lines)
    if not any(line.strip() for line in head):
        refuse("", "The recording is empty. Send the file as the body: `--data-binary @FILE`.")
    if row := next((number for number, line in enumerate(head, 1) if "\0" in line), None):
        refuse(
            "",
            f"Row {row} holds a zero byte: this is damaged text, or a binary file of an unknown "
            "kind. Send text, LVM, WAV, NPY or NPZ.",
        )
    layout = find_layout(head, separator_of(head, options.decimal), options.first_row)
    if options.decimal != "point":
        check_commas(head, layout)
    recording = read_table(head, lines, layout, options)
    above = split(head[: layout.start], layout.separator)
    recording.stated_rate = stated_rate(" ".join(row) for row in above)
    if options.first_row is None:
        recording.warnings += start_warnings(head, layout)
    if layout.least_cells == 1 and options.channel is None:
        recording.warnings += ramp_warnings(recording.samples[:PROBE_ROWS])
    return recording


def take_batch(lines: Iterator[str]) -> list[str]:
    batch: list[str] = []
    size = 0
    while size <= BATCH_CHARACTERS and len(batch) < BATCH_LINES and (some := [*islice(lines, 16)]):
        batch += some
        size += sum(map(len, some))
    return batch


def read_table(head: list[str], rest: Iterator[str], layout: Layout, options: Options) -> Recording:
    """`head` is the file's first lines, headings and all, and `rest` the others."""
    _check_upright(head[layout.start :], layout)
    probe = _Probe(head[layout.start :], layout, options)
    chosen = choose(probe.columns, options.channel)
    clock = time_column(probe.columns, chosen)
    read_samples = probe.reader(chosen)
    read_times = probe.reader(clock) if clock else None
    batches = chain([head[layout.start :]], iter(lambda: take_batch(rest), []))
    samples, times, row_numbers = [], [], []
    for rows, numbers in _sample_rows(batches, layout, chosen, has_times=clock is not None):
        cells = [row[chosen.number] if len(row) > chosen.number else "" for row in rows]
        samples.append(read_samples(cells))
        if not (usable := np.abs(samples[-1]) <= LARGEST_VALUE).all():
            _unreadable(numbers[usable.argmin()], chosen, cells[usable.argmin()])
        if clock and read_times:
            times.append(
                read_times([row[clock.number] if len(row) > clock.number else "" for row in rows])
            )
            row_numbers.append(numbers)
    values = np.concatenate(samples)
    recording = Recording("text", values, chosen.number, chosen.name, layout.start + 1)
    if clock:
        stamps, places = np.concatenate(times), np.concatenate(row_numbers)
        stamps = elapsed(stamps) if clock.role is Role.CLOCK else stamps
        recording.timing = column_timing(clock, stamps, lambda index: f"row {places[index]}")
    return recording


def _check_upright(lines: Sequence[str], layout: Layout) -> None:
    """Samples that run along a row would be taken for channels."""
    rows, columns = sum(bool(line.strip()) for line in lines), layout.least_cells
    is_all = sum(map(len, lines)) < BATCH_CHARACTERS // 2  # a batch of wide rows has few of them
    if is_all and rows < columns and (rows == 1 or columns > FEW_COLUMNS):
        refuse(
            "",
            f"The recording has more columns, {columns}, than rows, {rows}. Put each sample in a "
            "row of its own. With curl, use `--data-binary`: `-d` joins the rows.",
        )


class _Probe:
    """What the first rows say of each column."""

    def __init__(self, lines: Sequence[str], layout: Layout, options: Options) -> None:
        self._layout, self._decimal = layout, options.decimal
        rows = split(
            [line for line in lines[:PROBE_ROWS] if not is_comment(line)], layout.separator
        )
        self._numbers = [
            [row[i].strip() for row in rows if i < len(row) and kind_of(row[i]) is Kind.NUMBER]
            for i in range(layout.width)
        ]
        self._usual = next((row for row in rows if shape_of(row) == layout.shape), [])
        self.columns = [self._column(number) for number in range(layout.width)]

    def reader(self, column: Column) -> Reader:
        if column.role is Role.CLOCK:
            return read_clock
        if (notation := self._notation(column.number)) is None:
            example = max(
                self._numbers[column.number], key=lambda cell: not cell.lstrip("+-").isdigit()
            )
            refuse(
                "/decimal",
                f"In column {column}, from row {self._layout.start + 1} on, the mark in numbers "
                f"such as {describe(example)} could start decimals or group thousands. Name the "
                "decimal mark: `decimal=point` or `decimal=comma`.",
            )
        return notation.read

    def _notation(self, number: int) -> Notation | None:
        neighbours = [cell for cells in self._numbers for cell in cells[:8]]
        return notation_of(self._numbers[number], neighbours, self._layout.separator, self._decimal)

    def _column(self, number: int) -> Column:
        layout = self._layout
        name, unit = (
            row[number] if number < len(row) else "" for row in (layout.names, layout.units)
        )
        kind = layout.shape[number] if number < len(layout.shape) else Kind.EMPTY
        if kind is Kind.CLOCK:
            role = Role.CLOCK
        elif kind is Kind.TEXT or (kind is Kind.EMPTY and not self._numbers[number]):
            role = Role.TEXT
        elif layout.width == 1 or not self._numbers[number]:
            role = Role.SIGNAL
        else:
            notation = notation_of(self._numbers[number], [], layout.separator, self._decimal)
            values = (notation or Notation("comma")).read(self._numbers[number])
            role = role_of(number, name, values)
        example = self._usual[number].strip() if kind is Kind.TEXT and self._usual else ""
        return Column(number, name or None, role, unit, example)


def _sample_rows(
    batches: Iterable[list[str]], layout: Layout, chosen: Column, has_times: bool
) -> Iterator[tuple[Rows, Array]]:
    """The rows that hold samples, and their numbers, counted from 1."""
    first, empty_row = layout.start + 1, None
    for lines in batches:
        rows = split(lines, layout.separator)
        kept: Sequence[int] = range(len(rows))
        if empty_row or not _all_usual(rows, layout, chosen):
            kept = []
            for index, (line, row) in enumerate(zip(lines, rows, strict=True)):
                if not "".join(row).strip():
                    # A spreadsheet saves a missing sample so. A time column would show one.
                    if layout.width == 1 or (len(row) > 1 and not has_times):
                        empty_row = empty_row or first + index
                elif not _is_remark(line, row, layout):
                    if empty_row:
                        _unreadable(empty_row, chosen, "")
                    _check_row(first + index, line, row, layout)
                    kept.append(index)
            rows = [rows[index] for index in kept]
        if rows:
            yield rows, np.array(kept, np.int32) + first
        first += len(lines)


def _all_usual(rows: Rows, layout: Layout, chosen: Column) -> bool:
    """A quick test that spares nearly all batches the check of each row."""
    lengths = set(map(len, rows))
    if len(lengths) > 1 or (length := lengths.pop()) < max(layout.least_cells, chosen.number + 1):
        return False
    if any(row[i].strip() for i in range(layout.width, length) for row in rows):
        return False
    if layout.shape[0] not in VALUES:
        return all(row[chosen.number] for row in rows)
    return {row[0].lstrip()[:1] for row in rows} <= set("0123456789+-.,")


def _is_remark(line: str, row: list[str], layout: Layout) -> bool:
    """A label such as `#12` in a first column of text does not make a comment."""
    return is_comment(line) and not (layout.shape[0] is Kind.TEXT and shape_of(row) == layout.shape)


def _check_row(number: int, line: str, row: list[str], layout: Layout) -> None:
    if len(row) < layout.least_cells:
        fault = f"has {len(row)} of the {layout.least_cells} cells that the others have"
    elif Kind.NUMBER in map(kind_of, row[layout.width :]):
        fault = f"has more than the {layout.width} cells that the others have"
    elif layout.shape[0] in VALUES and kind_of(row[0]) is Kind.TEXT:
        fault = "starts with text, where the others have a value"
    else:
        return
    refuse(
        "",
        f"Row {number}, {describe(line)}, {fault}. Correct or remove it; if it is part of the "
        "header, say where the samples start with `first_row`.",
    )


def _unreadable(number: int, column: Column, cell: str) -> NoReturn:
    place, cell = f"Row {number}, column {column}", cell.strip()
    remedy = "Fill it in, or cut the recording there"
    if not cell:
        refuse("", f"{place} is empty, and a sample cannot be left out. {remedy}.")
    if kind_of(cell) is Kind.NUMBER and "e" not in cell.lower():
        remedy = "Use one decimal mark throughout, and name it: `decimal=point` or `decimal=comma`"
    refuse("", f"{place} holds {describe(cell)}, which is not a usable number. {remedy}.")
