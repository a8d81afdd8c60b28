"""The least-squares filter that a minimax design starts from."""

from dataclasses import dataclass

import numpy as np

from tapsmith.solver.engines.squares.fixed import fit
from tapsmith.solver.engines.squares.quadrature import sample_bands, sample_gaps
from tapsmith.solver.measure.peaks import Scan, error_size
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.numerics.arrays import Array

SLACK = 1e-2  # of the squared error: a start need not be exact
LEAST_PULL = 1e-13  # of the top weight
PULL_ROUNDS = 25
# With no limit a gap may rise to this many times the error: beyond it, rounding the taps to
# double precision would show in the bands.
DYNAMIC_RANGE = 1e9


@dataclass(frozen=True)
class Start:
    taps: Array
    peak: float
    gap_peak: float
    gap_limit: float  # the spec's, or else the one that precision sets


def first_filter(problem: Problem, scan: Scan, leeway: float = 2) -> Start:
    """Gaps that overshoot are pulled toward zero, until they count as much as the bands do.

    The pull grows further while they pass their limit by more than the factor `leeway`.
    """
    bands = sample_bands(problem.regions, problem.numtaps)
    equalities = Equalities.of(problem)
    pull = LEAST_PULL * problem.top_weight * (problem.own_gain / problem.top_gain)
    for _ in range(PULL_ROUNDS):
        samples = bands + sample_gaps(problem.regions, problem.numtaps, pull, problem.top_gain)
        taps = fit(samples, problem.space, SLACK, equalities, problem.regions)
        peaks, errors = scan.peaks(error_size, taps, steps=0)
        peak, gap_peak = errors[~peaks.in_gap].max(), errors[peaks.in_gap].max(initial=0)
        limit = _gap_limit(problem, peak)
        if gap_peak <= limit:
            break
        typical = np.median(errors[~peaks.in_gap])
        balanced = np.sqrt(peak * typical) / (limit * problem.top_gain)
        if balanced < 2 * pull and gap_peak <= leeway * limit:
            break
        pull = max(balanced, 4 * pull)
    return Start(taps, float(peak), float(gap_peak), limit)


def _gap_limit(problem: Problem, peak: float) -> float:
    precise = max(DYNAMIC_RANGE * peak / problem.full_scale, 10)
    return min(problem.gap_limit or np.inf, precise)
