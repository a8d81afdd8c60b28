"""The record of a cleaning or a filtering: what made which output of which input."""

import hashlib
from collections.abc import Callable, Iterable, Mapping
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path
from typing import Any, BinaryIO, Literal

import numpy as np
from pydantic import BaseModel, Field

from tapsmith.formats.design import DesignRecord
from tapsmith.formats.recordings.columns import Role
from tapsmith.formats.recordings.recording import Contents
from tapsmith.recordings.delivery import Delivered, Destination, R
from tapsmith.recordings.reading import Input
from tapsmith.signals.series import Series, blocks_of
from tapsmith_client.storage import taps_sha256
from tapsmith_client.version import __version__

Operation = Literal["clean", "apply"]


class AppliedDesign(BaseModel):
    """The design that a recording was filtered with."""

    id: str | None = Field(description="At the service that made it.")
    taps_sha256: str


class RecordingProvenance(BaseModel):
    """What made an output. A file's hash is of its bytes, and an array's of its samples."""

    version: str = Field(description="Of Tapsmith.")
    do: Operation
    parameters: dict[str, Any] = Field(description="Those that were given, as a route names them.")
    design: AppliedDesign | None = None
    input_sha256: str
    output_sha256: str


class _Hashed:
    """A stream, which can be read only once."""

    def __init__(self, stream: Any) -> None:
        self._stream, self.digest = stream, hashlib.sha256()

    def read(self, size: int = -1) -> bytes:
        self.digest.update(data := self._stream.read(size))
        return data


def recorded(
    work: Callable[..., Delivered[R]],
    input: Input,
    destination: Destination,
    options: Mapping[str, Any],
    design: DesignRecord | None = None,
) -> tuple[Delivered[R], RecordingProvenance]:
    """Call `work(input, destination=...)`, which has been given these `options`.

    Without a `design` it is a cleaning. The destination's file must be readable too.
    """
    with ExitStack() as stack:
        source: Any = input.source
        if isinstance(source, Path) and not source.is_file():
            source = stack.enter_context(source.open("rb"))
        if isinstance(source, bytes):
            digest = hashlib.sha256(source)
        elif isinstance(source, Path):
            digest = _of_file(stack.enter_context(source.open("rb")))
        elif isinstance(source, Contents):
            numeric = [column for column in source.columns if column.role is not Role.TEXT]
            loaded = source.load([], numeric)
            digest = _of_samples(loaded[column.number] for column in numeric)
        else:
            source = _Hashed(source)
            digest = source.digest
        delivered = work(replace(input, source=source), destination=destination)
    output = _of_file(destination.file) if destination.file else _of_samples(delivered.samples)
    parameters = {
        "fs": input.fs,
        "channel": list(input.options.channels),
        "decimal": input.options.decimal,
        "first_row": input.options.first_row,
        "raw": input.options.raw,
        "channels": input.options.raw_channels,
        **options,
        "format": destination.format or destination.suffix or None,
        "keep_others": destination.keep_others,
    }
    applied = None
    if design:
        taps = taps_sha256(design.result.taps, design.result.taps_imag)
        applied = AppliedDesign(id=design.id or None, taps_sha256=taps)
    return delivered, RecordingProvenance(
        version=__version__,
        do="apply" if design else "clean",
        parameters={name: value for name, value in parameters.items() if _is_given(value)},
        design=applied,
        input_sha256=digest.hexdigest(),
        output_sha256=output.hexdigest(),
    )


def _is_given(value: object) -> bool:
    return value is not None and value is not False and value not in ([], ())


def _of_file(file: BinaryIO) -> Any:
    digest = hashlib.sha256()
    file.seek(0)
    while data := file.read(1 << 20):
        digest.update(data)
    return digest


def _of_samples(channels: Iterable[Series]) -> Any:
    """One channel after the other, as little-endian float64 or complex128."""
    digest = hashlib.sha256()
    for channel in channels:
        for block in blocks_of([channel]):
            digest.update(block.astype("<c16" if np.iscomplexobj(block) else "<f8").tobytes())
    return digest
