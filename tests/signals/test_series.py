"""Channels that are read side by side, whatever they come from."""

import numpy as np
import pytest

from tapsmith.formats.recordings.series import Paged
from tapsmith.signals.series import copy_into, gathered


@pytest.mark.parametrize("shape", [(1, 50), (2, 9000), (9000, 2), (600, 70), (70, 600), (3, 0)])
@pytest.mark.parametrize("order", "CF")
def test_a_copy_by_tiles_is_whole(shape, order):
    source = np.arange(np.prod(shape), dtype=np.int32).reshape(shape, order=order)
    copy_into(target := np.full(shape, -1.0), source)
    np.testing.assert_array_equal(target, source)


@pytest.mark.parametrize("chosen", [range(300), [4, 2, 299], [7, 300, 8, 301, 302]])
def test_a_bundle_is_read_once_for_each_page_whatever_its_channels(chosen):
    values, reads = np.random.default_rng(0).normal(size=(250, 303)).T, []
    stored = Paged(250, lambda a, b: reads.append((a, b)) or values[:300, a:b], page=100)
    other = Paged(250, lambda a, b: values[301:, a:b])
    channels = [*stored.channels(300), values[300], *other.channels(2)]
    block = gathered([channels[number] for number in chosen], 30, 240)
    np.testing.assert_array_equal(block, values[chosen, 30:240])
    assert reads == [(30, 100), (100, 200), (200, 240)]
