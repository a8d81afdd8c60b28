"""A recording written back, and read by something other than our readers."""

import csv
import io
import json
import zipfile

import numpy as np
import openpyxl
import pyedflib
import pytest
import soundfile
from scipy.io import savemat, wavfile

from tapsmith.formats.recordings.writing import format_for
from tests.formats.recordings.reading import (
    FORCE,
    OTHER,
    TIME,
    complaint,
    opened,
    read,
    rows,
    settled,
    signals,
    written,
)
from tests.formats.recordings.samples import SLOW, TRIGGER, edf, hdf5, tdms, workbook
from tests.formats.recordings.test_files import LVM
from tests.formats.recordings.test_kinds import rig
from tests.formats.recordings.test_text import CLEAN, EUROPEAN, TIMED
from tests.support.bench import saved

BOTH = np.c_[OTHER, FORCE]


def halved(samples):
    return samples[::2]


def loaded(body):
    return np.load(io.BytesIO(body))


def cells(body, **options):
    return list(csv.reader(io.StringIO(body.decode()), **options))


@pytest.mark.parametrize("form", TIMED)
def test_text_takes_new_samples_and_is_untouched_by_the_old_ones(form):
    body = TIMED[form].encode() if isinstance(TIMED[form], str) else TIMED[form]
    thirds = written(body, lambda samples: samples / 3)[0]
    assert signals(thirds) == [(*signals(body)[0][:3], pytest.approx(FORCE / 3, abs=5.1e-6))]
    assert written(body, np.copy)[0] == (CLEAN.encode() if form == "gzip" else body)


@pytest.mark.parametrize("form", ["clean", "crlf", "cr", "aligned", "utf-16", "cp1252", "comments"])
def test_text_keeps_every_other_byte(form):
    body = TIMED[form].encode() if isinstance(TIMED[form], str) else TIMED[form]
    assert written(body)[0] != body
    assert written(written(body)[0])[0] == body


def test_text_at_a_new_rate_has_new_times_in_its_own_dialect():
    body, warnings = written("Sample rate: 250\n" + EUROPEAN, halved, ratio="1/2")
    assert cells(body, delimiter=";")[:3] == [
        ["time", "force"],
        ["0,0", str(FORCE[0]).replace(".", ",")],
        ["0,008", str(FORCE[2]).replace(".", ",")],
    ]
    assert (settled(body)[::2], warnings) == ((125, []), ["header_left_out"])
    body, warnings = written(LVM["plain"], halved, ratio="1/2", channel="force")
    assert (settled(body)[0], warnings) == (125, ["written_as_csv", "columns_left_out"])


def sound(samples, subtype):
    soundfile.write(file := io.BytesIO(), samples, 400, subtype, format="WAV")
    return file.getvalue()


@pytest.mark.parametrize("subtype", ["PCM_U8", "PCM_16", "PCM_24", "PCM_32", "FLOAT", "DOUBLE"])
def test_wav_keeps_its_encoding_and_its_other_channels(subtype):
    before = sound(BOTH / [4, 4000], subtype)
    after, warnings = written(before, channel="1")
    assert (soundfile.info(io.BytesIO(after)).subtype, warnings) == (subtype, [])
    expected = soundfile.read(io.BytesIO(before))[0] * [1, -1]
    assert soundfile.read(io.BytesIO(after))[0].tolist() == expected.tolist()


def test_wav_integers_that_would_clip_become_floats():
    body, warnings = written(saved(wavfile.write, 400, np.int16([-32768, 16384, 0])))
    assert (wavfile.read(io.BytesIO(body))[1].tolist(), warnings) == (
        [1, -0.5, 0],
        ["written_as_float"],
    )


def test_wav_takes_a_new_rate_and_is_as_scipy_writes_it():
    body = written(sound(OTHER / 4, "PCM_16"), halved, ratio="1/2")[0]
    assert (soundfile.info(io.BytesIO(body)).frames, settled(body)[0]) == (30, 200)
    assert written(CLEAN, np.copy, "wav")[0] == saved(wavfile.write, 250, FORCE.astype("f4"))


@pytest.mark.parametrize("format", ["same", "npy"])
@pytest.mark.parametrize("array", [BOTH, BOTH.T, FORCE, FORCE[None], BOTH[:, None], 1j * BOTH])
def test_arrays_keep_their_shape(array, format):
    body = written(saved(np.save, array), format=format, fs=1, channel="*")[0]
    assert loaded(body).tolist() == (-array).tolist()


