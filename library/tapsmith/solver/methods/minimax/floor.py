"""Specs with more taps than they need, whose optimum lies below rounding.

No engine can see that optimum. A shorter least-squares filter, padded with zeros, is as good.
"""

from dataclasses import replace

import numpy as np

from tapsmith.solver.measure.peaks import Scan
from tapsmith.solver.methods.minimax.start import Start, first_filter
from tapsmith.solver.model.constraints import DemandsConflict
from tapsmith.solver.model.problem import Problem

# Errors as shares of full scale.
FLOOR = 2e-12  # what least squares reaches, with its gaps held
NEAR_FLOOR = 1e-10  # below this, rounding may keep the bound from closing
# These two are shares of the least scale. The second is for when rounding denies the first.
NEGLIGIBLE, TOLERABLE = 1e-7, 1e-2
# Kaiser's rule gives 14.6 dB for each ripple across a gap: this many are far past the floor.
PLENTY_OF_RIPPLES = 24
HALVINGS = 4


def is_reached(problem: Problem, start: Start) -> bool:
    return _is_within(start, level_of(problem))


def early_filter(problem: Problem) -> Start | None:
    """A filter at the floor, if the length is so ample that a full-length fit would be a waste."""
    if problem.constraints.step:  # least squares does not keep its limits
        return None
    gaps = problem.regions.edges[problem.regions.is_between].tolist()
    if min((hi - lo for lo, hi in gaps), default=0) * problem.numtaps < PLENTY_OF_RIPPLES:
        return None
    levels = sorted({level_of(problem), level_of(problem, negligible=TOLERABLE)})
    return next(filter(None, (shortest_within(problem, level)[1] for level in levels)), None)


def shortest_within(problem: Problem, level: float) -> tuple[int, Start | None]:
    """About the fewest taps whose fit is down to `level`, and that fit if they are fewer."""
    numtaps = problem.numtaps
    too_few, enough, best = 0, 2 - numtaps % 2 + 2 * (problem.space.symmetry < 0), None
    while enough < numtaps and not _is_within(best := _padded_fit(problem, enough), level):
        too_few, enough = enough, 2 * enough + numtaps % 2
    if enough >= numtaps:
        enough, best = numtaps, None
    for _ in range(HALVINGS):
        middle = enough - (enough - too_few) // 4 * 2
        if middle < enough and _is_within(trial := _padded_fit(problem, middle), level):
            enough, best = middle, trial
        elif middle < enough:
            too_few = middle
    return enough, best


def level_of(problem: Problem, floor: float = FLOOR, negligible: float = NEGLIGIBLE) -> float:
    """The error at which a design counts as exact.

    It is lower where a lightly weighted band or a dB limit would still be missed at `floor`.
    """
    limit = 1 if problem.target.has_limits else np.inf
    return min(floor * problem.full_scale, negligible * problem.least_scale, limit)


def _is_within(start: Start | None, level: float) -> bool:
    return start is not None and start.peak <= level and start.gap_peak <= start.gap_limit


def _padded_fit(problem: Problem, numtaps: int) -> Start | None:
    """The fit of the `numtaps` taps nearest the delay, unless they are too few for the demands."""
    spare = problem.numtaps - numtaps
    before = int(np.clip(round(problem.delay - (numtaps - 1) / 2), 0, spare))
    if problem.space.symmetry:
        before = spare // 2
    shorter = problem.trimmed(before, spare - before)
    try:
        start = first_filter(shorter, Scan(shorter.regions, numtaps))
    except DemandsConflict:
        return None
    return replace(start, taps=np.pad(start.taps, (before, spare - before)))
