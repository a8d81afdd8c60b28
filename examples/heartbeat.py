"""Make up a recording to try `tapsmith clean` on: an ECG with mains hum that drifts.

python examples/heartbeat.py run.csv
tapsmith clean run.csv --out clean.csv
python examples/heartbeat.py run.csv --compare clean.csv --picture cleaning.png
"""

import argparse
from pathlib import Path

import numpy as np
from scipy import signal

FS, SECONDS = 1000, 40
HEADER = "time (s),lead I (mV),lead II (mV),trigger"
# The P, Q, R, S and T waves: seconds from the beat, width in seconds, and height in mV.
WAVES = [
    (-0.17, 0.025, 0.12),
    (-0.025, 0.008, -0.12),
    (0, 0.008, 1.0),
    (0.024, 0.007, -0.25),
    (0.26, 0.05, 0.3),
]


def heartbeat(times: np.ndarray, seed: int = 0) -> np.ndarray:
    """Two leads in mV, as rows: uneven beats, breathing, an electrode's offset and muscle noise."""
    random = np.random.default_rng(seed)
    beats = np.cumsum(random.normal(0.85, 0.04, int(times[-1] / 0.7) + 2)) - 0.5
    nearest = times - beats[np.searchsorted((beats[1:] + beats[:-1]) / 2, times)]
    heart = sum(
        height * np.exp(-0.5 * ((nearest - at) / width) ** 2) for at, width, height in WAVES
    )
    breathing = 0.08 * np.sin(2 * np.pi * 0.23 * times)
    muscle = signal.lfilter([0.005], [1, -0.7], random.normal(size=(2, len(times))))
    return np.outer([0.6, 1], heart) + np.outer([1, -0.7], breathing) + [[0.4], [-0.3]] + muscle


def line(
    times: np.ndarray, frequency: np.ndarray | float, harmonics: dict[int, float]
) -> np.ndarray:
    """`frequency` is in Hz, at each time. `harmonics` has the amplitude of each."""
    phase = 2 * np.pi * np.cumsum(np.broadcast_to(frequency, times.shape)) * (times[1] - times[0])
    return sum(amplitude * np.sin(k * phase + k) for k, amplitude in harmonics.items())


def write(path: Path) -> None:
    times = np.arange(FS * SECONDS) / FS
    mains = line(times, 50 + 0.06 * np.sin(2 * np.pi * times / 27), {1: 1, 3: 0.25, 5: 0.08})
    # The patient moves an arm, and the leads pick up more.
    pickup = np.outer([0.3, 0.2], 1 + 0.4 * np.tanh((times - 24) / 2))
    table = np.c_[times, (heartbeat(times) + pickup * mains).T, times % 10 < 0.1]
    with path.open("x") as file:
        np.savetxt(file, table, "%.3f,%.4f,%.4f,%d", header=HEADER, comments="")


def compare(before: Path, after: Path, picture: Path | None) -> None:
    times, _, noisy, _ = np.loadtxt(before, delimiter=",", skiprows=1).T
    clean = np.loadtxt(after, delimiter=",", skiprows=1)[:, 2]
    wanted = heartbeat(times)[1]
    gain = 20 * np.log10(np.std(noisy - wanted) / np.std(clean - wanted))
    print(f"In lead II, what differs from the true signal is {gain:.0f} dB under the hum.")
    if picture:
        draw(times, noisy, clean, picture)


def draw(times: np.ndarray, noisy: np.ndarray, clean: np.ndarray, picture: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure((9, 3.2), layout="constrained")
    wave, spectrum = figure.subplots(1, 2, width_ratios=(3, 2))
    for samples, name, colour in ((noisy, "before", "#e0a070"), (clean, "after", "#1f4e79")):
        wave.plot(times[: 2 * FS], samples[: 2 * FS], colour, linewidth=1, label=name)
        frequencies, density = signal.welch(samples, FS, "blackmanharris", 4096)
        spectrum.plot(frequencies, 10 * np.log10(density), colour, linewidth=1)
    wave.set(xlabel="time (s)", ylabel="lead II (mV)", xlim=(0, 2), title="From the first sample")
    spectrum.set(xlabel="frequency (Hz)", ylabel="dB", xlim=(0, 300), title="Spectrum")
    spectrum.legend(*wave.get_legend_handles_labels(), loc="upper right")
    figure.savefig(picture, dpi=100)


if __name__ == "__main__":
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawTextHelpFormatter
    )
    parser.add_argument("recording", type=Path, help="The file to make.")
    parser.add_argument("--compare", type=Path, help="Make nothing, and judge this cleaned file.")
    parser.add_argument("--picture", type=Path, help="With --compare: draw before and after.")
    arguments = parser.parse_args()
    if arguments.compare:
        compare(arguments.recording, arguments.compare, arguments.picture)
    elif arguments.recording.exists():
        parser.error(f"{arguments.recording} is there already. Give another name.")
    else:
        write(arguments.recording)
