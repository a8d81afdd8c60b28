"""Shorthand for the tests of the readers, and the signal that their files hold."""

import io
from fractions import Fraction
from types import SimpleNamespace

import numpy as np
import pytest

from tapsmith.formats.recordings.opening import open_recording
from tapsmith.formats.recordings.recording import Options
from tapsmith.formats.recordings.writing import write_recording
from tapsmith.spec.faults import InvalidInput
from tests.support.bench import noise

COUNT = np.arange(60)
TIME = COUNT / 250
FORCE = np.round(1000 * noise(60, 1), 4)
OTHER = np.round(noise(60, 2), 4)


def rows(template, *columns):
    return "".join(template.format(*values) + "\n" for values in zip(*columns, strict=False))


def opened(body, fs=None, designed=None, channel=None, most_bytes=1 << 24, **options):
    """`channel` is one name, or a list of them."""
    body = body.encode() if isinstance(body, str) else body
    channels = [channel] if isinstance(channel, str) else channel or []
    return open_recording(body, Options(most_bytes, channels, **options), fs, designed)


def read(body, **options):
    """One channel's samples, whatever its rate."""
    with opened(body, fs=1, **options) as recording:
        (channel,) = recording.channels
        return SimpleNamespace(samples=channel.samples[:], name=channel.name, unit=channel.unit)


def settled(body, fs=None, designed=None, **options):
    """The rate, where it came from, and the codes of the warnings."""
    with opened(body, fs, designed, **options) as recording:
        (channel,) = recording.channels
        return channel.fs, channel.fs_from, [warning.code for warning in recording.warnings]


def signals(body, channel="*", **options):
    """Each chosen channel's name, unit, rate and samples."""
    with opened(body, channel=channel, **options) as recording:
        return [(c.name, c.unit, c.fs, c.samples[:].tolist()) for c in recording.channels]


def written(body, change=np.negative, format="same", ratio=1, keep_others=False, **options):
    """The file with `change` made to each chosen channel, and the writer's warning codes."""
    with opened(body, **options) as recording:
        outputs = [change(channel.samples[:]) for channel in recording.channels]
        file, how = io.BytesIO(), (format, Fraction(ratio))
        reply = write_recording(recording, outputs, file, *how, keep_others=keep_others)
        return file.getvalue(), [warning.code for warning in reply.warnings]


def complaint(function, *arguments, **options):
    with pytest.raises(InvalidInput) as refused:
        function(*arguments, **options)
    return str(refused.value)
