"""`least_squares`: the least integral of the squared weighted error."""

from functools import cache

import numpy as np

from schemas.methods import LeastSquares
from solver.engines.squares.fixed import fit
from solver.engines.squares.quadrature import sample_bands
from solver.engines.squares.tunable import fit_tunable
from solver.methods import degrees as choice
from solver.methods.degrees import Degrees
from solver.model.equations import Equations
from solver.model.problem import Problem
from solver.model.solution import Context, Solution
from solver.model.variable import chebyshev_terms, constant
from solver.numerics.arrays import Array

JUDGED_SETTINGS = 48
FLOOR = 1e-11  # of full scale: an rms error below this is rounding


def solve(problem: Problem, options: LeastSquares, context: Context) -> Solution:
    context.tell()
    fixed = fit(
        sample_bands(problem.covering().regions, problem.numtaps),
        problem.space,
        equations=Equations.of(problem),
    )
    return _tunable(problem, fixed, context) if problem.parameters else Solution(fixed)


def _tunable(problem: Problem, fixed: Array, context: Context) -> Solution:
    @cache
    def design(degrees: Degrees) -> Array:
        context.staged(choice.stage(degrees)).tell()
        return fit_tunable(problem, constant(fixed, degrees))

    rungs = choice.ladder(problem, context.limits)
    if choice.are_given(problem):
        return Solution(design(rungs[0]))
    judge = _Judge(problem)

    def rms(degrees: Degrees) -> float:
        return judge.rms(design(degrees), degrees)

    goal = max(choice.CLOSE * judge.best, FLOOR * problem.full_scale)
    goal = max(goal, choice.CLOSE * choice.plateau(problem, rungs, rms, goal))
    if degrees := choice.lowest_degrees(rungs, lambda degrees: rms(degrees) <= goal):
        return Solution(design(degrees))
    message = choice.limit_message(rungs[-1], rms(rungs[-1]), judge.best, "rms error")
    return Solution(design(rungs[-1])).warned("degree_limit", message)


class _Judge:
    """The rms error at some settings, beside that of filters designed for one of them each."""

    def __init__(self, problem: Problem) -> None:
        # A Latin hypercube: each parameter is covered evenly, and their pairings at random.
        even = (2 * np.arange(JUDGED_SETTINGS) + 1) / JUDGED_SETTINGS - 1
        rows = np.tile(even, (problem.parameters, 1))
        self._settings = np.random.default_rng(0).permuted(rows, axis=1).T
        self._samples = [
            sample_bands(problem.at(setting).regions, problem.numtaps) for setting in self._settings
        ]
        equations = Equations.of(problem)
        self.best = self._rms(
            [fit(samples, problem.space, 1e-3, equations) for samples in self._samples]
        )

    def rms(self, coefficients: Array, degrees: Degrees) -> float:
        branches = coefficients.reshape(-1, coefficients.shape[-1])
        return self._rms(list(chebyshev_terms(self._settings, degrees) @ branches))

    def _rms(self, filters: list[Array]) -> float:
        pairs = zip(self._samples, filters, strict=True)
        return float(np.sqrt(np.mean([samples.of(taps) for samples, taps in pairs])))
