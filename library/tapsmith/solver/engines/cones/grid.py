"""The points of a cone program, and the quickest map from the unknowns to each kind of them.

A sparse first grid will do, since the true peaks join it.
"""

from collections.abc import Callable
from functools import partial

from tapsmith.solver.engines.cones.interior_point import FEW_UNKNOWNS
from tapsmith.solver.engines.linear_algebra.matrix_map import MatrixMap
from tapsmith.solver.engines.linear_algebra.response_map import FixedMap, ResponseMap, ScatteredMap
from tapsmith.solver.measure.peaks import lay_grid
from tapsmith.solver.measure.sheets import lay_sheets
from tapsmith.solver.model.cells import Cells
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.regions import Points

MapKind = Callable[..., ResponseMap | MatrixMap]

PER_RIPPLE, FINE_PER_RIPPLE = 3, 10
PER_DEGREE = 1.5
MATRIX_TAPS = 150  # from about here on FFTs are as quick as a matrix, and need far less memory


def is_fine(problem: Problem) -> bool:
    """A small design's time goes on calls, not on points: a fine grid spares it the first scans."""
    return not problem.parameters and problem.space.size <= FEW_UNKNOWNS


def first_points(problem: Problem, degrees: tuple[int, ...]) -> list[tuple[Points, MapKind]]:
    if not degrees:
        size = (FINE_PER_RIPPLE if is_fine(problem) else PER_RIPPLE) * problem.numtaps
        points, _ = lay_grid(problem.regions, problem.numtaps, size)
        return [(points, FixedMap)]
    cells = Cells.of(problem.regions, len(degrees), problem.numtaps)
    parts: list[tuple[Points, MapKind]] = []
    others = []
    for sheet in lay_sheets(cells, problem.numtaps, degrees, PER_RIPPLE, PER_DEGREE):
        if problem.numtaps > MATRIX_TAPS or sheet.shaping.all():
            others.append(sheet.points())
        else:
            points = sheet.runs()
            run = len(points) // len(sheet.shaped)
            parts.append((points, partial(MatrixMap, run=run, shaping=sheet.shaping)))
    return [*parts, (Points.join(others), ResponseMap)] if others else parts


def peak_map(problem: Problem) -> MapKind:
    """For points that each have a frequency and a setting of their own."""
    if not problem.parameters:
        return FixedMap
    return MatrixMap if problem.numtaps <= MATRIX_TAPS else ScatteredMap
