"""`tapsmith apply` on long files: its memory, and on CSV its time against `numpy.loadtxt`.

Targets: 2 GB of WAV, EDF or CSV, written back in its own kind, in under 500 MB; and a clean CSV of
50 MB in at most twice the time of `loadtxt`, which only reads it. Each file has eight channels,
and the filter has 31 taps. Times are CPU times, and memory is the command's highest resident size.

`clean` takes hum out of as much stereo WAV at 48 kHz, beside release 0.2.0. Target: three times as
fast by the clock, in the same memory. And `apply` takes a time that is linear in the channels.

    python -m benchmarks.long_files [MB [csv] [apply] [clean] [channels]]
"""

import io
import json
import os
import subprocess
import sys
import tempfile
import time
import timeit
from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import edfio
import numpy as np
import soundfile

import tapsmith
from benchmarks.harness import print_table
from tapsmith.spec.limits import MB

FS, CHANNELS, SECONDS = 1000, 8, 100  # a file is made of repeats of so many seconds
LONG_MB, CSV_MB = 2048, 50
RELEASE, HERE = "1fa1002", Path(__file__).parents[1]
AUDIO_FS, WIDTHS, SAMPLES = 48000, (32, 128, 512), 20000
TRIES = 3  # of which the best counts: the first loads the code, and takes new memory
SPEC = {
    "fs": FS,
    "numtaps": 31,
    "bands": [{"edges": [0, 100], "gain": 1}, {"edges": [200, 500], "gain": 0}],
}
BLOCK = np.random.default_rng(0).normal(0, 0.1, (SECONDS * FS, CHANNELS))


