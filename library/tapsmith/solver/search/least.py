"""The one search: the least whole number at which an error comes down to 1."""

import math
from collections.abc import Callable, Iterable

Error = Callable[[int], float]

# Below a crossing, an error that is not monotone is followed until it is this high, or has
# missed this many times in a row.
FAR = 2.0
PATIENCE = 12
CONVERGING = 0.7  # a secant goes on while each try leaves at most this share of the last miss
# A flat stair says little of the slope beyond it. So a stride is at most this many times the last,
# unless it is under this share of the size.
GROWTH, SMALL_STRIDE = 4, 0.125


def least(
    error: Error,
    runs: Iterable[range],
    start: int | None = None,
    fall: float | None = None,
    is_futile: Callable[[range], bool] = lambda run: False,
    patience: int = 0,
) -> int | None:
    """The least candidate of any run whose error is at most 1. `None` if none was found.

    The error falls along each run. `start` is a guess of the answer, and `fall` of the slope of
    the error's logarithm; without one, an error only says yes or no. `is_futile` can end a climb.
    For an error that wavers, `patience` misses in a row under a crossing end the search.
    """
    best = None
    for whole in runs:
        run = whole if best is None else range(whole.start, best, whole.step)
        found = _crossing(error, run, start if best is None else best, fall, is_futile)
        best = best if found is None else found
        if patience and best is not None:
            best = lowest_nearby(error, run, best, patience)
    return best


def _crossing(
    error: Error,
    run: range,
    start: int | None,
    fall: float | None,
    is_futile: Callable[[range], bool],
) -> int | None:
    """A candidate that meets 1 while the one before it does not.

    The logarithm of a filter's error is nearly linear in its length, so with a `fall` this is the
    secant method on it. Otherwise it takes strides that double from `start`, and then bisects.
    """
    below, above = -1, len(run)
    tried: list[tuple[int, float]] = []
    widths: list[int] = []
    index = len(run) // 2 if start is None else (start - run.start) // run.step
    while above - below > 1:
        index = min(max(index, below + 1), above - 1)
        level = math.log(max(error(run[index]), 1e-300))
        tried.append((index, level))
        below, above = (index, above) if level > 0 else (below, index)
        if start is None or (below >= 0 and above < len(run)):
            widths.append(above - below)
            index = _between(below, above, tried if fall and start is not None else [], widths)
        elif level > 0 and is_futile(run):
            return None
        elif fall is None:
            index += 2 ** len(tried) * (1 if level > 0 else -1)
        else:
            index += _stride(tried, fall * run.step, run[index] // run.step)
    return run[above] if above < len(run) else None


def _between(below: int, above: int, tried: list[tuple[int, float]], widths: list[int]) -> int:
    if below < (onward := _along_one_side(tried)) <= above:
        return math.ceil(onward)
    levels = dict(tried)
    slow = len(widths) > 2 and widths[-1] > widths[-3] / 2
    share = 0.5 if slow or not levels else levels[below] / (levels[below] - levels[above])
    return below + math.ceil(share * (above - below))


def _along_one_side(tried: list[tuple[int, float]]) -> float:
    """Where the last try and the one before it on its side lead, or -1 if they hardly gained.

    An error falls in stairs, and a point beyond the next stair says nothing of this one's slope.
    """
    side = [(index, level) for index, level in tried if (level > 0) == (tried[-1][1] > 0)]
    if len(side) < 2:
        return -1
    (before, level_before), (index, level) = side[-2:]
    if not abs(level) < CONVERGING * abs(level_before):
        return -1
    return index + (index - before) * level / (level_before - level)


def _stride(tried: list[tuple[int, float]], fall: float, size: int) -> int:
    """Toward the crossing: ever further while it is not passed, but at most doubling `size`."""
    index, level = tried[-1]
    reach = math.inf
    if len(tried) > 1:
        before, level_before = tried[-2]
        fall = (level_before - level) / (index - before)
        reach = max(GROWTH * abs(index - before), SMALL_STRIDE * size)
    stride = max(min(abs(level) / max(fall, 1e-12), reach), 2.0 ** (len(tried) - 2))
    if level > 0:
        return math.ceil(min(stride, size + 1))
    return -math.ceil(min(stride, size / 2 + 1))


def lowest_nearby(error: Error, candidates: range, found: int, patience: int = PATIENCE) -> int:
    """For an error that is not monotone: look below `found` for a candidate that also meets 1."""
    misses = 0
    for candidate in reversed(range(candidates.start, found, candidates.step)):
        level = error(candidate)
        found, misses = (candidate, 0) if level <= 1 else (found, misses + 1)
        if level > FAR or misses == patience:
            break
    return found
