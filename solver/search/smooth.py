"""Smooth transitions: design with free ones, then guide each that came out rough."""

from collections.abc import Callable
from dataclasses import replace

from solver.measure.report import peak_error
from solver.measure.transitions import Shape, shapes_of
from solver.model.errors import DesignError
from solver.model.problem import Problem
from solver.model.smoothing import Guide, guided, room
from solver.model.solution import Context, FreeDesign, Solution
from solver.model.transitions import gaps_of
from solver.numerics.arrays import Array
from solver.search.trials import Solve

# Designs at the spec's size, or searches for one that is no smaller than that of a given problem.
Sized = Callable[[Solve, Context, Problem | None], tuple[Problem, Solution]]

MOST_ROUNDS = 10
TIGHTER = 1.6
ROOMY = 1.6  # a gap with this much room is guided at once: it would be rough in the next round
# A default that needs more than this many times the taps, and a few, is not what was meant.
MOST_GROWTH, FEW_TAPS = 2, 16


def solve_smooth(sized: Sized, solve: Solve, context: Context) -> tuple[Problem, Solution]:
    """The problem comes back with its guides, for whatever goes on to change the taps."""
    first, free = sized(solve, context, None)
    try:
        problem, smooth, guides = _smoothed(sized, solve, first, free, context)
    except DesignError:
        if first.spec.transitions:
            raise
        return first, replace(free, free=FreeDesign(first.numtaps, first.delay, None))
    if (problem.numtaps, problem.delay) != (first.numtaps, first.delay):
        free = solve(problem, context.staged("free transitions"))
    cost = FreeDesign(first.numtaps, first.delay, peak_error(problem, free.coefficients))
    smooth = replace(smooth, lower_bound=free.lower_bound, setting_bound=free.setting_bound)
    return guides.applied(problem), replace(smooth, free=cost)


def _smoothed(
    sized: Sized, solve: Solve, problem: Problem, solution: Solution, context: Context
) -> tuple[Problem, Solution, "_Guides"]:
    guides, context = _Guides(), context.staged("smooth transitions")
    if not problem.spec.transitions:
        most = min(MOST_GROWTH * problem.numtaps + FEW_TAPS, context.limits.max_taps)
        context = replace(context, limits=context.limits.model_copy(update={"max_taps": most}))
    for _ in range(MOST_ROUNDS):
        if not guides.tighten(problem, solution.coefficients):
            return problem, solution, guides
        problem, solution = sized(lambda p, c: solve(guides.applied(p), c), context, problem)
    raise DesignError(
        "not_smooth",
        f"No filter with smooth transitions was found in {MOST_ROUNDS} rounds. Allow more taps "
        'or more `delay`, ease the other demands, or give `"transitions": "free"`.',
    )


class _Guides:
    """The guide of each gap that has needed one, by the gap's number."""

    def __init__(self) -> None:
        self._guides: dict[int, Guide] = {}
        self._level = 1.0

    def applied(self, problem: Problem) -> Problem:
        return guided(problem, self._guides, self._level) if self._guides else problem

    def tighten(self, problem: Problem, coefficients: Array) -> bool:
        """Hold each rough gap of this design more firmly. `False` if there is none."""
        error, gaps = peak_error(problem, coefficients), gaps_of(problem.regions)
        shapes = shapes_of(problem, coefficients, error)
        rough = {i % len(gaps): shape for i, shape in enumerate(shapes) if not shape.is_smooth}
        if not rough:
            return False
        is_searched = problem.spec.length is None or problem.spec.delay == "min"
        self._level = 1.0 if is_searched else max(error, 100 * problem.noise)
        for number, gap in enumerate(gaps):
            is_roomy = gap.is_transition and room(problem, gap, self._level) >= ROOMY
            if is_roomy and number not in self._guides:
                self._guides[number] = Guide()
            elif number in rough:
                self._guides[number] = self._firmer(number, rough[number], problem, coefficients)
        return True

    def _firmer(self, number: int, shape: Shape, problem: Problem, coefficients: Array) -> Guide:
        old = self._guides.get(number)
        if old and not old.ceiling_only:
            return replace(old, tightness=TIGHTER * old.tightness)
        only_too_high = replace(shape, excess=0).is_smooth
        if only_too_high and not (old and old.tightness > TIGHTER):
            return Guide(ceiling_only=True, tightness=TIGHTER * old.tightness if old else 1)
        return Guide()
