"""One suite for the library and the client: a program changes between the two in one line."""

import io
import warnings

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import signal

import tapsmith
from tapsmith import DesignFailed, InvalidRequest, TapsmithWarning
from tapsmith_client import Client

FS = 250
TIMES = np.arange(8 * FS) / FS
WANTED = np.c_[np.sin(2 * np.pi * 3 * TIMES), np.cos(2 * np.pi * 7 * TIMES)]
WANTED += np.random.default_rng(0).normal(0, 0.01, WANTED.shape)
NOISY = WANTED + 0.5 * np.sin(2 * np.pi * 50 * TIMES)[:, None]
LOWPASS = tapsmith.lowpass(FS, 20, 45, numtaps="odd")
TUNABLE = LOWPASS | {"numtaps": 41, "notches": [{"center": [70, 80], "width": 1, "degree": 3}]}
TUNABLE["notches"][0]["attenuation_db"] = 60


@pytest.fixture(scope="module", params=["library", "client"])
def way(request):
    if request.param == "library":
        yield tapsmith
    else:
        with Client(request.getfixturevalue("service_url")) as client:
            yield client


@pytest.fixture(scope="module")
def lowpass(way):
    return way.design(LOWPASS)


@pytest.fixture
def csv(tmp_path):
    path = tmp_path / "run.csv"
    np.savetxt(path, np.c_[TIMES, NOISY], delimiter=",", header="time,a,b", comments="")
    return path


def test_a_design_meets_its_limits_and_is_the_same_either_way(lowpass, tmp_path):
    frequencies, response = signal.freqz(lowpass.taps, worN=4096, fs=FS)
    assert np.abs(response[frequencies >= 45]).max() < 1e-3
    assert lowpass.report["meets_spec"]
    lowpass.save(tmp_path / "lowpass.json")
    loaded, local = tapsmith.load(tmp_path / "lowpass.json"), tapsmith.design(LOWPASS)
    assert_allclose(loaded.taps, local.taps, atol=1e-12)
    assert (loaded.spec, loaded.report.keys()) == (local.spec, local.report.keys())


def test_a_converted_file_keeps_the_other_channels_if_asked(way, lowpass, csv):
    cleaned = way.clean(csv, channel="b", format="npy", keep_others=True).content
    filtered = way.apply_file(lowpass, csv, "npy", channel="b", align=True, keep_others=True)
    for samples in (np.load(io.BytesIO(content)) for content in (cleaned, filtered)):
        assert_allclose(samples[:, 0], NOISY[:, 0], rtol=1e-15)
        assert np.std(samples[:, 1] - WANTED[:, 1]) < 0.05
    with pytest.raises(InvalidRequest, match="keep_others"):
        way.clean(csv, channel="b", keep_others=True)


def test_progress_is_told_as_states_of_a_job(way):
    jobs = []
    way.design(LOWPASS | {"name": "rig", "fs": np.int64(FS)}, progress=jobs.append)
    assert (jobs[-1].status, jobs[-1].name) == ("succeeded", "rig")


def test_a_warning_points_at_the_callers_line(way):
    with pytest.warns(TapsmithWarning, match="limits") as caught:
        assert not way.design(LOWPASS | {"numtaps": 9}).report["meets_spec"]
    assert {warning.filename for warning in caught} == {__file__}


def test_a_design_that_fails_says_why(way):
    with pytest.raises(DesignFailed) as caught:
        way.design(LOWPASS | {"numtaps": 9, "bits": "min"})
    assert caught.value.code == "limits_unreachable"


@pytest.mark.parametrize(
    ("call", "pointer"),
    [
        (lambda way, design: way.design(LOWPASS | {"fs": float("nan")}), "/fs"),
        (lambda way, design: way.clean(NOISY), "/fs"),
        (lambda way, design: way.clean(NOISY, fs=-1), "/fs"),
        (lambda way, design: way.clean(NOISY, fs=FS, remove="hum"), "/remove"),
        (lambda way, design: way.clean(NOISY, fs=FS, decimal="comma"), "/decimal"),
        (lambda way, design: way.clean([0.0, np.inf, 1.0], fs=FS), ""),
        (lambda way, design: way.spectra(NOISY, fs=FS), "/channel"),
        (lambda way, design: way.apply(design, NOISY, fs=2 * FS), "/fs"),
        (lambda way, design: way.apply(design, NOISY, at=50), "/at"),
        (lambda way, design: way.export(design, "pdf"), "/format"),
        (lambda way, design: way.response(design, points=1), "/points"),
    ],
)
def test_a_refusal_names_its_field(way, lowpass, call, pointer):
    with pytest.raises(InvalidRequest) as caught:
        call(way, lowpass)
    assert (caught.value.status, caught.value.code) == (422, "invalid_input")
    assert caught.value.errors[0].pointer == pointer


