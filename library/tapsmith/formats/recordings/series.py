"""Samples that are read a range at a time, so that a recording need not fit in memory."""

import tempfile
from bisect import bisect_right
from collections.abc import Callable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from tapsmith.signals.series import Row, Series, blocks_of, copy_into
from tapsmith.solver.numerics.arrays import Array

BLOCK = 1 << 18  # values that are handled at once
IN_MEMORY = 1 << 23  # bytes: a temporary file goes to disk when it grows past this

# A file that interleaves its channels is read in pages. The latest ones are kept, so that taking
# the same range of each channel in turn reads the file only once.
PAGE_BYTES, KEPT_PAGES = 1 << 21, 16

FLOAT = np.dtype(float)


@dataclass(frozen=True)
class Ranged:
    """A series that calls `read(start, stop)`, never across a multiple of `page`."""

    length: int
    read: Callable[[int, int], Array]
    dtype: np.dtype[Any] = FLOAT
    page: int = BLOCK

    def __len__(self) -> int:
        return self.length

    def __getitem__(self, part: slice, /) -> Array:
        first, last, _ = part.indices(self.length)
        values, start = np.empty(max(last - first, 0), self.dtype), first
        while start < last:
            stop = min(start - start % self.page + self.page, last)
            values[start - first : stop - first] = self.read(start, stop)
            start = stop
        return values


@dataclass(frozen=True, eq=False)
class Paged:
    """A bundle that calls `stored(start, stop)` for all its channels, as `Ranged` would."""

    length: int
    stored: Callable[[int, int], Array]
    dtype: np.dtype[Any] = FLOAT
    page: int = BLOCK
    gain: float = 1.0

    def channels(self, count: int) -> list[Series]:
        return [Row(self, number) for number in range(count)]

    def read(self, rows: slice | list[int], first: int, last: int) -> Array:
        count = rows.stop - rows.start if isinstance(rows, slice) else len(rows)
        block, start = np.empty((count, last - first), self.dtype), first
        with np.errstate(invalid="ignore"):  # any bytes may be read as floats
            while start < last:
                stop = min(start - start % self.page + self.page, last)
                copy_into(block[:, start - first : stop - first], self.stored(start, stop)[rows])
                start = stop
            if self.gain != 1:
                block *= self.gain
        return block


def mapped(
    series: Series, change: Callable[[Array], Array], dtype: np.dtype[Any] = FLOAT
) -> Series:
    """Each range is asked for whole: cut in two, it would start a `Production` again."""
    length = len(series)
    return Ranged(length, lambda start, stop: change(series[start:stop]), dtype, max(length, 1))


def shortened(series: Series, length: int) -> Series:
    if length >= len(series):
        return series
    return Ranged(length, lambda start, stop: series[start:stop], series.dtype)


def spans(length: int, width: int = 1) -> Iterator[slice]:
    """Consecutive ranges, each of about one block of values if it is taken of `width` channels."""
    size = max(BLOCK // width, 1)
    return (slice(start, min(start + size, length)) for start in range(0, length, size))


def blocks(series: Series, size: int = BLOCK) -> Iterator[Array]:
    return (series[start : start + size] for start in range(0, len(series), size))


class Shelf:
    """Columns of equal length that grow a block at a time, in one temporary file."""

    def __init__(self, width: int, dtype: DTypeLike = float) -> None:
        self.dtype, self._width = np.dtype(dtype), width
        self._file = tempfile.SpooledTemporaryFile(IN_MEMORY)  # noqa: SIM115
        self._starts = [0]  # of each block, and of the next one

    def __len__(self) -> int:
        return self._starts[-1]

    def append(self, block: Array) -> None:
        """`block` has a row for each column."""
        if block.size:
            self._file.seek(len(self) * self._width * self.dtype.itemsize)
            self._file.write(np.ascontiguousarray(block, self.dtype).data)
            self._starts.append(len(self) + block.shape[-1])

    def column(self, number: int) -> Series:
        return Ranged(len(self), lambda start, stop: self._read(number, start, stop), self.dtype)

    def close(self) -> None:
        self._file.close()

    def _read(self, number: int, start: int, stop: int) -> Array:
        parts, index = [], bisect_right(self._starts, start) - 1
        while start < stop:
            first, last = self._starts[index : index + 2]
            place = first * self._width + number * (last - first) + start - first
            self._file.seek(place * self.dtype.itemsize)
            parts.append(self._file.read((min(stop, last) - start) * self.dtype.itemsize))
            start, index = last, index + 1
        return np.frombuffer(b"".join(parts), self.dtype)


class Spool(Shelf):
    """One series that grows a block at a time."""

    def __init__(self, dtype: DTypeLike = float) -> None:
        super().__init__(1, dtype)

    def __getitem__(self, part: slice, /) -> Array:
        return self.column(0)[part]


@contextmanager
def shelved(series: Mapping[int, Series]) -> Iterator[dict[int, Series]]:
    """Copies that can be read one after another. Channels that are computed together cannot."""
    copies: dict[int, Series] = {}
    with ExitStack() as stack:
        for length, dtype in {(len(one), one.dtype) for one in series.values()}:
            keys = [key for key, one in series.items() if (len(one), one.dtype) == (length, dtype)]
            shelf = stack.enter_context(closing(Shelf(len(keys), dtype)))
            for block in blocks_of([series[key] for key in keys]):
                shelf.append(block)
            copies |= {key: shelf.column(place) for place, key in enumerate(keys)}
        yield copies
