"""`speed`: a shaft's orders, taken out along what a channel says of its turning."""

import io

import edfio
import numpy as np
import pandas as pd
import pytest

import tapsmith
from tapsmith.signals.cleaning import stretches
from tests.support.cleaning import clean
from tests.support.machines import pulses, tenths_db, turns_of, vibration

FS = 1000
TIMES = np.arange(20 * FS) / FS
RUN_UP = np.linspace(10, 100, len(TIMES))
SHAKING = vibration(RUN_UP, FS, damping=0.015)
NOISE, OTHER_NOISE = np.random.default_rng(0).normal(size=(2, len(TIMES)))
WANTED = 0.01 * NOISE + 0.5 * np.sin(8 * TIMES)


def without_orders(samples, speed, name="speed", **options):
    table = pd.DataFrame({"acc": samples, name: speed})
    cleaned, said = clean(table, fs=FS, speed=name, **options)
    assert np.array_equal(cleaned.samples[name], speed, equal_nan=True)
    return cleaned.samples["acc"].to_numpy(), cleaned.lines, said


def with_faults(train):
    """Two pulses are lost, and a spike adds one."""
    train, edges = train.copy(), np.flatnonzero(np.diff(train) > 0)
    train[edges[300] : edges[302]] = 0
    train[edges[101] - 10] = 5
    return train


CHANNELS = {
    "exact": RUN_UP,
    "speed (rpm)": 60 * RUN_UP,
    "omega [rad/s]": 2 * np.pi * RUN_UP,
    "backwards": -RUN_UP,
    "noisy and miscalibrated": 1.025 * RUN_UP + 0.1 + 0.5 * OTHER_NOISE,
    "with gaps": np.where((OTHER_NOISE > 2) | (np.abs(TIMES - 12) < 0.3), np.nan, RUN_UP),
    "trigger": pulses(RUN_UP, FS),
    "three noisy pulses a turn": pulses(RUN_UP, FS, 3, 0.5) + 0.2 * OTHER_NOISE,
    "a keyphasor": -10 - pulses(RUN_UP, FS, duty=0.12),
    "a magnetic pickup": np.sin(2 * np.pi * 2 * turns_of(RUN_UP, FS)),
    "faulty pulses": with_faults(pulses(RUN_UP, FS)),
}


QUICK = {"speed (rpm)", "noisy and miscalibrated", "three noisy pulses a turn", "faulty pulses"}


@pytest.mark.parametrize(
    "name", [n if n in QUICK else pytest.param(n, marks=pytest.mark.long) for n in CHANNELS]
)
def test_a_run_up_through_a_resonance_is_20_db_cleaner_in_every_tenth(name):
    output, lines, said = without_orders(WANTED + SHAKING, CHANNELS[name], name)
    assert tenths_db(SHAKING, output - WANTED).min() > 20
    assert [line["harmonic"] for line in lines] == [1, 2, 3]
    assert lines[0]["range"] == pytest.approx([10, 100], abs=2)
    assert all(line["after_db"] < line["before_db"] - 20 for line in lines)
    assert not said


@pytest.mark.parametrize(
    ("speed", "resonance", "frequency", "time"),
    [(RUN_UP, 13, 13, 3), (RUN_UP, 32, 31, 0.1), (RUN_UP[::-1], 11.5, 11, 19.9)],
    ids=["it rings on", "in the first turns", "in the last turns"],
)
def test_what_is_left_of_a_resonance_is_said(speed, resonance, frequency, time):
    added = vibration(speed, FS, resonance=resonance, damping=0.015)
    cleaned, said = clean(np.c_[WANTED, WANTED + added, speed], fs=FS, speed=2)
    assert said == {"line_left"}
    (left,) = cleaned.left
    assert left["range"] == pytest.approx([frequency] * 2, abs=1)
    assert left["start"] < time < left["stop"]
    assert left["channels"] == [1]


def test_without_the_speed_the_run_up_is_as_clean_or_is_said_to_be_left():
    cleaned, said = clean(WANTED + SHAKING, fs=FS, remove=(10, 100))
    assert "line_left" in said or tenths_db(SHAKING, cleaned.samples - WANTED).min() > 20


def test_a_steady_tone_that_the_orders_cross_is_kept():
    wanted = WANTED + 0.3 * np.sin(2 * np.pi * 73 * TIMES)
    assert tenths_db(SHAKING, without_orders(wanted + SHAKING, RUN_UP)[0] - wanted).min() > 20


@pytest.mark.parametrize(
    "wanted",
    [NOISE, np.sin(400 * TIMES), np.sin(2 * np.pi * turns_of(200 - 9 * TIMES, FS)) + WANTED],
    ids=["noise", "a tone", "a sweep"],
)
def test_a_signal_without_orders_comes_back_bit_for_bit(wanted):
    output, lines, said = without_orders(wanted, RUN_UP)
    assert np.array_equal(output, wanted)
    assert not lines
    assert "no_line_found" in said


