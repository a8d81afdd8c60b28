"""The service's routes as methods."""

import os
import re
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, Literal, Self, TypeAlias

import httpx
import numpy as np

from tapsmith_client.bodies import Recording, json_body, recording_body, swept_body
from tapsmith_client.convolution import Array
from tapsmith_client.design import Design
from tapsmith_client.errors import (
    DesignCanceled,
    DesignFailed,
    warn,
)
from tapsmith_client.progress import Progress, reporting
from tapsmith_client.recordings import Cleaned, listed_in, samples_of
from tapsmith_client.replies import (
    Export,
    FrequencyResponse,
    Job,
    Status,
    export_of,
    job_of,
    response_of,
)
from tapsmith_client.transport import Transport
from tapsmith_client.tuning import At, entries_of
from tapsmith_client.waiting import final_state, submitted

DesignRef: TypeAlias = Design | Job | str
Bits: TypeAlias = int | Literal["auto"]
DecimalMark: TypeAlias = Literal["point", "comma"]
Channels: TypeAlias = int | str | Sequence[int | str] | None
Line: TypeAlias = str | float | tuple[float, float]

_DEFAULT_URL = "http://127.0.0.1:8000"


class Client:
    """A connection to a Tapsmith service, which threads may share.

    `url` and `api_key` default to `TAPSMITH_URL` and `TAPSMITH_API_KEY`. A request that gets no
    reply within `timeout` seconds, or finds the service busy, is repeated up to `retries` times.
    Methods take a design as a `Design`, a `Job` or its id.
    """

    def __init__(
        self,
        url: str | None = None,
        *,
        api_key: str | None = None,
        timeout: float = 120,
        retries: int = 5,
    ) -> None:
        url = url or os.environ.get("TAPSMITH_URL") or _DEFAULT_URL
        api_key = os.environ.get("TAPSMITH_API_KEY", "") if api_key is None else api_key
        self._transport = Transport(url, api_key, timeout, retries)

    def close(self) -> None:
        """Close the connections. Leaving a `with` block does this."""
        self._transport.close()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def design(
        self,
        spec: Mapping[str, Any],
        *,
        idempotency_key: str | None = None,
        timeout: float | None = None,
        progress: Progress = None,
    ) -> Design:
        """`submit`, then `wait`."""
        job = self.submit(spec, idempotency_key=idempotency_key)
        return self.wait(job, timeout=timeout, progress=progress)

    def submit(self, spec: Mapping[str, Any], *, idempotency_key: str | None = None) -> Job:
        """Queue a design, and return at once. The spec may hold numpy numbers and arrays.

        Retries never make a second job. With an `idempotency_key` of your own, neither does
        another run of your program.
        """
        return submitted(self._transport, json_body(spec), idempotency_key)

    def wait(
        self, design: DesignRef, *, timeout: float | None = None, progress: Progress = None
    ) -> Design:
        """Fetch the filter, waiting up to `timeout` seconds for it, or without end.

        `progress` is `True` or `False` for a bar, or a function that is given each `Job` state.
        Left out, a terminal or a notebook gets a bar. Raises `DesignFailed` or `WaitTimeout`,
        and issues each of the report's warnings as a `TapsmithWarning`.
        """
        with reporting(progress) as report:
            reply = final_state(self._transport, _id(design), timeout, report)
        if reply["status"] == "canceled":
            raise DesignCanceled(reply["id"], "canceled", "The design was canceled.")
        if reply["status"] == "failed":
            raise DesignFailed(reply["id"], reply["error"]["code"], reply["error"]["detail"])
        _pass_on(reply["result"]["report"])
        return Design(reply)

    def job(self, design: DesignRef) -> Job:
        """The design's state now."""
        return job_of(self._transport.json("GET", _path(design)))

    def jobs(self, status: Status | None = None) -> Iterator[Job]:
        """Every job, or those of one status, newest first. Pages are fetched as needed."""
        cursor = None
        while True:
            page = self._transport.json("GET", "v1/designs", {"status": status, "cursor": cursor})
            yield from map(job_of, page["designs"])
            if not (cursor := page["next_cursor"]):
                return

    def cancel(self, design: DesignRef) -> Job:
        """Stop a queued or running job. One that has ended stays as it is."""
        return job_of(self._transport.json("POST", f"{_path(design)}/cancel"))

    def delete(self, design: DesignRef) -> None:
        """Stop the job, and remove it and its result from the service."""
        self._transport.request("DELETE", _path(design))

    def export(
        self,
        design: DesignRef,
        format: str,
        *,
        at: At | None = None,
        bits: Bits | None = None,
        symbol: str | None = None,
    ) -> Export:
        """The taps as a file for another tool, such as `txt`, `mat`, `coe`, `c` or `cmsis`.

        `bits` rounds them to integers, with a `TapsmithWarning` if these miss the spec; `"auto"`
        takes the fewest bits that meet it. `symbol` is the prefix of the names in a C header.
        """
        query = {"format": format, "at": at, "bits": bits, "symbol": symbol}
        export = export_of(self._transport.request("GET", f"{_path(design)}/taps", query))
        if export.rounding and export.rounding.meets_spec is False:
            warn(
                f"At {export.rounding.bits} bits the taps miss the spec, with a peak error of "
                f"{export.rounding.peak_error:.4g}. Try `bits='auto'`."
            )
        return export

    def response(
        self,
        design: DesignRef,
        *,
        at: At | None = None,
        bits: Bits | None = None,
        low: float | None = None,
        high: float | None = None,
        points: int | None = None,
    ) -> FrequencyResponse:
        """The response at about `points` frequencies from `low` to `high`, or over them all."""
        query = {"at": at, "bits": bits, "low": low, "high": high, "points": points}
        return response_of(self._transport.json("GET", f"{_path(design)}/response", query))

    def plot(
        self,
        design: DesignRef,
        format: Literal["png", "svg"] = "png",
        *,
        at: At | None = None,
        bits: Bits | None = None,
    ) -> bytes:
        """An image of the response, with the limits drawn in."""
        query = {"format": format, "at": at, "bits": bits}
        return self._transport.request("GET", f"{_path(design)}/plot", query).content

    def apply(
        self,
        design: DesignRef,
        recording: Recording,
        *,
        at: At | None = None,
        align: bool = False,
        fs: float | None = None,
        channel: Channels = None,
        decimal: DecimalMark | None = None,
        first_row: int | None = None,
    ) -> Array:
        """Filter at the service, from rest. `Design.stream` gives the same locally.

        `at` is as for `Stream.process`; here `"track"` sees the whole recording. `align` takes the
        delay out, and leaves no start-up step. `channel` may be a list, or `"*"` for every signal.
        The other options are as for `spectra`.
        """
        query = _reading(fs, channel, decimal, first_row)
        path, body = self._application(design, recording, at, align, query)
        reply = self._transport.json("POST", path, query, content=body)
        _pass_on(reply)
        return samples_of(reply, recording, _is_several(channel))

    def apply_file(
        self,
        design: DesignRef,
        recording: Recording,
        format: str = "same",
        *,
        at: At | None = None,
        align: bool = False,
        fs: float | None = None,
        channel: Channels = "*",
        decimal: DecimalMark | None = None,
        first_row: int | None = None,
    ) -> bytes:
        """As `apply`, but return a file: of the same kind as the recording, or in `format`."""
        query = _reading(fs, channel, decimal, first_row) | {"format": format}
        path, body = self._application(design, recording, at, align, query)
        return self._file(path, query, body).content

    def clean(
        self,
        recording: Recording,
        *,
        remove: Line | list[Line] | None = None,
        keep: tuple[float | None, float | None] | str | None = None,
        format: str | None = None,
        fs: float | None = None,
        channel: Channels = None,
        decimal: DecimalMark | None = None,
        first_row: int | None = None,
    ) -> Cleaned:
        """Take the interference out of every signal, or of those named by `channel`.

        `remove` is `"mains"` (the default), a frequency, a tuple `(low, high)` that a line wanders
        in, `"all"`, or a list of these. `keep=(low, high)` adds a bandpass; `None` leaves a side
        open. With a `format`, such as `"same"`, the result holds a file and not samples.
        """
        lines = remove if isinstance(remove, list) else [] if remove is None else [remove]
        query = _reading(fs, channel, decimal, first_row) | {
            "remove": [_span(line) for line in lines],
            "keep": None if keep is None else _span(keep),
            "format": format or "json",
        }
        body = recording_body(recording)
        if format:
            file = self._file("v1/clean", query, body)
            removed, numbers = (
                listed_in(file, f"Tapsmith-{name}") for name in ("Lines", "Channels")
            )
            return Cleaned(
                float(file.headers["Tapsmith-Fs"]), removed, numbers, content=file.content
            )
        reply = self._transport.json("POST", "v1/clean", query, content=body)
        _pass_on(reply)
        samples = samples_of(reply, recording, channel is None or _is_several(channel))
        numbers = [each["channel"] for each in reply["channels"]]
        return Cleaned(reply["fs"], reply["lines"], numbers, samples, reply["spec"])

    def spectra(
        self,
        recording: Recording,
        *,
        above: float | None = None,
        fs: float | None = None,
        channel: int | str | None = None,
        decimal: DecimalMark | None = None,
        first_row: int | None = None,
    ) -> dict[str, Any]:
        """Find the interference `lines` of an array, or of a file given by its path or bytes.

        Those beyond `above` become `notches`, ready for a spec, and `spec` keeps all but them. `fs`
        is needed unless the file states it. `channel` is a column's name, or its number from 0.
        `decimal` and `first_row`, counted from 1, settle how a text file is read.
        """
        query = _reading(fs, channel, decimal, first_row)
        body = recording_body(recording)
        reply = self._transport.json("POST", "v1/spectra", {**query, "above": above}, content=body)
        _pass_on(reply)
        return reply

    def _application(
        self, design: DesignRef, recording: Recording, at: At | None, align: bool, query: dict
    ) -> tuple[str, bytes]:
        """The path and the body. What does not go in the body is added to `query`."""
        settings = [] if at is None else list(entries_of(at, self._parameters(design)))
        is_swept = any(np.ndim(setting) for setting in settings)
        query |= {"at": None if is_swept else settings, "align": align or None}
        body = swept_body(recording, settings) if is_swept else recording_body(recording)
        return f"{_path(design)}/apply", body

    def _file(self, path: str, query: dict[str, Any], body: bytes) -> httpx.Response:
        reply = self._transport.request("POST", path, query, content=body)
        _pass_on({"warnings": listed_in(reply, "Tapsmith-Messages")})
        return reply

    def _parameters(self, design: DesignRef) -> int:
        if isinstance(design, Design):
            return len(design.ranges)
        result = self._transport.json("GET", _path(design)).get("result") or {}
        return len((result.get("variable") or {}).get("ranges", ()))


def _id(design: DesignRef) -> str:
    name = design.id if isinstance(design, Design | Job) else design
    if not isinstance(name, str) or not re.fullmatch(r"[\w-]+", name, re.ASCII):
        raise ValueError(f"A design's id is needed, as `submit` gave it; received {name!r:.60}.")
    return name


def _path(design: DesignRef) -> str:
    return f"v1/designs/{_id(design)}"


def _reading(
    fs: float | None, channel: Channels, decimal: DecimalMark | None, first_row: int | None
) -> dict[str, Any]:
    return {"fs": fs, "channel": channel, "decimal": decimal, "first_row": first_row}


def _is_several(channel: Channels) -> bool:
    return np.ndim(np.array(channel)) > 0 or channel == "*"


def _span(value: Any) -> str:
    """`(1, 40)` as `1:40`; a number or a word as it is."""
    ends = value if isinstance(value, tuple | list) else [value]
    return ":".join("" if end is None else str(end) for end in ends)


def _pass_on(reply: dict[str, Any]) -> None:
    for warning in reply["warnings"]:
        warn(f"{warning['message']} ({warning['code']})")
