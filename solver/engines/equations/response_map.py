"""The linear map from a filter's unknowns to its weighted response at some points."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from solver.engines.equations.gram import gram_matrix
from solver.model.space import TapSpace
from solver.model.variable import chebyshev_terms
from solver.numerics.arrays import Array
from solver.numerics.fourier import Transform


class ResponseMap:
    """The unknowns are those of `space`, for one polynomial term after another."""

    def __init__(
        self,
        frequency: Array,
        weight: Array,
        space: TapSpace,
        setting: Array | None = None,
        degrees: Sequence[int] = (),
    ) -> None:
        self._frequency, self._weight, self._space, self._degrees = (
            frequency,
            weight,
            space,
            degrees,
        )
        self._settings, self._column = np.zeros((1, 0)), np.zeros(len(frequency), int)
        if setting is not None:  # points that share a setting share an FFT
            self._settings, column = np.unique(setting, axis=0, return_inverse=True)
            self._column = column.ravel()
        self._terms = chebyshev_terms(self._settings, degrees)
        self._transform = Transform(frequency, space.numtaps, self._column)
        self.shape = len(frequency), self._terms.shape[1] * space.size

    def forward(self, unknowns: Array) -> Array:
        taps = self._space.taps(self._terms @ unknowns.reshape(-1, self._space.size))
        return self._weight * self._transform.forward(taps.T)

    def adjoint(self, values: Array) -> Array:
        taps = self._transform.adjoint(self._weight * values).T
        return (self._terms.T @ self._space.unknowns(taps)).ravel()

    def gram(self, plain: Array, twisted: Array) -> Array:
        """The matrix of the form `sum(plain |e|^2 + Re(twisted e^2))`, for `e = forward(x)`."""
        power, space = self._weight**2, self._space
        if space.symmetry:  # the response is real, or imaginary
            toeplitz = self._moments(power * (plain + space.symmetry * twisted.real))
            return gram_matrix(toeplitz, space.symmetry * toeplitz, space, self._degrees)
        toeplitz = self._moments(power * plain)
        hankel = self._moments(power * twisted.conj()).conj()
        return gram_matrix(toeplitz, hankel, space, self._degrees)

    def rows(self, chosen: slice) -> Array:
        """Some rows of the map, as a complex matrix."""
        waves = self._space.matrix(self._frequency[chosen]) * self._weight[chosen, None]
        terms = self._terms[self._column[chosen]]
        return (terms[:, :, None] * waves[:, None, :]).reshape(len(waves), -1)

    def real_rows(self, rows: Array) -> Array:
        return self._space.real_rows(rows)

    def _moments(self, power: Array) -> Array:
        """Fourier moments at every lag, for each Chebyshev term up to twice the degrees."""
        transform, terms = self._doubled
        lags = np.ascontiguousarray(transform.adjoint(power).T)
        return (terms.T @ lags.view(float)).view(complex)

    @cached_property
    def _doubled(self) -> tuple[Transform, Array]:
        transform = Transform(self._frequency, 2 * self._space.numtaps - 1, self._column)
        return transform, chebyshev_terms(self._settings, [2 * d for d in self._degrees])
