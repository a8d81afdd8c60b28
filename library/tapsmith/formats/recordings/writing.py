"""The formats in which a recording with new samples is written."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from importlib import import_module

from pydantic import BaseModel

from tapsmith.formats.extras import optional_import
from tapsmith.formats.recordings.json_samples import write_samples
from tapsmith.formats.recordings.precision import as_text
from tapsmith.formats.recordings.recording import ONLY_CHOSEN, WORKBOOK, File, Output, Recording
from tapsmith.formats.recordings.tables import Dialect, Field, parts_of, table_of, write_table
from tapsmith.formats.recordings.unchosen import with_others, with_triggers
from tapsmith.signals.rounding import Storage
from tapsmith.signals.series import Series
from tapsmith.spec.faults import chosen_format, listed, refuse
from tapsmith.spec.result import DesignWarning


@dataclass(frozen=True)
class Format:
    media_type: str
    suffix: str
    writer: str = ""  # by name, so that its library is only imported when it is used
    holds_complex: bool = True
    keeps_others: bool = False  # it carries the channels that were not chosen, or names them
    keeps_pauses: bool = False


@dataclass(frozen=True)
class Written:
    media_type: str
    suffix: str
    warnings: list[DesignWarning]


_BINARY = "application/octet-stream"
_TABLE = {"keeps_others": True, "keeps_pauses": True}
FORMATS = {
    "json": Format("application/json", ".json"),  # `write_json` writes it, with a route's reply
    "same": Format(_BINARY, ""),
    "csv": Format("text/csv", ".csv", "writing.write_csv"),
    "table": Format("text/csv", ".csv", "writing.write_named_csv", **_TABLE),
    "npy": Format(_BINARY, ".npy", "numpy_writing.write_npy"),
    "npz": Format(_BINARY, ".npz", "numpy_writing.write_npz"),
    "wav": Format("audio/wav", ".wav", "wav.write_wav", holds_complex=False),
    "flac": Format("audio/flac", ".flac", "flac.write_flac", holds_complex=False),
    "raw": Format(_BINARY, ".raw", "raw.write_raw", holds_complex=False),
    "edf": Format(_BINARY, ".edf", "edf.write_edf", holds_complex=False, **_TABLE),
    "bdf": Format(_BINARY, ".bdf", "edf.write_bdf", holds_complex=False, **_TABLE),
    "xlsx": Format(WORKBOOK, ".xlsx", "xlsx_writing.write_xlsx", **_TABLE),
}
# They name their channels, and hold no others that were not chosen. A bare array keeps its shape.
_ADD_TRIGGERS = ("npz", "edf", "bdf")
_KEEP_NOTES = {"wav": ("wav",), "edf": ("edf", "bdf"), "bdf": ("edf", "bdf")}  # of these kinds


def format_for(recording: Recording, suffix: str) -> str | None:
    """The format that a file's ending asks for."""
    suffix = suffix.lower()
    if suffix in recording.contents.suffixes and suffix != ".json":
        return "same"
    if suffix in (".csv", ".txt"):
        return "table"
    other = "same" if recording.kind == "raw" else None  # such a file may have any ending
    return next((name for name, form in FORMATS.items() if suffix and form.suffix == suffix), other)


def write_recording(
    recording: Recording,
    outputs: Sequence[Series],
    file: File,
    format: str,
    ratio: Fraction = Fraction(1),
    stores: Callable[[Mapping[int, Storage]], None] = lambda storages: None,
    noise_gain: float = 1.0,
    keep_others: bool = False,
) -> Written:
    """`outputs` replace the recording's channels, at `ratio` times their rate.

    `file` is empty, and can seek.
    """
    output = Output(recording, outputs, ratio, stores=stores, noise_gain=noise_gain)
    contents = recording.contents
    form = chosen_format(format, FORMATS)
    if keep_others and (ratio != 1 or not _has_all_anyway(format, contents.kind)):
        output = with_others(output)
    elif format in _ADD_TRIGGERS or (ratio != 1 and (format == "same" or form.keeps_others)):
        output = with_triggers(output)
    if format == "same":
        if contents.write(output, file):
            return Written(contents.media_type, contents.suffixes[0], output.warnings)
        form = FORMATS["table"]
        if contents.suffixes:
            message = (
                f"This output does not fit a file of the kind `{contents.kind}`, so it is CSV."
            )
            output.warn("written_as_csv", message)
    if output.is_complex and not form.holds_complex:
        others = listed(name for name, other in FORMATS.items() if other.holds_complex)
        refuse("/format", f"`{format}` cannot hold a complex signal. Use one of {others}.")
    module, _, name = form.writer.rpartition(".")
    with optional_import(f"Writing `{format}`"):
        writers = import_module(f"{__package__}.{module}")
    write: Callable[[Output, File], None] = getattr(writers, name)
    write(output, file)
    _warn_of_losses(output, form)
    if contents.kind not in _KEEP_NOTES.get(format, ()) and (notes := contents.notes()):
        output.warn("header_left_out", f"The recording's {notes} are left out. `same` keeps them.")
    return Written(form.media_type, form.suffix, output.warnings)


def _has_all_anyway(format: str, kind: str) -> bool:
    """Whether the writer keeps the other channels itself, whatever their rates."""
    return format in ("same", "table", "xlsx") or {format, kind} <= {"edf", "bdf"}


def _warn_of_losses(output: Output, form: Format) -> None:
    recording = output.recording
    if not form.keeps_others:
        output.warn_left_out(output.unchosen, ONLY_CHOSEN)
    if not form.keeps_pauses:
        output.warn_if_staggered()
        first = recording.channels[0]
        if abs(first.start) * first.fs > 1.5:  # some instruments count from the first sample's end
            message = f"This format does not say that the times start at {first.start:.10g} s."
            output.warn("header_left_out", f"{message} `same` and `table` keep the times.")
    if not form.keeps_pauses and any(map(output.pauses, recording.channels)):
        message = (
            "This format has no times, so the samples after each gap follow those before it at "
            "once. `table` keeps the times."
        )
        output.warn("segments_joined", message)


def write_json(reply: BaseModel, outputs: Sequence[Series], file: File) -> None:
    others = reply.model_dump_json(exclude={"samples", "samples_imag"})
    write_samples(others.encode(), outputs, file)


def write_csv(output: Output, file: File) -> None:
    """One sample a line, with no header; a complex channel has its real and imaginary parts."""
    output.shared_rate("CSV without times")
    parts = [part for series in output.series for part in parts_of(series).values()]
    table = [Field("", part, is_signal=True) for part in parts]
    write_table(table, file, Dialect(), with_headings=False)


def write_named_csv(output: Output, file: File) -> None:
    write_table(table_of(as_text(output)), file, Dialect())
