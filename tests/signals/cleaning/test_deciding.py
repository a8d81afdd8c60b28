"""What is taken for mains and what is not, and the recordings in which that is hard."""

import numpy as np
import pytest
from scipy import signal

from examples.heartbeat import line
from tapsmith.signals.cleaning import targets
from tests.signals.cleaning.test_cleaner import ECG, FS, MAINS, SCENES, SWAY, TIMES, clean, db_under
from tests.support.bench import noise

FLOOR = 0.01 * noise(len(TIMES))
HUM = line(TIMES, 50 + 0.03 * SWAY, {1: 1, 3: 0.3})
SWEEP = line(TIMES, np.linspace(10, 200, len(TIMES)), {1: 1}) + FLOOR


def codes(findings):
    return {doubt.code for doubt in findings.doubts}


WANTED = {
    "a sweep": SWEEP,
    "a slow sweep": line(TIMES, np.linspace(40, 70, len(TIMES)), {1: 1}),
    "a stepped sine": line(TIMES, 10 + 5 * np.floor(TIMES / 2), {1: 1}),
    "a stimulus train": 1.0 * (np.arange(len(TIMES)) % 50 < 1),
    "a square wave": line(TIMES, 10, {k: 1 / k for k in range(1, 24, 2)}),
    "a shaker": line(TIMES, 40, {1: 1, 2: 0.1, 3: 0.2}),
    "a motor": line(TIMES, 25, {1: 1, 2: 0.7, 3: 0.1}),
    "a misaligned shaft": line(TIMES, 29.9, {1: 0.2, 2: 1, 3: 0.1}),
    "an induction motor": line(TIMES, 49.5, {1: 1}),
    "a test tone": line(TIMES, 182, {1: 1}),
    "a voice": line(TIMES, 120 + 2 * np.sin(9 * TIMES), {1: 1, 2: 0.5}),
    "a ring-down": line(TIMES, 50, {1: 1}) * np.exp(-np.abs(TIMES - 9)) * (TIMES > 9),
}


@pytest.mark.parametrize("name", WANTED)
def test_a_signal_that_passes_the_mains_comes_back_bit_for_bit(name):
    wanted = WANTED[name] + FLOOR
    assert np.array_equal(clean(wanted, MAINS)[0], wanted)


@pytest.mark.parametrize(
    ("added", "code"),
    [
        (line(TIMES, 100.02, {1: 1}), "line_doubtful"),
        (line(TIMES, 50, {1: 0.2, 2: 1}), "line_doubtful"),
        (HUM + line(TIMES, 60.01, {1: 0.5}), "mains_ambiguous"),
        (line(TIMES, 51, {1: 1}), "line_left"),
        (WANTED["a stimulus train"], "line_left"),
        (line(TIMES, 10, {1: 0.2, 2: 0.1, 5: 1}), "line_doubtful"),
        (HUM, None),
        (line(TIMES, 50 + 0.03 * SWAY, {2: 1, 4: 0.3}), None),
    ],
)
def test_a_decision_that_could_have_gone_the_other_way_is_said(added, code):
    assert codes(clean(added + FLOOR, MAINS)[1]) == {code} - {None}


@pytest.mark.parametrize(
    ("wanted", "target", "least_db"),
    [
        (SWEEP, MAINS, 30),
        (SWEEP, targets.within(49.8 / FS, 50.2 / FS), 30),
        (line(TIMES, 49, {1: 1}) + FLOOR, MAINS, 40),
        (line(TIMES, 49, {1: 1}) + FLOOR, targets.near(50 / FS), 40),
        (line(TIMES, 10, {1: 1}) + FLOOR, MAINS, 40),
        (line(TIMES, 100, {1: 1}) + FLOOR, MAINS, 30),
    ],
)
def test_hum_is_taken_from_under_a_stronger_signal(wanted, target, least_db):
    assert db_under(0.1 * HUM, clean(wanted + 0.1 * HUM, target)[0] - wanted) > least_db


BESIDE_HARMONICS = {
    "a train of 20 Hz": line(TIMES, 20, dict.fromkeys(range(1, 12), 0.5)),
    "a shaft's third order": line(TIMES, 33.3, {1: 1, 2: 0.4, 3: 0.5}),
}


@pytest.mark.parametrize("name", BESIDE_HARMONICS)
def test_the_signal_keeps_what_it_has_at_a_harmonic_of_the_mains(name):
    wanted, added = BESIDE_HARMONICS[name] + FLOOR, line(TIMES, 50, {1: 0.2})
    assert db_under(added, clean(wanted + added, MAINS)[0] - wanted) > 30


AUDIO = np.arange(4 * 16_000) / 16_000
ODD = {k: 0.1 / k for k in range(1, 20, 2)}


@pytest.mark.parametrize(
    ("tones", "harmonics", "said"),
    [
        ({116: 0.2, 118: 0.2}, {1: 0.1, 3: 0.03, 5: 0.02, 7: 0.01}, set()),
        ({20: 0.5, 40: 0.005}, {1: 0.1, 3: 0.03, 5: 0.02, 7: 0.01}, set()),
        ({20: 0.01}, ODD, {"line_left"}),
        ({40: 0.05}, dict.fromkeys({*range(25, 60)} - {40}, 0.003), {"line_left"}),
    ],
    ids=["a pair far above", "with its distortion", "among odd harmonics", "in a buzz"],
)
def test_a_test_tone_on_a_high_harmonic_stays(tones, harmonics, said):
    wanted, added = line(AUDIO, 50, tones) + 1e-3 * noise(len(AUDIO)), line(AUDIO, 50, harmonics)
    output, findings = clean(wanted + added, targets.mains(16_000))
    assert db_under(added, output - wanted) > 40
    assert codes(findings) == said


