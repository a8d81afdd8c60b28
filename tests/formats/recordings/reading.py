"""Shorthand for the tests of the readers, and the signal that their files hold."""

import numpy as np
import pytest

from formats.recordings.reading import read_recording, settle_rate
from formats.recordings.recording import Options
from schemas.faults import InvalidInput
from tests.support.bench import noise

COUNT = np.arange(60)
TIME = COUNT / 250
FORCE = np.round(1000 * noise(60, 1), 4)
OTHER = np.round(noise(60, 2), 4)


def rows(template, *columns):
    return "".join(template.format(*values) + "\n" for values in zip(*columns, strict=False))


def read(body, **options):
    body = body.encode() if isinstance(body, str) else body
    return read_recording(body, Options(1 << 24, **options))


def settled(body, fs=None, designed=None, **options):
    """The rate, where it came from, and the codes of the warnings."""
    fs, source, warnings = settle_rate(read(body, **options), fs, designed)
    return fs, source.fs_from, [warning.code for warning in warnings]


def complaint(function, *arguments, **options):
    with pytest.raises(InvalidInput) as refused:
        function(*arguments, **options)
    return str(refused.value)
