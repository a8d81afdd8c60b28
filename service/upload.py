"""A recording as a request's body, with the parameters that say how to read it."""

from dataclasses import dataclass
from typing import Annotated, Any

from fastapi import Depends, Query, Request

from formats.recordings.recording import Options
from schemas.signals import DecimalMark, Samples
from service.dependencies import CurrentLimits, read_body
from service.openapi import body_schema

# For a route's `openapi_extra`.
BODY: dict[str, Any] = {
    "requestBody": {
        "required": True,
        "description": "Samples as JSON, or a file: text columns, LVM, WAV, NPY or NPZ, plain or "
        "in gzip. The kind is told from the bytes.",
        "content": {
            "application/json": {"schema": body_schema(Samples)},
            "application/octet-stream": {"schema": {"type": "string", "format": "binary"}},
        },
    }
}


@dataclass(frozen=True)
class Upload:
    body: bytes
    options: Options
    fs: float | None


async def upload(
    request: Request,
    limits: CurrentLimits,
    fs: Annotated[
        float | None,
        Query(ge=1e-30, le=1e30, description="The sample rate. It overrides the file's own."),
    ] = None,
    channel: Annotated[
        str | None, Query(description="A column's name, or its number counted from 0.")
    ] = None,
    decimal: Annotated[
        DecimalMark | None, Query(description="Text: the decimal mark, if it cannot be told.")
    ] = None,
    first_row: Annotated[
        int | None,
        Query(
            ge=1,
            le=4000,
            description="Text: the line of the first sample, from 1, if it cannot be told.",
        ),
    ] = None,
) -> Upload:
    body = await read_body(request, limits.max_recording_bytes)
    return Upload(body, Options(limits.max_recording_bytes, channel, decimal, first_row), fs)


Uploaded = Annotated[Upload, Depends(upload)]
