"""What a peak error in the magnitude allows of the squared magnitude, which is called the power.

At the level `e` the power must lie from `max(gain - e / weight, 0)^2` to `(gain + e / weight)^2`
in a band, and from 0 to the square of the limit in a gap.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from solver.model.regions import Points
from solver.numerics.arrays import Array


@dataclass(frozen=True)
class Envelope:
    """At some points: the magnitude may be `fixed + level * growth` away from `gain`."""

    gain: Array
    fixed: Array
    growth: Array

    @classmethod
    def at(cls, points: Points, gap_limit: float) -> Self:
        allowed = 1 / points.weight
        in_gap = points.in_gap
        return cls(np.abs(points.gain), gap_limit * allowed * in_gap, allowed * ~in_gap)

    def after_exact(self, gain: float) -> Self:
        """With a point put first, at which the magnitude must be `gain` at any level."""
        columns = zip((gain, 0, 0), (self.gain, self.fixed, self.growth), strict=True)
        return type(self)(*(np.append(first, rest) for first, rest in columns))

    def limits(self, level: float) -> tuple[Array, Array]:
        """The least and the most power."""
        allowed = self.fixed + level * self.growth
        return np.maximum(self.gain - allowed, 0) ** 2, (self.gain + allowed) ** 2
