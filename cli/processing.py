"""`tapsmith clean`, `apply` and `spectra`: files, pipes and progress around the routes' work."""

import json
import shutil
import sys
import tempfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any, BinaryIO, cast

from rich.console import Console
from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn, TimeRemainingColumn

from cli import files, line_tables
from cli.files import STANDARD_STREAM
from cli.options import fail, tell
from cli.stopping import stoppable
from tapsmith.formats.design import DesignRecord
from tapsmith.formats.recordings.recording import Options
from tapsmith.recordings.applying import apply_design
from tapsmith.recordings.cleaning import clean_recording
from tapsmith.recordings.delivery import Delivered, Destination, R
from tapsmith.recordings.provenance import recorded
from tapsmith.recordings.reading import Input
from tapsmith.recordings.spectra import find_lines
from tapsmith.spec.faults import InvalidInput, fault
from tapsmith.spec.limits import Limits
from tapsmith.spec.signals import DecimalMark
from worker.cores import for_recording, usable_cores

NO_SPEC = "There is no spec: no line was found, or no filter within the limits removes them."


@dataclass(frozen=True)
class Job:
    file: Path
    input: Input
    out: Path
    format: str | None
    overwrite: bool
    record: Path | None = None
    keep_others: bool = False


def input_of(
    file: Path,
    channels: Sequence[str] | None,
    fs: float | None,
    decimal: DecimalMark | None,
    first_row: int | None,
    raw: str | None,
    raw_channels: int | None,
) -> Input:
    if fs != fs:
        fail("--fs must be a number; received nan.")
    if file != STANDARD_STREAM and (not file.exists() or file.is_dir()):
        fail(f"Cannot read {file}: {'it is a directory' if file.is_dir() else 'no such file'}.")
    options = Options(None, channels or (), decimal, first_row, raw=raw, raw_channels=raw_channels)
    return Input(sys.stdin.buffer if file == STANDARD_STREAM else file, options, fs)


def clean_file(
    job: Job,
    remove: Sequence[str],
    keep: str | None,
    speed: str | None,
    spec_out: Path | None,
    limits: Limits,
) -> None:
    if spec_out:
        if spec_out.resolve() == job.out.resolve():
            fail("--spec-out and --out are the same. Give each a file of its own.")
        files.check_output(spec_out, job.file, remedy="Give --spec-out another file.")
    files.check_record(job.record, spec_out)
    options: dict[str, Any] = {"remove": remove, "keep": keep, "speed": speed}
    with for_recording(usable_cores()):
        reply = _run(job, "clean", partial(clean_recording, limits=limits, **options), options)
    tell(line_tables.removed(reply), *line_tables.warnings(reply.warnings))
    if spec_out:
        files.write_output(spec_out, _spec_bytes(reply.spec))


def apply_file(job: Job, design_file: Path, **options: Any) -> None:
    files.check_one_pipe(design_file, job.file)
    files.check_output(job.out, design_file)
    design = files.load_design(design_file)
    input = job.input if job.input.options.channels else job.input.or_every_signal()
    files.check_record(job.record, design_file)
    work = partial(apply_design, design=design, **options)
    reply = _run(replace(job, input=input), "filter", work, options, design)
    if options["uncertainty"]:
        tell("The output holds each sample's standard uncertainty, in place of the sample.")
    tell(line_tables.applied(reply, options["align"]), *line_tables.warnings(reply.warnings))


def list_lines(
    file: Path, input: Input, above: float | None, out: Path, format: str | None, limits: Limits
) -> None:
    files.check_output(out, file)
    with refusals(file, "analyse"), _progress("Looking for lines"):
        spectra = find_lines(input, above, limits)
    format = files.format_for(out, format, {"json": "json"})
    if format == "json":
        content = spectra.model_dump_json(exclude_unset=True).encode() + b"\n"
    else:
        content = (
            _spec_bytes(spectra.spec) if format == "spec" else line_tables.found(spectra).encode()
        )
    files.write_output(out, content)
    # In a table of lines the notches play no part.
    hidden = () if format in ("json", "spec") else ("no_band_kept", "line_not_notched")
    tell(*line_tables.warnings([w for w in spectra.warnings if w.code not in hidden]))


def _run(
    job: Job,
    verb: str,
    work: Callable[..., Delivered[R]],
    options: dict[str, Any],
    design: DesignRecord | None = None,
) -> R:
    remedy = "Give --out another file, or add --overwrite."
    files.check_output(job.out, None if job.overwrite else job.file, remedy=remedy)
    files.check_record(job.record, job.file, job.out)
    with refusals(job.file, verb), _seekable(job.out) as file, _progress(job.file.name) as show:
        destination = Destination(file, job.format, job.out.suffix.lower(), show, job.keep_others)
        if not job.record:
            return work(job.input, destination=destination).reply
        delivered, record = recorded(work, job.input, destination, options, design)
    files.write_output(job.record, record.model_dump_json(indent=2).encode() + b"\n")
    return delivered.reply


@contextmanager
def refusals(file: Path, verb: str) -> Iterator[None]:
    name = "the input" if file == STANDARD_STREAM else file
    with stoppable(), files.refusals(f"Cannot {verb} {name}."):
        try:
            yield
        except InvalidInput as error:
            faults = (
                fault(_flag(f.pointer), line_tables.with_flags(f.detail)) for f in error.faults
            )
            raise InvalidInput(faults) from None


def _flag(pointer: str) -> str:
    name = pointer[1:].partition("/")[0]
    return f"--{name.replace('_', '-')}" if name in line_tables.PARAMETERS else pointer or "file"


@contextmanager
def _seekable(out: Path) -> Iterator[BinaryIO]:
    """A pipe gets nothing until all is done, so that no reader takes a part for the whole."""
    with files.output(out) as file:
        if out != STANDARD_STREAM and (out.is_file() or not out.exists()):
            yield file
            return
        with tempfile.TemporaryFile() as draft:
            yield cast(BinaryIO, draft)
            draft.seek(0)
            shutil.copyfileobj(draft, file)


@contextmanager
def _progress(title: str) -> Iterator[Callable[[float], None]]:
    """The bar only pulses until the first share is told, which is while the file is read."""
    console = Console(stderr=True)
    columns = TextColumn("{task.description}", markup=False), BarColumn(), TaskProgressColumn()
    hidden = not console.is_terminal
    with Progress(
        *columns, TimeRemainingColumn(), console=console, transient=True, disable=hidden
    ) as bar:
        task = bar.add_task(line_tables.printable(title), total=None)
        yield lambda share: bar.update(task, total=1, completed=share)


def _spec_bytes(spec: dict[str, Any] | None) -> bytes:
    if spec is None:
        fail(NO_SPEC, status=1)
    return json.dumps(spec, indent=2).encode() + b"\n"
