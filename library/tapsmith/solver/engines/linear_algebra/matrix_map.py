"""The response of a short tunable filter by matrix products, which beat many small FFTs."""

from collections.abc import Sequence

import numpy as np

from tapsmith.solver.model.space import TapSpace
from tapsmith.solver.model.variable import chebyshev_terms
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.fourier import waves


class MatrixMap:
    """Like `ResponseMap`. The points may come in runs that share their frequency and weight.

    Within a run only the parameters that are not `shaping` change, and alike in every run. So a
    run costs little more than one point.
    """

    def __init__(
        self,
        frequency: Array,
        weight: Array,
        space: TapSpace,
        setting: Array,
        degrees: Sequence[int],
        run: int = 1,
        shaping: Array | None = None,
    ) -> None:
        self._frequency, self._weight, self._space = frequency[::run], weight[::run], space
        self._setting, self._degrees, self._run = setting, np.array(degrees, int), run
        self._shaping = np.ones(len(degrees), bool) if shaping is None else shaping
        self._terms = _Terms(setting, self._degrees, run, self._shaping)
        self._real = np.ascontiguousarray(space.real_rows(self._responses(slice(None))))
        self.shape = len(frequency), self._terms.count * space.size

    def forward(self, unknowns: Array) -> Array:
        values = self._terms.combined(self._real, unknowns.reshape(-1, self._space.size))
        return self._space.complex_rows(values).ravel()

    def adjoint(self, values: Array) -> Array:
        parts = self._space.real_rows(values.reshape(-1, self._run))
        return self._terms.sums(self._real, parts).ravel()

    def moments(self, plain: Array, twisted: Array) -> Array:
        """As those of `ResponseMap`. For real taps it gives the real part, which alone is used."""
        terms = _Terms(self._setting, 2 * self._degrees, self._run, self._shaping)
        table = waves(self._frequency, 0, self._space.numtaps) * self._weight**2
        cosines = np.ascontiguousarray(table.real).T

        def real_lags(values: Array) -> Array:
            """The real part of `sum(values * term * exp(-2j pi f lag))`."""
            values = values.reshape(-1, self._run)
            even, odd = terms.sums(cosines, values.real), np.zeros(1)
            if np.iscomplexobj(values):
                odd = terms.sums(np.ascontiguousarray(table.imag).T, values.imag)
            return np.hstack([(even + odd)[:, :0:-1], even - odd])

        if symmetry := self._space.symmetry:
            toeplitz = real_lags(plain + symmetry * twisted.real)
            return np.array([toeplitz, symmetry * toeplitz])
        moments = np.array([real_lags(plain), real_lags(twisted)])
        if not self._space.complex:
            return moments
        return moments + 1j * np.array([real_lags(1j * plain), real_lags(-1j * twisted)])

    def rows(self, chosen: slice) -> Array:
        """Some rows of the map, as a complex matrix."""
        terms = chebyshev_terms(self._setting[chosen], self._degrees.tolist())
        responses = self._responses(np.arange(self.shape[0])[chosen] // self._run)
        return (terms[:, :, None] * responses[:, None, :]).reshape(len(terms), -1)

    def _responses(self, runs: Array | slice) -> Array:
        return self._space.matrix(self._frequency[runs]) * self._weight[runs, None]


class _Terms:
    """The Chebyshev terms at the points, as products of those of a run and those within it.

    A `table` has a row for each run, or two such blocks for a real and an imaginary part.
    """

    def __init__(self, setting: Array, degrees: Array, run: int, shaping: Array) -> None:
        self._own = chebyshev_terms(setting[::run, shaping], degrees[shaping].tolist()).T
        self._within = chebyshev_terms(setting[:run, ~shaping], degrees[~shaping].tolist())
        self.count = len(self._own) * self._within.shape[1]
        axes = np.argsort(shaping, kind="stable")
        self._order = np.arange(self.count).reshape(degrees + 1).transpose(axes).ravel()

    def combined(self, table: Array, coefficients: Array) -> Array:
        """`sum(term * table @ coefficients)` over the terms, as `(len(table), run)`."""
        terms, runs = self._own.shape
        branches = coefficients[self._order] @ table.T
        branches = branches.reshape(-1, terms, len(table) // runs, runs)
        series = np.einsum("wtkr,tr->wkr", branches, self._own)
        return series.reshape(len(series), -1).T @ self._within.T

    def sums(self, table: Array, values: Array) -> Array:
        """The adjoint of `combined`."""
        series = self._within.T @ values.T
        result = np.empty((self.count, table.shape[1]))
        terms, runs = self._own.shape
        if terms > table.shape[1]:  # the values multiply whichever of the two is smaller
            weighted = (series[..., None] * table).reshape(len(series), -1, runs, table.shape[1])
            result[self._order] = (self._own @ weighted).sum(axis=1).reshape(result.shape)
        else:
            branches = series.reshape(len(series), 1, -1, runs) * self._own[:, None]
            result[self._order] = branches.reshape(self.count, -1) @ table
        return result
