"""A process that holds on to memory takes no other design."""

import subprocess
import sys
from multiprocessing import Pipe

import psutil
import pytest

from worker.design_process import MOST_LEFTOVER_BYTES, DesignProcess


@pytest.mark.parametrize("hoards", [False, True])
def test_only_a_lean_process_goes_on(hoards):
    size = hoards * (psutil.Process().memory_info().rss + 2 * MOST_LEFTOVER_BYTES)
    command = [sys.executable, "-c", f"held = b'x' * {size}; print(flush=True); input()"]
    pipe, far_end = Pipe()
    with (
        pipe,
        far_end,
        subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE) as child,
    ):
        child.stdout.readline()
        assert DesignProcess(psutil.Process(child.pid), pipe).can_go_on() != hoards
        child.kill()
