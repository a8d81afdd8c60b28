"""Run the benchmarks named on the command line, or all of them, each in a fresh process."""

import os
import platform
import subprocess
import sys
from importlib.metadata import version

NAMES = (
    "minimax",
    "linear_phase",
    "short",
    "cones",
    "least_squares",
    "tunable",
    "tuning_speed",
    "waiting",
    "reweighted",
    "masking",
    "everyday",
    "standards",
    "integers",
    "rates",
    "streaming",
    "cancelling",
    "long_files",
    "cleaning",
    "round_trip",
    "heavy",
    "throughput",
    "runs",
    "soak",
)
PEERS = ("numpy", "scipy", "pm-remez", "cvxpy", "clarabel")


def main(names: list[str]) -> int:
    if unknown := sorted(set(names) - set(NAMES)):
        sys.exit(f"No benchmark is called {unknown[0]}. Choose from: {', '.join(NAMES)}.")
    versions = ", ".join(f"{name} {version(name)}" for name in PEERS)
    print(f"{os.cpu_count()} cores, {platform.machine()}, Python {platform.python_version()}")
    print(versions, end="\n\n")
    failed = 0
    for name in names or NAMES:
        print(f"## {name}\n", flush=True)
        failed |= subprocess.run([sys.executable, "-m", f"benchmarks.{name}"]).returncode
    return int(bool(failed))


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