def make_wav(path: Path, size: int) -> None:
    with soundfile.SoundFile(path, "w", FS, CHANNELS, "PCM_16") as file:
        for _ in range(-(-size // (2 * BLOCK.size))):
            file.write(BLOCK)


def make_edf(path: Path, size: int) -> None:
    signals = [edfio.EdfSignal(x, FS, label=f"ch{i}") for i, x in enumerate(BLOCK.T)]
    data, start = edfio.Edf(signals).to_bytes(), 256 * (CHANNELS + 1)
    repeats = -(-size // (len(data) - start))
    with path.open("wb") as file:
        file.write(data[:236] + b"%-8d" % (repeats * SECONDS) + data[244:start])
        file.writelines(data[start:] for _ in range(repeats))


def make_csv(path: Path, size: int) -> None:
    """The hundreds of seconds are filled in for each repeat."""
    np.savetxt(text := io.BytesIO(), BLOCK, "%.6f", ",")
    rows = enumerate(text.getvalue().split())
    block = b"".join(b"@%06.3f,%b\n" % (n / FS, row) for n, row in rows)
    with path.open("wb") as file:
        file.write(",".join(["time", *(f"ch{i}" for i in range(CHANNELS))]).encode() + b"\n")
        for repeat in range(-(-size // len(block))):
            file.write(block.replace(b"@", b"%d" % repeat))


KINDS: dict[str, Callable[[Path, int], None]] = {"wav": make_wav, "edf": make_edf, "csv": make_csv}


def command(*arguments: Any, tree: Path = HERE) -> tuple[float, float]:
    """Its CPU seconds and its megabytes."""
    words = [sys.executable, "-m", "cli", *map(str, arguments)]
    quiet, variables = subprocess.DEVNULL, os.environ | {"PYTHONPATH": str(tree)}
    process = subprocess.Popen(words, stdout=quiet, stderr=quiet, cwd=tree, env=variables)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), words)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024


def against_loadtxt(design: Path) -> Iterator[list[Any]]:
    """What the command takes on a file of a few rows is its start, and is given apart."""
    path, short, out = (design.with_name(name) for name in ("a.csv", "short.csv", "out.npy"))
    make_csv(path, CSV_MB * MB)
    short.write_bytes(b"".join(path.read_bytes()[:MB].splitlines(keepends=True)[:100]))
    before = time.process_time()
    np.loadtxt(path, delimiter=",", skiprows=1)
    theirs = time.process_time() - before
    for channel in "ch0", "*":
        start, whole = (
            command("apply", design, file, "--channel", channel, "--out", out)[0]
            for file in (short, path)
        )
        yield [channel, start, whole - start, theirs, (whole - start) / theirs]


def long_files(design: Path, size: int) -> Iterator[list[Any]]:
    for kind, make in KINDS.items():
        path, out = design.with_name(f"long.{kind}"), design.with_name(f"out.{kind}")
        make(path, size * MB)
        seconds, memory = command("apply", design, path, "--channel", "*", "--out", out)
        yield [kind, path.stat().st_size // MB, round(seconds), round(memory)]
        path.unlink()
        out.unlink()


def make_hum(path: Path, size: int) -> None:
    """The hum wanders, and is back at its first phase after each ten seconds."""
    times, random = np.arange(10 * AUDIO_FS) / AUDIO_FS, np.random.default_rng(0)
    phase = 2 * np.pi * (50 * times + 0.05 * np.sin(2 * np.pi * times / 10))
    hum = np.outer(np.sin(np.outer(phase, [1, 3, 5])) @ [0.1, 0.03, 0.01], [1, 0.5])
    with soundfile.SoundFile(path, "w", AUDIO_FS, 2, "PCM_16") as file:
        for _ in range(-(-size // (2 * hum.size))):
            file.write(hum + random.normal(0, 0.01, hum.shape))


def cleaning(folder: Path, size: int) -> Iterator[list[Any]]:
    path, out, release = folder / "hum.wav", folder / "clean.wav", folder / "release"
    make_hum(path, size * MB)
    release.mkdir()
    archive = subprocess.check_output(["git", "archive", RELEASE], cwd=HERE)
    subprocess.run(["tar", "-x", "-C", release], input=archive, check=True)
    clocks = []
    for name, tree in ("0.2.0", release), ("now", HERE):
        start = time.perf_counter()
        seconds, memory = command("clean", path, "--out", out, tree=tree)
        clocks.append(time.perf_counter() - start)
        yield [name, clocks[-1], clocks[0] / clocks[-1], seconds, round(memory)]
        out.unlink()


def by_channels(folder: Path) -> Iterator[list[Any]]:
    """In this process, since the command's start would hide it. Files are read and written."""
    design = tapsmith.design(SPEC, progress=False)
    writers: dict[str, Callable[[Path, Any], None]] = {
        "npy": np.save,
        "wav": lambda path, rows: soundfile.write(path, rows, FS, "PCM_16"),
        "csv": lambda path, rows: np.savetxt(path, rows, "%.6f", ","),
    }
    for kind in "array", *writers:
        times = []
        for width in WIDTHS:
            rows = np.random.default_rng(0).normal(0, 0.1, (SAMPLES, width))
            path = folder / f"wide.{kind}"
            if kind in writers:
                writers[kind](path, rows)
            work = partial(design.apply, rows)
            if kind in writers:
                work = partial(tapsmith.apply_file, design, path)
            work = partial(work, fs=FS, progress=False)
            times.append(min(timeit.repeat(work, timer=time.process_time, repeat=TRIES, number=1)))
        yield [kind, *times]


def main() -> None:
    size = int(sys.argv[1]) if len(sys.argv) > 1 else LONG_MB
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        spec, design = folder / "spec.json", folder / "design.json"
        spec.write_text(json.dumps(SPEC))
        command("design", spec, "--out", design)
        tables = {
            "csv": (
                ["channel", "start, s", "apply, s", "loadtxt, s", "ratio"],
                against_loadtxt(design),
            ),
            "apply": (["kind", "file, MB", "s", "memory, MB"], long_files(design, size)),
            "clean": (
                ["clean", "clock, s", "times as fast", "CPU, s", "memory, MB"],
                cleaning(folder, size),
            ),
            "channels": (["kind", *(f"{n} channels, s" for n in WIDTHS)], by_channels(folder)),
        }
        for table in sys.argv[2:] or tables:
            print_table(*tables[table])


if __name__ == "__main__":
    main()
