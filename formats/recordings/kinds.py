"""Tell a recording's kind from its bytes, and open it with the reader of that kind."""

import gzip
import io
import re
import tempfile
import zlib
from collections.abc import Callable
from contextlib import ExitStack
from importlib import import_module
from pathlib import Path

from formats.json_input import GZIP
from formats.recordings.recording import Contents, File, Options
from formats.recordings.text.lines import PROBE_BYTES, encoding_of
from schemas.faults import refuse

Origin = bytes | Path | File
Reader = Callable[[File, Options, ExitStack], Contents]

# Readers are given by name, so that a kind's library is only imported for a file of that kind.
_SIGNATURES = {
    rb"(?:RIFF|RIFX|RF64)....WAVE": "wav.WavFile",
    rb"\x93NUMPY": "numpy_files.NpyFile",
    rb"PK(?:\x03\x04|\x05\x06)": "numpy_files.NpzFile",
}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook of the old kind, or one with a password",
    b"MATLAB ": "a MATLAB file",
    b"PAR1": "a Parquet file",
    b"fLaC": "a FLAC file",
    b"%PDF": "a PDF file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
}


def open_contents(source: Origin, options: Options, stack: ExitStack) -> Contents:
    """Whatever is opened on the way is closed with `stack`."""
    file = _seekable(source, options, stack)
    if _start(file).startswith(GZIP):
        try:
            file = _copy(gzip.GzipFile(fileobj=file, mode="rb"), options, stack)
        except (gzip.BadGzipFile, EOFError, zlib.error):
            refuse("", "This gzip file is damaged or cut short. Pack and send it again.")
    module, _, name = _reader_of(file).rpartition(".")
    reader: Reader = getattr(import_module(f"formats.recordings.{module}"), name)
    file.seek(0)
    contents = reader(file, options, stack)
    if contents.first_row(contents.columns[0]) is None:
        for name in ("decimal", "first_row"):
            if getattr(options, name) is not None:
                refuse(f"/{name}", f"`{name}` is for text; this is {contents.kind}. Remove it.")
    return contents


def _seekable(source: Origin, options: Options, stack: ExitStack) -> File:
    if isinstance(source, bytes):
        return io.BytesIO(source)
    if not isinstance(source, Path):
        return _copy(source, options, stack)
    file = stack.enter_context(source.open("rb"))
    return file if source.is_file() else _copy(file, options, stack)


def _copy(stream: File | gzip.GzipFile, options: Options, stack: ExitStack) -> File:
    file = stack.enter_context(tempfile.TemporaryFile())  # noqa: SIM115
    while data := stream.read(1 << 20):
        options.check_size(file.tell() + len(data))
        file.write(data)
    file.flush()
    return file


def _start(file: File) -> bytes:
    file.seek(0)
    start = file.read(PROBE_BYTES)
    file.seek(0)
    return start


def _reader_of(file: File) -> str:
    start = _start(file)
    for signature, reader in _SIGNATURES.items():
        if re.match(signature, start, re.DOTALL):
            return reader
    for signature, name in _NOT_READ.items():
        if start.startswith(signature) and b"\0" in start[:1024]:
            refuse("", f"This is {name}, which is not read. Save it as CSV, WAV or NPY.")
    text = start[:4096].decode(encoding_of(start), errors="replace").lstrip("\ufeff").lstrip()
    if re.match(r"--+\w+\r\ncontent-disposition:", text, re.IGNORECASE):
        refuse(
            "", "This is a form upload. Send the file itself as the body: `--data-binary @FILE`."
        )
    is_json = re.search(r'^\{|^\[\s*[\d\[{\]-]|"samples"\s*:\s*\[', text)
    return "json_samples.JsonFile" if is_json else "text.table.TextFile"
