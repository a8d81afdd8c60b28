"""Linear-phase and minimum-phase minimax beside the first release, from JSON to the report.

Targets: 65,537 taps three times as fast as the first release; a million taps proven in under 10
minutes and 4 GB; a rising stopband weight at most twice as slow as a flat one; exact points at most
three times as slow as none; 5,000 taps of minimum phase in under a minute.
"""

from collections.abc import Iterator
from typing import Any

from benchmarks.contestants import Json, lowpass
from benchmarks.first_release import HEADER, compare, time_design
from benchmarks.harness import print_table

MANY_EXACT = [0.01 + 0.18 * number / 199 for number in range(200)]
EXACT = [{"frequency": 0, "derivatives": 2}, 0.3]
MINIMUM_PHASE = {
    "fs": 1,
    "numtaps": 5000,
    "phase": "minimum",
    "bands": [
        {"edges": [0, 0.1], "gain": 1, "ripple_db": 0.1},
        {"edges": [0.1008, 0.5], "gain": 0, "attenuation_db": 120},
    ],
}


def rising(spec: Json) -> Json:
    passband, stopband = spec["bands"]
    return spec | {"bands": [passband, stopband | {"weight": [1, 150]}]}


def half_band(numtaps: int) -> Json:
    edges = [0, 0.25 - 2 / numtaps], [0.25 + 2 / numtaps, 0.5]
    bands = [{"edges": edges[0], "gain": 1}, {"edges": edges[1], "gain": 0}]
    return {"fs": 1, "numtaps": numtaps, "mth_band": 2, "bands": bands}


def compared() -> Iterator[tuple[Any, ...]]:
    yield compare("101 taps", lowpass(101), repeats=300)
    yield compare("14,000 taps", lowpass(14_000), repeats=5)
    yield compare("14,000 taps, rising weight", rising(lowpass(14_000)), repeats=5)
    yield compare("65,537 taps", lowpass(65_537), repeats=3)


def alone() -> Iterator[tuple[Any, ...]]:
    """What the first release refuses."""
    specs = {
        "65,537 taps, exact points": lowpass(65_537, exact=EXACT),
        "20,001 taps": lowpass(20_001),
        "20,001 taps, 200 exact points": lowpass(20_001, exact=MANY_EXACT),
        "65,539 taps, half-band": half_band(65_539),
        "5,000 taps, minimum phase, 120 dB": MINIMUM_PHASE,
        "1,000,001 taps": lowpass(1_000_001),
    }
    for work, spec in specs.items():
        timing = time_design(spec, repeats=300, limits={"max_taps": 2**20})
        yield work, timing.seconds or "", timing.outcome, timing.peak_mb or ""


def main() -> None:
    print_table(HEADER, compared())
    print_table(("work", "seconds", "result", "MB"), alone())


if __name__ == "__main__":
    main()
