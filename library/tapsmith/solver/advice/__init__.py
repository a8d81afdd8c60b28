"""Warnings that follow from the measurement, whatever the method."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import chain

import numpy as np

from tapsmith.solver.advice import gaps, standards, tables
from tapsmith.solver.advice.costs import costly_limits
from tapsmith.solver.advice.masking import compared
from tapsmith.solver.advice.rivals import shortest_direct
from tapsmith.solver.measure.end_phase import end_phase_floor
from tapsmith.solver.measure.report import Measurement
from tapsmith.solver.measure.transitions import Shape
from tapsmith.solver.methods.minimax.floor import level_of
from tapsmith.solver.methods.minimax.verdict import floor_message
from tapsmith.solver.model.layout import RELATIVE_MARGIN
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.regions import Kind
from tapsmith.solver.model.solution import Context, Solution
from tapsmith.solver.numerics.arrays import Array, decibels
from tapsmith.solver.numerics.fourier import Transform, rounding
from tapsmith.spec.demands import DemandReport
from tapsmith.spec.intents import gain_in_db
from tapsmith.spec.phase import table
from tapsmith.spec.spec import Spec

# The search for a length to suggest may cost a few times what the design did, not more.
GROWTH = 3
FREE_TAPS, MOST_TAPS = 2048, 16_384
FREE_UNKNOWNS, MOST_UNKNOWNS = 128, 512


def advised(
    solution: Solution,
    spec: Spec,
    problem: Problem,
    measured: Measurement,
    shapes: list[Shape],
    demands: list[DemandReport],
    context: Context,
) -> Solution:
    error, phase_floor = measured.peak_error, end_phase_floor(problem)
    solution = compared(solution, spec, error, context)
    rate = problem.sizes.rate
    nyquist = (min(rate.input_fs, rate.output_fs) if rate else spec.fs) / 2
    if verdicts := standards.verdicts(spec, solution.coefficients, nyquist):
        solution = replace(solution, figures={**solution.figures, "standards": verdicts})
    for code, message in chain(
        tables.doubts(spec, problem, solution.coefficients, error),
        standards.unmet(verdicts),
        gaps.overshoot(spec, measured.gap_peak_db),
        gaps.ripple(spec, shapes, solution.free),
        gaps.openings(spec, shapes),
        gaps.boost(spec, measured.chain),
        _gains_in_db(spec),
        _broken(demands),
        costly_limits(spec, problem, solution, context),
        _idle_notches(spec, problem),
        _missed_zeros(spec, problem, solution.coefficients),
    ):
        solution = solution.warned(code, message)
    if phase_floor.error > error / 2:
        solution = solution.warned("phase_unreachable", phase_floor.message)
    has_spare_taps = error <= level_of(problem) and not spec.minimize  # else they buy less noise
    if has_spare_taps and not solution.has_warning("rounding_floor"):
        solution = solution.warned("rounding_floor", floor_message(problem, error))
    if measured.meets_spec is False and not solution.has_warning("limits_not_met"):
        solution = solution.warned(
            "limits_not_met",
            f"The peak error is {error:.5g} times what the dB limits allow, so these taps meet "
            f"limits that are {decibels(error):.3g} dB looser. "
            + (
                phase_floor.message
                if phase_floor.error > 1
                else _remedy(spec, problem, solution, context)
            ),
        )
    return solution


def _broken(demands: list[DemandReport]) -> Iterator[tuple[str, str]]:
    for demand in demands:
        if not demand.holds:
            yield "demand_broken", f"These taps miss {demand.description} by {demand.miss:.2g}."


def _gains_in_db(spec: Spec) -> Iterator[tuple[str, str]]:
    for index, band in enumerate(spec.bands):
        if (gain := min(band.gains)) < -1:
            yield (
                "gain_looks_like_db",
                f"Band {index} may not be what was meant. {gain_in_db(gain)}",
            )


def _idle_notches(spec: Spec, problem: Problem) -> Iterator[tuple[str, str]]:
    if not spec.notches:
        return
    regions = problem.covering().regions
    bands, notches = regions[regions.kind == Kind.BAND], regions[regions.kind == Kind.NOTCH]
    overlaps = (bands.lo <= notches.hi[:, None]) & (bands.hi >= notches.lo[:, None])
    deeper = (overlaps & (notches.weight[:, :1] > bands.weight.min(axis=1))).any(axis=1)
    useful = set(notches.owner[deeper].tolist())
    notched = enumerate(spec.notches)
    if idle := [i for i, notch in notched if i not in useful and not notch.transition]:
        yield (
            "notch_not_deeper",
            f"The notches at index {idle} ask for no more than their bands do, and a notch "
            "cannot ease a band. Deepen or remove them.",
        )


def _missed_zeros(spec: Spec, problem: Problem, coefficients: Array) -> Iterator[tuple[str, str]]:
    """A relative error has no bound beside a gain of 0, unless the response is 0 there too."""
    branches = coefficients.reshape(-1, problem.numtaps)
    zeros = [f for band in spec.bands if band.relative for f, gain, _ in table(band) if not gain]
    for zero in zeros:
        transform = Transform(np.array([zero / spec.fs]), problem.numtaps)
        there = sum(abs(transform.forward(branch)[0]) for branch in branches)
        if there > 10 * rounding(coefficients):
            yield (
                "zero_not_exact",
                f"The gain at {zero:.12g} is up to {there:.2g}, not 0, so the relative error "
                f"has no bound there. The report counts it from {RELATIVE_MARGIN:g} fs / numtaps "
                "away. End the band short of there to choose that distance yourself.",
            )


def _remedy(spec: Spec, problem: Problem, solution: Solution, context: Context) -> str:
    if tables.noise_finding(spec, problem):
        return "A table's rows scatter by more than the limits allow, which more taps do not cure."
    context = _thrifty(problem, context.staged("advice"))
    least = "at least " if spec.ranges or spec.transitions == "smooth" else ""
    size_field = "method" if spec.options.name == "given" else "numtaps"
    search = f"Leave `{size_field}` out to get the fewest that do."
    if solution.free and (solution.free.error or np.inf) <= 1:
        return f"Free transitions would meet them at this size, and smooth ones need more. {search}"
    numtaps = shortest_direct(spec, context)
    if numtaps and numtaps > problem.numtaps:
        return f"To meet them as given, `minimax` needs {least}{numtaps} taps. {search}"
    if numtaps and spec.ranges:
        other = "raise `degree`" if spec.options.name == "minimax" else "use `minimax`"
        return f"Filters for one setting each meet them at this size: {other}, or add taps."
    if numtaps:
        return f"`minimax` meets them as given, with {numtaps} taps."
    centred = spec.model_copy(update={"delay": None})
    if spec.delay is not None and (numtaps := shortest_direct(centred, context)):
        return (
            "At this delay they take more taps, if any number will do. With `delay` left out, "
            f"`minimax` needs {least}{numtaps} taps."
        )
    return f"To meet them as given takes more taps or wider gaps. {search}"


def _thrifty(problem: Problem, context: Context) -> Context:
    limits = context.limits
    taps = min(max(GROWTH * problem.numtaps, FREE_TAPS), MOST_TAPS, limits.max_taps)
    unknowns = min(max(GROWTH * problem.space.size, FREE_UNKNOWNS), MOST_UNKNOWNS)
    small = {"max_taps": taps, "max_unknowns": min(unknowns, limits.max_unknowns)}
    return replace(context, limits=limits.model_copy(update=small))
