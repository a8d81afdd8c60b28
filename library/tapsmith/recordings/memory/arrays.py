"""Plain arrays, and the arrays that `read` gives with their rate and names."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from fractions import Fraction
from typing import Any

import numpy as np

from tapsmith.formats.recordings.columns import PROBE_ROWS, Role, role_of
from tapsmith.formats.recordings.pauses import Pause, pauses_at
from tapsmith.formats.recordings.timing import Rate
from tapsmith.formats.recordings.variables import TRANSPOSED
from tapsmith.recordings.memory.table import Table, from_rows, rows_of
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import describe, refuse
from tapsmith_client.bodies import as_samples, masked_like


@dataclass(frozen=True, eq=False)
class Recording:
    """The signals of a file. `clean`, `spectra` and `apply` take it as they take an array.

    `samples` are `(samples, channels)`, or `(samples,)` for one channel. `names` and `units` have
    an entry for each channel. Whatever the file does not give is `None`, and so may `fs` be.
    Each of the `pauses` has the `index` and the `time` of the first sample after a gap.
    """

    samples: Array = field(repr=False)
    fs: float | None
    names: list[str | None]
    units: list[str | None]
    pauses: tuple[Pause, ...] = ()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.samples, dtype, copy=copy)


class ArrayTable(Table):
    kind = "npy"  # as which the client sends it

    def __init__(self, recording: Any, axis: int | str | None, may_have_times: bool) -> None:
        super().__init__()
        self.recording, samples = recording, as_samples(recording)
        if samples.dtype.kind not in "iufcb" or not samples.ndim:
            refuse(
                "",
                "A recording is a path, an array of numbers, or a pandas or xarray object; "
                f"received a {type(recording).__name__} of {samples.dtype}. Convert it.",
            )
        self.shape, self.axis = samples.shape, self._time_axis(samples.shape, axis)
        rows = rows_of(samples, self.axis)
        for number, row in enumerate(rows):
            leads = may_have_times and number == 0 and len(rows) > 1
            self.add(row, role=role_of(None, row[:PROBE_ROWS], True) if leads else Role.SIGNAL)
        self.bundle(rows)

    def _time_axis(self, shape: tuple[int, ...], axis: int | str | None) -> int:
        if axis is None and sum(size > 1 for size in shape) <= 2:
            longest = int(np.argmax(shape))
            if max(shape[:longest], default=1) > 1:
                self.warn("transposed", TRANSPOSED)
            return longest
        if not isinstance(axis, int | np.integer) or not -len(shape) <= axis < len(shape):
            rule = f"`axis` numbers the axis of time in the shape {shape}"
            refuse("/axis", f"{rule}; received {describe(axis)}. Give 0 to {len(shape) - 1}.")
        return int(axis) % len(shape)

    def rebuilt(self, outputs: Mapping[int, Array], ratio: Fraction) -> Array:
        rows = [outputs.get(number, row) for number, row in enumerate(self.values)]
        return masked_like(from_rows(rows, self.shape, self.axis), self.recording)

    def part(self, outputs: Mapping[int, Array], is_several: bool) -> Array:
        """Only the channels that were named, with time on the side where it was."""
        rows = masked_like(np.stack(list(outputs.values())), self.recording)
        if len(rows) == 1 and not (is_several and len(self.shape) > 1):
            return rows[0]
        return rows if self.axis else rows.T


class RecordingTable(Table):
    def __init__(self, recording: Recording, axis: int | str | None) -> None:
        super().__init__()
        if axis not in (None, 0):
            refuse("/axis", "A `Recording` has its time on axis 0. Remove `axis`.")
        self.recording = recording
        rate = Rate(recording.fs, "the recording") if recording.fs else None
        rows = rows_of(recording.samples, 0)
        for row, name, unit in zip(rows, recording.names, recording.units, strict=True):
            self.add(row, name, unit=unit or "", rate=rate, pauses=recording.pauses)
        self.bundle(rows)

    def rebuilt(self, outputs: Mapping[int, Array], ratio: Fraction) -> Recording:
        old = self.recording
        kept = [n for n in range(len(self.values)) if n in outputs or ratio == 1]
        self.warn_left_out([column for column in self.columns if column.number not in kept])
        samples = np.column_stack([outputs.get(n, self.values[n]) for n in kept])
        return replace(
            old,
            samples=samples if old.samples.ndim > 1 else samples[:, 0],
            fs=old.fs and old.fs * ratio.numerator / ratio.denominator,
            pauses=pauses_at(ratio, len(old.samples), old.pauses),
            names=[old.names[n] for n in kept],
            units=[old.units[n] for n in kept],
        )
