"""The progress of a minimax design, which the exchange and the cones share.

The least possible error lies between a proven lower bound and the error of the best filter found
so far. That interval is the *bracket*, and an engine works until it is narrow enough.
"""

import numpy as np

from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.regions import Points
from tapsmith.solver.model.solution import Context
from tapsmith.solver.model.step_limits import STEP_SLACK, StepLimits
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.fourier import rounding

# A limit that equals the gain beside the gap leaves no room to aim below it.
GAP_SLACK = 1e-6
ABSURD = 100  # an error of this many times the top gain


class Bracket:
    """`peak` is the best filter's error, and `gap_peak` its highest gap gain over the top gain.

    `step_excess` is how far its step response passes the limits on it, if it does.
    """

    def __init__(self, problem: Problem, tolerance: float, context: Context) -> None:
        self.problem, self.context, self._tolerance = (
            problem,
            context,
            max(tolerance, context.tolerance),
        )
        self.gap_limit = problem.gap_limit or np.inf
        self._least_aim = min(_gain_beside_gaps(problem), self.gap_limit)
        self.caution = 1.0  # multiplies the margins under the gap limit and the step's limits
        self.step_limits, self.step_excess = StepLimits.of(problem), 0.0
        self.witnesses: tuple[Points, Array] | None = None  # points, and their shares of the bound
        self.coefficients = np.zeros(0)
        self.peak, self.gap_peak, self.bound, self.iterations = np.inf, np.inf, 0.0, 0

    def offer(self, coefficients: Array, peaks: Points, errors: Array) -> None:
        """Keep a filter if it is the best so far. One that is allowed beats any other."""
        sizes = np.abs(errors)
        peak, gap_peak = sizes[~peaks.in_gap].max(), sizes[peaks.in_gap].max(initial=0)
        step_excess = self.step_excess_of(coefficients)
        breach = self._overshoot(self.gap_peak) + self.step_excess
        if (self._overshoot(gap_peak) + step_excess, peak) < (breach, self.peak):
            self.coefficients, self.peak, self.gap_peak = coefficients, float(peak), float(gap_peak)
            self.step_excess = step_excess

    def step_excess_of(self, coefficients: Array) -> float:
        limits = self.step_limits
        return max(limits.violation(coefficients) - STEP_SLACK, 0.0) if limits else 0.0

    def adopt(self, other: "Bracket", coefficients: Array) -> None:
        """Take the result of the same problem in another form."""
        self.coefficients, self.peak, self.gap_peak = coefficients, other.peak, other.gap_peak
        self.step_excess = other.step_excess
        self.bound, self.iterations = max(self.bound, other.bound), other.iterations

    def prove(self, bound: float, coefficients: Array) -> None:
        """Count an iteration, and take a bound that rests on the errors of these taps."""
        self.bound = max(
            self.bound, float(bound - self.problem.top_weight * rounding(coefficients))
        )
        self.iterations += 1
        self.context.tell(self.iterations, self.peak if self.is_allowed else None)

    def gap_aim(self, price: float) -> float:
        """The gain to aim at in the gaps. `price` is as for `margin`."""
        return self.under_gap_limit(self.margin(self.gap_limit, price))

    def margin(self, limit: float, price: float) -> float:
        """Peaks between a design's points overshoot a little, so it aims this far under a limit.

        `price` is the error that it costs to lower the limit by 1.
        """
        affordable = self.bound / (4 * price) if price > 0 else np.inf
        return self.caution * self.tolerance * min(limit, affordable)

    def under_gap_limit(self, margin: float) -> float:
        return max(self.gap_limit - margin, self._least_aim)

    @property
    def tolerance(self) -> float:
        """How near its bound the error must come: ten times nearer if it is close to a dB limit."""
        close = self.bound <= 1 < self.peak < 1 + 2 * self._tolerance
        return self._tolerance / (10 if close and self.problem.target.has_limits else 1)

    @property
    def holds_gaps(self) -> bool:
        return not self._overshoot(self.gap_peak)

    @property
    def is_allowed(self) -> bool:
        """Whether the best filter keeps both the gap limit and the step's limits."""
        return self.holds_gaps and not self.step_excess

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
    def is_contradictory(self) -> bool:
        """No allowed filter was found, and any that there is would be far worse than no filter."""
        return not self.is_allowed and self.bound > ABSURD * self.problem.full_scale

    @property
    def settled(self) -> bool:
        suffices = self.is_allowed and self.peak <= self.context.enough
        return suffices or self.hopeless or self.is_contradictory or self._within(self.tolerance)

    def _within(self, share: float) -> bool:
        noise = self.problem.noise + 2 * self.problem.top_weight * rounding(self.coefficients)
        return self.is_allowed and self.peak <= self.bound * (1 + share) + noise

    def _overshoot(self, gap_peak: float) -> float:
        return max(gap_peak - self.gap_limit * (1 + GAP_SLACK), 0)


def _gain_beside_gaps(problem: Problem) -> float:
    regions = problem.regions
    of_gaps = set(regions.edges[regions.is_between].ravel().tolist())
    ends = zip(regions.edges.ravel().tolist(), regions.gain.ravel().tolist(), strict=True)
    return max((abs(gain) for edge, gain in ends if edge in of_gaps), default=0) / problem.top_gain