def test_an_array_s_integers_do_not_wrap_and_its_other_columns_stay():
    body = saved(np.save, np.int8([[1, -128], [5, 7], [2, 3]]))
    assert loaded(written(body, fs=1, channel="1")[0]).tolist() == [[1, 128], [5, -7], [2, -3]]
    records = np.rec.fromarrays([TIME, FORCE, ["a"] * 60], names="t,force,note")
    records_back = loaded(written(saved(np.save, records))[0])
    assert records_back.tolist() == list(zip(TIME, -FORCE, "a" * 60, strict=True))


def test_an_archive_keeps_its_other_arrays_and_follows_a_new_rate():
    body = saved(np.savez, t=TIME, force=FORCE, other=OTHER, fs=250, note="a")
    expected = {"t": TIME, "force": -FORCE, "other": OTHER, "fs": 250, "note": "a"}
    np.testing.assert_equal(dict(loaded(written(body, channel="force")[0])), expected)
    slower, warnings = written(body, halved, ratio="1/2", channel="force")
    expected = {"t": TIME[::2], "force": FORCE[::2], "fs": 125, "note": "a"}
    np.testing.assert_equal(dict(loaded(slower)), expected)
    assert warnings == ["columns_left_out"]
    np.testing.assert_equal(
        dict(loaded(written(CLEAN, format="npz")[0])), {"force": -FORCE, "fs": 250}
    )


def by_edflib(body, tmp_path):
    (path := tmp_path / "out.edf").write_bytes(body)
    with pyedflib.EdfReader(str(path)) as file:
        values = [file.readSignal(i) for i in range(file.signals_in_file)]
        return values, file.getSignalHeaders(), list(file.readAnnotations()[2])


@pytest.mark.parametrize("kind", [pyedflib.FILETYPE_EDFPLUS, pyedflib.FILETYPE_BDFPLUS])
@pytest.mark.parametrize(
    ("change", "ratio", "expected"),
    [(np.negative, 1, []), (lambda x: 10 * x, 1, ["range_widened"]), (halved, "1/2", [])],
)
def test_edf_keeps_its_header_its_notes_and_its_other_signals(
    kind, change, ratio, expected, tmp_path
):
    before = edf(kind)
    after, warnings = written(before, change, ratio=ratio, channel="Fz")
    (old, old_headers, _), (new, headers, notes) = (by_edflib(b, tmp_path) for b in (before, after))
    assert new[0] == pytest.approx(change(old[0]), abs=0.5 if expected else 1e-6)
    assert headers[0]["sample_frequency"] == len(new[0]) / 3
    np.testing.assert_equal((new[1], headers[1]), (old[1], old_headers[1]))
    assert (len(new[2]), set(new[2])) == (len(new[0]), set(old[2]))  # the trigger keeps in step
    assert (after[:256], notes, warnings) == (before[:256], ["eyes shut"], expected)


@pytest.mark.parametrize("format", ["edf", "bdf"])
def test_any_recording_becomes_edf(format, tmp_path):
    body, warnings = written("t,Kraft \u00b5\ns,N\n" + rows("{},{}", TIME, FORCE), format=format)
    (values,), (header,), _ = by_edflib(body, tmp_path)
    assert values == pytest.approx(-FORCE, abs=np.ptp(FORCE) / 65536)
    assert (header["label"], header["dimension"], header["sample_frequency"]) == (
        "Kraft u",
        "N",
        250,
    )
    assert warnings == []


def test_edf_whose_records_do_not_fit_a_new_rate_is_made_anew(tmp_path):
    body, warnings = written(edf(), lambda x: x[::3], ratio="1/3", channel="Fz")
    (values, _), (header, _), notes = by_edflib(body, tmp_path)
    assert (len(values), header["sample_frequency"]) == (20, pytest.approx(20 / 3))
    assert (notes, warnings) == (["eyes shut"], ["columns_left_out"])


