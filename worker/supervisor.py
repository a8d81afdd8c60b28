"""Keep child processes running, and stop them in order.

The supervisor has no threads, so that it can fork at any time.
"""

import logging
import multiprocessing
import os
import signal
import time
from collections.abc import Callable
from contextlib import ExitStack
from dataclasses import dataclass
from multiprocessing.process import BaseProcess
from typing import Self

from worker.lifetime import end_with

log = logging.getLogger(__name__)

TICK_SECONDS = 0.1
RESTART_SECONDS = 1  # the least time between two starts of one child
STOP_SECONDS = 6  # after SIGTERM, and within the 10 that Docker allows
STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGHUP)


@dataclass
class Child:
    role: str
    run: Callable[[], object]
    on_death: Callable[[int], None] | None = None  # is given the process id
    process: BaseProcess | None = None
    started: float = float("-inf")


class Supervisor(ExitStack):
    """Groups of children stop in the reverse order of their start, when the block is left."""

    def __init__(self) -> None:
        super().__init__()
        self.stopping = False
        self._children: list[Child] = []

    def __enter__(self) -> Self:
        for number in STOP_SIGNALS:
            if number != signal.SIGHUP or signal.getsignal(number) != signal.SIG_IGN:  # nohup
                signal.signal(number, self._request_stop)
        return self

    def start(self, *group: Child) -> None:
        self._children += group
        self.callback(_stop, group)
        for child in group:
            _start(child)

    def stop(self, child: Child) -> None:
        """End one child now, and for good."""
        self._children.remove(child)
        _stop((child,))
        child.process = None

    def tick(self) -> None:
        """Wait a moment, and then replace every child that has ended."""
        time.sleep(TICK_SECONDS)
        for child in self._children:
            if self.stopping:
                return
            if child.process and child.process.exitcode is not None:
                _bury(child, child.process)
            if child.process is None and time.monotonic() - child.started >= RESTART_SECONDS:
                _start(child)

    def _request_stop(self, *signal_and_frame: object) -> None:
        self.stopping = True


def _start(child: Child) -> None:
    process = multiprocessing.get_context("fork").Process(target=_run, args=(child, os.getpid()))
    # Blocked, so that the child cannot take a signal with the supervisor's handler.
    signal.pthread_sigmask(signal.SIG_BLOCK, STOP_SIGNALS)
    try:
        process.start()
    finally:
        signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    child.process, child.started = process, time.monotonic()
    log.info("Process started", extra={"role": child.role, "child": process.pid})


def _run(child: Child, supervisor: int) -> None:
    end_with(supervisor)
    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    signal.signal(signal.SIGINT, signal.SIG_DFL)
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    signal.pthread_sigmask(signal.SIG_UNBLOCK, STOP_SIGNALS)
    child.run()


def _bury(child: Child, process: BaseProcess) -> None:
    fields = {"role": child.role, "child": process.pid, "exit_code": process.exitcode}
    log.warning("Process ended", extra=fields)
    if child.on_death and process.pid:
        child.on_death(process.pid)
    process.close()
    child.process = None


def _stop(group: tuple[Child, ...]) -> None:
    processes = [child.process for child in group if child.process]
    for process in processes:
        process.terminate()
    deadline = time.monotonic() + STOP_SECONDS
    for process in processes:
        # Not `join(timeout)`, which waits for ever on a child that has become another program.
        while process.is_alive() and time.monotonic() < deadline:
            time.sleep(0.01)
        process.kill()
        process.join()
