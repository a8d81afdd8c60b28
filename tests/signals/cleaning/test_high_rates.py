"""The short cuts that a high rate allows give what the long way gives."""

import threading
from types import SimpleNamespace

import numpy as np
import pytest
from scipy import fft

from tapsmith.recordings.verdict import sought
from tapsmith.signals.cleaning import stretches, targets
from tapsmith.signals.cleaning.carriers import Carrier, Carriers, HopCarrier
from tapsmith.signals.cleaning.decimation import KEPT, REACH, Thinned, decimated, factor_for
from tapsmith.signals.cleaning.findings import Findings
from tapsmith.signals.cleaning.frames import Frames
from tapsmith.signals.cleaning.judging import judge, spectra
from tapsmith.signals.cleaning.line import Line, Search
from tapsmith.signals.cleaning.residual import Residual
from tapsmith.signals.cleaning.steady import sharp_peaks
from tapsmith.signals.cleaning.transform import LONG, rfft_into, size_for
from tapsmith.signals.keeping import WHOLE
from tapsmith.signals.threads import mapped_ahead

FS = 48000


@pytest.mark.parametrize(
    ("number", "sway", "pace"), [(1, 0, 1), (1, 3, 2), (1, 1, 40), (7, 0.5, 5), (199, 0.05, 2)]
)
def test_the_product_by_hops_agrees_with_a_sine_at_every_sample(number, sway, pace):
    random, frames = np.random.default_rng(0), Frames(3 * FS + 17, 50 / FS)
    times = frames.times / FS
    phase = 50 * times + sway / pace * np.sin(pace * times)
    fast = Carriers(frames, phase).harmonic(number)
    plain = Carrier(frames, frames.turns(number * phase))
    assert isinstance(fast, HopCarrier)
    envelopes = random.normal(size=(2, len(times), 2)) @ [1, 1j]
    wave = plain.modulate(envelopes)
    np.testing.assert_allclose(fast.modulate(envelopes), wave, atol=1e-4)
    samples = wave + random.standard_normal(wave.shape, np.float32)
    np.testing.assert_allclose(fast.demodulate(samples), plain.demodulate(samples), atol=1e-4)


def test_a_low_peak_is_placed_and_no_high_one_folds_beside_it():
    times = np.arange(10 * FS) / FS
    samples = 0.01 * np.sin(2 * np.pi * 53.3 * times)
    samples += np.random.default_rng(0).normal(0, 0.01, len(times))
    for tone in np.arange(300, 420, 17):  # about the lower rate
        samples += np.sin(2 * np.pi * tone * times)
    peaks = sharp_peaks(samples[None].astype(np.float32), [(37 / FS, 63 / FS)])
    assert np.array(peaks) * FS == pytest.approx([53.3], abs=0.01)


def test_hum_and_its_buzz_go_alike_with_threads_and_without(monkeypatch):
    monkeypatch.setattr(stretches, "MOST_VALUES", 3 * FS)
    times = np.arange(10 * FS) / FS
    phase = 2 * np.pi * (50 * times + 0.02 * np.sin(times))
    hum = sum(np.sin(k * phase) / k for k in range(1, 40, 2))
    noise = np.random.default_rng(0).normal(0, 0.003, len(times))

    def cleaned():
        return np.hstack(list(stretches.cleaned([hum + noise], [targets.mains(FS)], Findings(1))))

    alone = cleaned()
    with fft.set_workers(2):
        np.testing.assert_array_equal(cleaned(), alone)
    assert np.std(alone - noise) < 1e-3 * np.std(hum)


def test_threads_start_only_if_the_caller_allows_them():
    def used():
        return set(mapped_ahead(lambda _: threading.current_thread(), range(5)))

    assert used() == {threading.current_thread()}
    with fft.set_workers(2):
        assert threading.current_thread() not in used()
        with pytest.raises(ZeroDivisionError):
            list(mapped_ahead(lambda x: 1 / x, [2, 1, 0, 3]))


