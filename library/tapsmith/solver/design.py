"""From a spec to a measured result."""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np

from tapsmith.solver.advice import advised
from tapsmith.solver.advice.costs import with_ways_out
from tapsmith.solver.advice.rivals import rival_of_given
from tapsmith.solver.advice.room import within_tables
from tapsmith.solver.measure.constraints import measure_demands
from tapsmith.solver.measure.minimum_phase import mean_delay
from tapsmith.solver.measure.report import Measurement, measure
from tapsmith.solver.measure.spurs import rate_figures
from tapsmith.solver.measure.step import noise_figures, time_figures
from tapsmith.solver.measure.transitions import Shape, shapes_of
from tapsmith.solver.methods import (
    constrained_least_squares,
    fixed_levels,
    least_noise,
    least_squares,
    minimax,
    optimal_transition,
    reweighted,
    wls_chebyshev,
)
from tapsmith.solver.model.errors import DesignError
from tapsmith.solver.model.kinds import structure_of
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.solution import Context, FreeDesign, Solution
from tapsmith.solver.model.variable import degrees_of
from tapsmith.solver.pose import pose
from tapsmith.solver.search import solve_sized
from tapsmith.solver.search.bits import solve_integers
from tapsmith.solver.search.given import solve_given
from tapsmith.solver.search.masking import solve_masking
from tapsmith.solver.search.multipliers import fewest_multipliers
from tapsmith.solver.search.stages import solve_stages
from tapsmith.spec.curves.errors import upstream_errors
from tapsmith.spec.demands import DemandReport
from tapsmith.spec.engines import Objective
from tapsmith.spec.limits import Limits
from tapsmith.spec.methods import Given, Masking
from tapsmith.spec.progress import Progress
from tapsmith.spec.provenance import Provenance
from tapsmith.spec.rates import single_rate
from tapsmith.spec.result import Report, Result, TransitionReport, TuningReport
from tapsmith.spec.spec import Spec

# These solve at one length and delay, and leave choosing those to the searches.
METHODS: dict[str, Callable[[Problem, Any, Context], Solution]] = {
    "minimax": minimax.solve,
    "least_squares": least_squares.solve,
    "reweighted": reweighted.solve,
    "wls_chebyshev": wls_chebyshev.solve,
    "optimal_transition": optimal_transition.solve,
    "fixed_levels": fixed_levels.solve,
    "constrained_least_squares": constrained_least_squares.solve,
}


def design(
    spec: Spec,
    limits: Limits | None = None,
    on_progress: Callable[[Progress], None] | None = None,
) -> Result:
    """Design the filter of a spec that `parse_spec` accepted, or raise `DesignError`."""
    context = Context(limits or Limits(), on_progress)
    asked = pose(spec)
    try:
        found, solution = within_tables(partial(_solve, spec), spec, asked, context)
    except DesignError as error:
        raise with_ways_out(error, spec, asked, context) from None
    if not np.isfinite(solution.coefficients).all():
        raise DesignError(
            "numerical_failure",
            f"`{spec.options.name}` lost all precision on this spec. Use fewer taps, narrower "
            "gaps or less extreme weights.",
        )
    # Whatever a search has added to the problem, the taps are judged against what was asked.
    delay = (
        mean_delay(asked.resized(found.numtaps), solution.coefficients)
        if spec.magnitude_only
        else found.delay
    )
    problem = asked.constrained(step=found.constraints.step)
    if (problem.numtaps, problem.delay) != (found.numtaps, delay):
        problem = problem.resized(found.numtaps, delay)
    measured = measure(problem, solution.coefficients)
    shapes = shapes_of(problem, solution.coefficients, measured.peak_error)
    demands = measure_demands(problem, solution.coefficients)
    solution = advised(solution, single_rate(spec), problem, measured, shapes, demands, context)
    report = _report(spec.options.name, problem, solution, measured, shapes, demands)
    return _result(spec, problem, solution, report)


def _solve(spec: Spec, problem: Problem, context: Context) -> tuple[Problem, Solution]:
    """The solution, and the problem at its size."""
    if spec.minimize == "multipliers":
        return fewest_multipliers(problem, partial(_unrounded, spec), context)
    if not problem.sizes.bits:
        return _unrounded(spec, problem, context)
    has_orders = isinstance(spec.options, Masking) and spec.options.orders is not None
    return solve_integers(problem, partial(_unrounded, spec), context, has_orders)


def _unrounded(spec: Spec, problem: Problem, context: Context) -> tuple[Problem, Solution]:
    options = spec.options
    if problem.sizes.rate:
        return solve_stages(problem, context)
    if isinstance(options, Masking):
        return solve_masking(problem, options, context)
    if isinstance(options, Given):
        return problem, solve_given(problem, options, rival_of_given(spec, context.limits), context)

    def solve(sized: Problem, inner: Context) -> Solution:
        if sized.objective is Objective.NOISE:
            return least_noise.solve(sized, inner)
        return METHODS[options.name](sized, options, inner)

    return solve_sized(problem, solve, context)


def _result(spec: Spec, problem: Problem, solution: Solution, report: Report) -> Result:
    target, filter = problem.target, structure_of(problem, solution)
    taps = filter.taps_at([(lo + hi) / 2 for lo, hi in target.ranges])
    real, imaginary = taps.real.tolist(), taps.imag.tolist() if target.complex else None
    return Result(
        fs=target.fs,
        numtaps=problem.numtaps,
        delay=problem.delay,
        taps=real,
        taps_imag=imaginary,
        upstream_errors=upstream_errors(spec.upstream, spec.fs),
        provenance=Provenance.of(real, imaginary),
        report=report,
        **filter.result_fields(),
    )


def _report(
    method: str,
    problem: Problem,
    solution: Solution,
    measured: Measurement,
    shapes: list[Shape],
    demands: list[DemandReport],
) -> Report:
    def as_bound(bound: float | None) -> float | None:
        """Rounding can lift a tight bound over the error; a lower one is still true."""
        return None if bound is None else min(bound, measured.peak_error)

    tuning = None
    if problem.parameters:
        tuning = TuningReport(
            degrees=list(degrees_of(solution.coefficients)),
            worst_setting=measured.worst_setting,
            setting_bound=as_bound(solution.setting_bound),
            fixed_error=solution.fixed_error,
        )
    return Report(
        method=method,
        peak_error=measured.peak_error,
        lower_bound=as_bound(solution.lower_bound),
        meets_spec=measured.meets_spec,
        converged=solution.converged,
        iterations=solution.iterations,
        gap_peak_db=measured.gap_peak_db,
        chain=measured.chain,
        bands=measured.bands,
        notches=measured.notches,
        transitions=_transitions(problem, shapes, solution.free),
        demands=demands,
        tuning=tuning,
        warnings=list(solution.warnings),
        **time_figures(problem, solution.coefficients),
        **noise_figures(problem, solution.coefficients, solution.noise_bound),
        **rate_figures(problem, structure_of(problem, solution)),
        **solution.figures,
    )


def _transitions(
    problem: Problem, shapes: list[Shape], free: FreeDesign | None
) -> TransitionReport | None:
    if not any(shape.gap.is_transition for shape in shapes):
        return None
    report = TransitionReport(
        smooth=all(shape.is_smooth for shape in shapes),
        rebound=max(shape.rebound for shape in shapes),
        steepness=max(shape.steepness for shape in shapes),
    )
    if free:
        report.free_numtaps, report.free_error = free.numtaps, free.error
        report.free_delay = None if problem.target.magnitude_only else free.delay
    return report
