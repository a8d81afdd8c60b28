"""The least-squares filter that a minimax design starts from."""

from dataclasses import dataclass, replace

import numpy as np

from tapsmith.solver.engines.squares.fixed import fit
from tapsmith.solver.engines.squares.quadrature import sample_bands, sample_gaps
from tapsmith.solver.measure.peaks import Scan, error_size
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.engines import EXCHANGE

SLACK = 1e-2  # of the squared error: a start need not be exact
LEAST_PULL = 1e-13  # of the top weight
PULL_ROUNDS = 25
# With no limit a gap may rise to this many times the error: beyond it, rounding the taps to
# double precision would show in the bands.
DYNAMIC_RANGE = 1e9
ANY_SLACK = 1e12  # the normal equations' answer will do, however little they see
PLAINLY_SEEN = 2e-7  # of full scale: a typical error above their ridge, and above the floor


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
    if rough := _by_absolute_error(problem, scan):
        return rough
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


def _by_absolute_error(problem: Problem, scan: Scan) -> Start | None:
    """A differentiator's start, unless its error is small or its gaps need a pull.

    Its relative weight has no bound toward 0, which makes that fit many times dearer. The symmetry
    holds the error at 0 there anyway, so a fit of the absolute error alternates just as well.
    """
    regions, first = problem.regions, problem.target.bands[0]
    is_differentiator = (
        first.relative and first.rows[0][:2] == (0, 0) and problem.space.symmetry < 0
    )
    if not is_differentiator or regions.has_curves or problem.engine is not EXCHANGE:
        return None
    gains = np.array([band.largest_gain for band in problem.target.bands])
    weight = regions.weight.copy()
    weight[regions.relative] /= gains[regions.owner[regions.relative], None]
    absolute = replace(regions, weight=weight, relative=np.zeros(len(regions), bool))
    samples = sample_bands(absolute, problem.numtaps)
    taps = fit(samples, problem.space, ANY_SLACK, Equalities.of(problem), absolute)
    peaks, errors = scan.peaks(error_size, taps, steps=0)
    in_bands, gap_peak = np.sort(errors[~peaks.in_gap]), errors[peaks.in_gap].max(initial=0)
    typical, limit = in_bands[len(in_bands) // 2], problem.gap_limit or np.inf
    is_seen = typical > PLAINLY_SEEN * problem.top_gain * weight[~regions.is_gap].max()
    if is_seen and gap_peak <= limit == _gap_limit(problem, typical):
        return Start(taps, float(in_bands[-1]), float(gap_peak), limit)
    return None


def _gap_limit(problem: Problem, peak: float) -> float:
    precise = max(DYNAMIC_RANGE * peak / problem.full_scale, 10)
    return min(problem.gap_limit or np.inf, precise)
