"""Run one piece of work in a process of its own, since peers crash and hang."""

import multiprocessing
import os
import resource
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass
from multiprocessing.connection import Connection
from pathlib import Path
from typing import Any

import psutil

REPEAT_SECONDS = 4.0
MOST_GB = min(16, psutil.virtual_memory().total // 2**31)  # a peer may ask for all there is


@dataclass(frozen=True)
class Run:
    value: Any = None
    seconds: float = float("nan")
    peak_mb: float = float("nan")  # of the whole process, interpreter and libraries included
    failure: str | None = None


def run_isolated(
    function: Callable[..., Any], *args: Any, seconds: float = 120, repeats: int = 1
) -> Run:
    """Call `function` on one BLAS thread, and give up after `seconds` or past `MOST_GB`.

    The time is the least CPU time of up to `repeats` calls, which stop after `REPEAT_SECONDS`.
    """
    os.environ["OPENBLAS_NUM_THREADS"] = "1"
    context = multiprocessing.get_context("spawn")
    receiver, sender = context.Pipe(duplex=False)
    process = context.Process(target=_measure, args=(sender, function, args, repeats))
    process.start()
    sender.close()
    try:
        return _watch(receiver, psutil.Process(process.pid), seconds)
    except (EOFError, psutil.NoSuchProcess):
        return Run(failure="crashed")
    finally:
        process.kill()
        process.join()


def _watch(receiver: Connection, process: psutil.Process, seconds: float) -> Run:
    deadline = time.monotonic() + seconds
    while not receiver.poll(0.1):
        if time.monotonic() > deadline:
            return Run(failure=f"over {seconds:g} s")
        if process.memory_info().rss > MOST_GB * 2**30:
            return Run(failure=f"over {MOST_GB} GB")
    return receiver.recv()


def _measure(sender: Connection, function: Callable[..., Any], args: Any, repeats: int) -> None:
    times: list[float] = []
    try:
        while len(times) < repeats and sum(times) < REPEAT_SECONDS:
            start = time.process_time()
            value = function(*args)
            times.append(time.process_time() - start)
    except Exception as error:  # noqa: BLE001 - a peer's failure is a finding
        sender.send(Run(failure=f"{type(error).__name__}: {' '.join(str(error).split())[:60]}"))
        return
    sender.send(Run(value, min(times), _peak_mb()))


def _peak_mb() -> float:
    if sys.platform == "darwin":
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20
    # On Linux that figure would start from the parent's.
    status = Path("/proc/self/status").read_text()
    return int(status.split("VmHWM:")[1].split()[0]) / 2**10


def print_table(header: Sequence[str], rows: Iterable[Sequence[Any]]) -> None:
    """Print Markdown, each row as soon as it is measured."""
    print("| " + " | ".join(header) + " |")
    print("|" + " --- |" * len(header))
    for row in rows:
        cells = (f"{cell:.4g}" if isinstance(cell, float) else str(cell) for cell in row)
        print("| " + " | ".join(cells) + " |", flush=True)
    print()
