"""What every reader is given, and what it returns."""

from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np

from formats.recordings.timing import Rate, Timing
from schemas.faults import TooLarge, refuse
from schemas.result import DesignWarning
from schemas.signals import DecimalMark
from signals.filtering import Settings
from solver.numerics.arrays import Array

LARGEST_VALUE = 1e30  # as for any number of a request; instruments write 9.9e37 for an overload


@dataclass(frozen=True)
class Options:
    most_bytes: int
    channel: str | None = None
    decimal: DecimalMark | None = None
    first_row: int | None = None

    def check_size(self, size: int) -> None:
        if size > self.most_bytes:
            detail = f"Unpacked, a recording may have {self.most_bytes} bytes. Send a part of it."
            raise TooLarge(detail)

    def check_length(self, length: int) -> None:
        """As many samples as fit the size limit at 16 bits: each takes 8 bytes in memory."""
        if length > (most := self.most_bytes // 2):
            detail = f"A recording may have {most} samples. Send a part of it."
            raise TooLarge(detail)


@dataclass
class Recording:
    """One channel, as float64 or complex128."""

    kind: str
    samples: Array
    channel: int = 0
    channel_name: str | None = None
    first_row: int | None = None
    stated_rate: Rate | None = None
    timing: Timing | None = None  # of a time column
    at: Settings = ()  # JSON can carry settings too
    warnings: list[DesignWarning] = field(default_factory=list)


def check_values(values: Array, place: Callable[[int], str]) -> None:
    """`place` puts an index into words."""
    usable = np.abs(values) <= LARGEST_VALUE
    if not usable.all():
        first = int(usable.argmin())
        refuse(
            "",
            f"A sample is a finite number up to {LARGEST_VALUE:g}; {place(first)} holds "
            f"{values[first]}. Fill it in, or cut the recording there.",
        )


def sample_place(index: int) -> str:
    return f"row {index} (counted from 0)"
