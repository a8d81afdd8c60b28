"""Short linear-phase designs beside `scipy.signal.remez`, from JSON to the measured report.

Targets for the lowpass: 0.1 times scipy's speed at 101 taps, and 3 times at 1,001. The contestants
take turns in one process, and each counts its best time. scipy has no exact points, so it designs
that lowpass without them.
"""

import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any
from unittest.mock import patch

from scipy import signal
from threadpoolctl import threadpool_limits

from benchmarks.contestants import Json, lowpass
from benchmarks.harness import print_table
from tapsmith.solver.design import design
from tapsmith.solver.numerics import compiled
from tapsmith.spec.parsing import parse_spec

HEADER = ("work", "taps", "scipy, ms", "ours, ms", "times scipy's speed", "not compiled, ms")
TURNS = 10
REPEATS = {101: 20, 1001: 3}  # in each turn


def banded(numtaps: int, gains: list[int], ends: list[float]) -> Json:
    """Each band but the last ends at one of `ends`. Stopbands count ten times as much."""
    edges = [0, *(edge for end in ends for edge in (end, end + 4 / numtaps)), 0.5]
    bands = [
        {"edges": edges[2 * i : 2 * i + 2], "gain": gain, "weight": 1 if gain else 10}
        for i, gain in enumerate(gains)
    ]
    return {"fs": 1, "numtaps": numtaps, "bands": bands}


def kinds(numtaps: int) -> Iterator[tuple[str, Json, str]]:
    """A name, a spec, and scipy's type."""
    margin = 2 / numtaps
    top = 0.5 - margin
    slope = {"edges": [0, top], "gain": [0, top], "phase_deg": 90, "relative": True}
    shift = {"edges": [margin, top], "gain": 1, "phase_deg": -90}
    exact = [{"frequency": 0, "derivatives": 2}, 0.3]
    yield "lowpass", lowpass(numtaps), "bandpass"
    yield "even length", lowpass(numtaps - 1), "bandpass"
    yield "bandpass", banded(numtaps, [0, 1, 0], [0.1, 0.3]), "bandpass"
    yield "five bands", banded(numtaps, [1, 0, 1, 0, 1], [0.08, 0.18, 0.28, 0.38]), "bandpass"
    yield "Hilbert", {"fs": 1, "numtaps": numtaps, "bands": [shift]}, "hilbert"
    yield "differentiator", {"fs": 1, "numtaps": numtaps, "bands": [slope]}, "differentiator"
    yield "exact points", lowpass(numtaps, exact=exact), "bandpass"


def by_scipy(spec: Json, kind: str) -> Callable[[], object]:
    bands = spec["bands"]
    edges = [edge for band in bands for edge in band["edges"]]
    gains = [1 if band["gain"] else 0 for band in bands]
    weights = [band.get("weight", 1) for band in bands]
    return partial(signal.remez, spec["numtaps"], edges, gains, weight=weights, type=kind, fs=1)


def milliseconds(call: Callable[[], object], repeats: int) -> float:
    return 1e3 * min(timeit.repeat(call, timer=time.process_time, repeat=repeats, number=1))


def one_turn(spec: Json, kind: str, repeats: int) -> tuple[float, float, float]:
    def ours() -> object:
        return design(parse_spec(spec))

    times = milliseconds(by_scipy(spec, kind), repeats), milliseconds(ours, repeats)
    with patch.object(compiled, "loops", None):
        return *times, milliseconds(ours, repeats)


def rows() -> Iterator[tuple[Any, ...]]:
    for numtaps, repeats in REPEATS.items():
        for work, spec, kind in kinds(numtaps):
            turns = [one_turn(spec, kind, repeats) for _ in range(TURNS)]
            theirs, ours, plain = map(min, zip(*turns, strict=True))
            yield work, spec["numtaps"], theirs, ours, theirs / ours, plain


def main() -> None:
    if not compiled.loops:
        print("The loops are not compiled: run `python library/hatch_build.py`.")
    with threadpool_limits(1):
        print_table(HEADER, rows())


if __name__ == "__main__":
    main()
