"""The exchange for the least peak error in the magnitude alone.

The power `|H|^2` of `n` real taps is a polynomial with `n` coefficients, and any such polynomial
that is never negative is a power. On a reference of `n + 1` points it is made to touch its
envelope from above and from below in turn. One level of error allows that, and no filter of any
phase does better than that level.

A stopband of 120 dB is a power of 1e-12, which taps would hold to three digits at best. So the
polynomial is kept as its values on the reference, and is precise in proportion to its local size.
"""

from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np
from scipy import optimize

from solver.engines.bracket import Bracket
from solver.engines.exchange.alternation import alternating, fill, thin
from solver.engines.exchange.envelope import Envelope
from solver.measure.peaks import PER_RIPPLE, Grid, lay_grid
from solver.model.equations import wanted_at
from solver.model.regions import Points
from solver.numerics.arrays import Array
from solver.numerics.barycentric import Interpolator

MOST_STEPS = 150
PATIENCE = 6  # steps in which neither the level rises nor the excess falls
# The power's minima must touch zero this closely for their places to serve as the filter's zeros.
CONVERGED = 1e-7
TOUCHING = 1e-4
LEJA_PER_RIPPLE = 4
BESIDE_ZERO = 1e-3  # in ripples: with an exact point at 0, the bands are judged from here on
WEIGHT_ROUNDING = 4e-15  # of the barycentric weights, for each point of the reference


@dataclass(frozen=True)
class Power:
    """A polynomial that touches the envelope of `level` at `points`: at its top if `sign` is 1."""

    points: Points
    sign: Array
    level: float
    share: float  # under 1, it touches only this share of the way out from the envelope's middle
    interpolator: Interpolator
    values: Array
    excess: float = np.inf  # the most that it leaves the envelope, as a share of the width there
    zeros: Array = field(default_factory=lambda: np.zeros(0))  # where it touches 0, ascending

    def __call__(self, frequency: Array) -> Array:
        return self.interpolator.evaluate(self.values, frequency)


