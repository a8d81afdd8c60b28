"""Signals that may be too long for memory: read by range, or made a block at a time.

A block is `[channel, time]`.
"""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Protocol

import numpy as np
from numpy.typing import DTypeLike

from tapsmith.solver.numerics.arrays import Array

BLOCK_VALUES = 1 << 18
SHORTEST_BLOCK = 1024  # samples: a channel may cost a call for each block, however short
# Of a tile that is transposed: its values, which stay in the cache, and its least width.
TILE_VALUES, TILE_WIDTH = 1 << 14, 32


class Series(Protocol):
    """One channel's samples, as float64 or complex128. An array is one."""

    @property
    def dtype(self) -> np.dtype: ...

    def __len__(self) -> int: ...

    def __getitem__(self, span: slice, /) -> Array: ...


class Bundle(Protocol):
    """Channels that are stored or computed together, so that one call reads any of them."""

    @property
    def dtype(self) -> np.dtype: ...

    @property
    def length(self) -> int: ...

    def read(self, rows: slice | list[int], start: int, stop: int) -> Array: ...


@dataclass(frozen=True, eq=False)
class Row:
    """One channel of a bundle."""

    bundle: Bundle
    number: int

    @property
    def dtype(self) -> np.dtype:
        return self.bundle.dtype

    def __len__(self) -> int:
        return self.bundle.length

    def __getitem__(self, span: slice, /) -> Array:
        start, stop, _ = span.indices(len(self))
        if stop <= start:
            return np.empty(0, self.dtype)
        return self.bundle.read(slice(self.number, self.number + 1), start, stop)[0]


class Difference:
    """One series less another of its length, worked out as it is read."""

    def __init__(self, whole: Series, part: Series) -> None:
        self._whole, self._part = whole, part
        self.dtype = np.result_type(whole.dtype, part.dtype)

    def __len__(self) -> int:
        return len(self._whole)

    def __getitem__(self, span: slice, /) -> Array:
        return self._whole[span] - self._part[span]


def blocks_of(
    channels: Sequence[Series], start: int = 0, stop: int | None = None
) -> Iterator[Array]:
    """Channels of one length, side by side."""
    stop = len(channels[0]) if stop is None else stop
    step, read = max(BLOCK_VALUES // len(channels), SHORTEST_BLOCK), _reader(channels)
    for first in range(start, stop, step):
        yield read(first, min(first + step, stop))


def _reader(channels: Sequence[Series]) -> Callable[[int, int], Array]:
    """It reads the rows of each bundle in one call, and any other channel alone."""
    places: dict[Bundle | None, list[int]] = {}
    numbers = [channel.number if isinstance(channel, Row) else 0 for channel in channels]
    for place, channel in enumerate(channels):
        places.setdefault(channel.bundle if isinstance(channel, Row) else None, []).append(place)
    alone = places.pop(None, [])
    bundles = [(b, _index(at), _index([numbers[i] for i in at])) for b, at in places.items() if b]
    if len(bundles) == 1 and not alone:
        return partial(bundles[0][0].read, bundles[0][2])
    dtype = np.result_type(*{channel.dtype for channel in channels})

    def read(start: int, stop: int) -> Array:
        block = np.empty((len(channels), stop - start), dtype)
        for bundle, at, rows in bundles:
            block[at] = bundle.read(rows, start, stop)
        for place in alone:
            block[place] = channels[place][start:stop]
        return block

    return read


def _index(numbers: list[int]) -> slice | list[int]:
    """A slice if they are a run, since that takes no copy."""
    first, stop = numbers[0], numbers[0] + len(numbers)
    return slice(first, stop) if numbers == list(range(first, stop)) else numbers


def gathered(channels: Sequence[Series], start: int, stop: int) -> Array:
    """As one block, without a second copy in memory."""
    rows, done = np.empty((len(channels), stop - start), channels[0].dtype), 0
    for block in blocks_of(channels, start, stop):
        rows[:, done : done + block.shape[1]] = block
        done += block.shape[1]
    return rows


def copy_into(target: Array, source: Array) -> None:
    """For a `target` in C's order. From the other order, numpy would miss the cache at each value
    of many long rows, and start a loop for each of many short ones."""
    rows, width = target.shape
    if rows == 1 or abs(source.strides[1]) <= abs(source.strides[0]):
        step = max(width, 1)
    else:
        step = 1 if width < TILE_WIDTH // 4 else max(TILE_VALUES // rows, TILE_WIDTH)
    for first in range(0, width, step):
        target[:, first : first + step] = source[:, first : first + step]


def interleaved(block: Array, dtype: DTypeLike) -> Array:
    """As `[time, channel]`, which is how files hold it."""
    frames = np.empty(block.shape[::-1], dtype)
    copy_into(frames, block.T)
    return frames


def interpolated(samples: Array) -> Array:
    """One real channel, with straight lines across its missing samples."""
    known = np.flatnonzero(~np.isnan(samples))
    if len(known) in (0, len(samples)):
        return np.nan_to_num(samples)
    return np.interp(np.arange(len(samples)), known, samples[known])


class Feed:
    """Blocks as they come, cut anew to the lengths that are asked for."""

    def __init__(self, blocks: Iterable[Array]) -> None:
        self._blocks = iter(blocks)
        self._rest: list[Array] = []

    def channels(self) -> int:
        """How many there are. Some samples must still be to come."""
        self._rest = self._rest or [next(self._blocks)]
        return len(self._rest[0])

    def take(self, count: int) -> Array:
        """The next `count` samples, which must be there. `count` is at least 1."""
        parts, length = self._rest, sum(part.shape[-1] for part in self._rest)
        while length < count:
            parts.append(next(self._blocks))
            length += parts[-1].shape[-1]
        joined = parts[0] if len(parts) == 1 else np.concatenate(parts, axis=-1)
        self._rest = [joined[..., count:]] if length > count else []
        return joined[..., :count]


class Production:
    """Channels that are computed together while they are read.

    Read them in step, each range of every channel before the next range. Going further back starts
    the work again.
    """

    def __init__(self, make: Callable[[], Iterable[Array]], length: int, dtype: np.dtype) -> None:
        self.length, self.dtype = length, dtype
        self._make = make
        self._feed: Feed | None = None
        self._start = self._stop = 0
        self._block = np.empty((0, 0))

    def channel(self, row: int) -> Series:
        return Row(self, row)

    def restart(self) -> None:
        self._feed = None

    def read(self, rows: slice | list[int], start: int, stop: int) -> Array:
        if self._feed is None or start < self._start:
            self._feed, self._start, self._stop = Feed(self._make()), 0, 0
        if stop > self._stop:
            while self._stop < start:
                self._stop += self._feed.take(min(start - self._stop, 4096)).shape[1]
            new = self._feed.take(stop - self._stop)
            kept = [self._block[:, start - self._start :]] if start < self._stop else []
            self._block = np.concatenate([*kept, new], axis=1) if kept else new
            self._start, self._stop = start, stop
        return self._block[rows, start - self._start : stop - self._start]
