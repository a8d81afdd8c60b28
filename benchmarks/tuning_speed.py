"""Tunable minimax, from the spec to the report. A short design's time is the best of three."""

from benchmarks.first_release import time_design
from benchmarks.harness import print_table
from benchmarks.tunable import SPECS
from tests.solver.specs import WEIGHER


def machines(*ranges: list[float]) -> dict:
    """The weigher at linear phase, beside several machines."""
    notches = [{"center": ends, "width": 1, "attenuation_db": 100} for ends in ranges]
    return WEIGHER | {"numtaps": 101, "notches": notches}


HUM = {"center": [49, 51], "width": 0.2, "transition": 2.6, "harmonics": [1, 2, 3]}
LONG_NOTCH = {
    "fs": 1000,
    "numtaps": 1501,
    "bands": [{"edges": [0, 500], "gain": 1, "ripple_db": 0.1}],
    "notches": [HUM | {"attenuation_db": 60}],
}
WORK = {
    "weigher": SPECS["weigher"],
    "sugita-2": SPECS["sugita-2"],
    "passband notch, 1,501 taps": LONG_NOTCH,
    "three notches, degrees left out": machines([24, 32], [49, 53], [72, 78]),
}


def main() -> None:
    timings = ((work, time_design(spec, repeats=3)) for work, spec in WORK.items())
    rows = ((work, one.seconds, one.outcome, one.peak_mb) for work, one in timings)
    print_table(("work", "seconds", "result", "MB"), rows)


if __name__ == "__main__":
    main()
