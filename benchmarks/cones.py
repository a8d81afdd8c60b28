"""Complex and low-delay minimax, which the cone solver carries.

Targets: the complex multiband 200 times as fast as cvxpy with Clarabel; beside the first
release, small designs at a low delay as fast, 2,001 taps twice as fast and a spec with far too many
taps 20 times; 16,001 taps within a job's limits; and each of 400 hard random specs proven or at the
rounding floor, within 30 s.
"""

import time
from collections.abc import Iterator
from typing import Any

import numpy as np

from benchmarks import first_release
from benchmarks.contestants import HEADER, clarabel, lowpass, row, tapsmith
from benchmarks.harness import print_table, run_isolated
from tapsmith.solver.design import design
from tapsmith.spec.parsing import parse_spec
from tests.support.hard_specs import hard_spec, shortfall

# Psarakis, Table III: edges, gain and weight.
BANDS = [
    ([-1, -0.7], 0, 10),
    ([-0.65, -0.4], 0.5, 1),
    ([-0.35, -0.1], 0, 10),
    ([-0.05, 0.3], 2, 1),
    ([0.35, 0.65], 1, 5),
    ([0.7, 1], 0, 10),
]
MULTIBAND = {
    "fs": 2,
    "complex": True,
    "numtaps": 151,
    "delay": 60,
    "gap_limit_db": None,
    "bands": [{"edges": edges, "gain": gain, "weight": weight} for edges, gain, weight in BANDS],
}
TOO_MANY_TAPS = {
    "fs": 250,
    "complex": True,
    "numtaps": 261,
    "delay": 67,
    "bands": [
        {"edges": [-93.875, -70.2], "gain": 0, "weight": 3.8},
        {"edges": [-50.575, -26.725], "gain": 1, "weight": 3.5},
        {"edges": [8.825, 10.15], "gain": 0, "weight": 27.6},
        {"edges": [23.925, 57], "gain": 1, "weight": 9.7},
        {"edges": [115.95, 122.5], "gain": 0, "weight": 59.9},
    ],
}
HARD_SPECS = 400


def complex_rows() -> Iterator[tuple[Any, ...]]:
    work, ours = "151 complex taps", run_isolated(tapsmith, MULTIBAND, repeats=400)
    yield row(work, "Tapsmith", MULTIBAND, ours, ours)
    yield row(work, "cvxpy", MULTIBAND, run_isolated(clarabel, MULTIBAND, seconds=600), ours)


def release_rows() -> Iterator[tuple[Any, ...]]:
    for numtaps in (31, 101, 251, 501, 2001):
        spec = lowpass(numtaps, delay=numtaps // 4)
        yield first_release.compare(f"low delay, {numtaps:,} taps", spec, repeats=50)
    yield first_release.compare("low delay, 16,001 taps", lowpass(16_001, delay=4000))
    yield first_release.compare("far too many taps", TOO_MANY_TAPS)


def hard_designs() -> list[tuple[float, bool, str | None]]:
    """For each spec: its CPU seconds, whether it ended at the floor, and what it lacks."""
    outcomes = []
    for seed in range(HARD_SPECS):
        start = time.process_time()
        report = design(parse_spec(hard_spec(seed))).report
        at_floor = any(warning.code == "rounding_floor" for warning in report.warnings)
        outcomes.append((time.process_time() - start, at_floor, shortfall(report)))
    return outcomes


def hard_rows() -> Iterator[tuple[Any, ...]]:
    run = run_isolated(hard_designs, seconds=3600)
    if run.failure:
        yield HARD_SPECS, "", run.failure, "", ""
        return
    seconds, at_floor, lacks = zip(*run.value, strict=True)
    failed = "; ".join(f"seed {seed}: {lack}" for seed, lack in enumerate(lacks) if lack)
    yield HARD_SPECS, sum(at_floor), failed or "none", float(np.median(seconds)), max(seconds)


def main() -> None:
    print_table(HEADER, complex_rows())
    print_table(first_release.HEADER, release_rows())
    print_table(("random specs", "at the floor", "unproven", "median s", "slowest s"), hard_rows())


if __name__ == "__main__":
    main()
