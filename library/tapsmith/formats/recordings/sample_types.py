"""Interleaved binary samples: from bytes to a block and back, any number of frames at a time."""

import re
from dataclasses import dataclass

import numpy as np

from tapsmith.signals.rounding import Scale, Storage
from tapsmith.signals.series import interleaved
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import describe, listed, refuse

NAMES = ("int8", "uint8", "int16", "uint16", "int24", "int32", "uint32", "float32", "float64")


@dataclass(frozen=True)
class SampleType:
    kind: str  # `i`, `u` or `f`, as in NumPy
    size: int  # in bytes
    order: str = "<"

    @classmethod
    def named(cls, name: str) -> "SampleType":
        parts = re.fullmatch(r"(([a-z]+)(\d+))(le|be)?", name)
        if not parts or parts[1] not in NAMES:
            rule = f"`raw` is one of {listed(NAMES)}; received {describe(name)}."
            refuse("/raw", f"{rule} Add `be` to the name if the samples are big-endian.")
        return cls(parts[2][0], int(parts[3]) // 8, ">" if parts[4] == "be" else "<")

    @property
    def scale(self) -> Scale | None:
        """Integers count as they are."""
        if self.kind == "f":
            return None
        lowest = 0 if self.kind == "u" else -(256**self.size) // 2
        return Scale(1, 0, lowest, lowest + 256**self.size - 1)

    @property
    def storage(self) -> Storage:
        return self.scale or (np.float32 if self.size == 4 else None)

    def stored(self, data: bytes, channels: int) -> Array:
        """Whole frames as `[channel, time]`, in a type of about their own size."""
        if self.size != 3:
            return np.frombuffer(data, self._dtype).reshape(-1, channels).T
        wide = np.zeros((len(data) // 3, 4), np.uint8)
        high = slice(1, 4) if self.order == "<" else slice(0, 3)
        wide[:, high] = np.frombuffer(data, np.uint8).reshape(-1, 3)
        return (wide.view(self._dtype) >> 8).reshape(-1, channels).T

    def encode(self, block: Array) -> tuple[bytes, int]:
        """The bytes of `[channel, time]`, and how many integers had to be clipped."""
        values, clipped = block, 0
        if scale := self.scale:
            values = np.rint(values)
            least, most = values.min(initial=0), values.max(initial=0)
            if np.isnan(most):
                refuse("/format", "Integers cannot hold a missing sample. Use `table` or `npy`.")
            if least < scale.lowest or most > scale.highest:
                clipped = int(np.count_nonzero((values < scale.lowest) | (values > scale.highest)))
                values = values.clip(scale.lowest, scale.highest)
        elif self.size == 4 and (np.abs(values) > np.finfo(np.float32).max).any():
            refuse("/format", "The values are too large for float32. Use `npy`.")
        stored = interleaved(values, self._dtype)
        if self.size == 3:
            low = slice(0, 3) if self.order == "<" else slice(1, 4)
            stored = stored.view(np.uint8).reshape(-1, 4)[:, low]
        return stored.tobytes(), clipped

    @property
    def _dtype(self) -> str:
        return f"{self.order}{self.kind}{4 if self.size == 3 else self.size}"


FLOAT32 = SampleType("f", 4)