def test_a_raised_tooth_of_a_buzz_goes_with_a_doubt():
    wanted = 1e-3 * noise(len(AUDIO))
    added = line(AUDIO, 50, dict.fromkeys(range(25, 60), 0.003) | {40: 0.02})
    output, findings = clean(wanted + added, targets.mains(16_000))
    assert db_under(added, output - wanted) > 40
    assert codes(findings) == {"line_doubtful"}


def test_a_lone_harmonic_goes_if_it_wanders_with_the_mains():
    times = np.arange(20_000) / 2000
    added = line(times, 50 + 0.03 * np.sin(times), {1: 1, 5: 0.03, 11: 0.3})
    wanted = 0.01 * noise(len(times))
    assert db_under(added, clean(wanted + added, targets.mains(2000))[0] - wanted) > 50


def test_a_range_is_never_left():
    frequency = 50 + 2 * SWAY
    samples = line(TIMES, frequency, {1: 1}) + FLOOR
    output, _ = clean(samples, targets.within(49 / FS, 53 / FS))
    assert np.array_equal(output[frequency < 48.8], samples[frequency < 48.8])
    assert output[frequency > 49.2].std() < 0.02


GAPS = {
    "singly": np.random.default_rng(0).random(len(TIMES)) < 0.05,
    "for seconds": (np.abs(TIMES - 12) < 1.5) | (TIMES < 1),
}


@pytest.mark.parametrize("gaps", GAPS)
@pytest.mark.parametrize("name", ["drifting", "wandering", "swelling"])
def test_missing_samples_stay_missing_and_the_rest_is_clean(name, gaps):
    (added, target), missing = SCENES[name], GAPS[gaps]
    output, _ = clean(np.where(missing, np.nan, ECG + added), target)
    assert np.array_equal(np.isnan(output), missing)
    assert db_under(added, (output - ECG)[~missing]) > 42


@pytest.mark.parametrize(("value", "seconds"), [(0, 0.01), (0, 0.2), (1.7, 0.2)])
def test_no_hum_is_written_into_a_dropout(value, seconds):
    lost = (TIMES >= 15) & (15 + seconds > TIMES)
    output, _ = clean(np.where(lost, value, ECG + HUM), MAINS)
    assert np.all(output[lost] == value)
    assert db_under(HUM, (output - ECG)[~lost]) > 50


def test_folded_harmonics_go():
    times = np.arange(20_000) / 1000
    wanted, added = noise(len(times)), line(times, 49.95, {1: 100, 7: 3, 9: 3, 11: 5, 13: 6})
    assert db_under(added, clean(wanted + added, targets.mains(1000))[0] - wanted) > 55


def test_a_buzz_of_one_pulse_a_cycle_goes():
    times = np.arange(40_000) / 10_000
    across = (times * 50.01 % 1 / 50.01 - 0.005) / 3e-4
    wanted, added = noise(len(times)), -20 * across * np.exp(-(across**2))
    assert db_under(added, clean(wanted + added, targets.mains(10_000))[0] - wanted) > 18


def test_faint_hum_is_found_between_bursts():
    wanted = noise(len(TIMES)) * (1 + 15 * (TIMES % 10 < 2))
    assert db_under(0.4 * HUM, clean(wanted + 0.4 * HUM, MAINS)[0] - wanted) > 12


def test_flicker_that_is_alike_in_all_channels_goes():
    flicker = signal.sosfiltfilt(signal.butter(4, 2, fs=FS, output="sos"), noise(len(TIMES) + 2000))
    flicker = 1 + 0.3 * flicker[1000:-1000] / flicker[1000:-1000].std()
    added = np.outer(np.linspace(0.3, 1.5, 32), flicker * HUM)
    wanted = 0.25 * noise(added.size, 1).reshape(added.shape)
    assert db_under(added, clean(wanted + added, MAINS)[0] - wanted) > 30


def test_channels_on_other_grids_and_clocks_are_each_cleaned():
    added = np.array([line(TIMES, f, {1: 1, 3: 0.3}) for f in (50, 50.01, 49.9, 60.02)])
    wanted = 0.02 * noise(added.size).reshape(added.shape)
    output, _ = clean(wanted + added, MAINS)
    assert min(db_under(added, error) for error in output - wanted) > 45


def test_many_channels_of_noise_have_no_line():
    wanted = noise(512 * 4000).reshape(512, -1)
    assert np.array_equal(clean(wanted, MAINS)[0], wanted)


def test_chance_peaks_of_bursts_do_not_explain_faint_hum_away():
    """With this seed, a few peaks of the noise lie at multiples of a fraction of 50 Hz."""
    times, band = np.arange(30_000) / 1000, signal.butter(1, [30, 150], "band", fs=1000)
    muscle = signal.lfilter(*band, np.random.default_rng(279).normal(0, 12, len(times)))
    wanted = muscle * (1 + 15 * (times % 10 < 2))
    hum = line(times, 50 + 0.03 * np.sin(times / 3), {1: 3, 2: 1.3, 6: 1.1})
    cleaned, findings = clean(wanted + hum, targets.mains(1000))
    assert db_under(hum, cleaned - wanted) > 10
    assert "line_doubtful" in codes(findings)