def test_decimation_keeps_the_low_band_and_folds_nothing_into_it():
    times, inside = np.arange((1 << 15) + 77), slice(REACH, -REACH)
    assert factor_for(KEPT / 32, len(times)) == 32
    samples = np.cos(2 * np.pi * times * KEPT / 32)[None]
    wanted = np.cos(2 * np.pi * KEPT * (np.arange(len(times) // 32) + 15.5 / 32))
    np.testing.assert_allclose(decimated(samples, 32)[0, inside], wanted[inside], atol=1e-6)
    (copies := Thinned(samples)).by(8)
    np.testing.assert_allclose(copies.by(32)[0, 15:-15], wanted[15:-15], atol=1e-6)
    tones = np.cos(2 * np.pi * np.outer([1 - KEPT, 0.73, 1, 1.3, 1.9, 7.1], times) / 32)
    assert np.abs(decimated(tones, 32)[:, inside]).max() < 2e-7


@pytest.mark.parametrize("length", [1001, LONG, 375 * 480])
def test_the_transform_by_a_table_is_the_plain_one(length):
    samples = np.random.default_rng(0).standard_normal(size_for(length), np.float32)
    rfft_into(values := np.empty(len(samples) // 2 + 1, np.complex64), samples)
    wanted = np.fft.rfft(samples.astype(float))
    np.testing.assert_allclose(values, wanted, atol=3e-6 * np.sqrt(length))


@pytest.mark.parametrize("fs", [22050, FS, 192000])
def test_harmonics_are_measured_and_taken_alike_at_the_lower_rate(fs):
    random, frames = np.random.default_rng(0), Frames(fs + 1234, 60 / fs)
    phase = 60 * frames.times / fs + 0.1 * np.sin(3 * frames.times / fs)
    samples = random.standard_normal((2, frames.length), np.float32)
    wanted, carriers = samples.copy(), Carriers(frames, phase)
    residual = Residual(samples, Line(frames, phase))
    assert frames.factor > 1
    for number in 1, 23, 1, 90, 2, 23:
        envelopes = np.exp(1j * np.linspace(number, 5, len(phase)))[None]
        residual.take(number, np.array([1]), envelopes)
        wanted[1] -= (carrier := carriers.harmonic(number)).modulate(envelopes)[0]
        measured = residual.amplitudes(number)
        np.testing.assert_allclose(measured, carrier.demodulate(wanted), atol=5e-4)
    np.testing.assert_allclose(residual.settled(), wanted, atol=1e-5)


TIMES = np.arange(7 * FS) / FS
NOISE = np.random.default_rng(0).normal(0, 0.01, len(TIMES))


def tones(*frequencies):
    return sum(np.sin(2 * np.pi * frequency * TIMES) for frequency in frequencies)


def verdict(given, written, harmonics):
    """With the claim that these harmonics of 50 Hz were taken out."""
    removal = SimpleNamespace(
        track=lambda: (TIMES[::2000] * FS, np.full(len(TIMES[::2000]), 50 / FS)),
        line=SimpleNamespace(frames=SimpleNamespace(length=len(TIMES))),
        harmonics=[SimpleNamespace(number=k, channels=np.arange(1)) for k in harmonics],
        search=Search(0, 0.5),
    )
    (findings := Findings(1)).add("target", removal)
    judged = judge.Judge([given], findings, list(sought("mains", FS)), WHOLE)
    list(judged.watched([written[None]]))
    left = [round(line.high * FS / 50) for line in judged.left()]
    return left, judged.added_to().any(), judged.levels[0, 1].in_db(np.arange(1))


@pytest.mark.parametrize(
    ("stays", "added", "harmonics", "left", "is_worse"),
    [
        ([], [], [1], [], False),
        ([1250], [], [1], [25], False),
        ([625, 1250, 1875], [], [1], [], False),  # a tooth of another comb
        (range(5050, 6000, 100), [], [1, 2, 3, 4], [119], False),
        ([], [9000, 15000], [1], [], True),
    ],
)
def test_the_judge_misses_nothing_at_its_lower_rate(
    stays, added, harmonics, left, is_worse, monkeypatch
):
    wanted = NOISE + 0.1 * tones(*stays)
    case = wanted + tones(*(50 * k for k in harmonics)), wanted + tones(*added), harmonics
    *quick, levels = verdict(*case)
    monkeypatch.setattr(spectra, "factor_for", lambda *_: 1)
    *whole, its_levels = verdict(*case)
    assert quick == whole == [left, is_worse]
    assert levels == pytest.approx(its_levels, abs=0.11)
