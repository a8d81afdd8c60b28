"""The least whole delay at which a given number of taps meets the dB limits."""

from functools import partial

import numpy as np

from schemas.phase import symmetry
from schemas.spec import Spec
from solver.model.problem import Problem
from solver.search.crossing import FAR, PATIENCE, first_meeting, lowest_nearby
from solver.search.estimate import estimate_length
from solver.search.trials import Trials

SLOW = 0.125  # of a cycle
PROBES = 9  # delays tried across the filter when the middle one misses


def least_delay(trials: Trials, numtaps: int, at_least: int | None = None) -> int | None:
    """`None` if none was found. `at_least` is a bound on the answer, expected to be near."""
    spec, estimate = trials.spec, estimate_length(trials.spec)
    error, middle = partial(trials.error, numtaps), (numtaps - 1) // 2
    delays = range(at_least or 0, max(middle, at_least or 0) + 1)
    start = estimate.numtaps // 3 if at_least is None else at_least
    found = first_meeting(error, delays, start, estimate.fall)
    if found is None:
        # Reversed in time, a filter that meets plain bands meets them at the mirrored delay.
        last = middle if symmetry(spec, numtaps, (numtaps - 1) / 2) else numtaps - 1
        delays = range(delays.start, max(last, delays.start) + 1)
        found = _probe(trials, numtaps, delays, estimate.fall)
    if found is None:
        return None
    return lowest_nearby(partial(error, target=FAR), delays, found, _patience(spec))


def _patience(spec: Spec) -> int:
    """The error wavers with the delay at the frequencies of the gaps.

    Where all of them are close to 0, it changes too slowly to dip again within a few samples.
    """
    regions = Problem.from_spec(spec, 1001).regions
    is_slow = np.abs(regions.edges[regions.edges < 0.5]).max() * PATIENCE < SLOW
    return 1 if is_slow else PATIENCE


def _probe(trials: Trials, numtaps: int, delays: range, fall: float) -> int | None:
    """The error wavers with the delay, and is not always least in the middle."""
    error = partial(trials.error, numtaps, target=FAR)
    spread = np.linspace(delays[0], delays[-1], PROBES).round().astype(int).tolist()
    best = min(spread, key=error)
    near = (delay for delay in range(best - PROBES // 2, best + PROBES // 2) if delay in delays)
    if error(best) <= FAR:
        best = min([best, *near], key=error)
    if error(best) > 1:
        return None
    return first_meeting(error, range(delays.start, best + 1), best, fall)
