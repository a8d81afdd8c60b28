"""What every search, method and measurement is given, and how it is resized, retuned and eased."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from tapsmith.solver.model.constraints import Constraints
from tapsmith.solver.model.layout import regions_of
from tapsmith.solver.model.motion import moving_regions, regions_at
from tapsmith.solver.model.regions import Kind, Points, Region, Regions
from tapsmith.solver.model.sizes import Sizes
from tapsmith.solver.model.space import TapSpace
from tapsmith.solver.model.target import Target
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.caching import cached_property
from tapsmith.spec.engines import Engine, Form, Objective, engine_for, form_of

# Rounding moves a response by about a tenth of this share of the largest gain.
ROUNDING = 1e-14
NOMINAL_TAPS = 1001  # stands for a length that is yet to be found
OPEN_GAP = 1e3  # stands for no gap limit, where an engine needs one


@dataclass(frozen=True)
class Problem:
    """A target, a space, constraints and an objective, at one of the sizes that `sizes` allows."""

    target: Target
    space: TapSpace
    constraints: Constraints
    objective: Objective
    sizes: Sizes
    delay: float
    # The target at this size: bands in order, then notches, then gaps. Regions overlap where a
    # notch lies in a band; the error there is the larger of the two.
    regions: Regions
    top_gain: float

    @classmethod
    def of(
        cls,
        target: Target,
        constraints: Constraints,
        objective: Objective,
        sizes: Sizes,
        numtaps: int,
        delay: float | None,
    ) -> Self:
        delay = (numtaps - 1) / 2 if delay is None else float(delay)
        space = TapSpace(numtaps, target.complex, target.linear_phase.symmetry(numtaps, delay))
        if target.parameters:
            regions = moving_regions(target, numtaps, delay)
        else:
            regions = Regions.of(regions_of(target, numtaps, delay))
        regions = _with_boost(regions, constraints, target)
        return cls(target, space, constraints, objective, sizes, delay, regions, target.top_gain)

    def resized(self, numtaps: int, delay: float | None = None) -> Self:
        """Laid out anew, and so with no templates. The delay defaults to that of the centre."""
        return self.of(self.target, self.constraints, self.objective, self.sizes, numtaps, delay)

    def retargeted(self, target: Target) -> Self:
        """Other wishes, for the same taps."""
        other = replace(self, target=target).resized(self.numtaps, self.delay)
        return replace(other, space=self.space)

    def tightened(self, aim: float) -> Self:
        """With `aim` times the error allowed in every band and notch."""
        target = self.target
        bands = (b._replace(weight=(b.weight[0] / aim, b.weight[1] / aim)) for b in target.bands)
        notches = (notch._replace(weight=notch.weight / aim) for notch in target.notches)
        return self.retargeted(replace(target, bands=tuple(bands), notches=tuple(notches)))

    def pinned(self, numtaps: int, delay: float | None) -> Self:
        """At this size, which a search is then no longer free to change."""
        sizes = replace(self.sizes, numtaps=numtaps, delay=delay, picks_delay=False)
        return replace(self, sizes=sizes).resized(numtaps, delay)

    def constrained(self, **changes: Any) -> Self:
        """With these fields of `Constraints` changed."""
        constraints = replace(self.constraints, **changes)
        if constraints == self.constraints and not constraints.boost:
            return self  # with all that it has worked out
        regions = _with_boost(self.regions, constraints, self.target)
        return replace(self, constraints=constraints, regions=regions)

    def with_step(self, **changes: Any) -> Self:
        assert self.constraints.step
        return self.constrained(step=self.constraints.step._replace(**changes))

    @cached_property
    def memo(self) -> dict[Any, Any]:
        """For what the modules above this one derive from it. Its variants do not share it."""
        return {}

    @property
    def engine(self) -> Engine | None:
        constraints = self.constraints
        form = form_of(
            self.objective,
            symmetric=bool(self.space.symmetry),
            magnitude_only=self.target.magnitude_only,
            tunable=bool(self.parameters),
            ceilings=self.gap_limit is not None or constraints.holds_limits,
            step=constraints.step is not None,
            mth_band=constraints.mth_band,
        )
        return engine_for(form | Form.PINNED if constraints.zeros else form)

    @property
    def seeks_limits(self) -> bool:
        """Whether its optimum meets the dB limits whenever any filter of this size does."""
        return self.objective is Objective.PEAK or self.constraints.holds_limits

    @property
    def gap_limit(self) -> float | None:
        return self.constraints.gap_limit or (OPEN_GAP if self.constraints.boost else None)

    @property
    def own_gain(self) -> float:
        """The most that a passband needs of the filter; `top_gain` is that of the chain."""
        return self.constraints.boost.needed if self.constraints.boost else self.top_gain

    @property
    def parameters(self) -> int:
        """How many things can be tuned."""
        return len(self.target.parameters)

    @property
    def numtaps(self) -> int:
        return self.space.numtaps

    @cached_property
    def _extreme_weights(self) -> tuple[float, float]:
        """Over the bands and notches, or nearly: the filter's highest, and the chain's lowest."""
        regions = self.regions
        if regions.has_curves:
            points = landmarks(regions[~regions.is_gap])
            return float(points.weight.max()), float(points.chain_weight.min())
        at_edges = regions.weight
        if regions.has_relative:
            at_edges = at_edges / np.where(regions.relative[:, None], np.abs(regions.gain), 1)
        weights = at_edges[~regions.is_gap].ravel().tolist()
        return max(weights), min(weights)

    @cached_property
    def top_weight(self) -> float:
        return self._extreme_weights[0]

    @property
    def least_scale(self) -> float:
        """What `full_scale` is where the weight is lowest."""
        return self.top_gain * self._extreme_weights[1]

    @property
    def full_scale(self) -> float:
        """The weighted error of missing by the whole top gain where the weight is highest."""
        return self.own_gain * self.top_weight

    @cached_property
    def noise(self) -> float:
        """Weighted errors that differ by less than this cannot be told apart."""
        return ROUNDING * self.full_scale

    def at(self, setting: Sequence[float] | Array) -> Self:
        """The fixed problem with each parameter at a value in -1..1."""
        if not self.parameters:
            return self
        values = values_of(self.target.ranges, setting)
        return self._fixed(self.target.at(values), values)

    def middle(self) -> Self:
        """The fixed problem at mid-range."""
        return self.at(np.zeros(self.parameters))

    def along(self, parameter: int, setting: Array) -> Self:
        """The problem in one parameter, with the others at this setting and with no templates."""
        values = values_of(self.target.ranges, setting)
        target = self.target.at([None if i == parameter else v for i, v in enumerate(values)])
        delay = self._delay_at(values) if target.tunable_delay is None else target.tunable_delay
        return replace(self, delay=delay).retargeted(target)

    def covering(self) -> Self:
        """The fixed problem whose notches cover their whole ranges, with all else at mid-range."""
        middles = [(lo + hi) / 2 for lo, hi in self.target.ranges]
        return self._fixed(self.target.covering(), middles) if middles else self

    @property
    def reshapes(self) -> bool:
        """Whether tuning changes the wanted response, so that no fixed filter could stand in."""
        return any(parameter.reshapes for parameter in self.target.parameters)

    @property
    def turns(self) -> Array:
        """For each parameter, the radians by which it turns the phase at an end of the taps.

        That is from mid-range to an end of the range, and is about the degree that it takes.
        """
        regions = self.regions
        ways = np.zeros(self.parameters + 1)  # the last is for the regions that stay
        np.maximum.at(ways, regions.parameter, np.abs(regions.travel) + np.abs(regions.stretch))
        turns = np.pi * self.numtaps * ways[:-1]
        turns[-1:] += np.pi * regions.lag_travel.max()
        return turns

    def trimmed(self, before: int, after: int) -> Self:
        """The same wishes for a filter without this many of the first and of the last taps."""
        space = replace(self.space, numtaps=self.numtaps - before - after)
        regions = replace(self.regions, lag=self.regions.lag + (after - before) / 2)
        return replace(self, space=space, delay=self.delay - before, regions=regions)

    def _fixed(self, target: Target, values: Sequence[float]) -> Self:
        delay = self._delay_at(values)
        regions = regions_at(self.regions, self.target, target, self.numtaps, delay)
        regions = _with_boost(regions, self.constraints, target)
        return replace(self, target=target, delay=delay, regions=regions)

    def _delay_at(self, values: Sequence[float]) -> float:
        return self.delay if self.target.tunable_delay is None else values[-1]


def landmarks(regions: Regions, between: int = 32) -> Points:
    """The edges; on curves also their knots, and this many even points of each region."""
    shares = np.linspace(0, 1, between + 2 if regions.has_curves else 2)
    even = np.outer(regions.lo, 1 - shares) + np.outer(regions.hi, shares)
    points = Points(regions, np.repeat(np.arange(len(regions)), len(shares)), even.ravel())
    return Points.join([points, Points.inside(regions, regions.knots)])


def _with_boost(regions: Regions, constraints: Constraints, target: Target) -> Regions:
    """The boost limit is a last gap, weighted so that it too is kept at the gap limit."""
    if not constraints.boost:
        return regions
    weight = (constraints.gap_limit or OPEN_GAP) / constraints.boost.ceiling
    whole = -0.5 if target.complex else 0.0, 0.5
    row = Region(whole, weight=(weight, weight), kind=Kind.GAP, is_boost=True)
    return replace(Regions.of([*regions[~regions.is_boost].rows(), row]), holes=regions.holes)


def values_of(ranges: Sequence[Sequence[float]], setting: Sequence[float] | Array) -> list[float]:
    """A setting in -1..1 as values in the ranges, with their ends exact."""
    return [float(np.interp(x, [-1, 1], ends)) for x, ends in zip(setting, ranges, strict=True)]


def unit_setting(ranges: Sequence[Sequence[float]], setting: Sequence[float] | Array) -> Array:
    """Values of the parameters, along the last axis, with each range mapped onto -1..1."""
    lo, hi = np.reshape(ranges, (-1, 2)).T
    return (2 * np.asarray(setting, float) - lo - hi) / (hi - lo)
