"""One problem tried at many lengths and delays, each designed once."""

from collections.abc import Callable
from dataclasses import replace
from functools import cached_property
from typing import Any, Self

from tapsmith.solver.measure.report import peak_error
from tapsmith.solver.methods import minimax
from tapsmith.solver.methods.minimax.settings import hardest_setting
from tapsmith.solver.model.constraints import DemandsConflict
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.solution import Context, Solution
from tapsmith.solver.search.causality import least_error_at_delay
from tapsmith.solver.search.estimate import Estimate, estimate_length
from tapsmith.spec.engines import Objective
from tapsmith.spec.methods import Minimax

Solve = Callable[[Problem, Context], Solution]
Size = tuple[int, float | None]  # the length, and the delay unless it is the centre

FAR_OFF = 100.0
TO_THE_END: dict[str, Any] = {"target": None, "tolerance": 0.0, "bound_suffices": False}


def by_minimax(problem: Problem, context: Context) -> Solution:
    return minimax.solve(replace(problem, objective=Objective.PEAK), Minimax(), context)


class Trials:
    def __init__(self, problem: Problem, solve: Solve, context: Context) -> None:
        self.problem, self.context, self._solve = problem, context, solve
        self.errors: dict[Size, float] = {}
        self.solutions: dict[Size, Solution] = {}
        self.conflicts: dict[Size, DemandsConflict] = {}  # where the hard demands cannot be kept
        self._open: set[Size] = set()  # where only a bound is known, which decides nothing

    def of(self, problem: Problem) -> Self:
        """The trials of another problem, by the same method."""
        return type(self)(problem, self._solve, self.context)

    @cached_property
    def floor(self) -> float:
        """An error that no allowed length can beat at the given delay; 0 if none is known."""
        if (delay := self.problem.sizes.given_delay) is None:
            return 0.0
        return least_error_at_delay(
            self.problem.resized(self.longest, delay).middle(), self.longest
        )

    @property
    def longest(self) -> int:
        return self.problem.sizes.longest(self.context.limits)

    @cached_property
    def estimate(self) -> Estimate:
        return estimate_length(self.problem)

    def error(self, numtaps: int, delay: float | None, **needs: Any) -> float:
        """The peak error, or a bound on it where these fields of `Context` let one do."""
        size = numtaps, delay
        if size not in self.errors or (size in self._open and not needs.get("bound_suffices")):
            stage = f"{numtaps} taps" + ("" if delay is None else f", delay {delay:g}")
            context = replace(self.context.staged(stage), **(TO_THE_END | needs))
            self._open.discard(size)
            try:
                self.errors[size] = self._judge(self.problem.resized(*size), context, size)
            except DemandsConflict as conflict:
                self.errors[size] = max(self.problem.resized(*size).full_scale, FAR_OFF)
                self.conflicts[size] = conflict
        return self.errors[size]

    def finished(self, size: Size) -> Solution:
        """The design of this size, also if no trial has taken it to the end."""
        if size in self.solutions and (self.errors[size] <= 1 or not self.problem.parameters):
            return self.solutions[size]
        return self._solve(self.problem.resized(*size), self.context)

    def _judge(self, problem: Problem, context: Context, size: Size) -> float:
        if problem.parameters:  # too dear to finish when it cannot meet the limits
            context = replace(context, target=1)
        solution = self._solve(problem, context)
        bound = solution.lower_bound or 0.0
        if not solution.coefficients.size:
            self._open |= {size} if bound <= 1 else set()
            return bound
        self.solutions[size] = solution
        if context.target is not None and bound > context.target:
            return bound
        return peak_error(problem, solution.coefficients)


class SettingTrials(Trials):
    """Judges a tunable problem by its hardest single setting: cheap, and a bound on the answer."""

    def _judge(self, problem: Problem, context: Context, size: Size) -> float:
        return hardest_setting(problem, replace(context, target=1)).swept().bracket.bound
