"""What is done with designs and recordings, written once for the client and the library.

Each method turns its arguments into the parameters of a route, and the outcome into what it
returns. The client sends those parameters to a service, and the library does the work itself.
"""

import json
import os
from abc import ABC, abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any, Generic, Literal, NamedTuple, TypeAlias, TypeVar

from tapsmith_client.bodies import Recording
from tapsmith_client.errors import pass_on, warn
from tapsmith_client.progress import Progress, Tell, watching
from tapsmith_client.recordings import Cleaned
from tapsmith_client.replies import Export, FrequencyResponse, response_of
from tapsmith_client.tuning import At

Axis: TypeAlias = int | str | None
Bits: TypeAlias = int | Literal["auto"]
DecimalMark: TypeAlias = Literal["point", "comma"]
Channels: TypeAlias = int | str | Sequence[int | str] | None
Line: TypeAlias = str | float | tuple[float, float]
Record: TypeAlias = str | os.PathLike[str] | None
Query: TypeAlias = dict[str, Any]

DesignT = TypeVar("DesignT")
SamplesT = TypeVar("SamplesT")


class Outcome(NamedTuple):
    """A route's reply, with the samples or, if the query has a `format`, that file."""

    reply: dict[str, Any]
    samples: Any = None
    content: bytes = b""
    provenance: dict[str, Any] | None = None  # if it was asked for


