"""Choosing the points on which the error is to alternate."""

import numpy as np

from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.barycentric import log_products
from tapsmith.solver.numerics.compiled import twinned

CROWDING = 0.5  # its exponent beside a point's merit, found by trial on random specs


@twinned
def alternating(x: Array, sign: Array, merit: Array) -> Array:
    """Indices of the points of highest merit that ascend in `x` with alternating signs."""
    chosen = np.argsort(x, kind="stable")
    chosen = chosen[_best_of_runs(x[chosen], merit[chosen])]
    return chosen[_best_of_runs(sign[chosen], merit[chosen])]


def thin(x: Array, log_weight: Array, merit: Array, count: int) -> Array:
    """Indices of `count` of these alternating points that still alternate.

    The lowest go first. But holes side by side let the polynomial grow without bound, so when
    several must go, crowding counts against a point too.
    """
    kept, score = np.arange(len(x)), np.log(merit)
    crowded = len(x) > count + 2
    if crowded:
        score += CROWDING * (log_products(x, x) + log_weight)
    while len(kept) > count:
        gone = _weakest(score[kept], len(kept) - count)
        places, kept = x[kept[gone]], np.delete(kept, gone)
        if crowded:
            score[kept] -= CROWDING * log_products(places, x[kept])
    return kept


def _best_of_runs(labels: Array, merit: Array) -> Array:
    """The index of the highest merit in each run of equal labels."""
    starts = np.concatenate([[True], labels[1:] != labels[:-1]])
    if starts.all():
        return np.arange(len(labels))
    run = np.cumsum(starts) - 1
    best = np.flatnonzero(merit == np.maximum.reduceat(merit, np.flatnonzero(starts))[run])
    return best[np.append(True, np.diff(run[best]) > 0)]


def _weakest(merit: Array, surplus: int) -> list[int]:
    """What can go without breaking the alternation: an end, or two neighbours."""
    last = len(merit) - 1
    if surplus == 1:
        return [0 if merit[0] < merit[last] else last]
    least = int(np.argmin(merit))
    if least in (0, last):
        return [least]
    return [least, least - 1 if merit[least - 1] < merit[least + 1] else least + 1]


def fill(x: Array, spare: Array, log_weight: Array, count: int) -> Array:
    """Indices of `count` spare points that best steady an interpolation through `x`.

    These are weighted Leja points: each goes where the product of distances is largest.
    """
    chosen: list[int] = []
    score = np.where(np.isin(spare, x), -np.inf, log_products(x, spare) + log_weight)
    if not np.isfinite(score).any():
        return np.array(chosen, int)
    # Plain products are several times faster than their logarithms.
    product, abscissa = np.exp(score - score.max()), np.sin(np.pi * spare) ** 2
    while len(chosen) < count and product[best := int(np.argmax(product))] > 0:
        chosen.append(best)
        distance = abscissa - abscissa[best]
        distance *= 1 / product[best]
        product *= np.abs(distance, out=distance)
    return np.array(chosen, int)
