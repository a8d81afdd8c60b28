"""Nothing is filtered or fitted across a pause, and a dropout is bridged."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from numpy.testing import assert_allclose

import tapsmith
from tapsmith import TapsmithWarning
from tests.library.test_objects import FS, halver  # noqa: F401
from tests.support.bench import SPECS, noise

pytestmark = pytest.mark.filterwarnings("ignore:.*(record_parted|samples_lost|gap_bridged)")

COUNT = np.arange(3001)
LATER = COUNT > 1500
TIMES = COUNT / FS + 100.0013 * LATER
WANTED = 0.01 * noise(3001, 1) + 50 * LATER
HUM = np.sin(2 * np.pi * 50 * TIMES)
PAUSED = pd.Series(WANTED + HUM, pd.Index(TIMES, name="time"), name="x")


def as_file(series, folder):
    series.to_csv(path := folder / "x.csv", float_format="%.4f")
    return path


def test_each_part_is_cleaned_alone_and_its_line_is_told_once():
    cleaned = tapsmith.clean(PAUSED)
    assert np.abs(cleaned.samples - WANTED).max() < 0.02
    assert [round(line["frequency"]) for line in cleaned.lines] == [50]
    assert cleaned.lines[0]["before_db"] == pytest.approx(-3, abs=0.2)
    assert np.abs(tapsmith.clean(PAUSED, keep=(2, 40)).samples).max() < 0.1


def test_a_spectrum_is_of_the_longest_part():
    with pytest.warns(TapsmithWarning, match="1501 samples of the longest part"):
        assert len(tapsmith.spectra(PAUSED, above=10)["lines"]) == 1


def test_each_part_starts_when_it_did_at_a_new_rate(halver, tmp_path):  # noqa: F811
    alone = pd.concat([halver.apply(PAUSED[part]) for part in (~LATER, LATER)])
    array = halver.apply(xr.DataArray(PAUSED)).to_series()
    text = tapsmith.apply_file(halver, as_file(PAUSED, tmp_path), format="same")
    for halved in halver.apply(PAUSED), array, pd.read_csv(io.BytesIO(text), index_col=0).x:
        assert_allclose(halved.index, alone.index, atol=1e-9)
        assert_allclose(halved, alone, atol=2e-4)


def test_a_dropout_is_kept_and_does_not_disturb_the_rest(halver):  # noqa: F811
    whole = PAUSED[~LATER]
    holed = whole.drop(whole.index[700:703])
    cleaned = tapsmith.clean(holed).samples
    assert cleaned.index.equals(holed.index)
    assert np.abs(cleaned - np.delete(WANTED[~LATER], np.s_[700:703])).max() < 0.02
    halved = halver.apply(holed)
    assert_allclose(halved.index, whole.index[::2])
    assert np.flatnonzero(halved.isna()).tolist() == [350, 351]


def test_a_part_may_be_a_single_sample():
    series = pd.Series(PAUSED.to_numpy()[:1001], np.r_[TIMES[:1000], 50])
    with pytest.warns(TapsmithWarning, match="recording_too_short"):
        cleaned = tapsmith.clean(series).samples
    assert cleaned.iloc[-1] == series.iloc[-1]
    assert cleaned.iloc[:-1].std() < 0.02


def test_a_rising_temperature_is_filtered_and_the_rate_among_the_attrs_is_new(halver):  # noqa: F811
    frame = pd.DataFrame({"x": HUM, "T": 20 + COUNT / 100}, COUNT / FS)
    frame.attrs = {"fs": FS, "dt": 1 / FS, "run": 7}
    halved = halver.apply(frame)
    assert_allclose(halved["T"], halver.apply(frame["T"]))
    assert halved.attrs == {"fs": FS / 2, "dt": 2 / FS, "run": 7}
    with pytest.warns(TapsmithWarning, match='"T".*taken for the times'):
        tapsmith.clean(frame.reset_index(drop=True).assign(T=COUNT / FS))


def test_a_recording_that_was_read_keeps_its_pauses(tmp_path):
    recording = tapsmith.read(as_file(PAUSED, tmp_path))
    assert np.abs(tapsmith.clean(recording, keep=(2, 40)).samples.samples).max() < 0.1


def test_the_pauses_that_are_read_are_plain_numbers(tmp_path):
    [pause] = tapsmith.read(as_file(PAUSED, tmp_path)).pauses
    assert [type(value) for value in (pause.index, pause.time, pause.lost)] == [int, float, int]


def test_a_speed_is_followed_in_each_part():
    turning = np.where(LATER, 0.031, 0.023) * FS
    orders = np.sin(2 * np.pi * turning * TIMES)
    frame = pd.DataFrame({"x": WANTED + orders, "speed (rpm)": 60 * turning}, PAUSED.index)
    cleaned = tapsmith.clean(frame, speed="speed (rpm)").samples
    assert np.abs(cleaned["x"] - WANTED).max() < 0.05


def test_settings_for_each_sample_keep_to_their_rows():
    design = tapsmith.design(SPECS["tunable"])
    at = [np.linspace(low, high, len(PAUSED)) for low, high in design.ranges]
    series = PAUSED.set_axis(PAUSED.index * FS / design.fs)
    alone = [design.apply(series[part], at=[one[part] for one in at]) for part in (~LATER, LATER)]
    assert_allclose(design.apply(series, at=at), pd.concat(alone), atol=1e-9)


def test_the_uncertainty_of_each_part_is_its_own(halver):  # noqa: F811
    whole, *alone = (
        tapsmith.apply(halver, one, uncertainty=True, noise=0.1)
        for one in (PAUSED, PAUSED[~LATER], PAUSED[LATER])
    )
    assert_allclose(whole, np.concatenate(alone))


def test_a_cleaning_names_what_it_passed_over(tmp_path):
    (other,) = tapsmith.clean(as_file(PAUSED, tmp_path)).passed_over
    assert (other["name"], other["reason"]) == ("time", "it was taken for the times")
