"""Choosing the degrees that a spec leaves out."""

import math
from collections.abc import Callable, Iterator

from schemas.limits import Limits
from solver.model.problem import Problem

Degrees = tuple[int, ...]

CLOSE = 1.02  # a degree is high enough when its error is within this of the best possible
HIGHEST = 32
GROWTH = 1.5  # in terms, from one try to the next: the work grows with their cube


def terms(degrees: Degrees) -> int:
    return math.prod(degree + 1 for degree in degrees)


def stage(degrees: Degrees) -> str:
    return "degree " + ", ".join(map(str, degrees))


def are_given(problem: Problem) -> bool:
    return all(parameter.degree is not None for parameter in problem.spec.parameters)


def are_free(problem: Problem) -> bool:
    return all(parameter.degree is None for parameter in problem.spec.parameters)


def ladder(problem: Problem, limits: Limits) -> list[Degrees]:
    """All the degrees that fit the size limit, raising each free one in turn."""
    given = [parameter.degree for parameter in problem.spec.parameters]
    rungs = [tuple(degree or 0 for degree in given)]
    for free in [i for i, degree in enumerate(given) if degree is None] * HIGHEST:
        rung = _changed(rungs[-1], free, 1)
        if terms(rung) * problem.space.size > limits.max_unknowns:
            break
        rungs.append(rung)
    return rungs


def _strides(rungs: list[Degrees]) -> Iterator[int]:
    """Indices of the degrees to try, each with `GROWTH` times more terms, and then the highest."""
    wanted = 0.0
    for index, rung in enumerate(rungs):
        if terms(rung) >= wanted or index == len(rungs) - 1:
            wanted = GROWTH * terms(rung)
            yield index


def plateau(
    problem: Problem, rungs: list[Degrees], error: Callable[[Degrees], float], goal: float
) -> float:
    """The error at which a given degree holds up the free ones, or 0 if they reach `goal`."""
    if are_free(problem):
        return 0.0
    errors: list[float] = []
    for index in _strides(rungs):
        errors.append(error(rungs[index]))
        if errors[-1] <= goal:
            break
        if len(errors) > 2 and errors[-3] <= CLOSE * errors[-1]:
            return errors[-1]
    return 0.0


def lowest_degrees(rungs: list[Degrees], suffices: Callable[[Degrees], bool]) -> Degrees | None:
    """Degrees that suffice, none of which can be lowered. `None` if the top rung does not."""
    below = -1
    for above in _strides(rungs):
        if suffices(rungs[above]):
            break
        below = above
    else:
        return None
    while above - below > 1:
        middle = (below + above) // 2
        below, above = (below, middle) if suffices(rungs[middle]) else (middle, above)
    degrees = rungs[above]
    for axis, least in enumerate(rungs[0]):
        while degrees[axis] > least and suffices(lower := _changed(degrees, axis, -1)):
            degrees = lower
    return degrees


def limit_message(degrees: Degrees, error: float, best: float, figure: str = "error") -> str:
    return (
        f"The size limit stopped the degrees at {list(degrees)}, where the {figure} is "
        f"{error:.4g}; filters designed for one setting each reach {best:.4g}. Narrower ranges, "
        "fewer tunable notches or fewer taps leave room for higher degrees."
    )


def _changed(degrees: Degrees, axis: int, by: int) -> Degrees:
    return (*degrees[:axis], degrees[axis] + by, *degrees[axis + 1 :])
