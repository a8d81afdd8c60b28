"""NumPy's `.npy` and `.npz`. Pickles are never loaded."""

import io
import math
import tokenize
import zipfile
import zlib

import numpy as np
from numpy.lib import format as npy

from formats.recordings.columns import (
    MOST_COLUMNS,
    PROBE_ROWS,
    Column,
    Role,
    choose,
    column_timing,
    role_of,
    time_column,
)
from formats.recordings.recording import Options, Recording, check_values, sample_place
from formats.recordings.timing import Rate
from schemas.faults import describe, refuse
from schemas.result import DesignWarning
from solver.numerics.arrays import Array

RATE_NAMES = {"fs", "sr", "rate", "sample_rate", "samplerate", "sampling_rate", "sfreq"}
NUMERIC = "iufc"


def read_npy(body: bytes, options: Options) -> Recording:
    return _recording("npy", {"": _array(body)}, options)


def read_npz(body: bytes, options: Options) -> Recording:
    try:
        with zipfile.ZipFile(io.BytesIO(body)) as archive:
            members = [info for info in archive.infolist() if info.filename.endswith(".npy")]
            _check_members(members, options)
            arrays = {info.filename[:-4]: _array(_unpacked(archive, info)) for info in members}
    except (zipfile.BadZipFile, zlib.error, EOFError, RuntimeError, UnicodeError, OverflowError):
        refuse("", "This zip archive is damaged, cut short or encrypted. Save and send it again.")
    recording = _recording("npz", {name: a for name, a in arrays.items() if a.size > 1}, options)
    for name, array in arrays.items():
        if name.lower() in RATE_NAMES and array.size == 1 and array.dtype.kind in "iuf":
            if not 1e-30 <= (fs := float(array.item())) <= 1e30:
                refuse("", f"A sample rate is positive; `{name}` is {fs}. Correct or remove it.")
            recording.stated_rate = Rate(fs, f"the array `{name}`")
    return recording


def _check_members(members: list[zipfile.ZipInfo], options: Options) -> None:
    if not members:
        refuse(
            "",
            "This is a spreadsheet or a zip archive, with no NumPy arrays in it. Save the sheet "
            "as CSV, or unpack the archive.",
        )
    methods = {info.compress_type for info in members}
    if len(members) > MOST_COLUMNS or methods - {zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED}:
        refuse("", f"Save at most {MOST_COLUMNS} arrays, with `savez` or `savez_compressed`.")
    options.check_size(sum(info.file_size for info in members))


def _unpacked(archive: zipfile.ZipFile, info: zipfile.ZipInfo) -> bytes:
    """No more than the size that was checked, whatever the stream holds."""
    try:
        with archive.open(info) as member:
            return member.read(info.file_size)
    except ValueError as error:  # an offset outside the archive
        raise zipfile.BadZipFile from error


def _array(data: bytes) -> Array:
    """Without its axes of length 1. `numpy.load` would allocate whatever a header claims."""
    file = io.BytesIO(data)
    try:
        old = npy.read_magic(file) == (1, 0)
        read_header = npy.read_array_header_1_0 if old else npy.read_array_header_2_0
        shape, fortran_order, dtype = read_header(file)
    except (ValueError, TypeError, SyntaxError, tokenize.TokenError):
        refuse("", "This NumPy array's header cannot be read. Save it again with `numpy.save`.")
    if dtype.hasobject:
        refuse("", "This array holds pickled objects, which are never loaded. Save it as floats.")
    size, received = math.prod(shape) * dtype.itemsize, len(data) - file.tell()
    if size != received or min(shape, default=0) < 0 or dtype.subdtype:
        refuse(
            "",
            f"An array of shape {shape} needs {size} bytes; received {received}. Send one whole "
            "array; with curl, use `--data-binary`.",
        )
    if not size:
        return np.zeros(0)
    values = np.frombuffer(data, dtype, offset=file.tell())
    return values.reshape([n for n in shape if n > 1], order="F" if fortran_order else "C")


def _recording(kind: str, arrays: dict[str, Array], options: Options) -> Recording:
    named = [pair for name, array in arrays.items() for pair in _series(name, array)]
    if not any(values.dtype.kind in NUMERIC for _, values in named):
        refuse("", "The file holds no series of numbers. Save the samples as an array of floats.")
    columns = [_column(i, *pair, alone=len(named) == 1) for i, pair in enumerate(named)]
    chosen = choose(columns, options.channel)
    values = named[chosen.number][1]
    options.check_length(len(values))
    samples = values.astype(complex if values.dtype.kind == "c" else float, copy=False)
    check_values(samples, sample_place)
    recording = Recording(kind, samples, chosen.number, chosen.name)
    clock = time_column(columns, chosen)
    if clock and len(times := named[clock.number][1]) == len(samples):
        recording.timing = column_timing(clock, times.real.astype(float), sample_place)
    if any(array.ndim == 2 and 1 < len(array) < array.shape[1] for array in arrays.values()):
        message = "An array is wider than it is long, so each of its rows was taken as a channel."
        recording.warnings.append(DesignWarning(code="transposed", message=message))
    return recording


def _series(name: str, array: Array) -> list[tuple[str | None, Array]]:
    """An array's channels. Time runs along the longer axis."""
    array = np.atleast_1d(array)
    if array.dtype.names and array.ndim == 1:
        return [(field, array[field]) for field in array.dtype.names if array[field].ndim == 1]
    if array.ndim == 1:
        return [(name or None, array)]
    if array.ndim > 2 or min(array.shape) > MOST_COLUMNS:
        refuse(
            "",
            f"An array has one or two axes, and up to {MOST_COLUMNS} channels; "
            f"{describe(name) if name else 'this one'} has the shape {array.shape}. Save a slice.",
        )
    channels = array if len(array) < array.shape[1] else array.T
    return [(f"{name}[{i}]" if name else None, values) for i, values in enumerate(channels)]


def _column(number: int, name: str | None, values: Array, alone: bool) -> Column:
    if values.dtype.kind not in NUMERIC:
        return Column(number, name, Role.TEXT)
    return Column(
        number, name, Role.SIGNAL if alone else role_of(number, name, values[:PROBE_ROWS])
    )