def test_filtering_is_lfilter_or_is_aligned(way, lowpass):
    causal = signal.lfilter(lowpass.taps, 1, NOISY, axis=0)
    assert_allclose(way.apply(lowpass, NOISY), causal, atol=1e-12)
    assert_allclose(way.apply(lowpass, NOISY.T, axis=-1), causal.T, atol=1e-12)
    assert_allclose(way.apply(lowpass, NOISY, channel=1), causal[:, 1], atol=1e-12)
    assert_allclose(way.apply(lowpass, NOISY, channel=[1]), causal[:, 1:], atol=1e-12)
    assert np.std((way.apply(lowpass, NOISY, align=True) - WANTED)[50:-50]) < 0.015


def test_a_setting_for_each_sample(way):
    with warnings.catch_warnings(action="ignore", category=TapsmithWarning):
        design = way.design(TUNABLE)
    sweep = np.linspace(70, 80, len(TIMES))
    for at in (sweep, np.float32(72.5)):
        streamed = design.stream().process(NOISY[:, 0], at=at)
        assert_allclose(way.apply(design, NOISY[:, 0], at=at), streamed, atol=1e-12)


def test_cleaning_an_array_or_a_file(way, csv):
    cleaned = way.clean(csv)
    assert np.std(cleaned.samples - WANTED) < 0.005
    assert (cleaned.fs, cleaned.channels) == (FS, [1, 2])
    assert [round(line["frequency"]) for line in cleaned.lines] == [50]
    assert cleaned.spec["notches"]
    with pytest.warns(TapsmithWarning, match="transposed"):
        assert_allclose(way.clean(NOISY.T, fs=FS).samples, cleaned.samples.T, atol=1e-9)


def test_a_shafts_orders_go_and_its_speed_stays(way):
    speed = np.linspace(20, 40, len(TIMES))
    orders = np.sin(2 * np.pi * np.cumsum(speed) / FS)
    cleaned = way.clean(np.c_[WANTED[:, 0] + orders, speed], fs=FS, speed=1)
    assert np.std(cleaned.samples[:, 0] - WANTED[:, 0]) < 0.02
    assert np.array_equal(cleaned.samples[:, 1], speed)


def test_a_file_comes_back_in_its_own_kind(way, lowpass, csv):
    assert way.clean(csv, format="same").content.startswith(b"time,a,b\n")
    assert np.load(io.BytesIO(way.apply_file(lowpass, NOISY))).shape == NOISY.shape


def test_spectra_are_the_same_either_way(way, csv):
    found = way.spectra(csv, channel="a", above=10)
    assert [round(notch["center"]) for notch in found["notches"]] == [50]
    assert found.keys() == tapsmith.spectra(csv.read_bytes(), channel=1, above=10).keys()


def test_exports_and_the_response(way, lowpass):
    assert_allclose(np.loadtxt(io.BytesIO(way.export(lowpass, "txt").content)), lowpass.taps)
    with pytest.warns(TapsmithWarning, match="At 6 bits"):
        header = way.export(lowpass, "c", bits=6, symbol="hum")
    assert (header.rounding.bits, header.rounding.meets_spec) == (6, False)
    assert header.filename.endswith(".h")
    assert header.warning
    response = way.response(lowpass, low=0, high=20, points=50)
    _, expected = signal.freqz(lowpass.taps, worN=response.frequencies, fs=FS)
    assert_allclose(response.magnitude_db, 20 * np.log10(np.abs(expected)), atol=1e-6)


def test_missing_samples_stay_missing(way, lowpass):
    given = np.ma.masked_array(NOISY, np.random.default_rng(1).random(NOISY.shape) < 0.02)
    cleaned = way.clean(given, fs=FS).samples
    assert np.array_equal(cleaned.mask, given.mask)
    assert np.abs(cleaned - WANTED).max() < 0.01
    filtered = way.apply(lowpass, given.filled(np.nan), align=True)
    assert np.array_equal(np.isnan(filtered), given.mask)
    assert np.nanmax(np.abs(filtered - way.apply(lowpass, NOISY, align=True))) < 0.05
    lines = way.spectra(given[:, 0], fs=FS, above=20)["lines"]
    assert any(abs(line["frequency"] - 50) < 0.1 for line in lines)


@pytest.mark.parametrize("format", [None, "npy"])
def test_a_line_that_is_left_is_placed(way, format):
    given = NOISY + np.outer(np.sin(2 * np.pi * 60 * TIMES), [0, 0.1])
    with pytest.warns(TapsmithWarning) as caught:
        (left,) = way.clean(given, fs=FS, format=format).left
    assert any("at 60 Hz, from 0 to 8 s, in channel 1" in str(each.message) for each in caught)
    assert (left["channels"], left["level_db"]) == ([1], pytest.approx(-23, abs=0.5))


def test_headerless_samples_come_back_in_their_own_type(way):
    cleaned = way.clean(
        NOISY.astype(">f4").tobytes(), raw="float32be", channels=2, fs=FS, format="same"
    )
    assert np.std(np.frombuffer(cleaned.content, ">f4").reshape(-1, 2) - WANTED) < 0.02
