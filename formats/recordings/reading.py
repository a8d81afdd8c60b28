"""Tell a recording's kind from its bytes, read it, and settle its sample rate."""

import gzip
import io
import re
import zlib
from collections.abc import Callable

from formats.json_input import GZIP
from formats.recordings import arrays, json_samples, lvm, text, wav
from formats.recordings.dialect import encoding_of
from formats.recordings.recording import Options, Recording
from formats.recordings.timing import Rate
from schemas.faults import refuse
from schemas.result import DesignWarning
from schemas.signals import Source

Reader = Callable[[bytes, Options], Recording]

_SIGNATURES: dict[bytes, Reader] = {
    rb"(?s)(?:RIFF|RIFX|RF64)....WAVE": wav.read_wav,
    rb"\x93NUMPY": arrays.read_npy,
    rb"PK(?:\x03\x04|\x05\x06)": arrays.read_npz,
}
_NOT_READ = {
    b"\xd0\xcf\x11\xe0": "an Excel workbook",
    b"MATLAB ": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"TDSm": "a TDMS file",
    b"PAR1": "a Parquet file",
    b"fLaC": "a FLAC file",
    b"%PDF": "a PDF file",
    b"\x80\x04\x95": "a pickle",
    b"\x80\x05\x95": "a pickle",
}


def read_recording(body: bytes, options: Options) -> Recording:
    if body.startswith(GZIP):
        body = _gunzipped(body, options)
    recording = _reader_of(body)(body, options)
    if recording.first_row is None:
        for name in ("decimal", "first_row"):
            if getattr(options, name) is not None:
                refuse(f"/{name}", f"`{name}` is for text; this is {recording.kind}. Remove it.")
    return recording


def settle_rate(
    recording: Recording, given: float | None, designed: float | None = None
) -> tuple[float, Source, list[DesignWarning]]:
    """`fs=` wins, then a header, then a time column, then the design's own rate, if any."""
    timing, warnings = recording.timing, list(recording.warnings)
    stated = recording.stated_rate
    found = [rate for rate in (stated, timing and timing.rate) if rate and not rate.doubtful]
    rates = [Rate(given, "the parameter `fs`"), *found] if given else found
    if stated and not rates:  # to take the design's rate would hide one that disagrees
        rule = "The rate in the header can be read in two ways, as 44.100 and 1,000 can."
        refuse("/fs", f"{rule} Add `fs`, as in `?fs=1000`.")
    if timing and timing.flaw:
        message = f"The samples may not be evenly spaced: {timing.flaw}."
        if not rates:
            refuse("", f"{message} Fill in or cut what is missing, or give `fs` to go on anyway.")
        warnings.append(DesignWarning(code="uneven_time", message=message))
    if designed:
        rates.append(Rate(designed, "the design"))
    if not rates:
        refuse("/fs", "The recording does not give its sample rate. Add `fs`, as in `?fs=1000`.")
    rate, fs = rates[0], designed or rates[0].value
    if not rate.agrees_with(fs):
        refuse(
            "/fs",
            f"The filter is designed for the rate {fs:.10g}; the recording's is {rate.value:.10g}, "
            f"from {rate.origin}. Design for that rate; or if it is wrong, give `fs={fs:.10g}`.",
        )
    for other in found:
        if other is not rate and not other.agrees_with(fs):
            message = (
                f"The rate {fs:.10g} was used, but {other.value:.10g} follows from {other.origin}."
            )
            warnings.append(DesignWarning(code="rate_differs", message=message))
    source = Source(
        kind=recording.kind,
        channel=recording.channel,
        channel_name=recording.channel_name,
        length=len(recording.samples),
        first_row=recording.first_row,
        fs_from=rate.origin,
    )
    return fs, source, warnings


def _gunzipped(body: bytes, options: Options) -> bytes:
    try:
        unpacked = gzip.GzipFile(fileobj=io.BytesIO(body)).read(options.most_bytes + 1)
    except (OSError, EOFError, zlib.error):
        refuse("", "This gzip file is damaged or cut short. Pack and send it again.")
    options.check_size(len(unpacked))
    return unpacked


def _reader_of(body: bytes) -> Reader:
    for signature, reader in _SIGNATURES.items():
        if re.match(signature, body):
            return reader
    for signature, name in _NOT_READ.items():
        if body.startswith(signature) and b"\0" in body[:1024]:
            refuse("", f"This is {name}, which is not read. Save it as CSV, WAV or NPY.")
    start = body[:4096].decode(encoding_of(body), errors="replace").lstrip()
    if start.startswith(lvm.SIGNATURE):
        return lvm.read_lvm
    if re.match(r"--+\w+\r\ncontent-disposition:", start, re.IGNORECASE):
        refuse(
            "", "This is a form upload. Send the file itself as the body: `--data-binary @FILE`."
        )
    is_json = re.search(r'^\{|^\[\s*[\d\[{\]-]|"samples"\s*:\s*\[', start)
    return json_samples.read_json if is_json else text.read_text
