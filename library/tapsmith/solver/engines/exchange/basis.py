"""The changes that the exchange may make to a filter, as a fixed factor times any polynomial.

A change of the amplitude is `Q(f) F(x) P(x)`, with `x = sin(pi f)^2`. `Q` is set by the symmetry.
`F` has a root at each exact point, so a filter that is exact there stays so. `P` is free.

A half-band filter may change only its taps at an odd distance from the middle. Their response is
that of a filter of even length at twice the frequency, which mirrors about a quarter of the rate.
So the polynomial sees a frequency only through its *place* in 0..1/2.
"""

import numpy as np
from scipy import fft

from tapsmith.solver.model.equalities import SAME_FREQUENCY
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.space import TapSpace
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.barycentric import Interpolator, log_products


class Basis:
    """`size` is the number of coefficients of `P`."""

    def __init__(self, problem: Problem) -> None:
        self._numtaps, self._half_band = problem.numtaps, problem.constraints.mth_band == 2
        self._space = problem.space
        if self._half_band:  # the taps at an odd distance from the middle
            self._space = TapSpace((problem.numtaps + 1) // 4 * 2, symmetry=1)
        self._roots = self._roots_of(problem)
        self.size = max(self._space.size - len(self._roots), 0)
        count = fft.next_fast_len(self._space.size + 1, real=True)
        self._grid = (np.arange(count) + 0.5) / (2 * count)
        self._grid_factor = self._symmetry_factor(self._grid) * self._root_sign(self._grid)

    def place(self, frequency: Array) -> Array:
        return 2 * np.minimum(frequency, 0.5 - frequency) if self._half_band else frequency

    def sign(self, frequency: Array) -> Array:
        """The sign of `Q F`. It is 0 where no change can move the response."""
        place = self.place(frequency)
        sign = np.sign(self._symmetry_factor(place)) * self._root_sign(place)
        return sign * np.sign(0.25 - frequency) if self._half_band else sign

    def symmetry_factor(self, frequency: Array) -> Array:
        """The size of `Q`."""
        return self._symmetry_factor(self.place(frequency))

    def log_factor(self, frequency: Array) -> Array:
        """The logarithm of the size of `Q F`, where its sign is not 0."""
        place = self.place(frequency)
        return np.log(self._symmetry_factor(place)) + log_products(self._roots, place)

    def interpolator(self, frequency: Array) -> Interpolator:
        """For the values of `|F| P` at frequencies whose places ascend."""
        return Interpolator(self.place(frequency), self._roots)

    def change(self, interpolator: Interpolator, values: Array) -> Array:
        """The change of the taps for these values of `|F| P`."""
        amplitude = interpolator.evaluate(values, self._grid) * self._grid_factor
        taps = _taps_of(amplitude, self._space)
        if not self._half_band:
            return taps
        spread = np.zeros(self._numtaps)
        spread[1 - self._numtaps // 2 % 2 :: 2] = taps
        return spread

    def _symmetry_factor(self, place: Array) -> Array:
        """Exactly zero where the symmetry puts a zero."""
        at_zero, at_half = _zero_at_ends(self._space)
        factor = np.sin(np.pi * place) if at_zero else np.ones(len(place))
        return factor * np.sin(np.pi * (0.5 - place)) if at_half else factor

    def _root_sign(self, place: Array) -> Array | float:
        if not len(self._roots):
            return 1.0
        below = self._roots.searchsorted(place - SAME_FREQUENCY)
        on_root = below < self._roots.searchsorted(place + SAME_FREQUENCY)
        return np.where(on_root, 0, 1 - 2 * (below % 2))

    def _roots_of(self, problem: Problem) -> Array:
        """The places of the roots of `F`, ascending, and each as often as it counts."""
        zero_at = dict(zip((0.0, 0.5), _zero_at_ends(self._space), strict=True))
        counts: dict[float, int] = {}
        for frequency, derivatives in problem.constraints.exact:
            place, count = float(self.place(np.array(frequency))), derivatives + 1
            place = next((p for p in (*zero_at, *counts) if abs(p - place) < SAME_FREQUENCY), place)
            if place in zero_at:  # `x` is stationary at an end, so a root there counts twice
                count = (count + (not zero_at[place])) // 2
            counts[place] = max(count, counts.get(place, 0))
        return np.array([place for place in sorted(counts) for _ in range(counts[place])])


def _zero_at_ends(space: TapSpace) -> tuple[bool, bool]:
    return space.symmetry < 0, space.numtaps % 2 == (space.symmetry < 0)


def _taps_of(amplitude: Array, space: TapSpace) -> Array:
    """From the amplitude at the middles of equal steps across 0..1/2."""
    transform = fft.dct if space.symmetry > 0 else fft.dst
    odd = space.numtaps % 2
    later = transform(amplitude, 2 if odd else 4)[: space.size] / (2 * len(amplitude))
    if space.symmetry > 0:
        return np.concatenate([later[odd:][::-1], later])
    return np.concatenate([later[::-1], np.zeros(odd), -later])
