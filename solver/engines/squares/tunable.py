"""Least squares for a variable filter: the squared error, averaged evenly over all settings.

That is the error of the regions that stay, plus what each tunable notch adds to it. So only a
notch's own parameter needs many settings, and where two tunable notches overlap both count.
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import reduce
from operator import add

import numpy as np
from scipy import special

from solver.engines.equations.factor import Factoriser
from solver.engines.equations.newton import Form, NewtonSystem
from solver.engines.equations.response_map import ResponseMap
from solver.engines.squares.quadrature import Samples, sample_bands
from solver.model.problem import Problem
from solver.model.regions import Kind
from solver.model.variable import degrees_of, tensor_grid
from solver.numerics.arrays import Array

SLACK = 1e-5  # of the squared error
ROUNDS = 2  # the second knows how small the error is, and so how far to go

Rule = tuple[Array, Array]  # settings of one parameter, and their shares of the average


def fit_tunable(problem: Problem, start: Array) -> Array:
    """The best Chebyshev coefficients with the shape of `start`."""
    degrees, space = degrees_of(start), problem.space
    parts, settings = zip(*_terms(problem, degrees), strict=True)
    samples = reduce(add, parts)
    rows = ResponseMap(samples.frequency, samples.weight, space, np.vstack(settings), degrees)
    ones = np.ones(len(samples.weight))
    system = NewtonSystem(rows, Form(ones, 0 * ones, 0 * ones, corner=1), Factoriser())
    unknowns = space.unknowns(start).ravel()
    for _ in range(ROUNDS):
        errors = rows.forward(unknowns) - samples.weight * samples.desired
        enough = SLACK * np.linalg.norm(errors) ** 2 / max(np.linalg.norm(unknowns), 1e-300)
        unknowns = unknowns + system.solve(-errors, 0, float(enough)).unknowns
    return space.taps(unknowns.reshape(*start.shape[:-1], -1))


def _terms(problem: Problem, degrees: Sequence[int]) -> Iterator[tuple[Samples, Array]]:
    """Samples of the integral over frequency and settings, and the setting of each."""
    regions, numtaps = problem.regions, problem.numtaps
    rules = [_gauss(degree + 1) for degree in degrees]
    yield _spread(sample_bands(regions[regions.parameter < 0], numtaps), rules)
    for parameter, degree in enumerate(degrees):
        turn = 2 * np.pi * numtaps * regions.travel[regions.parameter == parameter].max()
        nodes, shares = _gauss(degree + 2 + int(turn / 2 + 4 * np.cbrt(turn)))
        for i, value in enumerate(nodes):
            own = nodes[i : i + 1], shares[i : i + 1]
            excess = _excess(problem, parameter, value)
            yield _spread(excess, [*rules[:parameter], own, *rules[parameter + 1 :]])


def _gauss(count: int) -> Rule:
    nodes, weights = special.roots_legendre(count)
    return nodes, weights / 2


def _spread(samples: Samples, rules: list[Rule]) -> tuple[Samples, Array]:
    """The same samples at every combination of settings."""
    settings = tensor_grid([nodes for nodes, _ in rules])
    shares = tensor_grid([shares for _, shares in rules]).prod(axis=1)
    spread = Samples(
        np.tile(samples.frequency, len(shares)),
        np.outer(np.sqrt(shares), samples.weight).ravel(),
        np.tile(samples.desired, len(shares)),
    )
    return spread, np.repeat(settings, len(samples.weight), axis=0)


def _excess(problem: Problem, parameter: int, value: float) -> Samples:
    """What one tunable notch adds at one setting."""
    regions = problem.regions
    alone = replace(problem, regions=regions[np.isin(regions.parameter, [-1, parameter])])
    there = alone.at(np.full(problem.parameters, value)).regions
    owner = regions.owner[regions.parameter == parameter][0]
    is_own = (there.kind == Kind.NOTCH) & (there.owner == owner)
    deep = sample_bands(there, problem.numtaps)
    plain = sample_bands(replace(there, weight=there.weight * ~is_own[:, None]), problem.numtaps)
    inside = deep.weight > plain.weight
    weight = np.sqrt(deep.weight[inside] ** 2 - plain.weight[inside] ** 2)
    return Samples(deep.frequency[inside], weight, deep.desired[inside])
