"""`--live`, in this process for what it writes, and through real pipes for when."""

import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.signal import lfilter, upfirdn
from typer.testing import CliRunner

import tapsmith
from cli.commands import app
from cli.live import commands

BANDS = [{"edges": [0, 20], "gain": 1}, {"edges": [100, 250], "gain": 0}]
SPEC = {"fs": 500, "numtaps": 21, "method": "least_squares", "bands": BANDS}
VALUES = np.random.default_rng(0).integers(-999, 999, (300, 3))


@pytest.fixture(scope="module")
def saved(tmp_path_factory):
    def save(spec):
        path, design = tmp_path_factory.mktemp("live") / "design.json", tapsmith.design(spec)
        design.save(path)
        return path, design

    return save


@pytest.fixture(scope="module")
def lowpass(saved):
    return saved(SPEC)


@pytest.fixture(params=[7, 1 << 18], ids=["trickle", "flood"])
def chunks(request, monkeypatch):
    monkeypatch.setattr(commands, "_CHUNK_BYTES", request.param)


def live(design, data, options=""):
    command = ["apply", str(design[0])] if design else ["clean"]
    return CliRunner().invoke(app, [*command, "-", "--live", "--out", "-", *options.split()], data)


@contextmanager
def piped(*command):
    """The pool's one thread reads with a time limit, so that a stall fails and does not hang."""
    command = [sys.executable, "-m", "cli", *command, "-", "--live", "--out", "-"]
    pipes = dict.fromkeys(["stdin", "stdout", "stderr"], subprocess.PIPE)
    with subprocess.Popen(command, **pipes) as process, ThreadPoolExecutor(1) as pool:

        def exchange(data):
            answer = pool.submit(process.stdout.read, len(data))
            process.stdin.write(data)
            process.stdin.flush()
            return answer.result(120)

        try:
            yield process, exchange
        finally:
            process.kill()


@pytest.mark.parametrize(("raw", "dtype"), [("int16be", ">i2"), ("float32", "<f4")])
def test_raw_frames_are_filtered_wherever_a_read_ends(lowpass, chunks, raw, dtype):
    data = VALUES.astype(dtype).tobytes() + b"\1"
    result = live(lowpass, data, f"--raw {raw} --channels 3 --channel 2 --channel 0")
    output = np.frombuffer(result.stdout_bytes, dtype).reshape(-1, 3)
    assert_allclose(output[:, ::2], lfilter(lowpass[1].taps, 1, VALUES[:, ::2], 0), atol=0.5)
    assert_array_equal(output[:, 1], VALUES[:, 1])
    assert (result.exit_code, "ended 1 bytes into a frame" in result.stderr) == (0, True)


def test_a_header_is_not_taken_for_samples(lowpass):
    result = live(lowpass, b"RIFF\0\0\0\0WAVEfmt ", "--raw int16")
    assert (result.exit_code, "header" in result.stderr) == (2, True)


def test_clipping_is_said(lowpass):
    result = live(lowpass, bytes([0] * 30 + [255] * 30), "--raw uint8")
    assert "Values clipped" in result.stderr


@pytest.mark.parametrize(
    ("separator", "mark", "ending"), [(",", ".", "\n"), (";", ",", "\r\n"), (" ", ".", "\n")]
)
def test_rows_keep_their_heading_times_words_and_gaps(lowpass, chunks, separator, mark, ending):
    rows = [[f"{n / 500:.4f}", f"{a / 8:.4f}", "ok", str(b)] for n, (a, b, _) in enumerate(VALUES)]
    rows[9][3] = "NaN"
    body = [separator.join(row).replace(".", mark) for row in rows]
    heading = ["# rig 2", separator.join(["time", "ch1", "state", "ch2"])]
    result = live(lowpass, ending.join([*heading, *body[:50], "# a note", *body[50:]]))
    lines = result.stdout_bytes.decode().split(ending)
    assert (lines[:2], lines.pop(52), lines.pop()) == (heading, "# a note", "")
    output = np.array([[c.replace(mark, ".") for c in x.split(separator)] for x in lines[2:]])
    assert_array_equal(output[:, ::2], np.array(rows)[:, ::2])
    held = VALUES[:, :2] / [8, 1]
    held[9, 1] = held[8, 1]
    expected = lfilter(lowpass[1].taps, 1, held, axis=0)
    expected[9, 1] = np.nan
    assert_allclose(output[:, 1::2].astype(float), expected, atol=1e-10)
    assert "Warning: column" not in result.stderr


@pytest.mark.parametrize(
    ("heading", "step", "warning"),
    [("", 0.002, "rises as times do"), ("time,a\n", 0.001, "do not fit the rate of 500")],
)
def test_doubtful_times_are_said(lowpass, heading, step, warning):
    text = heading + "".join(f"{n * step:.3f},{row[0]}\n" for n, row in enumerate(VALUES))
    assert warning in live(lowpass, text).stderr


