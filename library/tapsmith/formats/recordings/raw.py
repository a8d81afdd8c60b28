"""Headerless files of interleaved samples. Integers are counts, and are not scaled."""

import io
import re
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from functools import lru_cache

import numpy as np

from tapsmith.formats.recordings.columns import Column
from tapsmith.formats.recordings.recording import Contents, File, Options, Output, check_columns
from tapsmith.formats.recordings.resolution import float32_step, warn_if_coarse
from tapsmith.formats.recordings.sample_types import FLOAT32, SampleType
from tapsmith.formats.recordings.series import KEPT_PAGES, PAGE_BYTES, Paged
from tapsmith.signals.rounding import Scale
from tapsmith.signals.series import Series, blocks_of
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import refuse

HEADERS = rb"(?:RIFF|RIFX|RF64)....WAVE|fLaC[\0\x80]|\x93NUMPY|\x89HDF\r\n|\xffBIOSEMI|0 {7}|TDSm"


class Interleaved(Contents):
    """A file whose channels share one rate and length."""

    series: list[Series]
    scale: Scale | None

    def load(self, signals: Sequence[Column], others: Sequence[Column]) -> dict[int, Series]:
        series = {column.number: self.series[column.number] for column in [*signals, *others]}
        if not self.scale:
            check_columns(signals, series, len(self.columns) > 1)
        return series

    def scale_of(self, column: Column) -> Scale | None:
        return self.scale

    def channels_of(self, output: Output) -> dict[int, Series]:
        """In the file's order, with those that were not chosen if the rate stays."""
        new = output.by_number
        if output.ratio == 1:
            return dict(enumerate(self.series)) | new
        output.warn_left_out([column for column in self.columns if column.number not in new])
        return dict(sorted(new.items()))


class RawFile(Interleaved):
    kind, suffixes, has_header = "raw", (".raw", ".bin", ".pcm", ".dat"), False

    def __init__(self, file: File, options: Options, stack: ExitStack) -> None:
        super().__init__()
        self._type, count = SampleType.named(options.raw or ""), options.raw_channels or 1
        if re.match(HEADERS, file.read(12), re.DOTALL):
            refuse("/raw", "This file has a header, which says what it holds. Remove `raw`.")
        size, width = file.seek(0, io.SEEK_END), count * self._type.size
        if not size:
            refuse("", "The recording is empty. Send the file as the body: `--data-binary @FILE`.")
        if size % width:
            refuse(
                "/raw",
                f"A frame of {count} times {options.raw} has {width} bytes; the file's {size} are "
                "no whole number of frames. Check `raw` and `channels`, or send all of the file.",
            )
        length, frames = size // width, max(PAGE_BYTES // width, 1)

        def page(index: int) -> Array:
            file.seek(index * frames * width)
            return self._type.stored(file.read(frames * width), count)

        self.series, self.scale = paged(page, count, length, frames), self._type.scale
        unit = "raw" if self.scale else ""
        self.columns = [Column(i, None, unit=unit, length=length) for i in range(count)]

    def write(self, output: Output, file: File) -> bool:
        if output.is_complex:
            return False
        output.stores(dict.fromkeys(output.by_number, self._type.storage))
        channels, clipped = list(self.channels_of(output).values()), 0
        for block in blocks_of(channels):
            data, count = self._type.encode(block)
            file.write(data)
            clipped += count
        if clipped:
            message = f"{clipped} samples pass the range of the integers, and are held at its end."
            output.warn("clipped", f"{message} `npy` holds them all.")
        return True


def paged(
    page: Callable[[int], Array], channels: int, length: int, frames: int, gain: float = 1.0
) -> list[Series]:
    """`page` gives so many `frames` of all channels, by its index."""
    kept = lru_cache(KEPT_PAGES)(page)

    def stored(start: int, stop: int) -> Array:
        return kept(start // frames)[:, start % frames :][:, : stop - start]

    return Paged(length, stored, page=frames, gain=gain).channels(channels)


def write_raw(output: Output, file: File) -> None:
    if not (isinstance(own := output.recording.contents, RawFile) and own.write(output, file)):
        output.shared_rate("A headerless file")
        write_floats(output, output.by_number, file)


def write_floats(
    output: Output, channels: dict[int, Series], file: File, type: SampleType = FLOAT32
) -> None:
    output.stores(dict.fromkeys(output.by_number, type.storage))
    peaks = np.zeros(len(channels))
    for block in blocks_of(list(channels.values())):
        file.write(type.encode(block)[0])
        peaks = np.fmax(peaks, np.fmax.reduce(np.abs(block), axis=1))
    if type.size == 4:
        warn_if_coarse(output, dict(zip(channels, map(float32_step, peaks), strict=True)))
