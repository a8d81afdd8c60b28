"""The Remez exchange for linear phase, with a limit on the gain in the gaps.

The amplitude is `Q(f) P(x)`, with `P` a polynomial in `x = sin(pi f)^2` and `Q` fixed by the
symmetry. On a reference of one point more than `P` has coefficients, the error is made to
alternate: at a common level in the bands, and at the gap limit in the gaps. No filter does
better than that level, on any reference. Each step solves for a correction to the taps, so its
rounding is in proportion to the error, not to the gain.
"""

from dataclasses import dataclass

import numpy as np

from solver.engines.bracket import Bracket
from solver.engines.exchange.alternation import alternating, fill, thin
from solver.measure.peaks import Scan
from solver.model.regions import Points
from solver.model.space import TapSpace
from solver.numerics.arrays import Array
from solver.numerics.barycentric import Interpolator
from solver.numerics.fourier import Transform, response_at, rounding

MOST_STEPS = 100
TINY = 1e-100
PATIENCE = 5  # steps that narrow the bracket from neither side


@dataclass(frozen=True)
class Reference:
    points: Points
    sign: Array
    level: float  # of the error at its points in bands
    gap_level: float


def exchange(bracket: Bracket, scan: Scan, taps: Array) -> None:
    """Improve on `taps` until the bracket is settled or stops narrowing."""
    solver = _Exchange(bracket)
    reference, idle, best_level = None, 0, 0.0
    for _ in range(MOST_STEPS):
        before = bracket.peak
        peaks, errors = scan.peaks(solver.signed_error, taps, steps=1)
        bracket.offer(taps, peaks, errors)
        if bracket.settled or idle > PATIENCE:
            return
        real = np.abs(errors) > peaks.weight * rounding(taps)
        points = solver.choose(peaks[real], errors[real], reference)
        if len(points) <= bracket.problem.space.size:
            return
        # A poor reference gives wild taps. They show where to move it, but are not built on.
        guess = reference.level if reference else bracket.peak
        taps, reference = solver.level(bracket.coefficients, points, guess)
        if not np.abs(taps).max() < 1 / TINY:
            return
        gained = bracket.peak < before or reference.level > best_level * (1 + 1e-9)
        idle, best_level = 0 if gained else idle + 1, max(best_level, reference.level)


def _abscissa(frequency: Array) -> Array:
    return np.sin(np.pi * frequency) ** 2


def _fixed_factor(space: TapSpace, frequency: Array) -> Array:
    """`Q`, exactly zero where the symmetry puts a zero."""
    at_zero = np.sin(np.pi * frequency) if space.symmetry < 0 else np.ones(len(frequency))
    at_nyquist = space.numtaps % 2 == (space.symmetry < 0)
    return at_zero * np.sin(np.pi * (0.5 - frequency)) if at_nyquist else at_zero


class _Exchange:
    def __init__(self, bracket: Bracket) -> None:
        self._bracket, self._space = bracket, bracket.problem.space
        self._count = self._space.size + 1
        self._grid = (np.arange(self._count) + 0.5) / (2 * self._count)
        self._inverse = Transform(self._grid, self._space.numtaps)

    def signed_error(self, points: Points, response: Array) -> Array:
        return self._space.real_rows(points.error(response))

    def choose(self, peaks: Points, errors: Array, old: Reference | None) -> Points:
        """The next reference: the highest peaks that alternate, helped out by the last one."""
        size, sign, limit = np.abs(errors), np.sign(errors), self._bracket.gap_limit
        at_edge = (peaks.regions.edges[peaks.index] == peaks.home[:, None]).any(axis=1)
        beside_band = peaks.in_gap & at_edge & (peaks.home % 0.5 > 0) & (size < limit)
        usable = (_fixed_factor(self._space, peaks.home) > 0) & ~beside_band
        if old:
            merit = size / np.where(peaks.in_gap, old.gap_level, old.level)
            usable &= merit >= 1
            peaks = Points.join([peaks[usable], old.points])
            sign = np.append(sign[usable], old.sign)
            merit = np.append(merit[usable], np.ones(len(old.points)))
        else:  # a gap that is within its limit is the last resort
            merit = size / np.where(peaks.in_gap, limit, self._bracket.peak)
            merit[peaks.in_gap & (merit < 1)] *= 1e-3
            peaks, sign, merit = peaks[usable], sign[usable], merit[usable]
        if not len(peaks):
            return peaks
        chosen = alternating(_abscissa(peaks.home), sign, merit)
        points = peaks[chosen]
        if len(points) < self._count:
            return self._filled(points)
        return points[thin(_abscissa(points.home), self._scale(points), merit[chosen], self._count)]

    def _scale(self, points: Points) -> Array:
        """The factor that turns an error of `P` into a share of the error allowed at each point."""
        allowed = np.where(points.in_gap, self._bracket.gap_limit, self._bracket.peak)
        return points.weight / allowed * _fixed_factor(self._space, points.home)

    def _filled(self, points: Points) -> Points:
        """Make up for missing alternations from band edges and points between neighbours."""
        regions, inner = points.regions, np.flatnonzero(np.diff(points.index) == 0)
        spare = Points(
            regions,
            np.append(points.index[inner], np.repeat(np.arange(len(regions)), 2)),
            np.append((points.home[inner] + points.home[inner + 1]) / 2, regions.edges),
        )
        missing = self._count - len(points)
        extra = fill(_abscissa(points.home), _abscissa(spare.home), self._scale(spare), missing)
        points = Points.join([points, spare[extra]])
        return points[np.argsort(points.home)]

    def level(self, taps: Array, points: Points, guess: float) -> tuple[Array, Reference]:
        """The taps whose error alternates on `points`. `guess` is near the level to expect."""
        bracket, in_gap = self._bracket, points.in_gap
        errors = self.signed_error(points, response_at(taps, points.home))
        scale = points.weight * _fixed_factor(self._space, points.home)
        interpolator = Interpolator(_abscissa(points.home))
        # The sum of `dual * errors` is the same for all taps.
        dual = interpolator.weights / scale
        total = dual @ errors
        of_gaps = np.abs(dual[in_gap]).sum()
        of_bands = max(np.abs(dual[~in_gap]).sum(), 1e-300)
        bracket.prove((abs(total) - of_gaps * bracket.gap_limit) / of_bands, taps)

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
        return taps + self._taps_of(interpolator.evaluate(change, _abscissa(self._grid))), reference

    def _taps_of(self, polynomial: Array) -> Array:
        """By the inverse transform of the response on the grid."""
        with np.errstate(invalid="ignore", over="ignore"):
            amplitude = polynomial * _fixed_factor(self._space, self._grid) / self._count
            response = amplitude * (1 if self._space.symmetry > 0 else 1j)
            return self._space.project(self._inverse.adjoint(response))
