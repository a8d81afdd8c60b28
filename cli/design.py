"""`tapsmith design`: one design in this process."""

import os
import sys
from pathlib import Path

from rich.console import Console
from rich.progress import BarColumn, TextColumn, TimeElapsedColumn
from rich.progress import Progress as ProgressBar

from cli.options import fail
from cli.report import show_report
from formats.exports.formats import FORMATS
from formats.json_input import decode_json
from schemas.faults import InvalidInput
from schemas.limits import Limits
from schemas.parsing import parse_spec
from schemas.progress import Progress
from schemas.result import Result
from schemas.spec import Spec
from solver.design import design
from solver.model.errors import DesignError
from worker.cores import Cores, usable_cores

STANDARD_STREAM = Path("-")


def design_file(source: Path, out: Path | None, limits: Limits, threads: int | None) -> None:
    spec = _read_spec(source, limits)
    if out and out != STANDARD_STREAM:
        _check_writable(out, source)
    try:
        result = _design_with_bar(spec, limits, threads or usable_cores())
    except DesignError as error:
        fail(f"The design failed ({error.code}). {error.detail}", status=1)
    if out:  # first, since a closed pipe ends the program at the report
        _write(result, out)
    console = Console(stderr=out == STANDARD_STREAM, markup=False, emoji=False, highlight=False)
    show_report(console, spec, result)
    if out is None:
        console.print("To keep the taps, give --out FILE.", style="dim")


def _read_spec(source: Path, limits: Limits) -> Spec:
    try:
        with sys.stdin.buffer if source == STANDARD_STREAM else source.open("rb") as file:
            body = file.read(limits.max_spec_bytes + 1)
    except OSError as error:
        fail(f"Cannot read {source}: {error.strerror}.")
    if len(body) > limits.max_spec_bytes:
        fail(f"A spec may have {limits.max_spec_bytes} bytes, and {source} has more.")
    try:
        return parse_spec(decode_json(body), limits)
    except InvalidInput as error:
        lines = (f"  {_printable(f.pointer) or '/'}: {f.detail}" for f in error.faults)
        fail("\n".join((f"{source} is not a valid spec.", *lines)))


def _printable(text: str) -> str:
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _check_writable(out: Path, source: Path) -> None:
    """Before the design, which may take minutes."""
    if out.is_dir() or not os.access(out if out.exists() else out.parent, os.W_OK):
        fail(f"Cannot write {out}. Give --out a file in a directory that exists.")
    if out.exists() and source.exists() and out.samefile(source):
        fail(f"The result would overwrite the spec {source}. Give --out another file.")
    if out.suffix[1:].lower() in {form.extension for form in FORMATS.values()} - {"json"}:
        fail(
            f"--out writes JSON, which {out.name} would not suggest. Name it {out.stem}.json. The "
            "service's /taps route has the other formats."
        )


def _design_with_bar(spec: Spec, limits: Limits, threads: int) -> Result:
    console = Console(stderr=True)
    columns = BarColumn(), TimeElapsedColumn(), TextColumn("{task.description}", markup=False)
    bar = ProgressBar(*columns, console=console, transient=True, disable=not console.is_terminal)
    task = bar.add_task(spec.options.name, total=None)  # no method knows how many steps it needs

    def tell(progress: Progress) -> None:
        parts = [progress.stage or spec.options.name]
        if progress.iteration is not None:
            parts.append(f"iteration {progress.iteration}")
        if progress.error is not None:
            parts.append(f"error {progress.error:.4g}")
        bar.update(task, description=", ".join(parts))
        cores.rebalance()

    with bar, Cores(threads) as cores:
        return design(spec, limits, tell)


def _write(result: Result, out: Path) -> None:
    text = result.model_dump_json(indent=2) + "\n"
    if out == STANDARD_STREAM:
        sys.stdout.write(text)
        return
    try:
        out.write_text(text, encoding="utf-8")
    except OSError as error:
        fail(f"Cannot write {out}: {error.strerror}.", status=1)
