"""The linear map from a filter's unknowns to its weighted response at some points."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from tapsmith.solver.model.space import TapSpace
from tapsmith.solver.model.variable import chebyshev_terms
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.fourier import Transform


class ResponseMap:
    """The unknowns are those of `space`, for one polynomial term after another.

    It takes one FFT for each distinct setting, which suits a grid.
    """

    def __init__(
        self,
        frequency: Array,
        weight: Array,
        space: TapSpace,
        setting: Array | None = None,
        degrees: Sequence[int] = (),
    ) -> None:
        self._frequency, self._weight = frequency, weight
        self._space, self._degrees = space, degrees
        self._settings, self._column = np.zeros((1, 0)), np.zeros(len(frequency), int)
        if setting is not None:
            self._settings, self._column = self._distinct(setting)
        self._terms = chebyshev_terms(self._settings, degrees)
        self._transform = self._transform_for(space.numtaps)
        self.shape = len(frequency), self._terms.shape[1] * space.size

    def forward(self, unknowns: Array) -> Array:
        taps = self._space.taps(self._terms @ unknowns.reshape(-1, self._space.size))
        return self._weight * self._transform.forward(taps.T)

    def adjoint(self, values: Array) -> Array:
        sums = self._sums(self._transform, self._terms, self._weight * values)
        return self._space.unknowns(sums).ravel()

    def moments(self, plain: Array, twisted: Array) -> Array:
        """What `gram_matrix` takes for the form `sum(plain |e|^2 + Re(twisted e^2))`.

        They are Fourier moments at every lag, for each Chebyshev term up to twice the degrees.
        """
        power, symmetry = self._weight**2, self._space.symmetry
        if symmetry:  # the response is real, or imaginary
            toeplitz = self._sums(*self._doubled, power * (plain + symmetry * twisted.real))
            return np.array([toeplitz, symmetry * toeplitz])
        toeplitz = self._sums(*self._doubled, power * plain)
        return np.array([toeplitz, self._sums(*self._doubled, power * twisted.conj()).conj()])

    def rows(self, chosen: slice) -> Array:
        """Some rows of the map, as a complex matrix."""
        waves = self._space.matrix(self._frequency[chosen]) * self._weight[chosen, None]
        terms = self._terms[self._column[chosen]]
        return (terms[:, :, None] * waves[:, None, :]).reshape(len(waves), -1)

    def _distinct(self, setting: Array) -> tuple[Array, Array]:
        """The settings to work at, and which of them each point has."""
        starts = np.append(True, np.diff(setting, axis=0).any(axis=1))  # runs are cheap to find
        settings, column = np.unique(setting[starts], axis=0, return_inverse=True)
        return settings, column.ravel()[np.cumsum(starts) - 1]

    def _transform_for(self, length: int) -> Transform:
        return Transform(self._frequency, length, self._column)

    def _sums(self, transform: Transform, terms: Array, values: Array) -> Array:
        """`sum(values * term * exp(2j pi f t))`, for each term and each time `t`."""
        lags = np.ascontiguousarray(transform.adjoint(values).T)
        return (terms.T @ lags.view(float)).view(complex)

    @cached_property
    def _doubled(self) -> tuple[Transform, Array]:
        terms = chebyshev_terms(self._settings, [2 * degree for degree in self._degrees])
        return self._transform_for(2 * self._space.numtaps - 1), terms


class FixedMap(ResponseMap):
    """For a filter without settings, which needs none of the work on terms."""

    def forward(self, unknowns: Array) -> Array:
        return self._weight * self._transform.forward(self._space.taps(unknowns))

    def _transform_for(self, length: int) -> Transform:
        return Transform(self._frequency, length)

    def _sums(self, transform: Transform, terms: Array, values: Array) -> Array:
        return transform.adjoint(values)[None]


class ScatteredMap(ResponseMap):
    """For points that each have a setting of their own: one FFT for each polynomial term."""

    def forward(self, unknowns: Array) -> Array:
        taps = self._space.taps(unknowns.reshape(-1, self._space.size))
        branches = self._transform.forward(taps.T)
        return self._weight * np.einsum("pl,pl->p", branches, self._terms)

    def _distinct(self, setting: Array) -> tuple[Array, Array]:
        return setting, np.arange(len(setting))

    def _transform_for(self, length: int) -> Transform:
        return Transform(self._frequency, length)

    def _sums(self, transform: Transform, terms: Array, values: Array) -> Array:
        return transform.adjoint(values[:, None] * terms).T
