"""A design as a cone program on a grid of frequencies and settings that can grow."""

import numpy as np

from solver.engines.cones.interior_point import Program
from solver.engines.equations.response_map import ResponseMap
from solver.engines.squares.quadrature import Samples
from solver.measure.peaks import lay_grid
from solver.measure.sheets import lay_sheets
from solver.model.cells import Cells
from solver.model.problem import Problem
from solver.model.regions import Points
from solver.model.variable import degrees_of
from solver.numerics.arrays import Array

# A sparse start will do, since the true peaks join it.
PER_RIPPLE = 3
PER_DEGREE = 1.5

_NO_ENERGY = Samples(np.zeros(0), np.zeros(0), np.zeros(0, complex))


class ConeGrid:
    """Errors in bands count in `unit`s, and gains in gaps as shares of the problem's limit."""

    def __init__(
        self, problem: Problem, start: Array, unit: float, energy: Samples = _NO_ENERGY
    ) -> None:
        self._problem, self._unit, self._energy = problem, unit, energy
        self._gap_limit = problem.gap_limit or np.inf
        self._shape, self._degrees = start.shape[:-1], degrees_of(start)
        self.start = problem.space.unknowns(start).ravel()
        self.points = _first_points(problem, self._degrees)

    @property
    def radius(self) -> float:
        """No two filters that are as good as the start have unknowns further apart than this.

        By Parseval's theorem the norm of the taps is at most the highest gain, and each
        Chebyshev expansion adds a factor of at most the root of 2.
        """
        weakest = self.points.weight[~self.points.in_gap].min()
        top = self._problem.top_gain
        highest = max(self._gap_limit * top, top + self._unit / weakest)
        return float(2 ** (1 + len(self._degrees) / 2) * highest)

    def add(self, points: Points) -> None:
        self.points = Points.join([self.points, points])

    def coefficients(self, unknowns: Array) -> Array:
        return self._problem.space.taps(unknowns.reshape(*self._shape, -1))

    def program(self, unknowns: Array, gap_aim: float, band_limit: float | None = None) -> Program:
        """With no `band_limit`, the errors in bands follow the level that is minimised."""
        points, in_gap = self.points, self.points.in_gap
        weight = points.weight / np.where(in_gap, self._gap_limit, self._unit)
        samples = Samples(points.frequency, weight, points.desired) + self._energy
        space = self._problem.space
        rows = ResponseMap(samples.frequency, samples.weight, space, points.setting, self._degrees)
        return Program(
            rows,
            errors=rows.forward(unknowns) - samples.weight * samples.desired,
            limit=np.where(in_gap, gap_aim / self._gap_limit, band_limit or 0.0),
            follows=~in_gap & (band_limit is None),
        )


def _first_points(problem: Problem, degrees: tuple[int, ...]) -> Points:
    if not degrees:
        return lay_grid(problem.regions, problem.numtaps, PER_RIPPLE * problem.numtaps)[0]
    cells = Cells.of(problem.regions, len(degrees), problem.numtaps)
    sheets = lay_sheets(cells, problem.numtaps, degrees, PER_RIPPLE, PER_DEGREE)
    return Points.join([sheet.points() for sheet in sheets])