def test_a_workbook_keeps_its_charts_its_formulas_and_its_other_sheets():
    def chart(book):
        (line := book.add_chart({"type": "line"})).add_series({"values": "=run!$B$2:$B$61"})
        book.worksheets()[0].insert_chart("E2", line)

    table = [["t", "=force"], *([(f"={t}", t), x] for t, x in zip(TIME, FORCE, strict=True))]
    body, warnings = written(workbook(chart, run=table, about=[["Run 7"]]))
    book = openpyxl.load_workbook(io.BytesIO(body))
    assert list(book["run"].values)[:3] == [
        ("t", "=force"),
        ("=0.0", -FORCE[0]),
        ("=0.004", -FORCE[1]),
    ]
    assert (book["run"]["B1"].data_type, book["about"]["A1"].value, warnings) == ("s", "Run 7", [])
    assert "xl/charts/chart1.xml" in zipfile.ZipFile(io.BytesIO(body)).namelist()
    assert signals(body) == [("=force", "", 250, (-FORCE).tolist())]


def test_a_column_of_formulas_gives_a_new_table():
    table = [["t", "x"], *([t, (f"={x}", x)] for t, x in zip(TIME, FORCE, strict=True))]
    body, warnings = written(workbook(run=table))
    assert (read(body).samples.tolist(), warnings) == ((-FORCE).tolist(), ["header_left_out"])


def test_a_heading_stays_text_in_a_spreadsheet():
    body = CLEAN.replace("force", "=1+1")
    sheet = openpyxl.load_workbook(io.BytesIO(written(body, format="xlsx")[0])).active
    assert (sheet["B1"].value, sheet["B1"].data_type, sheet["B2"].value) == ("=1+1", "s", -FORCE[0])
    assert cells(written(body, format="table")[0])[0] == ["time", "'=1+1"]


def test_a_file_of_arrays_becomes_a_table_with_names_and_times():
    body, _ = written(hdf5(rig), format="table", channel="*")
    assert cells(body)[0] == [
        "time (s)",
        "fast/force (N)",
        "fast/trigger",
        "time (s)",
        "slow/temperature",
    ]
    assert [one[2:] for one in signals(body, ["*", "trigger"])] == [
        (250, (-FORCE).tolist()),
        (50, (-SLOW).tolist()),
        (250, TRIGGER.tolist()),
    ]
    for other in (
        saved(savemat, {"x": FORCE, "y": OTHER}),
        tdms([("a", "x", FORCE), ("a", "y", OTHER)]),
    ):
        body, _ = written(other, format="table", fs=250, channel="x")
        assert np.loadtxt(io.BytesIO(body), delimiter=",", skiprows=1).T.tolist() == [
            TIME.tolist(),
            (-FORCE).tolist(),
            OTHER.tolist(),
        ]


def test_plain_formats_have_a_column_for_each_channel_and_one_rate():
    body = written("a,b\n" + rows("{},{}", OTHER, FORCE), format="csv", fs=1, channel=["b", "a"])[0]
    assert np.loadtxt(io.BytesIO(body), delimiter=",").tolist() == (-BOTH[:, ::-1]).tolist()
    for format in "csv", "npy", "npz", "wav":
        assert "one rate" in complaint(written, hdf5(rig), format=format, channel="*")
    assert "complex" in complaint(written, CLEAN, lambda x: 1j * x, "wav")
    assert json.loads(written('{"samples": [1, 2], "fs": 5}')[0]) == {"fs": 5, "samples": [-1, -2]}


def test_a_file_s_ending_picks_the_format():
    with opened(edf(), channel="*") as recording:
        formats = [
            format_for(recording, end) for end in (".EDF", ".csv", ".json", ".xlsx", ".doc", "")
        ]
    assert formats == ["same", "table", "json", "xlsx", None, None]


@pytest.mark.parametrize(("cell", "format"), [("inf", "flac"), ("9.9e37", "edf"), ("ERR", "npy")])
def test_a_kept_channel_is_checked_as_a_chosen_one_is(cell, format):
    text = "time,other,force\n" + rows("{},{},{}", TIME, [*OTHER[:50], cell, *OTHER[51:]], FORCE)
    assert cell in complaint(written, text, format=format, channel="force", keep_others=True)


def test_a_kept_channel_may_lack_its_last_sample():
    text = "time,other,force\n" + rows("{},{},{}", TIME, [*OTHER[:-1], ""], FORCE)
    body, _ = written(text, format="npy", channel="force", keep_others=True)
    np.testing.assert_array_equal(np.load(io.BytesIO(body)), np.c_[[*OTHER[:-1], np.nan], -FORCE])
