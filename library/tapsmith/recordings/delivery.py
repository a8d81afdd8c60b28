"""Write what `apply` or `clean` makes, in the format that was asked for."""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import ExitStack, closing
from dataclasses import dataclass, field
from fractions import Fraction
from itertools import chain
from typing import BinaryIO, Generic, TypeVar

import numpy as np

from tapsmith.formats.recordings.pauses import Part
from tapsmith.formats.recordings.recording import Channel, Recording
from tapsmith.formats.recordings.series import Spool
from tapsmith.formats.recordings.writing import FORMATS, format_for, write_json, write_recording
from tapsmith.signals.rounding import Storage
from tapsmith.signals.series import Difference, Production, Series, blocks_of, gathered
from tapsmith.signals.views import view_of
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import chosen_format, listed, refuse
from tapsmith.spec.signals import Cleaned, Preview, Processed

PREVIEW = "preview"
OFFERED = {name: form.media_type for name, form in FORMATS.items()} | {PREVIEW: "application/json"}

R = TypeVar("R", bound=Processed)


@dataclass(frozen=True)
class Destination:
    """An empty file that can seek. Without a `format`, the `suffix` of its name decides.

    Without a `file`, the samples are delivered as arrays.
    """

    file: BinaryIO | None
    format: str | None
    suffix: str = ""
    progress: Callable[[float], object] = lambda share: None
    keep_others: bool = False  # the channels that were not chosen, in their places

    def format_of(self, recording: Recording) -> str:
        format = self.format or (format_for(recording, self.suffix) if self.suffix else "same")
        if format is None:
            rule = f"The ending {self.suffix} names no format that can be written."
            refuse("/format", f"{rule} Choose another, or give one of {listed(OFFERED)}.")
        chosen_format(format, OFFERED)
        return "json" if (format, recording.kind) == ("same", "json") else format


@dataclass(frozen=True)
class Delivered(Generic[R]):
    reply: R  # without the samples
    media_type: str = "application/json"
    suffix: str = ".json"
    samples: Sequence[Array] = ()  # of each channel, if there is no file
    ratio: Fraction = Fraction(1)  # of their rate to the input's


@dataclass
class Outputs:
    """The output of each channel, which is computed only while it is being written."""

    recording: Recording
    destination: Destination
    ratio: Fraction = Fraction(1)  # of the output's rate to the input's
    noise_gain: float = 1.0  # of power: what the work leaves of white noise
    _groups: list[tuple[Sequence[Channel], Production]] = field(default_factory=list)
    _storages: Mapping[int, Storage] = field(default_factory=dict)
    _done: dict[int, int] = field(default_factory=dict)

    def add(
        self, group: Sequence[Channel], make: Callable[[Part], Iterable[Array]], kind: type
    ) -> None:
        """`make` gives the blocks of these channels, during one part of the record."""
        index, parts = len(self._groups), group[0].parts

        def blocks() -> Iterator[Array]:
            made = (self._without_lost(make(part), part) for part in parts)
            return self._counted(chain.from_iterable(made), index)

        length = sum(part.length_at(self.ratio) for part in parts)
        self._groups.append((group, Production(blocks, length, np.dtype(kind))))

    def _without_lost(self, blocks: Iterable[Array], part: Part) -> Iterator[Array]:
        """At the same rate, the output has the rows that the input has."""
        done = 0
        for block in blocks:
            start, done = done, done + block.shape[1]
            is_whole = self.ratio != 1 or not part.dropouts
            yield block if is_whole else block[:, part.rows(start, done) >= 0]

    def storage_of(self, group: Sequence[Channel]) -> list[Storage]:
        """How the file that is being written holds each channel."""
        return [self._storages.get(channel.number) for channel in group]

    def _store(self, storages: Mapping[int, Storage]) -> None:
        if storages != self._storages:
            self._storages = storages
            for _, production in self._groups:
                production.restart()

    def _counted(self, blocks: Iterable[Array], index: int) -> Iterator[Array]:
        total = sum(len(group) * production.length for group, production in self._groups)
        self._done[index] = 0
        for block in blocks:
            self._done[index] += block.size
            self.destination.progress(min(sum(self._done.values()) / total, 1))
            yield block

    def deliver(self, reply: Callable[[], R]) -> Delivered[R]:
        """`reply` is called once all the work is done, so that it can tell what was found."""

        def completed() -> R:
            return reply().model_copy(update={"passed_over": list(self.recording.passed_over)})

        file, keep_others = self.destination.file, self.destination.keep_others
        format = "json" if file is None else self.destination.format_of(self.recording)
        if keep_others and format in ("json", PREVIEW):
            rule = (
                "`keep_others` is for a file of samples, and this reply has the chosen ones only."
            )
            refuse("/keep_others", f"{rule} Give a `format` such as `npy`, or leave it out.")
        if file is None:
            samples = [output[:] for output in self._in_order(_gathered)]
            return Delivered(completed(), samples=samples, ratio=self.ratio)
        if format not in ("json", PREVIEW):
            outputs = self._in_order(lambda channels: channels)
            how = self.ratio, self._store, self.noise_gain, keep_others
            written = write_recording(self.recording, outputs, file, format, *how)
            told = completed()
            told.warnings.extend(written.warnings)
            return Delivered(told, written.media_type, written.suffix)
        # JSON has one channel after the other, and the findings before them.
        with ExitStack() as stack:
            outputs = self._in_order(lambda channels: _spooled(channels, stack))
            told = completed()
            if format == PREVIEW:
                pairs = zip(self.recording.channels, outputs, strict=True)
                told.previews = [self._preview(*pair, isinstance(told, Cleaned)) for pair in pairs]
                file.write(told.model_dump_json(exclude={"samples", "samples_imag"}).encode())
            else:
                write_json(told, outputs, file)
        return Delivered(told)

    def _in_order(self, prepare: Callable[[list[Series]], Sequence[Series]]) -> list[Series]:
        outputs: dict[int, Series] = {}
        for group, production in self._groups:
            channels = prepare([production.channel(row) for row in range(len(group))])
            outputs |= dict(zip(map(id, group), channels, strict=True))
        return [outputs[id(channel)] for channel in self.recording.channels]

    def _preview(self, channel: Channel, output: Series, is_cleaned: bool) -> Preview:
        before, after = (
            view_of(channel.samples, channel.fs),
            view_of(output, channel.fs * self.ratio),
        )
        removed = view_of(Difference(channel.samples, output), channel.fs) if is_cleaned else None
        return Preview(channel=channel.number, before=before, after=after, removed=removed)


def _gathered(channels: Sequence[Series]) -> list[Array]:
    return list(gathered(channels, 0, len(channels[0])))


def _spooled(channels: Sequence[Series], stack: ExitStack) -> list[Spool]:
    spools = [stack.enter_context(closing(Spool(channel.dtype))) for channel in channels]
    for block in blocks_of(channels):
        for spool, row in zip(spools, block, strict=True):
            spool.append(row)
    return spools