class PowerExchange:
    """Proves bounds to its bracket. The filter is the caller's to make and to offer."""

    def __init__(self, bracket: Bracket) -> None:
        self._bracket, problem = bracket, bracket.problem
        self._numtaps, self._regions = problem.numtaps, problem.regions
        self._exact_gain, self._end = None, 2 * BESIDE_ZERO / self._numtaps
        if problem.demands.exact:
            self._exact_gain = abs(wanted_at(0, problem.regions)[0])
            edges = np.maximum(problem.regions.edges, self._end / 2)
            self._regions = replace(problem.regions, edges=edges)
        self._count = self._numtaps + (self._exact_gain is None)
        self._grid = Grid(self._lay(PER_RIPPLE))

    def run(self, guess: float) -> Power | None:
        """The polynomial that leaves its envelope least. `guess` is near the level to expect."""
        points, best, idle, highest = self._first_reference(guess), None, 0, 0.0
        for _ in range(MOST_STEPS):
            if len(points) < self._count or idle > PATIENCE or self._bracket.hopeless:
                break
            power = self._levelled(points, guess)
            peaks, sign, excess = self._peaks(power)
            if not np.isfinite(excess).all():
                break
            touching = (sign < 0) & (excess > -TOUCHING) & (self._limits(peaks, power)[0] == 0)
            power = replace(power, excess=excess.max(initial=0), zeros=self._zeros(peaks[touching]))
            is_best = power.share == 1 and (best is None or power.excess < best.excess)
            best = power if is_best else best
            if best and best.excess < CONVERGED:
                break
            reached = power.level * power.share
            idle = 0 if is_best or reached > highest * (1 + 1e-9) else idle + 1
            highest, guess = max(highest, reached), power.level
            points = self._next_reference(power, peaks, sign, excess)
        return best

    def _lay(self, per_ripple: int) -> Points:
        length = 2 * self._numtaps - 1
        return lay_grid(self._regions, length, per_ripple * length)[0]

    def _envelope(self, points: Points) -> Envelope:
        return Envelope.at(points, self._bracket.gap_limit)

    def _limits(self, points: Points, power: Power) -> tuple[Array, Array]:
        lower, upper = self._envelope(points).limits(power.level)
        margin = (1 - power.share) / 2 * (upper - lower)
        return lower + margin, upper - margin

    def _log_scale(self, points: Points, level: float) -> Array:
        lower, upper = self._envelope(points).limits(level)
        root = 1 if self._exact_gain is None else np.sin(np.pi * points.home) ** 2
        return np.log(root / np.maximum(upper - lower, 1e-16 * upper))

    def _first_reference(self, level: float) -> Points:
        spare = self._lay(LEJA_PER_RIPPLE)
        points = spare[fill(np.zeros(0), spare.home, self._log_scale(spare, level), self._count)]
        return points[np.argsort(points.home)]

    def _levelled(self, points: Points, guess: float) -> Power:
        envelope, nodes = self._envelope(points), points.home
        if self._exact_gain is not None:
            envelope, nodes = envelope.after_exact(self._exact_gain), np.append(0, nodes)
        interpolator = Interpolator(nodes, np.zeros(0))
        # The sum of `dual * power` is 0 for every filter.
        dual = interpolator.weights
        dual = -dual * np.copysign(1, dual @ np.add(*envelope.limits(guess)))
        noise = WEIGHT_ROUNDING * len(nodes) * np.abs(dual)
        self._bracket.prove(_level(envelope, dual + noise, guess), np.zeros(0))
        level, share = _level(envelope, dual, guess), 1.0
        if level == 0 or (level < guess / 100 and points.in_gap.any()):
            # Gap points that need not reach their limits yet would drive the level below zero.
            level = guess
            lower, upper = envelope.limits(level)
            share = abs(dual @ (upper + lower)) / (np.abs(dual) @ (upper - lower))
        lower, upper = envelope.limits(level)
        margin = (1 - share) / 2 * (upper - lower)
        values = np.where(dual > 0, upper - margin, lower + margin)
        return Power(points, np.sign(dual[-len(points) :]), level, share, interpolator, values)

    def _peaks(self, power: Power) -> tuple[Points, Array, Array]:
        """Where the polynomial comes nearest each side of its envelope, and its excess there."""

        def excess(sign: int, points: Points, values: Array | None = None) -> Array:
            lower, upper = self._limits(points, power)
            values = power(points.home) if values is None else values
            over = values - upper if sign > 0 else lower - values
            return over / np.maximum(upper - lower, 1e-16 * upper)

        grid, values = self._grid, power(self._grid.points.home)
        with np.errstate(over="ignore", invalid="ignore"):
            (tops, over), (dips, under) = (
                grid.maxima(excess(sign, grid.points, values), partial(excess, sign), steps=3)
                for sign in (1, -1)
            )
        under = under * self._depth_scale(dips, power)
        sign = np.repeat([1, -1], [len(tops), len(dips)])
        return Points.join([tops, dips]), sign, np.append(over, under)

    def _depth_scale(self, dips: Points, power: Power) -> Array:
        """A dip toward zero counts against the ripples beside it, where those are the smaller."""
        lower, upper = self._limits(dips, power)
        scale, low = np.ones(len(dips)), np.flatnonzero(lower == 0)
        beside = np.abs(dips.home[low] + np.array([[-0.25], [0.25]]) / self._numtaps)
        sizes = np.abs(power(np.minimum(beside, 1 - beside).ravel())).reshape(2, -1)
        scale[low] = np.maximum(upper[low] / np.maximum(sizes.max(axis=0), 1e-100), 1)
        return scale

    def _zeros(self, dips: Points) -> Array:
        """Regions that overlap or touch find the same zero, and one at an end counts once."""
        places = np.sort(dips.home)
        places = places[np.diff(places, prepend=-1) > self._end]
        places = np.where(places < self._end, 0, np.where(places > 0.5 - self._end, 0.5, places))
        return np.append(0, places) if self._exact_gain == 0 else places

    def _next_reference(self, old: Power, peaks: Points, sign: Array, excess: Array) -> Points:
        at_edge = (peaks.regions.edges[peaks.index] == peaks.home[:, None]).any(axis=1)
        beside_band = peaks.in_gap & at_edge & (np.abs(peaks.home - 0.25) < 0.25 - self._end)
        outside = (excess > 0) & ~(beside_band & ((sign < 0) | (old.share < 1)))
        points = Points.join([peaks[outside], old.points])
        merit = np.append(1 + 2 * excess[outside], np.ones(len(old.points)))
        chosen = alternating(points.home, np.append(sign[outside], old.sign), merit)
        points = points[chosen]
        scale = self._log_scale(points, old.level)
        return points[thin(points.home, scale, merit[chosen], self._count)]


def _level(envelope: Envelope, dual: Array, guess: float) -> float:
    """The least level at which `sum(dual * power)` can come up to 0 within the envelope."""

    def most(log_level: float) -> float:
        lower, upper = envelope.limits(np.exp(log_level))
        return float(dual @ np.where(dual > 0, upper, lower))

    least, highest = np.log(guess) - 40, np.log(guess) + 80
    if most(least) >= 0 or not most(highest) > 0:
        return 0.0
    return float(np.exp(optimize.brentq(most, least, highest, xtol=1e-14)))
