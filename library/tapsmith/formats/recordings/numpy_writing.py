"""Write `.npy` and `.npz` a block at a time: new ones, or a recording's own with new samples."""

import zipfile
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib import format as npy

from tapsmith.formats.recordings.columns import Column, Role
from tapsmith.formats.recordings.recording import File, Output
from tapsmith.formats.recordings.rewriting import new_times
from tapsmith.formats.recordings.series import shelved, spans
from tapsmith.formats.recordings.variables import Variable, VariablesFile
from tapsmith.signals.series import Series, blocks_of, interleaved


def write_npy(output: Output, file: File) -> None:
    """One channel has one axis, and several have a column each, unless they came as rows."""
    output.shared_rate("An array")
    contents, channels = output.recording.contents, output.recording.channels
    if isinstance(contents, VariablesFile) and contents.kind in ("npy", "npz"):
        sources = {contents.parts[channel.number].variable for channel in channels}
        variable = sources.pop()
        keeps_shape = len(channels) > 1 or "*" in contents.options.channels
        if not sources and keeps_shape and not variable.dtype.names:
            shape = _shape(variable, len(output.series[0]), len(channels))
            _write(output.series, shape, _widest(output.series), not variable.by_columns, file)
            return
    _write_plain(output.series, file)


def write_npz(output: Output, file: File) -> None:
    """An array for each channel, by its name, and `fs`."""
    fs, names = output.shared_rate("An archive of arrays"), {"fs"}
    with zipfile.ZipFile(file, "w") as archive, shelved(output.by_number) as new:
        for channel in output.recording.channels:
            name = "".join(c if c.isalnum() else "_" for c in (channel.name or "")[:100])
            while not name or name in names:
                name = f"{name or 'channel'}_{channel.number}"
            names.add(name)
            with _member(archive, name) as member:
                _write_plain([new[channel.number]], member)
        with _member(archive, "fs") as member:
            np.save(member, fs)


def rewrite_archive(
    contents: VariablesFile, variables: Sequence[Variable], output: Output, file: File
) -> None:
    new = _new_series(contents, output)
    changed = {contents.parts[number].variable for number in new}
    stale = [
        c for c in _stale(contents, output, new) if contents.parts[c.number].variable not in changed
    ]
    output.warn_left_out(stale)
    _tell_precision(contents, output)
    dropped = {contents.parts[column.number].variable for column in stale}
    length = len(output.recording.channels[0].samples)
    with zipfile.ZipFile(file, "w") as archive, shelved(output.by_number) as copies:
        output = replace(output, series=[copies[number] for number in output.by_number])
        for variable in (v for v in variables if v not in dropped):
            with _member(archive, variable.path) as member:
                if variable in changed:
                    rewrite_array(contents, variable, output, member)
                else:
                    old = variable.read((...,))
                    now = contents.attributes.rescaled("", variable.path, old, output.ratio, length)
                    np.save(member, now)


def rewrite_array(contents: VariablesFile, variable: Variable, output: Output, file: File) -> None:
    """Integers become float64, which holds whatever a filter makes of them."""
    _tell_precision(contents, output)
    new = _new_series(contents, output)
    columns = [c for c in contents.columns if contents.parts[c.number].variable == variable]
    if output.ratio != 1:
        output.warn_left_out([column for column in columns if column.number not in new])
        columns = [column for column in columns if column.number in new]
    if variable.dtype.names:
        fields = {
            str(contents.parts[c.number].key): new[c.number] for c in columns if c.number in new
        }
        _write_records(variable, fields, file, keeps_others=output.ratio == 1)
        return
    series = [new[c.number] if c.number in new else contents.series(c) for c in columns]
    shape = _shape(variable, len(series[0]), len(series))
    _write(series, shape, _holding(variable.dtype, series), not variable.by_columns, file)


def _tell_precision(contents: VariablesFile, output: Output) -> None:
    types = {number: contents.parts[number].dtype for number in output.by_number}
    output.stores({number: np.float32 for number, old in types.items() if old.str[1:] == "f4"})


def _new_series(contents: VariablesFile, output: Output) -> dict[int, Series]:
    """By column number. At a new rate, the times are new too."""
    return output.by_number | new_times(contents, output)


def _stale(contents: VariablesFile, output: Output, new: dict[int, Series]) -> list[Column]:
    """The series that would still be at the old rate."""
    if output.ratio == 1:
        return []
    others = (column for column in contents.columns if column.number not in new)
    return [column for column in others if column.role not in (Role.SETTING, Role.TEXT)]


def _write_records(
    variable: Variable, new: dict[str, Series], file: File, keeps_others: bool
) -> None:
    old, length = variable.dtype, len(next(iter(new.values())))
    names = [name for name in old.names or () if keeps_others or name in new]
    dtype = np.dtype([(n, _holding(old[n], [new[n]]) if n in new else old[n]) for n in names])
    _write_header(_shape(variable, length, 1), dtype, file)
    for span in spans(length, len(names)):
        block = np.empty(span.stop - span.start, dtype)
        kept = variable.read(variable.index(span, 0)) if keeps_others else block
        for name in names:
            block[name] = new[name][span] if name in new else kept[name]
        file.write(block.tobytes())


def _write_plain(series: Sequence[Series], file: File) -> None:
    shape = (len(series[0]), len(series)) if len(series) > 1 else (len(series[0]),)
    _write(series, shape, _widest(series), False, file)


def _write(
    series: Sequence[Series],
    shape: tuple[int, ...],
    dtype: np.dtype[Any],
    by_rows: bool,
    file: File,
) -> None:
    """Channels that are rows are stored in Fortran's order, so that all are written in step."""
    _write_header(shape, dtype, file, by_rows)
    for block in blocks_of(series):
        file.write(interleaved(block, dtype).tobytes())


def _write_header(
    shape: tuple[int, ...], dtype: np.dtype[Any], file: File, fortran_order: bool = False
) -> None:
    header = {"descr": npy.dtype_to_descr(dtype), "fortran_order": fortran_order, "shape": shape}
    npy.write_array_header_1_0(file, header)


def _shape(variable: Variable, length: int, width: int) -> tuple[int, ...]:
    sizes = dict(zip(variable.axes or [0], (length, width), strict=False))
    return tuple(sizes.get(axis, 1) for axis in range(max(len(variable.shape), 1)))


def _widest(series: Sequence[Series]) -> np.dtype[Any]:
    return np.result_type(float, *(one.dtype for one in series))


def _holding(old: np.dtype[Any], series: Sequence[Series]) -> np.dtype[Any]:
    """Single precision stays so."""
    if old.kind + str(old.itemsize) not in ("f4", "c8"):
        return _widest(series)
    return np.dtype(np.complex64 if _widest(series).kind == "c" else old)


def _member(archive: zipfile.ZipFile, name: str) -> File:
    return archive.open(f"{name}.npy", "w", force_zip64=True)
