"""The fewest taps that meet the dB limits."""

import math
from collections.abc import Iterable
from functools import partial

import numpy as np

from tapsmith.solver.model.problem import Problem
from tapsmith.solver.search.least import PATIENCE, least
from tapsmith.solver.search.trials import Trials

# A climb is given up when the error would miss even if it fell this much faster than it does.
OPTIMISM = 2.0
UNCERTAINTY = 0.002  # in the logarithm of an optimum
FEWEST_TO_JUDGE = 64
NEARLY_IMPOSSIBLE = 0.8  # an error that is proven for every length
SETTLED_TAIL = 1000  # from this length on, the last three errors foretell the rest
TAIL = 16  # at this many times the delay, it is the delay that limits a filter


def fewest_taps(trials: Trials, at_least: int | None = None) -> int | None:
    """`None` if none was found. `at_least` is a proven bound, expected to be near."""
    if trials.estimate.least > trials.longest or trials.floor > 1:
        return None
    if not _is_monotone(trials.problem):
        return _search(trials, at_least, patience=PATIENCE)
    # Where bounds come cheaper than designs, only the first length that they allow is designed.
    at_least = _search(trials, at_least, bound_suffices=True)
    return at_least and _search(trials, at_least)


def _search(
    trials: Trials, at_least: int | None, bound_suffices: bool = False, patience: int = 0
) -> int | None:
    sizes, estimate, longest = trials.problem.sizes, trials.estimate, trials.longest

    def error(numtaps: int) -> float:
        target = 1 if numtaps >= longest - 1 else None
        return trials.error(
            numtaps, sizes.given_delay, target=target, bound_suffices=bound_suffices
        )

    return least(
        error,
        sizes.lengths(at_least or sizes.shortest, longest),
        start=at_least or estimate.numtaps,
        fall=estimate.fall,
        is_futile=partial(levels_off, trials),
        patience=patience,
    )


def _is_monotone(problem: Problem) -> bool:
    """Only an optimum cannot get worse with more taps, and only if its wishes stay the same."""
    step, bands = problem.constraints.step, problem.target.bands
    counts_samples = (step and step.settling is not None) or any(b.delay is not None for b in bands)
    return problem.seeks_limits and not (problem.sizes.delay is None and counts_samples)


def levels_off(trials: Trials, lengths: range) -> bool:
    """Whether the error falls too slowly to reach 1 within the lengths allowed."""
    errors = {numtaps: e for (numtaps, _), e in trials.errors.items() if numtaps in lengths}
    last, delay = max(errors), trials.problem.sizes.given_delay
    estimate, earlier = trials.estimate, _well_before(last, errors)
    settled = max(FEWEST_TO_JUDGE, 2 * estimate.numtaps, 3 * (delay or 0), estimate.detail)
    if earlier is None or last < settled:
        return False
    if trials.problem.noise > 1:  # only luck with the rounding could meet such limits
        return True
    drop = math.log(errors[earlier] / errors[last])
    if delay is None or earlier <= TAIL * delay:
        to_come = OPTIMISM * (drop + UNCERTAINTY) * (lengths.stop - last) / (last - earlier)
    elif trials.floor > NEARLY_IMPOSSIBLE and (first := _well_before(earlier, errors)):
        if last < SETTLED_TAIL:
            return False
        to_come = _tail_gain([(n, errors[n]) for n in (first, earlier, last)], lengths.stop)
    else:  # no doubling gains more than the last did
        to_come = drop * math.log(lengths.stop / last) / math.log(last / earlier)
    return math.log(errors[last]) > to_come


def _well_before(numtaps: int, tried: Iterable[int]) -> int | None:
    return max((shorter for shorter in tried if shorter < 0.7 * numtaps), default=None)


def _tail_gain(tried: list[tuple[int, float]], longest: int) -> float:
    """What the logarithm of the error can still fall, from three lengths and their errors.

    Where the delay is what limits a filter, the gain of each doubling shrinks by a steady factor.
    """
    sizes, errors = np.log(tried).T
    slopes = np.maximum(-np.diff(errors) / np.diff(sizes), 1e-9)
    decay = np.clip(2 * np.log(slopes[0] / slopes[1]) / (sizes[2] - sizes[0]), 1e-3, 1)
    passed, left = sizes[2] - sizes[1], math.log(longest) - sizes[2]
    return float(slopes[1] * passed * -np.expm1(-decay * left) / np.expm1(decay * passed))
