"""The checks before a live run, and its loop: read what has come, filter it, write it at once."""

import errno
import os
import sys
import warnings
from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from io import BufferedReader
from pathlib import Path
from typing import Any, cast

from cli import files
from cli.files import STANDARD_STREAM
from cli.live.framing import Framing, Process, RawFrames
from cli.live.rows import TextRows
from cli.options import fail, tell
from cli.processing import Job, refusals
from tapsmith.formats.recordings.writing import FORMATS
from tapsmith_client import Design
from tapsmith_client.stream import TRACK

_CHUNK_BYTES = 1 << 18  # the most that is read at once; a read never waits for so many
_RATE_SLACK = 1e-3
_NOT_LIVE = {
    "align": "it needs samples that are yet to come",
    "uncertainty": "it is worked out for a whole recording",
    "noise": "it counts only for --uncertainty",
    "keep": "a band needs a filter with a delay, which `tapsmith apply --live` can add",
    "speed": "a shaft's orders are fitted to a whole recording",
    "spec_out": "the spec comes from a whole recording",
    "record": "a record describes a whole recording",
    "overwrite": "the output is written while the input is read",
}


def apply_live(job: Job, design_file: Path, at: Sequence[str], **others: Any) -> None:
    _check(job, others)
    files.check_one_pipe(design_file, job.file)
    files.check_output(job.out, design_file)
    design = Design({"result": files.load_design(design_file).result.model_dump(mode="json")})
    fs = design.input_fs
    if job.input.fs and abs(job.input.fs / fs - 1) > _RATE_SLACK:
        fail(f"The design is for a rate of {fs:g}, and --fs is {job.input.fs:g}. Design it anew.")
    if design.taps.dtype.kind == "c":
        fail("--live writes real samples, and this design has complex taps. Leave out --live.")
    if design.stages and job.keep_others:
        fail("With --live, a change of rate leaves the other columns out. Leave out --keep-others.")
    if design.ranges and not at:
        fail("This design is tunable. Give --at once for each parameter: a number, or track.")
    try:
        settings = [entry if entry == TRACK else float(entry) for entry in at]
        stream = design.stream(settings or None, missing="bridge")
    except ValueError as error:
        fail(f"With --live, each --at is a number in its range, or track: {error}")
    _run(job, "filter", stream.process, fs, changes_rate=bool(design.stages))


def clean_live(job: Job, remove: Sequence[str], **others: Any) -> None:
    from tapsmith_client import Canceller

    _check(job, others)
    if not job.input.fs:
        fail("--live cannot wait for the times that tell the rate. Give --fs.")
    try:
        canceller = Canceller(job.input.fs, list(remove) or "mains")
    except ValueError as error:
        fail(f"Cannot follow that --remove live: {error}")
    _run(job, "clean", canceller.process, job.input.fs)
    for line in canceller.lines:
        state = f"locked at {line['frequency']:.6g} Hz" if line["locked"] else "not locked"
        tell(f"At the end, {line['remove']} was {state}.")


def _check(job: Job, others: dict[str, Any]) -> None:
    for name, value in (others | {"record": job.record, "overwrite": job.overwrite}).items():
        if value is not None and value is not False:
            flag = name.replace("_", "-")
            fail(f"--{flag} cannot go with --live: {_NOT_LIVE[name]}. Leave out one of them.")
    options = job.input.options
    if options.raw_channels and not options.raw:
        fail("--channels counts only with --raw. Give that too, or leave it out.")
    if options.raw and (options.decimal or options.first_row):
        fail("--decimal and --first-row are for text. Leave them out with --raw.")
    own = "raw" if options.raw else "table"
    endings = {format.suffix for format in FORMATS.values()} - {"", FORMATS[own].suffix}
    if job.format not in (None, "same", "raw" if options.raw else None):
        fail("--live writes the kind of samples that it reads. Leave out --format.")
    if not job.format and job.out.suffix.lower() in endings:
        fail(f"--live writes the kind of samples that it reads. Give --out no {job.out.suffix}.")
    files.check_output(job.out, job.file)


def _run(job: Job, verb: str, process: Process, fs: float, changes_rate: bool = False) -> None:
    options = job.input.options
    shared = process, options.channels, changes_rate
    with refusals(job.file, verb), warnings.catch_warnings():
        warnings.simplefilter("always", UserWarning)
        warnings.showwarning = lambda message, *_, **__: tell(f"Warning: {message}")
        framing: Framing = (
            RawFrames(*shared, options.raw, options.raw_channels or 1)
            if options.raw
            else TextRows(*shared, fs, options.decimal, options.first_row)
        )
        _write(job.out, framing.run(_chunks(job.file)))
    counts = (framing.missing, "missing"), (framing.clipped, "clipped")
    faults = "".join(f" Values {what}: {count}." for count, what in counts if count)
    tell(f"Took {framing.count} samples of each channel.{faults}")


def _chunks(source: Path) -> Iterator[bytes]:
    try:
        with ExitStack() as stack:
            is_standard = source == STANDARD_STREAM
            file = sys.stdin.buffer if is_standard else stack.enter_context(source.open("rb"))
            while chunk := cast(BufferedReader, file).read1(_CHUNK_BYTES):
                yield chunk
    except OSError as error:
        fail(f"Cannot read {source}: {error.strerror}.", status=1)


def _write(out: Path, blocks: Iterator[bytes]) -> None:
    """Straight into `out`, which is only opened once there is something for it."""
    try:
        with ExitStack() as stack:
            file = sys.stdout.buffer if out == STANDARD_STREAM else None
            for block in blocks:
                file = file or stack.enter_context(out.open("wb"))
                file.write(block)
                file.flush()
    except OSError as error:
        if out == STANDARD_STREAM:  # Python would flush it once more at exit, and complain
            os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        # The reader has left, which Windows reports as an invalid argument.
        if error.errno != errno.EPIPE and (error.errno != errno.EINVAL or os.name != "nt"):
            fail(f"Cannot write {out}: {error.strerror}.", status=1)
