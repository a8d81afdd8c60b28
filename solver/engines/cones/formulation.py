"""A design as a cone program: a first grid of points, and the peaks that join it."""

from dataclasses import dataclass

import numpy as np

from solver.engines.cones.grid import first_points
from solver.engines.cones.interior_point import Program, Role
from solver.engines.equations.response_map import ResponseMap, ScatteredMap
from solver.engines.equations.stack import Map, Stack
from solver.engines.equations.step_map import StepMap
from solver.engines.squares.quadrature import Samples
from solver.measure.step_extremes import Extremes
from solver.model.equations import Equations
from solver.model.problem import Problem
from solver.model.regions import Points
from solver.model.step_limits import StepLimits
from solver.model.variable import degrees_of, tensor_grid
from solver.numerics.arrays import Array

STEP_SETTINGS = 1.5  # in the first grid, for each degree


@dataclass(frozen=True)
class Block:
    """Rows whose errors are `map.forward(unknowns) - wanted`."""

    map: Map
    wanted: Array
    role: Array


class Formulation:
    """Errors in bands count in `unit`s. A gap's gain and a step's sum are 1 at their limits.

    The rows are the first grid, the peaks that have joined it, the step's samples and the samples
    of the energy, in that order.
    """

    def __init__(
        self, problem: Problem, start: Array, unit: float, energy: Samples | None = None
    ) -> None:
        self._problem, self.unit = problem, unit
        self._gap_limit = problem.gap_limit or np.inf
        self._shape, self._degrees = start.shape[:-1], degrees_of(start)
        self._equations, self._limits = Equations.of(problem), StepLimits.of(problem)
        self.start = problem.space.unknowns(start).ravel()
        self._grid = first_points(problem, self._degrees)
        self._joined = self._grid[np.zeros(0, int)]
        self._weakest = float(self._grid.weight[~self._grid.in_gap].min())
        self._responses = [self._response_block(self._grid, ResponseMap)]
        self._steps: list[Block] = []
        if self._limits:
            self._adjustable = self._limits.adjustable(self._equations)
            self._set_steps(*self._first_samples())
        self._energy = []
        if energy is not None:
            rows = ResponseMap(energy.frequency, energy.weight, problem.space)
            self._energy = [Block(rows, energy.weight * energy.desired, np.zeros(0, int))]

    @property
    def points(self) -> Points:
        """Where the first rows are: all but those of the step and the energy."""
        return Points.join([self._grid, self._joined])

    def radius(self, level: float = 1.0) -> float:
        """No two filters that keep the gap limit and this level have unknowns further apart.

        By Parseval's theorem the norm of the taps is at most the highest gain, and each
        Chebyshev expansion adds a factor of at most the root of 2.
        """
        top = self._problem.top_gain
        highest = max(self._gap_limit * top, top + level * self.unit / self._weakest)
        return float(2 ** (1 + len(self._degrees) / 2) * highest)

    def coefficients(self, unknowns: Array) -> Array:
        taps = self._problem.space.taps(unknowns.reshape(*self._shape, -1))
        return self._equations.nearest(taps)

    def scaled(self, peaks: Points, errors: Array) -> tuple[Array, Array]:
        """The roles that these peaks would have as rows, and the sizes of their errors."""
        return _roles(peaks), errors / np.where(peaks.in_gap, self._gap_limit, self.unit)

    def scaled_steps(self, extremes: Extremes) -> Array:
        """The same sizes for a step's extremes; 0 where there is no row to be had."""
        assert self._limits
        sizes, limited = np.zeros(len(extremes.sample)), self._adjustable[extremes.sample]
        weight, wanted = self._step_scale(extremes.sample[limited])
        sizes[limited] = np.abs(weight * extremes.sums[limited] - wanted)
        return sizes

    def renew(
        self, peaks: Points, steps: Extremes | None = None, keep: Array | None = None
    ) -> Array:
        """Take in these rows, and drop the earlier peaks for which `keep` is false.

        Gives each row's former place, or -1 for a new one.
        """
        first, old = len(self._grid), len(self._joined)
        kept = np.arange(old) if keep is None else np.flatnonzero(keep[first : first + old])
        of_steps = first + old + np.arange(sum(len(block.role) for block in self._steps))
        self._joined = Points.join([self._joined[kept], peaks])
        kind = ScatteredMap if self._degrees else ResponseMap
        self._responses[1:] = (
            [self._response_block(self._joined, kind)] if len(self._joined) else []
        )
        new_steps = 0
        if steps is not None and steps.setting is not None:  # a fixed filter has them all
            new_steps = len(steps.sample)
            sample, setting = self._samples
            self._set_steps(np.append(sample, steps.sample), np.vstack([setting, steps.setting]))
        parts = np.arange(first), first + kept, np.full(len(peaks), -1), of_steps
        return np.concatenate([*parts, np.full(new_steps, -1)])

    def program(self, unknowns: Array, aims: Array) -> Program:
        """`aims` has a limit for each `Role`. The bands follow the level if theirs is 0."""
        blocks = [*self._responses, *self._steps, *self._energy]
        rows = Stack([block.map for block in blocks], self._equations, self._degrees)
        role = np.concatenate([block.role for block in blocks])
        errors = rows.forward(unknowns) - np.concatenate([block.wanted for block in blocks])
        follows = (role == Role.BAND) & (aims[Role.BAND] == 0)
        return Program(rows, errors, role, aims[role], follows)

    def _response_block(self, points: Points, kind: type[ResponseMap]) -> Block:
        weight = points.weight / np.where(points.in_gap, self._gap_limit, self.unit)
        rows = kind(points.frequency, weight, self._problem.space, points.setting, self._degrees)
        return Block(rows, weight * points.desired, _roles(points))

    def _first_samples(self) -> tuple[Array, Array]:
        sample = np.flatnonzero(self._adjustable)
        if not self._degrees:
            return sample, np.zeros((len(sample), 0))
        counts = [int(np.ceil(STEP_SETTINGS * degree)) + 1 for degree in self._degrees]
        settings = np.cos(tensor_grid([np.linspace(0, np.pi, count) for count in counts]))
        return np.tile(sample, len(settings)), np.repeat(settings, len(sample), axis=0)

    def _set_steps(self, sample: Array, setting: Array) -> None:
        self._samples: tuple[Array, Array] = sample, setting
        if len(sample):
            weight, wanted = self._step_scale(sample)
            rows = StepMap(sample, weight, self._problem.space, setting, self._degrees)
            self._steps = [Block(rows, wanted, np.full(len(sample), Role.STEP))]

    def _step_scale(self, sample: Array) -> tuple[Array, Array]:
        """The weight and the wanted value that map each sample's interval onto -1..1."""
        assert self._limits
        lower, upper = self._limits.lower[sample], self._limits.upper[sample]
        return 2 / (upper - lower) / self._limits.gain, (upper + lower) / (upper - lower)


def _roles(points: Points) -> Array:
    return np.where(points.in_gap, Role.GAP, Role.BAND)
