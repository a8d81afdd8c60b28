"""Continue a signal past its ends, so that a filter meets no step there.

A mirror image would break a line's phase, and turn the last sample's noise into an offset. So the
trend is carried on, and what is left is continued by linear prediction.
"""

from collections.abc import Iterable, Iterator

import numpy as np
import scipy

from tapsmith.signals.series import Feed
from tapsmith.solver.numerics.arrays import Array

ORDER = 64
FEWEST_SEEN, MOST_SEEN = 512, 1 << 15  # samples that a prediction is made from
EXPLAINED = 1e-20  # of the power: what is left beyond this is rounding


def extended(blocks: Iterable[Array], length: int, before: int, after: int) -> Iterator[Array]:
    """The `length` samples of `blocks`, with this many more at each end."""
    seen = min(int(np.clip(2 * max(before, after), FEWEST_SEEN, MOST_SEEN)), length)
    feed = Feed(blocks)
    last = feed.take(seen)
    yield _continuation(last[:, ::-1], before)[:, ::-1]
    yield last
    for start in range(seen, length, MOST_SEEN):
        block = feed.take(min(MOST_SEEN, length - start))
        last = np.concatenate([last[:, block.shape[1] :], block[:, -seen:]], axis=1)
        yield block
    yield _continuation(last, after)


def _continuation(samples: Array, count: int) -> Array:
    if np.iscomplexobj(samples):
        return _continuation(samples.real, count) + 1j * _continuation(samples.imag, count)
    return np.array([_continued(row, count) for row in samples])


def _continued(samples: Array, count: int) -> Array:
    seen = len(samples)
    times = np.arange(seen) - (seen - 1) / 2
    mean = samples.mean()
    slope = times @ (samples - mean) / max(times @ times, 1e-9)
    rest = samples - mean - slope * times
    # A trend is trusted for as far ahead as it was seen.
    trend = mean + slope * (times[-1] + np.minimum(np.arange(1, count + 1), seen))
    return trend + predicted(rest, burg(rest, min(ORDER, seen // 4)), count) if count else trend


def predicted(samples: Array, predictor: Array, count: int) -> Array:
    """The samples that would follow."""
    if len(predictor) == 1 or not count:
        return np.zeros(count)
    order = len(predictor) - 1
    state = -np.convolve(predictor[1:], samples[-order:])[min(order, len(samples)) - 1 :]
    return scipy.signal.lfilter([1], predictor, np.zeros(count), zi=state)[0]


def burg(samples: Array, order: int, known: Array | None = None) -> Array:
    """The polynomial of a predictor. Burg's method keeps its roots inside the unit circle.

    Only runs of `known` samples count, and the order ends where too few are that long.
    """
    polynomial = np.ones(1)
    forward = backward = samples / (np.abs(samples).max() or 1)
    least = EXPLAINED * (forward @ forward)
    for _ in range(order):
        forward, backward = forward[1:], backward[:-1]
        if known is not None:
            known = known[1:] & known[:-1]
            if np.count_nonzero(known) < 4 * len(polynomial):
                break
            forward, backward = forward * known, backward * known
        if (power := forward @ forward + backward @ backward) <= least:
            break
        reflection = -2 * (forward @ backward) / power
        forward, backward = forward + reflection * backward, backward + reflection * forward
        polynomial = np.append(polynomial, 0)
        polynomial = polynomial + reflection * polynomial[::-1]
    return polynomial
