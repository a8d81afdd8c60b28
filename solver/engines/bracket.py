"""The progress of a minimax design, which the exchange and the cones share.

The least possible error lies between a proven lower bound and the error of the best filter found
so far. That interval is the *bracket*, and an engine works until it is narrow enough.
"""

import numpy as np

from solver.model.problem import Problem
from solver.model.regions import Kind, Points
from solver.model.solution import Context
from solver.numerics.arrays import Array
from solver.numerics.fourier import rounding

# A limit that equals the gain beside the gap leaves no room to aim below it.
GAP_SLACK = 1e-6


class Bracket:
    """`peak` is the best filter's error, and `gap_peak` its highest gap gain over the top gain."""

    def __init__(self, problem: Problem, tolerance: float, context: Context) -> None:
        self.problem, self.context, self._tolerance = problem, context, tolerance
        self.gap_limit = problem.gap_limit or np.inf
        self._least_aim = min(_gain_beside_gaps(problem), self.gap_limit)
        self.caution = 1.0  # multiplies the margin under the gap limit
        self.witnesses: tuple[Points, Array] | None = None  # points, and their shares of the bound
        self.coefficients = np.zeros(0)
        self.peak, self.gap_peak, self.bound, self.iterations = np.inf, np.inf, 0.0, 0

    def offer(self, coefficients: Array, peaks: Points, errors: Array) -> None:
        """Keep a filter if it is the best so far. One that holds the gap limit beats any other."""
        sizes = np.abs(errors)
        peak, gap_peak = sizes[~peaks.in_gap].max(), sizes[peaks.in_gap].max(initial=0)
        if (self._overshoot(gap_peak), peak) < (self._overshoot(self.gap_peak), self.peak):
            self.coefficients, self.peak, self.gap_peak = coefficients, float(peak), float(gap_peak)

    def adopt(self, other: "Bracket", coefficients: Array) -> None:
        """Take the result of the same problem in another form."""
        self.coefficients, self.peak, self.gap_peak = coefficients, other.peak, other.gap_peak
        self.bound, self.iterations = max(self.bound, other.bound), other.iterations

    def prove(self, bound: float, coefficients: Array) -> None:
        """Count an iteration, and take a bound that rests on the errors of these taps."""
        self.bound = max(
            self.bound, float(bound - self.problem.top_weight * rounding(coefficients))
        )
        self.iterations += 1
        self.context.tell(self.iterations, self.peak if self.holds_gaps else None)

    def gap_aim(self, price: float) -> float:
        """Peaks between a design's points overshoot a little, so it aims under the limit.

        `price` is the error that it costs to lower the limit by 1.
        """
        affordable = self.bound / (4 * price) if price > 0 else np.inf
        return self.under_gap_limit(self.caution * self.tolerance * min(self.gap_limit, affordable))

    def under_gap_limit(self, margin: float) -> float:
        return max(self.gap_limit - margin, self._least_aim)

    @property
    def tolerance(self) -> float:
        """How near its bound the error must come: ten times nearer if it is close to a dB limit."""
        close = self.bound <= 1 < self.peak < 1 + 2 * self._tolerance
        return self._tolerance / (10 if close and self.problem.spec.has_limits else 1)

    @property
    def holds_gaps(self) -> bool:
        return not self._overshoot(self.gap_peak)

    @property
    def certified(self) -> bool:
        return self._within(self._tolerance)

    @property
    def is_tight(self) -> bool:
        """Certified with no allowance for rounding."""
        return self.peak <= self.bound * (1 + 1.1 * self._tolerance)

    @property
    def hopeless(self) -> bool:
        return self.context.target is not None and self.bound > self.context.target

    @property
    def settled(self) -> bool:
        suffices = self.holds_gaps and self.peak <= self.context.enough
        return suffices or self.hopeless or self._within(self.tolerance)

    def _within(self, share: float) -> bool:
        noise = self.problem.noise + 2 * self.problem.top_weight * rounding(self.coefficients)
        return self.holds_gaps and self.peak <= self.bound * (1 + share) + noise

    def _overshoot(self, gap_peak: float) -> float:
        return max(gap_peak - self.gap_limit * (1 + GAP_SLACK), 0)


def _gain_beside_gaps(problem: Problem) -> float:
    regions = problem.regions
    beside = np.isin(regions.edges, regions.edges[regions.kind == Kind.GAP])
    return float(np.abs(regions.gain[beside]).max(initial=0)) / problem.top_gain