@pytest.mark.parametrize("read", [lambda s: s + 0.1 * OTHER_NOISE, lambda s: pulses(s, FS)])
def test_a_standstill_is_untouched(read):
    speed = np.interp(TIMES, [0, 6, 8, 12, 14, 20], [70, 30, 0, 0, 30, 70])
    added = vibration(speed, FS)
    output, _, said = without_orders(WANTED + added, read(speed))
    assert not said
    still = np.abs(TIMES - 10) < 1.7
    assert np.array_equal(output[still], (WANTED + added)[still])
    assert tenths_db(added, output - WANTED)[[0, 1, 2, 3, 6, 7, 8, 9]].min() > 15


@pytest.mark.parametrize(
    "channel",
    [
        RUN_UP * (np.abs(TIMES - 10) > 1),
        pulses(RUN_UP, FS) * (np.abs(TIMES - 10) > 1),
        pulses(RUN_UP, FS, duty=0.05),
        RUN_UP * (TIMES < 2),
    ],
    ids=["a speed drops out", "pulses drop out", "pulses between the samples", "few turns"],
)
def test_orders_that_a_faulty_channel_leaves_are_said(channel):
    assert "line_left" in without_orders(WANTED + SHAKING, channel)[2]


def test_missing_samples_stay_missing():
    missing = (OTHER_NOISE > 2.3) | (np.abs(TIMES - 15) < 0.5)
    output, _, _ = without_orders(np.where(missing, np.nan, WANTED + SHAKING), RUN_UP)
    assert np.array_equal(np.isnan(output), missing)
    assert tenths_db(SHAKING[~missing], (output - WANTED)[~missing]).min() > 20


@pytest.mark.long
def test_a_long_recording_is_cleaned_in_stretches(monkeypatch):
    monkeypatch.setattr(stretches, "MOST_VALUES", 8000)
    output, lines, _ = without_orders(WANTED + SHAKING, pulses(RUN_UP, FS, 2))
    assert tenths_db(SHAKING, output - WANTED).min() > 20
    assert [line["harmonic"] for line in lines] == [1, 2, 3]


@pytest.mark.long
def test_mains_goes_too_if_it_is_named_and_the_bandpass_spares_the_speed():
    hum = 0.3 * np.sin(2 * np.pi * 50.01 * TIMES)
    output, _, _ = without_orders(0.01 * NOISE + SHAKING + hum, RUN_UP, remove="mains", keep=":400")
    assert tenths_db(SHAKING + hum, output - 0.01 * NOISE).min() > 20


def test_a_guess_at_the_pulses_of_a_steady_shaft_is_said():
    speed = np.full(len(TIMES), 29.6)
    added = vibration(speed, FS)
    output, lines, said = without_orders(WANTED + added, pulses(speed, FS, 4))
    assert tenths_db(added, output - WANTED).min() > 40
    assert lines[0]["frequency"] == pytest.approx(29.6, abs=0.01)
    assert said == {"line_doubtful"}


def test_in_a_file_the_speed_may_have_its_own_rate_and_unit():
    signals = [
        edfio.EdfSignal(WANTED + SHAKING, FS, label="acc"),
        edfio.EdfSignal(60 * RUN_UP[::100], FS / 100, label="shaft", physical_dimension="1/min"),
    ]
    file = io.BytesIO()
    edfio.Edf(signals).write(file)
    before = edfio.read_edf(file.getvalue()).signals
    after = edfio.read_edf(clean(file.getvalue(), speed="shaft", format="same")[0].content).signals
    assert tenths_db(SHAKING, after[0].data - WANTED).min() > 20
    assert np.array_equal(after[1].data, before[1].data)


def test_a_first_column_of_speeds_is_not_taken_for_the_times():
    file = io.BytesIO()
    np.save(file, np.c_[RUN_UP, WANTED + SHAKING])
    with pytest.raises(tapsmith.InvalidRequest, match="/fs"):
        clean(file.getvalue(), speed=0)
    cleaned, said = clean(file.getvalue(), fs=FS, speed=0)
    assert np.array_equal(cleaned.samples[:, 0], RUN_UP)
    assert (said, cleaned.spec) == (set(), None)


def test_only_the_named_channels_are_returned():
    samples = np.c_[RUN_UP, WANTED + SHAKING, NOISE]
    cleaned, _ = clean(samples, fs=FS, speed=0, channel=1)
    assert tenths_db(SHAKING, cleaned.samples - WANTED).min() > 20


@pytest.mark.parametrize(
    ("speed", "options", "words"),
    [
        (RUN_UP, {"speed": "tacho"}, "Give `speed` as a name"),
        (RUN_UP, {"speed": "*"}, "is one channel"),
        (RUN_UP, {"speed": 1, "channel": 1}, "no other to clean"),
        (60 * RUN_UP, {"speed": 1}, "If it is in rpm"),
        (0 * RUN_UP, {"speed": 1}, "reaches 0 Hz"),
    ],
)
def test_what_is_no_speed_is_refused(speed, options, words):
    with pytest.raises(tapsmith.InvalidRequest, match=words) as refusal:
        clean(np.c_[SHAKING, speed], fs=FS, **options)
    assert "/speed" in str(refusal.value)
