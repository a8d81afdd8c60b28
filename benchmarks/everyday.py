"""What smooth transitions cost beside free ones, and the searches beside the first release's."""

import time

from benchmarks.first_release import HEADER, compare
from benchmarks.harness import print_table
from tests.solver.everyday import EVERYDAY, cut, keep, stop
from tests.solver.specs import designed, limited

SPECS = EVERYDAY | {
    "ecg without the mains": {
        "fs": 1000,
        "bands": [keep(0, 140), stop(200, 500, 40)],
        "notches": [cut(50, 2, harmonics=[1, 2])],
    },
    "narrow bandstop": {"fs": 250, "bands": [keep(0, 45), stop(49, 51), keep(70, 125)]},
    "eeg at 12 kHz": {"fs": 12_000, "bands": [stop(0, 0.1, 40), keep(1, 40), stop(50, 6000)]},
}


def least_delay(scale: float) -> dict:
    bands = [keep(0, 125 * scale), stop(200 * scale, 24_000, 90)]
    return {"fs": 48_000, "numtaps": int(2560 / scale) + 1, "delay": "min", "bands": bands}


SEARCHES = {
    "least delay, 1,281 taps": least_delay(2),
    "least delay, 2,561 taps": least_delay(1),
    "a delay that is too short": limited(delay=9.5),
    "a delay that is nearly enough": limited(delay=10),
}


def smoothness(name: str) -> list[str]:
    lengths, seconds = [], []
    for transitions in ("free", "smooth"):
        start = time.process_time()
        lengths.append(designed(SPECS[name] | {"transitions": transitions})[0].numtaps)
        seconds.append(time.process_time() - start)
    cost = f"{lengths[1] / lengths[0] - 1:.1%}"
    return [name, *map(str, lengths), cost, f"{seconds[1]:.2f}", f"{seconds[1] / seconds[0]:.1f}"]


def main() -> None:
    designed(limited())  # so that no row pays for the imports
    header = ["spec", "free taps", "smooth taps", "cost", "seconds", "times the free design's"]
    print_table(header, map(smoothness, SPECS))
    print_table(HEADER, (compare(name, spec, repeats=1) for name, spec in SEARCHES.items()))


if __name__ == "__main__":
    main()