class Operations(ABC, Generic[DesignT, SamplesT]):
    def export(
        self,
        design: DesignT,
        format: str,
        *,
        at: At | None = None,
        bits: Bits | None = None,
        symbol: str | None = None,
        serial: bool = False,
    ) -> Export:
        """The taps as a file for another tool, such as `txt`, `mat`, `coe`, `c` or `cmsis`.

        `bits` rounds them to integers, with a `TapsmithWarning` if these miss the spec; `"auto"`
        takes the fewest bits that meet it. `symbol` is the prefix of the names in a C header.
        With `serial`, the Verilog shares one multiplier over several clocks.
        """
        query = {"format": format, "at": at, "bits": bits, "symbol": symbol}
        export = self._export(design, query | {"serial": serial or None})
        if export.rounding and export.rounding.meets_spec is False:
            warn(
                f"At {export.rounding.bits} bits the taps miss the spec, with a peak error of "
                f"{export.rounding.peak_error:.4g}. Try `bits='auto'`."
            )
        return export

    def response(
        self,
        design: DesignT,
        *,
        at: At | None = None,
        bits: Bits | None = None,
        low: float | None = None,
        high: float | None = None,
        points: int | None = None,
    ) -> FrequencyResponse:
        """The response at about `points` frequencies from `low` to `high`, or over them all."""
        query = {"at": at, "bits": bits, "low": low, "high": high, "points": points}
        return response_of(self._response(design, query))

    def plot(
        self,
        design: DesignT,
        format: Literal["png", "svg"] = "png",
        *,
        at: At | None = None,
        bits: Bits | None = None,
    ) -> bytes:
        """An image of the response, with the limits drawn in."""
        return self._plot(design, {"format": format, "at": at, "bits": bits})

    def apply(
        self,
        design: DesignT,
        recording: Recording,
        *,
        at: At | None = None,
        align: bool = False,
        uncertainty: bool = False,
        noise: float | None = None,
        fs: float | None = None,
        channel: Channels = None,
        axis: Axis = None,
        decimal: DecimalMark | None = None,
        first_row: int | None = None,
        raw: str | None = None,
        channels: int | None = None,
        progress: Progress = None,
        record: Record = None,
    ) -> SamplesT:
        """Filter every signal of a recording, or those named by `channel`, from rest.

        `at` is as for `Stream.process`; here `"track"` sees the whole recording. `align` takes the
        delay out, and leaves no start-up step. With `uncertainty`, each sample's standard
        uncertainty comes in its place, as from `Design.uncertainty` with this `noise`.
        The other options are as for `clean`.
        """
        query = _reading(fs, "*" if channel is None else channel, decimal, first_row, raw, channels)
        query |= {"uncertainty": uncertainty or None, "noise": noise}
        query |= {"at": at, "align": align, "format": None}
        return self._applied(design, recording, axis, query, progress, record).samples

    def apply_file(
        self,
        design: DesignT,
        recording: Recording,
        format: str = "same",
        *,
        at: At | None = None,
        align: bool = False,
        uncertainty: bool = False,
        noise: float | None = None,
        fs: float | None = None,
        channel: Channels = "*",
        keep_others: bool = False,
        decimal: DecimalMark | None = None,
        first_row: int | None = None,
        raw: str | None = None,
        channels: int | None = None,
        progress: Progress = None,
        record: Record = None,
    ) -> bytes:
        """As `apply`, but return a file: of the same kind as the recording, or in `format`.

        With `keep_others`, any format also holds the channels that were not chosen, unchanged.
        """
        query = _reading(fs, channel, decimal, first_row, raw, channels)
        query |= {"uncertainty": uncertainty or None, "noise": noise}
        query |= {"at": at, "align": align, "format": format or "same"}
        query |= {"keep_others": keep_others or None}
        return self._applied(design, recording, None, query, progress, record).content

    def clean(
        self,
        recording: Recording,
        *,
        remove: Line | list[Line] | None = None,
        keep: tuple[float | None, float | None] | str | None = None,
        speed: int | str | None = None,
        format: str | None = None,
        keep_others: bool = False,
        fs: float | None = None,
        channel: Channels = None,
        axis: Axis = None,
        decimal: DecimalMark | None = None,
        first_row: int | None = None,
        raw: str | None = None,
        channels: int | None = None,
        progress: Progress = None,
        record: Record = None,
    ) -> Cleaned:
        """Take the interference out of every signal, or of those named by `channel`.

        `remove` is `"mains"` (the default), a frequency, a tuple `(low, high)` that a line wanders
        in, `"all"`, or a list of these. `keep=(low, high)` adds a bandpass; `None` leaves a side
        open. `speed` is the channel that holds a shaft's speed or a tachometer's pulses: the
        shaft's orders are removed, and mains only if `remove` names it. With a `format`, such as
        `"same"`, the result holds a file and not samples; `keep_others` is as for `apply_file`.
        `record` is a file to write the version, the parameters and the hashes to, as JSON.
        `progress` is as for `design`, and the other options are as for `spectra`.
        """
        query = _reading(fs, channel, decimal, first_row, raw, channels) | {
            "remove": lines_of(remove),
            "keep": None if keep is None else span_of(keep),
            "speed": None if speed is None else str(speed),
            "format": format,
            "keep_others": keep_others or None,
        }
        with watching(progress) as tell:
            outcome = self._clean(recording, axis, query, tell, _wants(record, recording))
        _keep(outcome, record)
        reply, samples, content, _ = outcome
        pass_on(reply)
        numbers = [each["channel"] for each in reply["channels"]]
        file, left = content if format else None, reply.get("left", [])
        spec, others = reply.get("spec"), None if format else reply.get("passed_over")
        return Cleaned(reply["fs"], reply["lines"], numbers, samples, spec, file, left, others)

    def spectra(
        self,
        recording: Recording,
        *,
        above: float | None = None,
        fs: float | None = None,
        channel: int | str | None = None,
        axis: Axis = None,
        decimal: DecimalMark | None = None,
        first_row: int | None = None,
        raw: str | None = None,
        channels: int | None = None,
    ) -> dict[str, Any]:
        """Find the interference `lines` of an array, or of a file given by its path or bytes.

        Those beyond `above` become `notches`, ready for a spec, and `spec` keeps all but them. `fs`
        is needed unless the recording gives it. `channel` is a column's name, or its number from 0.
        `axis` is an array's axis of time, by default the longer one. `decimal` and `first_row`,
        counted from 1, settle how a text file is read. `raw`, such as `"int16"`, is the type of a
        headerless file's samples, and `channels` how many it interleaves.
        """
        query = _reading(fs, channel, decimal, first_row, raw, channels) | {"above": above}
        reply = self._spectra(recording, axis, query)
        pass_on(reply)
        return reply

    def _applied(
        self,
        design: DesignT,
        recording: Recording,
        axis: Axis,
        query: Query,
        progress: Progress,
        record: Record,
    ) -> Outcome:
        with watching(progress) as tell:
            outcome = self._apply(design, recording, axis, query, tell, _wants(record, recording))
        _keep(outcome, record)
        pass_on(outcome.reply)
        return outcome

    @abstractmethod
    def _export(self, design: DesignT, query: Query) -> Export: ...

    @abstractmethod
    def _response(self, design: DesignT, query: Query) -> dict[str, Any]: ...

    @abstractmethod
    def _plot(self, design: DesignT, query: Query) -> bytes: ...

    @abstractmethod
    def _spectra(self, recording: Recording, axis: Axis, query: Query) -> dict[str, Any]: ...

    @abstractmethod
    def _clean(
        self, recording: Recording, axis: Axis, query: Query, tell: Tell, with_record: bool
    ) -> Outcome: ...

    @abstractmethod
    def _apply(
        self,
        design: DesignT,
        recording: Recording,
        axis: Axis,
        query: Query,
        tell: Tell,
        with_record: bool,
    ) -> Outcome: ...


def _wants(record: Record, recording: Recording) -> bool:
    if record is None:
        return False
    path = Path(record).resolve()
    is_input = isinstance(recording, str | os.PathLike) and path == Path(recording).resolve()
    if is_input or path.is_dir() or not path.parent.is_dir():
        raise ValueError(f"`record` must be a file of its own in a directory; received {record}.")
    return True


def _keep(outcome: Outcome, record: Record) -> None:
    if record is not None:
        Path(record).write_text(json.dumps(outcome.provenance, indent=2) + "\n")


def _reading(
    fs: float | None,
    channel: Channels,
    decimal: DecimalMark | None,
    first_row: int | None,
    raw: str | None,
    channels: int | None,
) -> Query:
    text = {"decimal": decimal, "first_row": first_row}
    return {"fs": fs, "channel": channel, **text, "raw": raw, "channels": channels}


def lines_of(remove: Line | list[Line] | None) -> list[str]:
    lines = remove if isinstance(remove, list) else [] if remove is None else [remove]
    return [span_of(line) for line in lines]


def span_of(value: Any) -> str:
    """`(1, 40)` as `1:40`; a number or a word as it is."""
    ends = value if isinstance(value, tuple | list) else [value]
    return ":".join("" if end is None else str(end) for end in ends)
