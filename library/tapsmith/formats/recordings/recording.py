"""What every reader is given, what it offers, and the recording that is made of that."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import IO

import numpy as np

from tapsmith.formats.recordings.columns import Column, Role
from tapsmith.formats.recordings.pauses import Part, Pause, parted, pauses_at, times_of
from tapsmith.formats.recordings.series import BLOCK, blocks
from tapsmith.signals.rounding import Scale, Storage
from tapsmith.signals.series import Series, blocks_of
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import TooLarge, refuse
from tapsmith.spec.result import DesignWarning
from tapsmith.spec.signals import DecimalMark, PassedOver, Source

LARGEST_VALUE = 1e30  # as for any number of a request; instruments write 9.9e37 for an overload

WORKBOOK = "application/vnd.openxmlformats-officedocument.spreadsheetml.sheet"
ONLY_CHOSEN = "This format holds the chosen channels only, unless you ask for `keep_others`."

File = IO[bytes]


@dataclass(frozen=True)
class Options:
    most_bytes: int | None
    channels: Sequence[str] = ()
    decimal: DecimalMark | None = None
    first_row: int | None = None
    spare_digital: bool = False  # `*` also passes over channels that only their values show digital
    raw: str | None = None  # the type of a headerless file's samples
    raw_channels: int | None = None  # the parameter `channels`

    def check_size(self, size: int) -> None:
        if self.most_bytes is not None and size > self.most_bytes:
            detail = f"Unpacked, a recording may have {self.most_bytes} bytes. Send a part of it."
            raise TooLarge(detail)

    def check_length(self, length: int) -> None:
        """As many samples as fit the size limit at 16 bits: each takes 8 bytes once it is read."""
        if self.most_bytes is not None and length > (most := self.most_bytes // 2):
            detail = f"A recording may have {most} samples. Send a part of it."
            raise TooLarge(detail)


class Contents(ABC):
    """An open file of one kind. Its columns are known at once, and their samples when asked for."""

    kind: str
    columns: list[Column]
    suffixes: tuple[str, ...] = ()  # the endings of the file that `write` gives, the usual first
    media_type = "application/octet-stream"
    has_header = True  # it may then state a rate in a way that is not understood
    at: Sequence[Array] = ()  # JSON can carry settings too
    chosen: Sequence["Channel"] = ()  # once the recording is open
    doubtful_date = ""  # one that would give a longer pause if day and month were swapped

    def __init__(self) -> None:
        self.warnings: list[DesignWarning] = []
        self.passed_over: dict[str, str] = {}

    @abstractmethod
    def load(self, signals: Sequence[Column], others: Sequence[Column]) -> dict[int, Series]:
        """The samples, by column number. A missing one is NaN; only `signals` are checked."""

    def place(self, column: Column, index: int) -> str:
        """Where a sample is, in words."""
        return sample_place(index)

    def first_row(self, column: Column) -> int | None:
        """In a kind that has rows of text, that of the first sample."""
        return None

    def scale_of(self, column: Column) -> Scale | None:
        """If the file holds it as integers."""
        return None

    def notes(self) -> str:
        """In words, what it holds beside the samples that a file of another kind would lack."""
        return ""

    def write(self, output: "Output", file: File) -> bool:
        """Write the file again with the new samples, or return False if that cannot be done."""
        return False

    def pass_over(self, name: str, reason: str) -> None:
        """For what is not even a column, such as a table of metadata. `reason` is "it ..."."""
        self.passed_over[name] = reason

    def warn(self, code: str, message: str) -> None:
        if (warning := DesignWarning(code=code, message=message)) not in self.warnings:
            self.warnings.append(warning)


@dataclass(frozen=True)
class Channel:
    """A chosen column. Its samples are float64 or complex128."""

    column: Column
    samples: Series
    fs: float
    fs_from: str
    pauses: tuple[Pause, ...] = ()
    start: float = 0.0  # in seconds, by its column of times or else as the file states it

    @property
    def parts(self) -> list[Part]:
        return parted(len(self.samples), self.pauses)

    def during(self, part: Part) -> "Channel":
        """As a record of its own, with NaN for the samples that were lost."""
        return replace(self, samples=part.of(self.samples), pauses=())

    @property
    def number(self) -> int:
        return self.column.number

    @property
    def name(self) -> str | None:
        return self.column.name

    @property
    def unit(self) -> str:
        return self.column.unit


@dataclass(frozen=True)
class Recording:
    contents: Contents
    channels: list[Channel]
    warnings: list[DesignWarning]
    passed_over: Sequence[PassedOver] = ()

    @property
    def kind(self) -> str:
        return self.contents.kind

    @property
    def columns(self) -> list[Column]:
        return self.contents.columns

    @property
    def at(self) -> Sequence[Array]:
        return self.contents.at

    def source(self, channel: Channel) -> Source:
        return Source(
            kind=self.kind,
            channel=channel.number,
            channel_name=channel.name,
            length=len(channel.samples),
            first_row=self.contents.first_row(channel.column),
            fs_from=channel.fs_from,
        )


@dataclass(frozen=True)
class Output:
    """New samples for each of a recording's channels, at `ratio` times their rate.

    A writer that rounds tells `stores` how, by column number, before it reads the samples.
    """

    recording: Recording
    series: Sequence[Series]
    ratio: Fraction = Fraction(1)
    warnings: list[DesignWarning] = field(default_factory=list)
    stores: Callable[[Mapping[int, Storage]], None] = lambda storages: None
    noise_gain: float = 1.0  # of power: what the work leaves of white noise

    @property
    def by_number(self) -> dict[int, Series]:
        return {c.number: s for c, s in zip(self.recording.channels, self.series, strict=True)}

    @property
    def unchosen(self) -> list[Column]:
        """The recording's other signals and digital lines."""
        roles, chosen = (Role.SIGNAL, Role.DIGITAL), self.by_number
        return [c for c in self.recording.columns if c.role in roles and c.number not in chosen]

    @property
    def is_complex(self) -> bool:
        return any(series.dtype.kind == "c" for series in self.series)

    def rate(self, channel: Channel) -> float:
        return float(f"{channel.fs * self.ratio.numerator / self.ratio.denominator:.15g}")

    def pauses(self, channel: Channel) -> tuple[Pause, ...]:
        return pauses_at(self.ratio, len(channel.samples), channel.pauses)

    def times(self, channel: Channel, start: float | None = None, unit: float = 1.0) -> Series:
        """Of the new samples, in a `unit` of so many seconds, from the column's own `start`."""
        start = channel.column.start / unit if start is None else start
        length = len(self.by_number[channel.number])
        return times_of(start, self.rate(channel), length, self.pauses(channel), unit)

    def shared_rate(self, what: str) -> float:
        """For a format that has one rate and one length."""
        rates = [self.rate(channel) for channel in self.recording.channels]
        if len(set(rates)) > 1 or len(set(map(len, self.series))) > 1:
            refuse(
                "/format",
                f"{what} holds channels of one rate and length, and these differ. Use `same` or "
                "`table`, or choose fewer channels.",
            )
        return rates[0]

    def warn(self, code: str, message: str) -> None:
        self.warnings.append(DesignWarning(code=code, message=message))

    def warn_if_staggered(self) -> None:
        """For a format in which all channels start together."""
        channels = self.recording.channels
        first, last = (pick(channels, key=lambda c: c.start) for pick in (min, max))
        if (apart := last.start - first.start) * max(first.fs, last.fs) >= 1:
            self.warn(
                "header_left_out",
                f"Column {last.column} starts {apart:.10g} s after column {first.column}, and in "
                "this format they start together. `table` keeps the times.",
            )

    def warn_left_out(self, columns: Sequence[Column], reason: str = "") -> None:
        if columns:
            names = ", ".join(map(str, columns[:8])) + (" and more" if len(columns) > 8 else "")
            reason = reason or "They were not chosen, so they do not have the new rate."
            self.warn("columns_left_out", f"These columns are left out: {names}. {reason}")


def check_values(series: Series, column: Column | None = None) -> None:
    """`column` is given if the file has several."""
    for index, values in enumerate(blocks(series)):
        if (unusable := np.abs(values) > LARGEST_VALUE).any():
            first = int(unusable.argmax())
            place = (f"in column {column}, " if column else "") + sample_place(
                index * BLOCK + first
            )
            refuse(
                "",
                f"A sample is a finite number up to {LARGEST_VALUE:g}; {place} holds "
                f"{values[first]}. Make it NaN, which stands for a missing sample.",
            )


def check_columns(columns: Sequence[Column], series: Mapping[int, Series], named: bool) -> None:
    """Of one length. They are gone through side by side, so that their source is read once."""
    for block in blocks_of([series[column.number] for column in columns]) if columns else ():
        if (unusable := np.abs(block) > LARGEST_VALUE).any():
            column = columns[int(unusable.any(axis=1).argmax())]
            check_values(series[column.number], column if named else None)


def sample_place(index: int) -> str:
    return f"row {index} (counted from 0)"
