"""A filtered signal as JSON, CSV, NPY or WAV, a piece at a time: as text it is large."""

import io
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from pydantic_core import to_json

from formats.exports.binary import wav_bytes
from schemas.signals import Filtered
from solver.numerics.arrays import Array

PIECE = 1 << 15  # samples


@dataclass(frozen=True)
class Output:
    # The reply's other fields come as a `Filtered` without samples.
    write: Callable[[Filtered, Array], Iterator[bytes]]
    media_type: str
    holds_complex: bool = True


def write_json(reply: Filtered, samples: Array) -> Iterator[bytes]:
    yield reply.model_dump_json(exclude={"samples", "samples_imag"}).encode()[:-1]
    parts = {"samples": samples.real}
    if np.iscomplexobj(samples):
        parts["samples_imag"] = samples.imag
    for name, values in parts.items():
        yield f',"{name}":['.encode()
        for index, numbers in enumerate(_pieces(values)):
            yield (b"," if index else b"") + numbers
        yield b"]"
    yield b"}"


def write_csv(reply: Filtered, samples: Array) -> Iterator[bytes]:
    """One sample a line, with no header; if complex, its real and imaginary parts."""
    if np.iscomplexobj(samples):
        pairs = _pieces(samples.view(float).reshape(-1, 2))
        return (piece[1:-1].replace(b"],[", b"\n") + b"\n" for piece in pairs)
    return (piece.replace(b",", b"\n") + b"\n" for piece in _pieces(samples))


def write_npy(reply: Filtered, samples: Array) -> Iterator[bytes]:
    header = io.BytesIO()
    np.lib.format.write_array_header_1_0(header, np.lib.format.header_data_from_array_1_0(samples))
    yield header.getvalue()
    yield from _slices(samples.view(np.uint8).data)


def write_wav(reply: Filtered, samples: Array) -> Iterator[bytes]:
    return _slices(memoryview(wav_bytes(samples, reply.fs)))


def _pieces(values: Array) -> Iterator[bytes]:
    """Items with commas between, each in the fewest digits that give it back exactly."""
    for start in range(0, len(values), PIECE):
        yield to_json(values[start : start + PIECE].tolist())[1:-1]


def _slices(data: memoryview) -> Iterator[bytes]:
    size = 32 * PIECE
    return (bytes(data[start : start + size]) for start in range(0, len(data), size))


OUTPUTS = {
    "json": Output(write_json, "application/json"),
    "csv": Output(write_csv, "text/csv"),
    "npy": Output(write_npy, "application/octet-stream"),
    "wav": Output(write_wav, "audio/wav", holds_complex=False),
}
