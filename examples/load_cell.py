"""Weigh beside a machine whose speed drifts: from a recording to a stream that follows the speed.

Start `tapsmith serve`, then run `python examples/load_cell.py [--plot FILE.png]`.
Needs tapsmith-client, and matplotlib for the plot. The load cell and the machine are simulated.
"""

import argparse
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from tapsmith_client import Client, Design

FS = 500  # Hz
KEEP = 2  # Hz: the weight signal ends here; a wider passband would have to overshoot
OVERSHOOT = 0.005  # of the load
NUMTAPS = 101
DELAY = 24  # samples; "min" would find 22, where the step rings for longer
DEGREE = 4  # retuning costs about DEGREE + 1 fixed filters
BLOCK = 50  # samples that the converter hands over at a time
SECONDS = 120  # of each run: the machine's speed goes up and down twice
PARCEL_KG, PARCEL_AT = 2.0, 60  # the parcel lands at this second

Array = NDArray[np.float64]


class Run(NamedTuple):
    load: Array  # the truth, in kg
    reading: Array  # from the load cell, in kg
    speed: Array  # from the machine's tachometer, in Hz


def simulate(parcel_kg: float, seed: int) -> Run:
    time = np.arange(SECONDS * FS) / FS
    speed = 30 + 4 * np.sin(2 * np.pi * time / 60)
    angle = 2 * np.pi * np.cumsum(speed) / FS
    shaking = 1.5 * np.sin(angle) + 0.5 * np.sin(2 * angle + 1)
    noise = np.random.default_rng(seed).normal(0, 2e-4, len(time))
    load = np.where(time >= PARCEL_AT, parcel_kg, 0.0)
    return Run(load, load + shaking + noise, speed)


def spec_for(notch: dict[str, Any], delay: int | str) -> dict[str, Any]:
    return {
        "fs": FS,
        "bands": [
            {"edges": [0, KEEP], "gain": 1, "ripple_db": 0.5},
            {"edges": [20, FS / 2], "gain": 0, "attenuation_db": 40},
        ],
        "notches": [notch],
        "exact": [0],  # a load at rest reads true, at every setting
        "step": {"overshoot": OVERSHOOT},
        "numtaps": NUMTAPS,
        "delay": delay,
    }


def covering(notch: dict[str, Any]) -> dict[str, Any]:
    """One fixed notch over all that a tunable one can reach."""
    low, high = notch["center"]
    return notch | {"center": (low + high) / 2, "width": high - low + notch["width"]}


def weigh(design: Design, run: Run) -> Array:
    """The instrument's loop, which needs no service."""
    stream, weights = design.stream(), []
    for start in range(0, len(run.reading), BLOCK):
        now = slice(start, start + BLOCK)
        weights.append(stream.process(run.reading[now], run.speed[now] if design.ranges else None))
    return np.concatenate(weights)


def errors_at_rest(weight: Array, run: Run) -> Array:
    """The rms error of each second in grams, without the samples in which the filter fills."""
    error = 1000 * (weight - run.load)
    for start in (0, PARCEL_AT * FS):
        error[start : start + NUMTAPS] = np.nan
    return np.sqrt(np.nanmean(error.reshape(SECONDS, FS) ** 2, axis=1))


def print_figures(weights: dict[str, Array], run: Run) -> None:
    headings = "half way, ms", "within 1%, ms", "overshoot, %", "at rest, g rms"
    print(f"{'filter':24}" + "".join(f"{heading:>16}" for heading in headings))
    for name, weight in weights.items():
        share = weight[PARCEL_AT * FS :] / PARCEL_KG
        half_way = 1000 * np.argmax(share > 0.5) / FS
        settled = 1000 * (np.flatnonzero(np.abs(share - 1) > 0.01)[-1] + 1) / FS
        overshoot, at_rest = 100 * (share.max() - 1), errors_at_rest(weight, run).max()
        print(f"{name:24}{half_way:16.0f}{settled:16.0f}{overshoot:16.2f}{at_rest:16.2f}")


def plot(weights: dict[str, Array], run: Run, path: str) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(10, 3.8), layout="constrained")
    axes = figure.subplot_mosaic([["step", "speed"], ["step", "error"]], height_ratios=[1, 2])
    time = np.arange(len(run.load)) / FS
    millis = 1000 * (time - PARCEL_AT)
    near = (millis >= -50) & (millis <= 250)
    curves = {"load cell": run.reading, **weights}
    for (name, curve), color in zip(curves.items(), ["0.78", "#1d5fd1", "#e07b00"], strict=True):
        axes["step"].plot(millis[near], curve[near], color=color, label=name)
        axes["error"].semilogy(errors_at_rest(curve, run), color=color)
    axes["step"].plot(millis[near], run.load[near], "k--", linewidth=1, label="true load")
    axes["step"].set(title="A parcel lands", xlabel="ms", ylabel="kg", xlim=(-50, 250))
    axes["step"].legend(loc="lower right", framealpha=1)
    axes["speed"].plot(time, run.speed, color="0.3")
    axes["speed"].set(title="The machine's speed", ylabel="Hz", xlim=(0, SECONDS), xticklabels=[])
    axes["error"].set(title="Error at rest", xlabel="s", ylabel="g rms", xlim=(0, SECONDS))
    figure.savefig(path, dpi=100)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--plot", metavar="FILE", help="draw the comparison into this image")
    arguments = parser.parse_args()

    # Record the empty scale while the machine runs, and ask what shakes it.
    recording = simulate(parcel_kg=0, seed=0).reading
    with Client() as client:
        notch = client.spectra(recording, fs=FS, above=KEEP)["notches"][0]
        print(f"The recording asks for this notch: {notch}\n")
        tunable = client.design(spec_for(notch | {"degree": DEGREE}, DELAY))
        # The fixed filter has the same limits and as many taps, at the least delay it can have.
        fixed = client.design(spec_for(covering(notch), "min"))

    run = simulate(PARCEL_KG, seed=1)
    weights = {
        f"{name}, delay {1000 * design.delay / FS:.0f} ms": weigh(design, run)
        for name, design in [("retuned", tunable), ("fixed", fixed)]
    }
    print_figures(weights, run)
    if arguments.plot:
        plot(weights, run, arguments.plot)


if __name__ == "__main__":
    main()
