"""Grids over the settings and the frequencies of a tunable problem.

A setting is the cosine of an angle. The taps are then trigonometric polynomials in the angle, so an
even grid of angles resolves them, and the ends of a range need no special care.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from tapsmith.solver.measure.peaks import lay_grid
from tapsmith.solver.model.cells import Cells
from tapsmith.solver.model.regions import Points, Region, Regions
from tapsmith.solver.model.variable import chebyshev_terms, degrees_of, tensor_grid
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.fourier import Transform


@dataclass(frozen=True)
class Sheet:
    """A tensor grid over cells that span the same settings: an axis for each, and one line across.

    Only the `shaping` parameters move the cells or change what is wanted in them. The others share
    one Fourier transform, which makes their axes cheap.
    """

    cells: Cells
    numtaps: int
    cell: Array  # of each point of the line
    share: Array  # of the way from its cell's lowest frequency to the highest
    angles: list[Array]
    shaping: Array  # a mask over the parameters

    def points(self) -> Points:
        return self._points(self.angles)

    def runs(self) -> Points:
        """The same points: each of `shaped` in turn, at all settings of the other parameters."""
        points = self.points()
        places = np.arange(len(points)).reshape(*map(len, self.angles), -1)
        axes = *np.flatnonzero(self.shaping), -1, *np.flatnonzero(~self.shaping)
        return points[places.transpose(axes).ravel()]

    @cached_property
    def shaped(self) -> Points:
        """The line at each setting of the shaping parameters, and one of the others."""
        return self._points(
            [a[: len(a) if s else 1] for a, s in zip(self.angles, self.shaping, strict=True)]
        )

    def response(self, coefficients: Array) -> Array:
        """The centred response at `shaped`, in a row for each setting of the other parameters."""
        degrees = np.array(degrees_of(coefficients))
        assert self.shaped.setting is not None
        own_settings = self.shaped.setting[:: len(self.cell), self.shaping]
        other_settings = np.cos(
            tensor_grid([self.angles[i] for i in np.flatnonzero(~self.shaping)])
        )
        own = chebyshev_terms(own_settings, degrees[self.shaping].tolist())
        others = chebyshev_terms(other_settings, degrees[~self.shaping].tolist())
        series = coefficients.transpose(-1, *self._order).reshape(self.numtaps, others.shape[1], -1)
        branches = self._transform.forward(own @ series.transpose(0, 2, 1))
        return (others @ np.ascontiguousarray(branches.T).view(float)).view(complex)

    def unfolded(self, values: Array) -> Array:
        """Values laid out like a `response`, in the shape `(*angles, line)`."""
        shape = [len(self.angles[axis]) for axis in self._order]
        return values.reshape(*shape, -1).transpose(*np.argsort(self._order), -1)

    @property
    def _order(self) -> Array:
        return np.argsort(self.shaping, kind="stable")

    @cached_property
    def _transform(self) -> Transform:
        column = np.arange(len(self.shaped)) // len(self.cell)
        return Transform(self.shaped.frequency, self.numtaps, column)

    def _points(self, angles: list[Array]) -> Points:
        settings = share_at(tensor_grid(angles))
        shares = np.repeat(settings, len(self.cell), axis=0), np.tile(self.share, len(settings))
        return self.cells.points(np.tile(self.cell, len(settings)), np.column_stack(shares))


def share_at(angle: Array) -> Array:
    """How far a setting lies from the lower end of its range to the upper."""
    return (1 + np.cos(angle)) / 2


def lay_sheets(
    cells: Cells, numtaps: int, degrees: Sequence[int], per_ripple: float, per_degree: float
) -> Iterator[Sheet]:
    """`per_ripple` points for each ripple over frequency, and `per_degree` over a setting."""
    spans = cells.spans
    across = np.column_stack([np.zeros(len(cells)), spans[:, -1, -1]])
    lines = Regions.of(Region((0.0, width)) for width in across[:, 1])
    line, _ = lay_grid(lines, numtaps, per_ripple * numtaps)
    share = line.frequency / np.maximum(across[line.index, 1], 1e-300)
    counts = np.ceil(per_degree * _ripples(cells, numtaps, degrees) - 1e-9).astype(int) + 1
    shaping, alike = _shaping(cells), defaultdict(list)
    for cell, mask in enumerate(shaping):
        bounds = cells.lower[cell, :-1], cells.upper[cell, :-1]
        alike[b"".join(part.tobytes() for part in (mask, *bounds))].append(cell)
    for members in alike.values():
        angles = [np.linspace(0, np.pi, count) for count in counts[members].max(axis=0)]
        chosen = np.isin(line.index, members)
        yield Sheet(cells, numtaps, line.index[chosen], share[chosen], angles, shaping[members[0]])


def _ripples(cells: Cells, numtaps: int, degrees: Sequence[int]) -> Array:
    """How often the error can turn along each setting's axis of each cell.

    The ripples that the cell crosses, and the turns of a wanted delay, add to the polynomial's.
    """
    settings, frequency = cells.spans[:, :-1, :-1], cells.spans[:, :-1, -1]
    delay = cells.regions.lag_travel[cells.index, None] * settings[..., -1]
    return np.sqrt(settings / 2) @ np.array(degrees) + np.pi / 2 * (numtaps * frequency + delay)


def _shaping(cells: Cells) -> Array:
    """For each cell and parameter, whether the cell's bounds or its wishes depend on that one."""
    regions, parameters = cells.regions[cells.index], cells.lower.shape[1] - 1
    shaping = np.zeros((len(cells), parameters), bool)
    for bound, end in ((cells.lower, -1), (cells.upper, 1)):
        shaping |= bound[:, :, 1:-1].any(axis=1)
        shaping |= (bound[:, :-1, 0] != end) | bound[:, :-1, 1:].any(axis=2)
    slopes = np.abs(np.diff([regions.gain, regions.weight, regions.phase])).sum(axis=(0, 2)) > 0
    shaping |= slopes[:, None] & (regions.parameter[:, None] == np.arange(parameters))
    shaping[:, -1] |= regions.lag_travel != 0
    return shaping
