"""Exact points and Mth-band taps, as linear equalities that narrow the space of taps.

An exact point gives a few dense rows, and an Mth-band filter pins single taps. Neither needs more
memory than a few copies of the taps, so both work at any length.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np
from numpy.polynomial import legendre

from tapsmith.solver.model.constraints import DemandsConflict, Exact
from tapsmith.solver.model.curve import taylor_series
from tapsmith.solver.model.problem import Problem
from tapsmith.solver.model.regions import Points, Regions
from tapsmith.solver.model.space import TapSpace
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.fourier import phasor

# A singular value this small, beside the norm of a row, counts as 0. The rounding of a frequency
# tells more the longer the filter is, so past 40 taps this grows with the length.
DEPENDENT = 1e-14
UNMET = 1e-11  # of the top gain: equalities that are missed by more contradict each other
SAME_FREQUENCY = 1e-12


class ImpossiblePoint(DemandsConflict):
    """An exact point that more taps would not help."""


@dataclass(frozen=True)
class Equalities:
    """`rows @ unknowns == values`, and `taps[pinned] == pinned_values`.

    The unknowns are those of `space`. The rows are orthonormal, and 0 where `free` is false. A
    tunable filter keeps the same equalities at every setting: so its constant term keeps them, and
    each other term keeps them with 0 on the right.
    """

    space: TapSpace
    rows: Array
    values: Array
    pinned: Array  # indices of taps
    pinned_values: Array
    free: Array  # for each unknown, whether it belongs to no pinned tap

    @classmethod
    def of(cls, problem: Problem) -> Self:
        """Raises `DemandsConflict` if no taps of this length keep them all."""
        if cls not in problem.memo:
            problem.memo[cls] = cls._worked_out(problem)
        return problem.memo[cls]

    @classmethod
    def _worked_out(cls, problem: Problem) -> Self:
        space, constraints = problem.space, problem.constraints
        pinned, pinned_values = mth_band_taps(problem)
        free = np.ones(space.size, bool)
        if len(pinned) or constraints.zeros:
            zeros = np.setdiff1d(np.array(constraints.zeros, int), pinned)
            pinned, pinned_values = np.append(pinned, zeros), np.append(pinned_values, 0.0 * zeros)
            marks = np.zeros(space.numtaps)
            marks[pinned] = pinned + 1  # no mirrored pair cancels
            free = space.unknowns(marks * (1 + 1j)) == 0
        if not constraints.exact:
            return cls(space, np.zeros((0, space.size)), np.zeros(0), pinned, pinned_values, free)

        regions = problem.middle().regions
        parts = [_real_equations(point, regions, space) for point in constraints.exact]
        for point, (rows, values) in zip(constraints.exact, parts, strict=True):
            _check_end(problem, point, rows, values)
        rows, values = (np.concatenate(part) for part in zip(*parts, strict=True))
        fixed = np.zeros(space.numtaps)
        fixed[pinned] = pinned_values
        values = values - rows @ space.unknowns(fixed)
        left, sizes, right = np.linalg.svd(rows * free, full_matrices=False)
        kept = sizes > DEPENDENT * np.sqrt(space.numtaps) * max(1, space.numtaps / 40)
        along = left[:, kept].T @ values
        unmet = np.abs(values - left[:, kept] @ along) / max(1, np.abs(values).max(initial=0))
        if (missed := unmet > UNMET * problem.own_gain).any():
            owners = np.repeat(np.arange(len(parts)), [len(part[1]) for part in parts])
            raise _conflict(problem, np.unique(owners[missed]))
        return cls(space, right[kept] * free, along / sizes[kept], pinned, pinned_values, free)

    def __len__(self) -> int:
        """How many unknowns the equalities take away. With none, they are false as a condition."""
        return len(self.rows) + len(self.free) - int(np.count_nonzero(self.free))

    def project(self, unknowns: Array) -> Array:
        """The part of a change of the unknowns, along the last axis, that keeps the equalities."""
        if not len(self):
            return unknowns
        return (unknowns - (unknowns @ self.rows.T) @ self.rows) * self.free

    def nearest(self, coefficients: Array) -> Array:
        """The nearest taps that keep the equalities, or the nearest Chebyshev coefficients."""
        if not len(self):
            return coefficients
        unknowns = self.space.unknowns(coefficients.reshape(-1, self.space.numtaps))
        for _ in range(2):  # the second pass removes the rounding of a large first one
            missed = unknowns @ self.rows.T
            missed[0] -= self.values
            unknowns = unknowns - missed @ self.rows
        taps = self.space.taps(unknowns)
        taps[:, self.pinned] = 0
        taps[0, self.pinned] = self.pinned_values
        return taps.reshape(coefficients.shape)


def wanted_at(frequency: float, regions: Regions) -> tuple[complex, float]:
    """The centred response that is wanted of the filter at an exact point, and its lag."""
    series, lag = wanted_series(Exact(frequency), regions)
    return complex(series[0]), lag


def wanted_series(point: Exact, regions: Regions) -> tuple[Array, float]:
    """A Taylor series with a term for each of the point's derivatives, and a lag.

    At a distance `x` from the point, the centred response is `series(x) exp(-2j pi x lag)`.
    A notch counts before a band. A relative band stops just short of a zero gain, so the nearest
    region is taken, and continued.
    """
    frequency, order = point
    listed = (~regions.is_gap & (regions.owner >= 0)).nonzero()[0]
    distance = np.maximum(
        np.maximum(regions.lo - frequency, frequency - regions.hi), SAME_FREQUENCY
    )
    row = listed[np.lexsort((regions.is_band[listed], distance[listed]))[0]]
    (lo, hi), (start, end) = regions.edges[row].tolist(), regions.gain[row].tolist()
    (first, last), lag = regions.phase[row].tolist(), float(regions.lag[row])
    width, offset = hi - lo or 1.0, frequency - lo
    slope, turn = (end - start) / width, (last - first) / width
    unit = np.exp(1j * (first + turn * offset)) * (phasor(np.array(frequency), lag) if lag else 1)
    series = np.array([start + slope * offset, slope, *[0.0] * order][: order + 1])
    if (start or end) and regions.has_curves and regions[listed].has_curves:

        def curved(at: Array) -> Array:
            points = Points(regions, np.full(len(at), row), at)
            return points.chain_gain / points.upstream

        series = taylor_series(curved, frequency, regions[listed].knots, order)
    return series * unit, lag - turn / (2 * np.pi)


def _real_equations(point: Exact, regions: Regions, space: TapSpace) -> tuple[Array, Array]:
    """The derivatives of a response are the moments of its taps about that frequency.

    So for each polynomial `p` up to their number, `sum(taps * wave * p(time))` must be
    the sum of `series[k] (j / (2 pi))^k` times the kth derivative of `p` at the lag. Legendre's
    polynomials keep these rows well apart.
    """
    series, lag = wanted_series(point, regions)
    half, order = space.numtaps / 2, point.derivatives
    times = np.arange(space.numtaps) - (space.numtaps - 1) / 2
    polynomials = legendre.legvander(np.concatenate([times, [lag]]) / half, order)
    waves = polynomials[:-1].T * phasor(np.array(point.frequency), times)
    values = series[0] * polynomials[-1]
    for k in (series[1:].nonzero()[0] + 1).tolist():
        rise = legendre.legval(lag / half, legendre.legder(np.eye(order + 1), k)) / half**k
        values = values + series[k] * rise * 1j**k / (2 * np.pi) ** k
    rows = space.unknowns(np.concatenate([waves.conj(), 1j * waves.conj()]))
    values = np.concatenate([values.real, values.imag])
    # Symmetry or real taps keep many of these unasked, and those would only slow the SVD.
    is_void = (np.abs(rows).max(axis=1, initial=0) < DEPENDENT) & (values == 0)
    return rows[~is_void], values[~is_void]


def mth_band_taps(problem: Problem) -> tuple[Array, Array]:
    """The indices of the taps that `mth_band` fixes, and their values."""
    if (every := problem.constraints.mth_band) is None:
        return np.zeros(0, int), np.zeros(0)
    main = round(problem.delay)
    pinned = np.arange(main % every, problem.numtaps, every)
    return pinned, np.where(pinned == main, 1 / every, 0.0)


def _check_end(problem: Problem, point: Exact, rows: Array, values: Array) -> None:
    """At 0 and `fs/2` a response is its own mirror image, which fixes every other derivative."""
    is_end = not (problem.space.complex or point.frequency % 0.5)
    is_void = np.abs(rows).max(axis=1, initial=0) < UNMET
    is_missed = (np.abs(values[is_void]) > UNMET * problem.own_gain).any()
    if not (is_end and is_missed and problem.numtaps > point.derivatives + 1):
        return
    remedies = ["Remove its `derivatives`", "make the band flat there"]
    if not point.derivatives:
        remedies = ["Remove the point"]
    if abs(wanted_at(point.frequency, problem.middle().regions)[0]) < UNMET * problem.own_gain:
        remedies.append("give a slope that starts from 0 a `phase_deg` of 90")
    if point.frequency:
        remedies.append("change the `delay` by half a sample")
    raise ImpossiblePoint(
        f"No number of taps can keep `exact` at {point.frequency * problem.target.fs:g}. The "
        "response of real taps is its own mirror image about that frequency, so its real part is "
        "level there and its imaginary part is 0, and this band asks for something else. "
        f"{', or '.join(remedies)}."
    )


def _conflict(problem: Problem, points: Array) -> DemandsConflict:
    places = ", ".join(
        f"{problem.constraints.exact[i].frequency * problem.target.fs:g}" for i in points
    )
    beside = " together with `mth_band`" if problem.constraints.mth_band else ""
    kind = " of linear phase" if problem.space.symmetry else ""
    return DemandsConflict(
        f"No filter{kind} with {problem.numtaps} taps can keep `exact` at {places}{beside}. "
        "Ask for fewer points or `derivatives`, or give more taps."
    )
