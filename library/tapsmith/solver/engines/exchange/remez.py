"""The Remez exchange for linear phase, with a limit on the gain in the gaps.

A change of the amplitude is a fixed factor times a polynomial `P` (see `basis`), and errors here
are signed by that factor. On a reference of one point more than `P` has coefficients, the error is
made to alternate: at a common level in the bands, and at the gap limit in the gaps. No filter does
better than that level, on any reference. Each step solves for a correction to the taps, so its
rounding is in proportion to the error, not to the gain.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from tapsmith.solver.engines.bracket import Bracket
from tapsmith.solver.engines.exchange import holes
from tapsmith.solver.engines.exchange.alternation import alternating, fill, thin
from tapsmith.solver.engines.exchange.basis import Basis
from tapsmith.solver.measure.peaks import Scan
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.model.regions import Points
from tapsmith.solver.numerics.arrays import Array, ramps
from tapsmith.solver.numerics.barycentric import Interpolator
from tapsmith.solver.numerics.fourier import response_at, rounding

MOST_STEPS = 100
FEW_POINTS = 6  # a region with fewer keeps them all when the length changes
CREEPING = 1e-3  # a step that raises the level by less than this share may only be moving a hole
TINY = 1e-100
PATIENCE = 5  # steps that narrow the bracket from neither side
WEIGHT_ROUNDING = 1e-14  # the most that each point adds to the relative error of a dual weight
DECIDING_STEPS = 2  # past the tolerance, to learn on which side of a dB limit the optimum lies


@dataclass(frozen=True)
class Reference:
    points: Points
    sign: Array
    level: float  # of the error at its points in bands
    gap_level: float


class _Weighed(NamedTuple):
    """A reference with its dual weights. The sum of `dual * errors` is the same for all taps."""

    interpolator: Interpolator
    scale: Array  # turns a change of `|F| P` into one of the error
    dual: Array
    errors: Array
    of_bands: float  # the sum of the weights' sizes in the bands
    of_gaps: float


def exchange(bracket: Bracket, scan: Scan, taps: Array) -> Reference | None:
    """Improve on `taps` until the bracket is settled or stops narrowing.

    It gives the reference on which it settled, if it did.
    """
    return _iterate(_Exchange(bracket), bracket, scan, taps, None)


def exchange_from(
    bracket: Bracket, scan: Scan, taps: Array, points: Points, guess: float
) -> Reference | None:
    """The same, from the reference of another length, whose level was `guess`."""
    solver = _Exchange(bracket)
    taps, reference = solver.level(solver.made_exact(taps), solver.respaced(points), guess, None)
    if not np.abs(taps).max() < 1 / TINY:
        return None
    return _iterate(solver, bracket, scan, taps, reference)


def prove_on(bracket: Bracket, taps: Array, points: Points) -> None:
    """Only the bound that such a reference gives, which costs a fraction of a step."""
    solver = _Exchange(bracket)
    taps = solver.made_exact(taps)
    solver.prove(taps, solver.weigh(taps, solver.respaced(points), None))


def _iterate(
    solver: "_Exchange", bracket: Bracket, scan: Scan, taps: Array, reference: Reference | None
) -> Reference | None:
    idle, best_level, spare, is_creeping = 0, 0.0, DECIDING_STEPS, False
    for _ in range(MOST_STEPS):
        before = bracket.peak
        peaks, errors = scan.peaks(
            solver.signed_error, taps, steps=3 if _is_at_limit(bracket) else 1
        )
        bracket.offer(taps, peaks, errors)
        is_undecided = _is_at_limit(bracket) and bracket.peak > 1
        if idle > PATIENCE or (bracket.settled and not (spare and is_undecided)):
            break
        spare -= bracket.settled
        real = np.abs(errors) > peaks.weight * rounding(taps)
        points = solver.choose(peaks[real], errors[real], reference)
        if len(points) < solver.count:
            break
        if is_creeping:
            points = solver.with_hole_moved(points)
        # A poor reference gives wild taps. They show where to move it, but are not built on.
        guess = reference.level if reference else bracket.peak
        known = _errors_among(peaks, errors, points) if taps is bracket.coefficients else None
        taps, reference = solver.level(bracket.coefficients, points, guess, known)
        if not np.abs(taps).max() < 1 / TINY:
            break
        gained = bracket.peak < before or reference.level > best_level * (1 + 1e-9)
        is_creeping = abs(reference.level - best_level) < CREEPING * best_level
        idle, best_level = 0 if gained else idle + 1, max(best_level, reference.level)
    return reference if bracket.settled else None


def _is_at_limit(bracket: Bracket) -> bool:
    """Whether the last digits of the error may decide if it meets its dB limits."""
    return 1 - bracket.tolerance < bracket.bound <= 1 and bracket.problem.target.has_limits


def _errors_among(peaks: Points, errors: Array, points: Points) -> Array | None:
    """The errors at `points` if all of them are peaks, as they usually are."""
    order = peaks.frequency.argsort(kind="stable")
    found = order[peaks.frequency[order].searchsorted(points.frequency) % len(peaks)]
    same = (peaks.frequency[found] == points.frequency) & (peaks.index[found] == points.index)
    return errors[found] if same.all() else None


class _Exchange:
    def __init__(self, bracket: Bracket) -> None:
        self._bracket, self._space = bracket, bracket.problem.space
        self._basis, self._equalities = Basis(bracket.problem), Equalities.of(bracket.problem)
        self.count = self._basis.size + 1

    def made_exact(self, taps: Array) -> Array:
        """A bound holds for the filters that agree with its taps at the exact points."""
        return self._equalities.nearest(taps)

    def signed_error(self, points: Points, response: Array) -> Array:
        return self._space.real_rows(points.error(response))

    def choose(self, peaks: Points, errors: Array, old: Reference | None) -> Points:
        """The next reference: the highest peaks that alternate, helped out by the last one."""
        basis, limit = self._basis, self._bracket.gap_limit
        size, sign = np.abs(errors), np.sign(errors) * basis.sign(peaks.frequency)
        (lo, hi), frequency = peaks.regions.edges.take(peaks.index, 0).T, peaks.frequency
        beside_band = ((frequency == lo) | (frequency == hi)) & (frequency > 0) & (frequency < 0.5)
        usable = (sign != 0) & ~((peaks.in_gap & beside_band | peaks.is_boost) & (size < limit))
        if old:
            merit = size / np.where(peaks.in_gap, old.gap_level, old.level)
            usable &= merit >= 1
            peaks = Points.join([peaks[usable], old.points])
            sign = np.concatenate([sign[usable], old.sign])
            merit = np.concatenate([merit[usable], np.ones(len(old.points))])
        else:  # a gap that is within its limit is the last resort
            merit = size / np.where(peaks.in_gap, limit, self._bracket.peak)
            merit[peaks.in_gap & (merit < 1)] *= 1e-3
            peaks, sign, merit = peaks[usable], sign[usable], merit[usable]
        if not len(peaks):
            return peaks
        chosen = alternating(basis.place(peaks.frequency), sign, merit)
        points = peaks[chosen]
        if len(points) < self.count:
            return self._filled(points)
        if len(points) == self.count:
            return points
        places = basis.place(points.frequency)
        return points[thin(places, self._log_scale(points), merit[chosen], self.count)]

    def respaced(self, points: Points) -> Points:
        """A reference of another size, with each region's points spread out to their new number.

        Between two regions they come or go in pairs, since each edge has its own sign of the error.
        """
        points = points[points.frequency.argsort(kind="stable")]
        if more := self.count - len(points):
            first = np.flatnonzero(np.diff(points.index, prepend=-1))
            counts = np.diff(first, append=len(points))
            shares = np.cumsum(counts * (counts >= min(FEW_POINTS, counts.max())))
            added = shares / shares[-1] * more
            odd = np.rint(added[0])
            added = np.where(shares < shares[-1], odd + 2 * np.rint((added - odd) / 2), more)
            wanted = np.maximum(counts + np.diff(added, prepend=0).astype(int), 0)
            run, place = ramps(wanted)
            among = first[run] + place * ((counts - 1) / np.maximum(wanted - 1, 1))[run]
            frequency = np.interp(among, np.arange(len(points)), points.frequency)
            edges = points.regions.edges[index := points.index[first][run]]
            points = Points(points.regions, index, frequency.clip(*edges.T))
        return points[np.argsort(self._basis.place(points.frequency))]

    def with_hole_moved(self, points: Points) -> Points:
        bracket = self._bracket
        if not (hole := holes.hole_in(points, bracket.problem.numtaps)):
            return points
        more = holes.filled(points, hole)
        weighed = self.weigh(bracket.coefficients, more, None)
        place, gap_levels = self._basis.place(more.frequency), more.in_gap * bracket.gap_limit
        hole = holes.best_hole(place, weighed.dual, weighed.errors, gap_levels, hole)
        return more[np.delete(np.arange(len(more)), [hole, hole + 1])]

    def _log_scale(self, points: Points) -> Array:
        """Of the factor that turns a change of `P` into a share of the error allowed."""
        allowed = np.where(points.in_gap, self._bracket.gap_limit, self._bracket.peak)
        return np.log(points.weight / allowed) + self._basis.log_factor(points.frequency)

    def _filled(self, points: Points) -> Points:
        """Make up for missing alternations from band edges and points between neighbours."""
        regions, inner = points.regions, np.flatnonzero(np.diff(points.index) == 0)
        spare = Points(
            regions,
            np.append(points.index[inner], np.repeat(np.arange(len(regions)), 2)),
            np.append((points.frequency[inner] + points.frequency[inner + 1]) / 2, regions.edges),
        )
        spare = spare[(self._basis.sign(spare.frequency) != 0) & ~spare.is_boost]
        place, missing = self._basis.place, self.count - len(points)
        extra = fill(
            place(points.frequency), place(spare.frequency), self._log_scale(spare), missing
        )
        points = Points.join([points, spare[extra]])
        return points[np.argsort(place(points.frequency))]

    def weigh(self, taps: Array, points: Points, errors: Array | None) -> _Weighed:
        """`errors` are those of `taps` there, if they are known."""
        basis, in_gap = self._basis, points.in_gap
        if errors is None:
            errors = self.signed_error(points, response_at(taps, points.frequency))
        errors = errors * basis.sign(points.frequency)
        scale = points.weight * basis.symmetry_factor(points.frequency)
        interpolator = basis.interpolator(points.frequency)
        dual = interpolator.weights / scale
        of_bands, of_gaps = max(np.abs(dual[~in_gap]).sum(), 1e-300), np.abs(dual[in_gap]).sum()
        return _Weighed(interpolator, scale, dual, errors, of_bands, of_gaps)

    def prove(self, taps: Array, weighed: _Weighed) -> None:
        terms, bracket = weighed.dual * weighed.errors, self._bracket
        total = abs(terms.sum()) - WEIGHT_ROUNDING * len(terms) * np.abs(terms).sum()
        bracket.prove((total - weighed.of_gaps * bracket.gap_limit) / weighed.of_bands, taps)

    def level(
        self, taps: Array, points: Points, guess: float, errors: Array | None
    ) -> tuple[Array, Reference]:
        """The taps whose error alternates on `points`. `guess` is near the level to expect."""
        bracket, basis, in_gap = self._bracket, self._basis, points.in_gap
        weighed = self.weigh(taps, points, errors)
        self.prove(taps, weighed)
        interpolator, scale, dual, errors, of_bands, of_gaps = weighed
        total = float(dual @ errors)
        gap_level = bracket.gap_aim(price=of_gaps / of_bands)
        level = (abs(total) - of_gaps * gap_level) / of_bands
        if of_gaps and level < guess / 100:
            # Gap points that need not reach the limit yet would drive the level below zero.
            least = guess / 4
            share = abs(total) / (of_bands * least + of_gaps * gap_level)
            level, gap_level = share * least, share * gap_level
        sign = np.copysign(1, total) * (-1.0) ** np.arange(len(points))
        change = (sign * np.where(in_gap, gap_level, level) - errors) / scale
        reference = Reference(points, sign, max(level, TINY), max(gap_level, TINY))
        with np.errstate(invalid="ignore", over="ignore"):
            return self.made_exact(taps + basis.change(interpolator, change)), reference
