"""The shape of the gain between the bands."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from tapsmith.solver.measure.settings import spread_settings, taps_at
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.transitions import Gap, Side, gaps_of
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.fourier import grid_size, response_at, uniform_response

# A transition is smooth if it rises by no more than this share of its passband's gain,
MOST_REBOUND = 8e-4
# and is at most this many times as steep as a straight line. An optimal lowpass has 2 to 3.
MOST_STEEPNESS = 3.9
SLOPE_STEPS = 200  # the steps across a gap over which its slope is taken
PER_RIPPLE = 32
SETTINGS = 33  # at which a tunable filter is looked at
_SHARES = np.linspace(0, 1, SLOPE_STEPS + 1)


@dataclass(frozen=True)
class Shape:
    """Gains are shares of the passband's, and leave out the ripple that either side allows."""

    gap: Gap
    peak: float  # the highest gain, over the largest of any band
    ripple: float = 0.0  # the most that the gain rises again after it fell
    excess: float = 0.0  # the most that it stands over where it should start or stay
    steepness: float = 0.0

    @property
    def rebound(self) -> float:
        return max(self.ripple, self.excess)

    @property
    def is_smooth(self) -> bool:
        return self.rebound <= MOST_REBOUND and self.steepness <= MOST_STEEPNESS


def shapes_of(problem: Problem, coefficients: Array, error: float) -> list[Shape]:
    """Of each gap in turn; for a tunable filter, at some settings. `error` is the peak error."""
    level = max(error, 1) if problem.target.has_limits else error
    settings = spread_settings(coefficients, SETTINGS)
    shapes = []
    for setting, taps in zip(settings, taps_at(coefficients, settings), strict=True):
        gaps = gaps_of((problem.at(setting) if len(setting) else problem).regions)
        curves = zip(gaps, _gains_across(gaps, taps), strict=True)
        shapes += [_shape(gap, *curve, level, problem.top_gain) for gap, curve in curves]
    return shapes


def _gains_across(gaps: list[Gap], taps: Array) -> list[tuple[Array, Array]]:
    """For each gap: the gain at even steps, and at points that resolve every ripple."""
    if not gaps:
        return []
    even = np.array([gap.lo + (gap.hi - gap.lo) * _SHARES for gap in gaps])
    coarse = np.abs(response_at(taps, even.ravel())).reshape(even.shape)
    size, spectrum, curves = grid_size(PER_RIPPLE * len(taps)), None, []
    for gap, steps, gains in zip(gaps, even, coarse, strict=True):
        passed = _passed(gap)
        fine = gains = gains * passed(steps)
        if (gap.hi - gap.lo) * size > 2 * SLOPE_STEPS:
            if spectrum is None:
                spectrum = np.abs(uniform_response(taps, size, np.arange(size)))
            bins = np.arange(int(np.ceil(gap.lo * size)), int(np.ceil(gap.hi * size)))
            inner = spectrum[bins] * passed(bins / size)
            fine = np.concatenate([gains[:1], inner, gains[-1:]])
        curves.append((gains, fine))
    return curves


def _passed(gap: Gap) -> Callable[[Array], Array | float]:
    upstream = gap.sides[0].band.upstream
    return lambda frequency: np.abs(upstream.at(frequency)) if upstream else 1.0


def _shape(gap: Gap, even: Array, fine: Array, level: float, top: float) -> Shape:
    peak = float(fine.max())
    if gap.stays_down:
        allowed = level / min(side.weight for side in gap.sides)
        return Shape(gap, peak / top, excess=max(peak - allowed, 0) / top)
    if not gap.is_transition:
        return Shape(gap, peak / top)
    gains, start = _after_crest(fine if gap.sides[0] is gap.below else fine[::-1], gap.sides[0])
    if not gap.falls_to_zero:
        rise, excess = _turning_back(gap, gains, start, level)
        return Shape(gap, peak / top, ripple=max(rise, 0) / start, excess=max(excess, 0) / start)
    passing, stopping = gap.sides
    ripple = level / passing.weight
    return Shape(
        gap,
        peak / top,
        ripple=_rise(gains.clip(level / stopping.weight, start - ripple)) / start,
        excess=max(float(gains.max()) - start - ripple, 0) / start,
        steepness=float(np.abs(even[1:] - even[:-1]).max()) * SLOPE_STEPS / start,
    )


def _after_crest(gains: Array, side: Side) -> tuple[Array, float]:
    """A band that slopes up into the gap may go on to one crest. Gives the gain there too."""
    if side.growth <= 0:
        return gains, side.gain
    gains = gains[np.argmax(np.diff(gains, append=-np.inf) < 0) :]
    return gains, max(side.gain, float(gains[0]))


def _turning_back(gap: Gap, gains: Array, start: float, level: float) -> tuple[float, float]:
    """Toward a passband or an end: the rise, and how far the gain leaves the span of its sides.

    The gain may hold at any height here, so all the way it may ripple as the looser side does.
    """
    ripple, end = level / min(side.weight for side in gap.sides), 0.0
    if gap.changes_sign:
        zero = int(np.argmin(gains))
        gains, end = np.concatenate([gains[:zero], -gains[zero:]]), -gap.sides[1].gain
    elif len(gap.sides) == 2:
        end = gap.sides[1].gain
        if gap.sides[1].growth < 0:  # a band that slopes down into the gap may have one trough
            gains = gains[: len(gains) - np.argmax(np.diff(gains[::-1], append=np.inf) > 0)]
            end = min(end, float(gains[-1]))
    rise = _rise(np.minimum(gains, start + ripple)) - 2 * ripple
    return rise, max(float(gains.max()) - start, end - float(gains.min())) - ripple


def _rise(gains: Array) -> float:
    return float((gains - np.minimum.accumulate(gains)).max())
