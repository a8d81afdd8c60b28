"""A design as a cone program: a first grid of points, and the peaks that join it."""

from dataclasses import dataclass

import numpy as np

from tapsmith.solver.engines.cones.grid import MapKind, first_points, peak_map
from tapsmith.solver.engines.cones.interior_point import Program, Role
from tapsmith.solver.engines.linear_algebra.response_map import ResponseMap
from tapsmith.solver.engines.linear_algebra.stack import Map, Stack
from tapsmith.solver.engines.linear_algebra.step_map import StepMap
from tapsmith.solver.engines.squares.quadrature import Samples
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.regions import Points
from tapsmith.solver.model.step_limits import StepLimits
from tapsmith.solver.model.variable import degrees_of, tensor_grid
from tapsmith.solver.numerics.arrays import Array

STEP_SETTINGS = 1.5  # in the first grid, for each degree


@dataclass(frozen=True)
class Block:
    """Rows whose errors are `map.forward(unknowns) - wanted`."""

    map: Map
    wanted: Array
    role: Array


@dataclass(frozen=True)
class Peaks:
    """Where a filter comes nearest to its limits: at points, and at samples of its step."""

    points: Points
    sample: Array
    setting: Array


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
        self._equalities, self._limits = Equalities.of(problem), StepLimits.of(problem)
        self.start = problem.space.unknowns(start).ravel()
        parts = first_points(problem, self._degrees)
        self._grid = Points.join([points for points, _ in parts])
        self._joined = self._grid[np.zeros(0, int)]
        self._peak_map = peak_map(problem)
        self._weakest = float(self._grid.weight[~self._grid.in_gap].min())
        self._of_grid = [self._response_block(*part) for part in parts]
        self._of_joined: list[Block] = []
        self._steps: list[Block] = []
        if self._limits:
            self._adjustable = self._limits.adjustable(self._equalities)
            self._set_steps(*self._first_samples())
        self._energy = []
        if energy is not None:
            rows = ResponseMap(
                energy.frequency, energy.weight, problem.space, energy.setting, self._degrees
            )
            self._energy = [Block(rows, energy.weight * energy.desired, np.zeros(0, int))]

    @property
    def joined(self) -> int:
        """How many peaks of the error are rows that may be dropped again."""
        return len(self._joined)

    @property
    def points(self) -> Points:
        """Where the first rows are: all but those of the step and the energy."""
        return Points.join([self._grid, self._joined])

    def radius(self, unknowns: Array, level: float = 1.0) -> float:
        """No filter that keeps the gap limit and this level is further from these unknowns.

        By Parseval's theorem the norm of the taps is at most the highest gain, and each
        Chebyshev expansion adds a factor of at most the root of 2.
        """
        top = self._problem.top_gain
        highest = max(self._gap_limit * top, top + level * self.unit / self._weakest)
        if boost := self._problem.constraints.boost:
            highest = boost.ceiling
        return float(np.linalg.norm(unknowns) + 2 ** (len(self._degrees) / 2) * highest)

    def coefficients(self, unknowns: Array) -> Array:
        taps = self._problem.space.taps(unknowns.reshape(*self._shape, -1))
        return self._equalities.nearest(taps)

    def program(self, unknowns: Array, aims: Array) -> Program:
        """`aims` has a limit for each `Role`. The bands follow the level if theirs is 0."""
        blocks = [*self._of_grid, *self._of_joined, *self._steps, *self._energy]
        return self._program(blocks, unknowns, aims)

    def candidates(self, found: Peaks, unknowns: Array, aims: Array) -> Program:
        """The rows that may come or go: the peaks that joined earlier, and then those `found`."""
        blocks = [*self._of_joined, self._response_block(found.points, self._peak_map)]
        if len(found.sample):
            blocks.append(self._step_block(found.sample, found.setting))
        return self._program(blocks, unknowns, aims)

    def peaks(self, points: Points, coefficients: Array) -> Peaks:
        """These peaks of the error, with the extremes of the step between its rows' settings."""
        if not (self._limits and self._steps and self._degrees):
            return Peaks(points, np.zeros(0, int), np.zeros((0, len(self._degrees))))
        sample, setting, _ = self._limits.extremes(coefficients)
        limited = self._adjustable[sample]
        return Peaks(points, sample[limited], setting[limited])

    def renew(self, found: Peaks, chosen: Array) -> Array:
        """Keep the chosen `candidates`. Gives each row's former place, or -1 for a new one."""
        first, old = len(self._grid), len(self._joined)
        kept, points, samples = np.split(chosen, [old, old + len(found.points)])
        of_steps = first + old + np.arange(sum(len(block.role) for block in self._steps))
        self._join(Points.join([self._joined[kept], found.points[points]]))
        if samples.any():
            sample = np.append(self._samples[0], found.sample[samples])
            self._set_steps(sample, np.vstack([self._samples[1], found.setting[samples]]))
        places = [np.arange(first), first + np.flatnonzero(kept), np.full(points.sum(), -1)]
        return np.concatenate([*places, of_steps, np.full(samples.sum(), -1)])

    def _join(self, peaks: Points) -> None:
        if not self._degrees:  # one FFT serves all points, so a fixed filter's grid just grows
            self._grid = Points.join([self._grid, peaks])
            self._of_grid = [self._response_block(self._grid, self._peak_map)]
            return
        self._joined = peaks
        self._of_joined = [self._response_block(peaks, self._peak_map)] if len(peaks) else []

    def _program(self, blocks: list[Block], unknowns: Array, aims: Array) -> Program:
        rows = Stack([block.map for block in blocks], self._equalities, self._degrees)
        role = np.concatenate([block.role for block in blocks])
        errors = rows.forward(unknowns) - np.concatenate([block.wanted for block in blocks])
        follows = (role == Role.BAND) & (aims[Role.BAND] == 0)
        return Program(rows, errors, role, aims[role], follows)

    def _response_block(self, points: Points, kind: MapKind) -> Block:
        weight = points.weight / np.where(points.in_gap, self._gap_limit, self.unit)
        rows = kind(points.frequency, weight, self._problem.space, points.setting, self._degrees)
        return Block(rows, weight * points.desired, np.where(points.in_gap, Role.GAP, Role.BAND))

    def _first_samples(self) -> tuple[Array, Array]:
        sample = np.flatnonzero(self._adjustable)
        if not self._degrees:
            return sample, np.zeros((len(sample), 0))
        counts = [int(np.ceil(STEP_SETTINGS * degree)) + 1 for degree in self._degrees]
        settings = np.cos(tensor_grid([np.linspace(0, np.pi, count) for count in counts]))
        return np.tile(sample, len(settings)), np.repeat(settings, len(sample), axis=0)

    def _set_steps(self, sample: Array, setting: Array) -> None:
        self._samples: tuple[Array, Array] = sample, setting
        self._steps = [self._step_block(sample, setting)] if len(sample) else []

    def _step_block(self, sample: Array, setting: Array) -> Block:
        assert self._limits
        weight, wanted = self._limits.rows(sample)
        rows = StepMap(
            sample, weight, self._problem.space, setting, self._degrees, self._limits.arriving
        )
        return Block(rows, wanted, np.full(len(sample), Role.STEP))
