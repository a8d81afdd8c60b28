"""The best fixed filter: which engine runs, and what is tried when one stalls."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from tapsmith.solver.engines.bracket import Bracket
from tapsmith.solver.engines.cones.least_peak import minimise_peak
from tapsmith.solver.engines.exchange.remez import Reference, exchange, exchange_from, prove_on
from tapsmith.solver.measure.peaks import Scan, error_size
from tapsmith.solver.methods.minimax import floor, neighbours
from tapsmith.solver.methods.minimax.conflict import conflict
from tapsmith.solver.methods.minimax.miniature import Miniature
from tapsmith.solver.methods.minimax.neighbours import Neighbour
from tapsmith.solver.methods.minimax.start import first_filter
from tapsmith.solver.methods.minimax.verdict import is_at_floor
from tapsmith.solver.model.constraints import DemandsConflict
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.solution import Context
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.engines import EXCHANGE

TOLERANCE = 9e-4  # so that the measured error is within 0.1% of the bound
CAUTIONS = (1, 3, 100)
SHORTER = (0.98, 0.9)  # the lengths whose optimum restarts a stalled exchange
CLOSE = 0.8  # a bound under this share of the miniature's error would mislead a search
CHEAP_CONES = 300  # unknowns: a larger miniature that stalls is not worth the cone solver

Found = tuple[Bracket, Neighbour | None]


def optimise(problem: Problem, context: Context) -> Bracket:
    """The best filter that keeps the gap limit and the hard demands, and a bound on any other."""
    bracket = _attempt(problem, context)
    if bracket.is_allowed or (bracket.hopeless and not bracket.is_contradictory):
        return bracket
    any_will_do = replace(context.staged("conflict"), target=None, enough=np.inf)
    raise conflict(bracket, lambda eased: _attempt(eased, any_will_do).is_allowed)


def quick_bound(problem: Problem, context: Context) -> float | None:
    """A proven bound close to the least error, if a miniature gives one."""
    if not (near := _from_miniature(problem, context)):
        return None
    bracket = Bracket(problem, TOLERANCE, context)
    prove_on(bracket, near.taps, near.points)
    return bracket.bound if bracket.bound > CLOSE * near.peak else None


def _attempt(problem: Problem, context: Context) -> Bracket:
    return _optimum(problem, context)[0]


def _optimum(problem: Problem, context: Context) -> Found:
    scan = Scan(problem.regions, problem.numtaps)
    for near in _starts(problem, context):
        bracket = Bracket(problem, TOLERANCE, context)
        reference = exchange_from(bracket, scan, *near)
        if bracket.settled and bracket.holds_gaps:
            break
    else:
        bracket, reference = _from_least_squares(problem, context, scan)
    # A gap limit that precision sets holds for one length alone.
    if not (reference and bracket.is_tight and bracket.gap_limit == problem.gap_limit):
        return bracket, None
    found = Neighbour(bracket.coefficients, reference.points, bracket.peak)
    neighbours.remember(problem, context, found)
    return bracket, found


def _starts(problem: Problem, context: Context) -> Iterator[Neighbour]:
    """The optima of other problems, whose references may lead straight to this one's."""
    for source in (neighbours.nearest, _from_miniature):
        if near := source(problem, context):
            yield near


def _from_miniature(problem: Problem, context: Context) -> Neighbour | None:
    if problem.gap_limit is None or not (small := Miniature.of(problem)):
        return None
    limits = context.limits.model_copy(update={"max_unknowns": CHEAP_CONES})
    inner = replace(context.staged("miniature"), limits=limits, target=None, enough=0, memo={})
    try:
        _, found = _optimum(small.problem, inner)
    except DemandsConflict:
        return None
    if not (found and (points := small.enlarged(found.points))):
        return None
    return Neighbour(np.zeros(problem.numtaps), points, found.peak)


def _from_least_squares(
    problem: Problem, context: Context, scan: Scan
) -> tuple[Bracket, Reference | None]:
    early, reference = floor.early_filter(problem), None
    start = early or first_filter(problem, scan)
    bracket = Bracket(problem.constrained(gap_limit=start.gap_limit), TOLERANCE, context)
    if early or (floor.is_reached(problem, start) and not bracket.step_excess_of(start.taps)):
        _offer(bracket, scan, start.taps)
    elif problem.engine is EXCHANGE:
        reference = exchange(bracket, scan, start.taps)
        if not bracket.settled:
            reference = _after_exchange(bracket, scan, start.taps)
    else:
        _by_cones(bracket, scan, start.taps)
    if not bracket.holds_gaps:
        _shrink_into_gap_limit(bracket, scan)
    return bracket, reference


def _shrink_into_gap_limit(bracket: Bracket, scan: Scan) -> None:
    """Blend with the smallest taps that keep the equations, which are zeros if there are none."""
    least = Equalities.of(bracket.problem).nearest(np.zeros_like(bracket.coefficients))
    peaks, errors = scan.peaks(error_size, least)
    if (low := errors[peaks.in_gap].max(initial=0)) < bracket.gap_limit:
        share = (bracket.gap_limit - low) / (bracket.gap_peak - low)
        _offer(bracket, scan, least + share * (bracket.coefficients - least))


def _offer(bracket: Bracket, scan: Scan, taps: Array) -> None:
    bracket.offer(taps, *scan.peaks(error_size, taps))


def _by_cones(bracket: Bracket, scan: Scan, start: Array) -> None:
    """After a stall, start afresh from the best filter, and then aim further under the limits."""
    exact = max(bracket.context.enough, floor.level_of(bracket.problem))
    bracket.context = replace(bracket.context, enough=exact)  # nothing lower could be proven
    minimise_peak(bracket, scan, start)
    for caution in CAUTIONS:
        if bracket.settled or (bracket.is_allowed and is_at_floor(bracket)):
            return
        bracket.caution = caution
        minimise_peak(bracket, scan, bracket.coefficients)


def _after_exchange(bracket: Bracket, scan: Scan, start: Array) -> Reference | None:
    """The exchange is fast, but needs a start that alternates well. Cones need none."""
    problem, context = bracket.problem, bracket.context
    if problem.space.size <= context.limits.max_unknowns:
        _by_cones(bracket, scan, start)
        return exchange(bracket, scan, bracket.coefficients)
    for share in SHORTER:
        reference = exchange(bracket, scan, _from_shorter(problem, share))
        if bracket.settled:
            return reference
    return exchange(bracket, scan, first_filter(problem, scan, leeway=1).taps)


def _from_shorter(problem: Problem, share: float) -> Array:
    cut = int(problem.numtaps * (1 - share) / 2)
    shorter = problem.trimmed(cut, cut)
    return np.pad(first_filter(shorter, Scan(shorter.regions, shorter.numtaps)).taps, cut)
