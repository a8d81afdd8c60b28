"""The designs that people wait for, beside release 0.2.0.

A command's time is the CPU time of its whole process, at the best of two runs with the bytecode
already compiled. The other rows run from JSON to the measured report. Give a word to run only the
rows that have it.
"""

import json
import os
import resource
import subprocess
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from benchmarks.first_release import HEADER, HERE, SECOND_RELEASE, Json, compare, tree_of
from benchmarks.harness import print_table


def example(name: str) -> Json:
    return json.loads((HERE / "examples" / f"{name}.json").read_text())


KEEP_ALL = [{"edges": [0, "nyquist"], "gain": 1, "ripple_db": 0.1}]
HUM = {"width": 0.5, "transition": 3, "attenuation_db": 50}


def live(harmonics: Iterable[int]) -> Json:
    """The spec that `clean` suggests for steady 50 Hz hum at 48 kHz."""
    notch = {"center": 50, "width": 0.5, "transition": 12, "attenuation_db": 80}
    notches = [notch | {"harmonics": list(harmonics)}]
    return {"fs": 48_000, "bands": KEEP_ALL, "notches": notches, "numtaps": "odd", "exact": [0]}


COMMANDS = {
    "command: lowpass": example("lowpass"),
    "command: sugita-2 by minimax": example("sugita-2") | {"method": "minimax"},
}
DESIGNS: dict[str, Json] = {
    "hum at 16 kHz": {
        "fs": 16_000,
        "bands": KEEP_ALL,
        "notches": [HUM | {"center": center} for center in (50, 150, 250)],
    },
    "hum at 16 kHz, as harmonics": {
        "fs": 16_000,
        "bands": KEEP_ALL,
        "notches": [HUM | {"center": 50, "harmonics": [1, 3, 5]}],
    },
    "live at 48 kHz": live([1]),
    "live at 48 kHz, 3 harmonics": live([1, 3, 5]),
    "live at 48 kHz, 20 harmonics": live(range(1, 21)),
    "live at 48 kHz, 64 odd harmonics": live(range(1, 128, 2)),
    "three tunable notches": {
        "fs": 500,
        "numtaps": 101,
        "bands": [
            {"edges": [0, 5], "gain": 1, "ripple_db": 0.1},
            {"edges": [20, 250], "gain": 0, "attenuation_db": 40},
        ],
        "notches": [
            {"center": [low, low + 10], "width": 1, "attenuation_db": 80} for low in (30, 60, 110)
        ],
    },
}


def command_seconds(spec: Json, release: str | None) -> float:
    tree = Path(tree_of(release))
    paths = os.pathsep.join(str(tree / part) for part in ("", "library", "client"))
    subprocess.run([sys.executable, "-m", "compileall", "-q", "-x", r"/\.|tests", tree], check=True)

    def once() -> float:
        before = _children_seconds()
        subprocess.run(
            [sys.executable, "-m", "cli", "design", "-", "--threads", "1"],
            input=json.dumps(spec).encode(),
            stdout=subprocess.DEVNULL,
            cwd=tree,
            env=os.environ | {"PYTHONPATH": paths},
            check=True,
        )
        return _children_seconds() - before

    return min(once(), once())


def _children_seconds() -> float:
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    return usage.ru_utime + usage.ru_stime


def row(work: str) -> tuple[Any, ...]:
    if work in DESIGNS:
        seconds = 200 if "live" in work else 900
        return compare(work, DESIGNS[work], SECOND_RELEASE, repeats=3, seconds=seconds)
    then, now = (command_seconds(COMMANDS[work], release) for release in (SECOND_RELEASE, None))
    return work, then, now, then / now, "", "", ""


def main(word: str = "") -> None:
    print_table(HEADER, (row(work) for work in COMMANDS | DESIGNS if word in work))


if __name__ == "__main__":
    main(*sys.argv[1:])
