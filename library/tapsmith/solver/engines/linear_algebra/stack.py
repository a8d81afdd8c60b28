"""Several maps of the same unknowns, one under the other, within the equalities on the taps."""

from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import accumulate, pairwise

import numpy as np

from tapsmith.solver.engines.linear_algebra.gram import gram_matrix
from tapsmith.solver.engines.linear_algebra.matrix_map import MatrixMap
from tapsmith.solver.engines.linear_algebra.response_map import ResponseMap
from tapsmith.solver.engines.linear_algebra.step_map import StepMap
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.numerics.arrays import Array

Map = ResponseMap | MatrixMap | StepMap


class Stack:
    """Its adjoint gives only such changes of the unknowns as keep the equalities."""

    def __init__(self, maps: Sequence[Map], equalities: Equalities, degrees: Sequence[int]) -> None:
        self.maps, self.equalities, self.degrees = maps, equalities, degrees
        self.space = equalities.space
        ends = [0, *accumulate(part.shape[0] for part in maps)]
        self._places = [slice(*span) for span in pairwise(ends)]
        self.shape = ends[-1], maps[0].shape[1]
        self._has_equations = bool(equalities)

    def forward(self, unknowns: Array) -> Array:
        return np.concatenate([part.forward(unknowns) for part in self.maps])

    def adjoint(self, values: Array) -> Array:
        return self.project(reduce(np.add, (part.adjoint(own) for part, own in self.split(values))))

    def project(self, unknowns: Array) -> Array:
        """Each term onto the changes that keep the equalities, along the last axis."""
        if not self._has_equations:
            return unknowns
        terms = unknowns.reshape(-1, self.space.size)
        return self.equalities.project(terms).reshape(unknowns.shape)

    def split(self, *columns: Array) -> Iterator[tuple]:
        """Each map, with its own share of these values at all the rows."""
        for part, place in zip(self.maps, self._places, strict=True):
            yield part, *[column[place] for column in columns]

    @property
    def has_steps(self) -> bool:
        return any(isinstance(part, StepMap) for part in self.maps)

    def moments(self, plain: Array, twisted: Array) -> Array:
        """Those of all the maps of responses, added up."""
        parts = self.split(plain, twisted)
        return np.sum(
            [m.moments(*form) for m, *form in parts if not isinstance(m, StepMap)], axis=0
        )

    def gram(self, plain: Array, twisted: Array) -> Array:
        """The matrix of the form `sum(plain |e|^2 + Re(twisted e^2))`, for `e = forward(x)`."""
        toeplitz, hankel = self.moments(plain, twisted)
        matrix = gram_matrix(toeplitz, hankel, self.space, self.degrees)
        for part, *form in self.split(plain, twisted):
            if isinstance(part, StepMap):
                matrix += part.gram(*form)
        return matrix
