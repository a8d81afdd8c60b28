"""Past its head a text file goes to the fast reader, which must agree with the careful one."""

import io
import random

import numpy as np
import pytest

from tapsmith.formats.recordings import jumps, series, timing
from tapsmith.formats.recordings.opening import open_recording
from tapsmith.formats.recordings.recording import Options
from tapsmith.formats.recordings.series import Shelf
from tapsmith.formats.recordings.text import bulk, rows, table
from tapsmith.formats.recordings.writing import write_recording
from tapsmith.signals.series import Production
from tapsmith.spec.faults import InvalidInput
from tests.formats.recordings.reading import FORCE, read, signals, written
from tests.formats.recordings.test_files import LVM
from tests.formats.recordings.test_makers import LAYOUTS
from tests.formats.recordings.test_text import TIMED, UNTIMED
from tests.support.bench import noise

FORMS = TIMED | {f"untimed, {name}": body for name, body in UNTIMED.items()}
FORMS["spaced out"] = TIMED["clean"].replace("\n", "\n\n", 20) + "\n" * 500
FORMS["a long pause"] = UNTIMED["one column"] + "\n" * 500
FORMS |= {f"lvm, {name}": body for name, body in LVM.items()}
FORMS |= {name: body for name, (body, _) in LAYOUTS.items() if "several lines" not in name}


@pytest.fixture
def small_pieces(monkeypatch):
    """Makes a file of 60 rows a long one, and counts the rows that the fast reader takes."""
    counts, read_bulk = [], bulk.read_bulk

    def counted(*arguments):
        values = read_bulk(*arguments)
        counts.append(0 if values is None else values.shape[1])
        return values

    monkeypatch.setattr(table, "HEAD_LINES", 40)
    monkeypatch.setattr(rows, "LARGE_PIECE", 150)
    monkeypatch.setattr(rows, "SMALL_PIECE", 40)
    monkeypatch.setattr(bulk, "read_bulk", counted)
    return counts


def outcome(body):
    try:
        return signals(body, fs=250), written(body, lambda x: x + 1, fs=250, channel="*")
    except InvalidInput as refusal:
        return str(refusal)


@pytest.mark.parametrize("form", FORMS)
def test_each_form_is_the_same_in_pieces(form, request):
    whole = outcome(FORMS[form])
    counts = request.getfixturevalue("small_pieces")
    assert outcome(FORMS[form]) == whole
    slow = ("thousands", "minus signs", "fortran", "stray quotes", "delsys, rates in a row")
    assert any(counts) or form in slow


@pytest.mark.long
def test_a_mangled_tail_has_the_same_outcome_with_either_reader(small_pieces, monkeypatch):
    choices = random.Random(0)
    forms = [form for form in FORMS.values() if isinstance(form, str)]
    for _ in range(120):
        text = choices.choice(forms)
        place = choices.randrange(len(text) - 100, len(text))
        text = text[:place] + choices.choice([*',;.\t\n" #-e:0', "\n\n", "nan"]) + text[place + 1 :]
        fast = outcome(text)
        with monkeypatch.context() as patch:
            patch.setattr(bulk, "read_bulk", lambda *_: None)
            assert repr(outcome(text)) == repr(fast), text[-150:]  # NaN equals no NaN


def test_a_note_s_line_breaks_may_fall_at_the_end_of_a_piece(small_pieces):
    assert (
        read(LAYOUTS["notes over several lines"][0], channel="b").samples.tolist() == FORCE.tolist()
    )


def test_a_pipe_is_read(tmp_path):
    class Pipe(io.RawIOBase):
        readinto = io.BytesIO(TIMED["gzip"]).readinto

    assert read(Pipe()).samples.tolist() == FORCE.tolist()


@pytest.mark.parametrize("lost", [1, 99, 100, 101, 998])
def test_a_lost_row_is_found_wherever_the_blocks_of_times_meet(lost, monkeypatch):
    monkeypatch.setattr(timing, "BLOCK", 110)
    monkeypatch.setattr(jumps, "BLOCK", 110)
    times = np.delete(np.arange(1001), lost) / 250
    (pause,) = timing.timing_of(times, 1, "", str).pauses(250)
    assert (pause.index, pause.lost) == (lost, 1)


def test_a_shelf_gives_any_range_of_any_column(monkeypatch):
    monkeypatch.setattr(series, "IN_MEMORY", 1000)
    values, shelf, choices = noise(900).reshape(3, 300), Shelf(3), random.Random(0)
    for block in np.split(values, [1, 1, 70, 200], axis=1):
        shelf.append(block)
    for _ in range(200):
        number, part = choices.randrange(3), slice(*choices.sample(range(-20, 320), 2))
        assert shelf.column(number)[part].tolist() == values[number, part].tolist()
    shelf.close()


def test_long_text_is_worked_through_once():
    """A second start at each page would make the time grow with the square of the length."""
    length, starts = series.BLOCK + 1000, []
    samples = np.round(np.random.default_rng(0).normal(size=(2, length)), 2)
    text = "".join(f"{a},{b},0\n" for a, b in samples.T.tolist()).encode()

    def make():
        starts.append(True)
        yield samples / 2

    production, file = Production(make, length, np.dtype(float)), io.BytesIO()
    with open_recording(text, Options(None, ["0", "1"]), fs=100) as recording:
        write_recording(recording, [production.channel(row) for row in (0, 1)], file, "same")
    assert len(starts) == 1
    assert float(file.getvalue().split()[-1].split(b",")[-2]) == pytest.approx(samples[1, -1] / 2)