@pytest.mark.parametrize("bad", ["1.5", "1.5,x7", "1,2,3"])
def test_a_bad_row_ends_the_run_after_the_good_ones(lowpass, chunks, bad):
    result = live(lowpass, f"a,b\n1,2\n3,4\n{bad}\n5,6\n")
    assert (result.exit_code, len(result.stdout.split())) == (2, 3)
    assert "Line 4" in result.stderr


@pytest.mark.parametrize(
    ("text", "first"), [("nan,nan\n1,2\n", "nan,nan"), ("0;0\n0,5;1,5\n", "0,0;0,0")]
)
def test_a_first_row_that_shows_little_is_still_a_sample(lowpass, text, first):
    result = live(lowpass, text)
    assert (result.stdout.split()[0], "Took 2 samples" in result.stderr) == (first, True)


def test_a_change_of_rate_writes_the_signals_alone(saved, chunks):
    design = saved(
        {
            "fs": 500,
            "output_fs": 250,
            "bands": [BANDS[0] | {"ripple_db": 1}, BANDS[1] | {"attenuation_db": 40}],
        }
    )
    result = live(design, "t,a\n" + "".join(f"{2 * n},{v[0]}\n" for n, v in enumerate(VALUES)))
    name, *output = result.stdout.split()
    assert (name, "Left out" in result.stderr) == ("a", True)
    expected = upfirdn(design[1].taps, VALUES[:, 0], 1, 2)[:150]
    assert_allclose(np.array(output, float), expected, atol=1e-9)
    result = live(design, "t,a\n0,1\n", "--keep-others")
    assert (result.exit_code, "--keep-others" in result.stderr) == (2, True)


@pytest.mark.parametrize(
    "options",
    [
        *("--align", "--uncertainty", "--noise 0", "--record r.json", "--overwrite", "--at 3"),
        *("--format npy", "--out x.wav", "--fs 400", "--channels 2", "--raw int12", "--channel z"),
        *("clean --keep 1:40", "clean --speed 0", "clean --spec-out s.json", "clean --remove all"),
    ],
)
def test_what_cannot_be_done_live_is_refused_by_name(lowpass, options):
    flag = options.removeprefix("clean ").split()[0]
    design = None if options.startswith("clean") else lowpass
    result = live(design, "1\n2\n", options.replace("clean", "--fs 500"))
    assert (result.exit_code, result.stdout, flag in result.stderr) == (2, "", True)


def test_a_refused_input_leaves_the_old_output(lowpass, tmp_path):
    (out := tmp_path / "out.csv").write_text("old")
    result = live(lowpass, b"RIFF\0\0\n1\n", f"--out {out}")
    assert ("--raw" in result.stderr, out.read_text()) == (True, "old")
    assert live(lowpass, "0\n", f"--out {out}").exit_code == 0
    assert out.read_text() == "0.0\n"


def test_each_block_comes_back_at_once_and_the_reader_may_leave(lowpass):
    with piped("apply", lowpass[0], "--raw", "float64") as (process, exchange):
        output = b"".join(exchange(np.float64(value).tobytes()) for value in [1] + [0] * 20)
        assert_allclose(np.frombuffer(output), lowpass[1].taps)
        process.stdout.close()
        process.stdin.write(bytes(8))
        process.stdin.flush()
        assert process.wait(120) == 0
        assert process.stderr.read().strip() == b"Took 22 samples of each channel."


@pytest.mark.long
@pytest.mark.parametrize(("command", "seconds"), [("apply", 3600), ("clean", 600)])
def test_a_long_run_stays_right_in_constant_memory(lowpass, command, seconds):
    rng, memory, worst = np.random.default_rng(1), [], 0
    arguments = ["apply", lowpass[0]] if command == "apply" else ["clean", "--fs", "500"]
    state = np.zeros((20, 4))
    with piped(*arguments, "--raw", "float64", "--channels", "4") as (process, exchange):
        for start in range(0, seconds * 500, 250):
            time = np.arange(start, start + 250)[:, None] / 500
            wanted = 0.01 * rng.standard_normal((250, 4))
            block = wanted + np.sin(2 * np.pi * 50 * time + 2 * np.sin(time / 20))
            output = np.frombuffer(exchange(block.tobytes())).reshape(-1, 4)
            if command == "apply":
                wanted, state = lfilter(lowpass[1].taps, 1, block, 0, state)
            if start >= 10 * 500:
                worst = max(worst, np.std(output - wanted))
            if start % (60 * 500) == 59 * 500:
                memory.append(psutil.Process(process.pid).memory_info().rss)
        process.stdin.close()
        assert (process.wait(120), process.stdout.read()) == (0, b"")
    assert worst < (1e-12 if command == "apply" else 0.02)
    assert memory[-1] - memory[0] < 4e6  # each minute's samples are 1 MB
