"""Recordings through the client, and a stream that follows a line."""

import io

import numpy as np
import pytest
from numpy.testing import assert_allclose

from examples.heartbeat import heartbeat, line
from tapsmith_client import Client, Design, TapsmithWarning
from tests.support.bench import SPECS, made, noise, saved

FS = 250
TIMES = np.arange(20 * FS) / FS
LEADS = heartbeat(TIMES)
HUM, SPEED = line(TIMES, 60, {1: 0.5}), 75 + 4 * np.sin(TIMES / 2)
MACHINE = line(TIMES, SPEED, {1: 1})
CSV = saved(np.savetxt, np.c_[TIMES, (LEADS + HUM).T], "%.5f", ",", header="t,a,b", comments="")


@pytest.fixture(scope="module")
def client(service_url):
    with Client(service_url) as client:
        yield client


def local(name):
    return Design({"result": made(name).result.model_dump()})


@pytest.mark.parametrize("layout", [lambda x: x, np.transpose, lambda x: x[0], lambda x: x[:1].T])
def test_a_cleaned_array_keeps_its_layout(client, layout, recwarn):
    result = client.clean(layout(LEADS + HUM + MACHINE), fs=FS, remove=["mains", (70, 80)])
    assert result.samples.shape == layout(LEADS).shape
    assert np.std(result.samples - layout(LEADS)) < 0.005
    assert [round(found["frequency"]) for found in result.lines] == [60, 76]


def test_a_cleaned_file_comes_with_its_lines_and_warnings(client):
    with pytest.warns(TapsmithWarning, match="No line near 90"):
        result = client.clean(CSV, remove=[60, 90], keep=(None, 100), format="same")
    assert (result.channels, round(result.lines[0]["frequency"])) == ([1, 2], 60)
    assert result.content.startswith(b"t,a,b\n")


def test_apply_takes_several_channels_align_and_track(client):
    design = client.design(SPECS["two"])
    samples = (LEADS + line(TIMES, 71, {1: 1})).T
    output = client.apply(design.id, samples, channel="*", at=["track", 101], align=True)
    expected = design.stream([71, 101]).process(samples)
    assert_allclose(output[100:-14], expected[114:], atol=1e-4)
    file = client.apply_file(design, CSV, at=[71, 101])
    table = np.loadtxt(io.BytesIO(file), delimiter=",", skiprows=1)
    assert_allclose(table[:, 1:], design.stream([71, 101]).process((LEADS + HUM).T), atol=1e-4)


def test_a_stream_follows_a_line_as_well_as_a_tachometer_does():
    design, samples = local("tunable"), LEADS[1] + MACHINE
    stream, settings, outputs = design.stream("track"), [], []
    for block in samples.reshape(-1, 10):
        outputs.append(stream.process(block))
        settings.append(stream.at[0])
    assert np.abs(settings - SPEED[9::10])[25:].max() < 0.25
    wanted = design.stream().process(LEADS[1], SPEED)
    told = design.stream().process(samples, SPEED)
    assert np.std((np.concatenate(outputs) - wanted)[FS:]) < 1.2 * np.std((told - wanted)[FS:])


def test_following_uses_only_the_past_however_the_blocks_are_cut():
    samples = (LEADS + MACHINE).T[:1500]
    whole = local("tunable").stream("track").process(samples)
    stream = local("tunable").stream()
    parts = [stream.process(part, "track") for part in np.split(samples[:900], [1, 1, 77, 78, 500])]
    assert_allclose(np.concatenate(parts), whole[:900], atol=1e-12)


def test_the_setting_is_held_once_the_line_has_gone_and_a_number_ends_the_following():
    stream = local("tunable").stream("track")
    stream.process(line(TIMES, 72, {1: 1}) * (TIMES < 10) + 0.01 * noise(len(TIMES)))
    assert stream.at[0] == pytest.approx(72, abs=1)
    stream.process(MACHINE[:500], at=71)
    stream.process(MACHINE[500:1000])
    assert stream.at == (71,)


def test_what_cannot_be_followed_is_refused():
    with pytest.raises(ValueError, match="Leave out `at`"):
        local("fixed").stream("track")
    with pytest.raises(ValueError, match="real signals"):
        local("tunable").stream("track").process(1j * MACHINE)
    with pytest.raises(ValueError, match="range above 0"):
        local("complex-tunable").stream("track")
