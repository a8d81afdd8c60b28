"""`minimax`: the least peak weighted error, with a lower bound that proves it."""

import numpy as np

from tapsmith.solver.methods.minimax import fixed, minimum_phase, tunable
from tapsmith.solver.methods.minimax.verdict import solution_of
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.solution import Context, Solution
from tapsmith.spec.engines import MAGNITUDE_EXCHANGE
from tapsmith.spec.methods import Minimax


def solve(problem: Problem, options: Minimax, context: Context) -> Solution:
    if problem.parameters:
        return tunable.solve(problem, context)
    if problem.engine is MAGNITUDE_EXCHANGE:
        return minimum_phase.solve(problem, context)
    if context.bound_suffices and (bound := fixed.quick_bound(problem, context)):
        return Solution(np.zeros(0), lower_bound=bound)
    return solution_of(problem, fixed.optimise(problem, context))
