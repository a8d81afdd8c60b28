"""Weighted least-squares splines through values at the frames, and how fine they should be.

A fit has no start-up, so it is nearly as good at the ends of a record as in the middle.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from scipy import ndimage
from scipy.linalg import lapack

from tapsmith.solver.numerics.arrays import Array

FINEST = 4  # frames between knots
# The four cubic B-splines that cover one piece, as polynomials in the place within it.
B_SPLINES = np.array([[-1, 3, -3, 1], [3, -6, 0, 4], [-3, 3, 3, 1], [1, 0, 0, 0]]) / 6
PAIRS = [(i, j) for i in range(4) for j in range(i, 4)]
# A faint penalty on third differences carries the spline across frames that have no weight.
STIFFNESS = 1e-6 * np.outer([-1, 3, -3, 1], [-1, 3, -3, 1])[np.triu_indices(4)][:, None, None]
TAUTNESS = 0.01  # a penalty on its curvature, where the weights are too small to hold it
# Frames overlap, so the noise near the line is this much denser than what the finest fit leaves.
NOISE_DENSITY = 3.5
NO_WEIGHT = 1e-9  # leaves the equations solvable where nothing was measured
HIDDEN = 0.01  # of the largest weight
CROSSING_FRAMES, LAG = 16, 4  # longer ones see slower crossings, and blur brief ones


def spline(values: Array, weights: Array, spacing: int) -> Array:
    """For each row the cubic spline, with knots `spacing` frames apart, that fits it best."""
    rows, count = values.shape
    pieces = -(-count // spacing)
    spacing = -(-count // pieces)
    before = (pieces * spacing - count) // 2
    basis, pairs, bent_pairs = _basis(spacing)

    def piecewise(array: Array, factors: Array) -> Array:
        padded = np.zeros((rows, pieces * spacing), array.dtype)
        padded[:, before : before + count] = array
        return (factors @ padded.reshape(-1, spacing).T).reshape(-1, rows, pieces)

    weights = weights / weights.mean(axis=1, keepdims=True)
    products = piecewise(weights, pairs)
    if (is_faint := (weights > 1e-8) & (weights < HIDDEN)).any():
        products += piecewise(TAUTNESS * is_faint, bent_pairs)
    bands = np.zeros((4, rows, pieces + 3))
    products += spacing * STIFFNESS
    for i in range(4):
        first = PAIRS.index((i, i))
        bands[: 4 - i, :, i : i + pieces] += products[first : first + 4 - i]
    bands[0] *= 1 + 1e-14
    sums = np.zeros((rows, pieces + 3), values.dtype)
    for i, moment in enumerate(piecewise(weights * values, basis)):
        sums[:, i : i + pieces] += moment
    # The rows' equations do not touch, so one banded system solves them all.
    knots = _solve_banded(bands.reshape(4, -1), sums.ravel())
    nearest = knots.reshape(rows, -1).take(np.arange(pieces)[:, None] + np.arange(4), axis=1)
    return (nearest.reshape(-1, 4) @ basis).reshape(rows, -1)[:, before : before + count]


def _solve_banded(bands: Array, sums: Array) -> Array:
    """As `solveh_banded`, whose checks take longer than these small systems."""
    is_complex = sums.dtype.kind == "c"
    parts = np.array([sums.real, sums.imag] if is_complex else [sums], float)
    _, knots, failed = lapack.dpbsv(bands, parts.T, lower=True, overwrite_b=True)
    if failed:
        raise np.linalg.LinAlgError("The spline's equations are not positive definite.")
    return knots[:, 0] + 1j * knots[:, 1] if is_complex else knots[:, 0]


@lru_cache(maxsize=64)
def _basis(spacing: int) -> tuple[Array, Array, Array]:
    """Over one piece: the B-splines, their products in `PAIRS`, and those of their curvatures."""
    places = (np.arange(spacing) + 0.5) / spacing
    basis = B_SPLINES @ np.vander(places, 4).T
    bends = B_SPLINES[:, :2] @ [6 * places, np.full(spacing, 2)]
    first, second = np.transpose(PAIRS)
    return basis, basis[first] * basis[second], bends[first] * bends[second]


def straight(values: Array, weights: Array, sloped: bool) -> Array:
    """For each row the constant, or the straight line, that fits it best."""
    weights = weights / weights.sum(axis=1, keepdims=True)
    fitted = np.zeros_like(values) + (weights * values).sum(axis=1, keepdims=True)
    if sloped:
        times = np.arange(values.shape[1], dtype=float)
        times = times - (weights @ times)[:, None]
        slopes = (weights * times * values).sum(axis=1) / (weights * times**2).sum(axis=1)
        fitted += slopes[:, None] * times
    return fitted


class Smoother:
    """Fits by rising resolution: a constant (0), a line (1), then splines with ever more knots."""

    def __init__(self, complete: Array, ratio: float) -> None:
        self._measured = int(complete.sum())
        count = len(complete)
        self.spacings, self.unknowns = [count, count], [1, 2]
        spacing = float(count)
        while True:
            step = max(round(spacing), FINEST)
            unknowns = -(-count // step) + 3
            if self.unknowns[-1] < unknowns <= self._measured / 2:
                self.spacings.append(step)
                self.unknowns.append(unknowns)
            if step == FINEST:
                break
            spacing /= ratio

    def __len__(self) -> int:
        return len(self.spacings)

    def fit(self, values: Array, weights: Array, resolution: int) -> Array:
        if resolution < 2:
            return straight(values, weights, sloped=resolution == 1)
        return spline(values, weights, self.spacings[resolution])

    def fit_each(self, values: Array, weights: Array, resolutions: Array) -> Array:
        """Each row at a resolution of its own."""
        fitted = np.empty_like(values)
        for resolution in np.unique(resolutions):
            rows = resolutions == resolution
            fitted[rows] = self.fit(values[rows], weights[rows], resolution)
        return fitted

    def resolution_for(self, spacing: float) -> int:
        """The finest whose knots are at least this far apart."""
        return max(1, sum(step >= spacing for step in self.spacings) - 1)

    def noise(self, misfit: Array, weights: Array) -> Array:
        """The energy that noise alone gives each unknown, from the finest resolution's misfit."""
        return NOISE_DENSITY * energy(misfit, weights) / max(self._measured - self.unknowns[-1], 1)

    def best(self, gains: Sequence[Array], noise: Array, price: float) -> Array:
        """Mallows' rule: `gains[r]` is what resolution `r` adds to `r - 1`, and unknowns cost."""
        costs = price * np.multiply.outer(self.unknowns, noise)
        return np.argmax(np.cumsum(gains, axis=0) - costs, axis=0)


def median(values: Array) -> Array:
    """Along the last axis. On a few values, `np.median` spends most of its time on checks."""
    ranked, count = np.sort(values), values.shape[-1]
    if not count:
        return np.full(values.shape[:-1], np.nan)
    return (ranked[..., (count - 1) // 2] + ranked[..., count // 2]) / 2


def energy(values: Array, weights: Array) -> Array:
    squares = values.real**2 + values.imag**2 if np.iscomplexobj(values) else values**2
    return np.einsum("...t,...t->...", weights, squares)


def quiet_weights(amplitudes: Array, complete: Array, trust: Array | None = None) -> Array:
    """1 where the signal is quiet around the line, and less in a burst such as a heartbeat.

    A burst shows in the second differences, which the line's slow changes hardly reach. `trust` is
    a factor for frames that lack samples.
    """
    weights = np.zeros(amplitudes.shape)
    weights[:, complete] = 1 if trust is None else np.maximum(trust[:, complete], NO_WEIGHT)
    if complete.sum() >= 16:
        roughness = np.abs(np.diff(amplitudes[:, complete], 2)) ** 2
        roughness = np.hstack([roughness[:, :1], roughness, roughness[:, -1:]])
        local = ndimage.convolve1d(roughness, [0.25, 0.5, 0.25], mode="nearest") + 1e-30
        # The quieter part of the frames that hold samples sets the usual level.
        holds = weights[:, complete] > 0.1
        ranked = np.sort(np.where(holds, local, local.max()))
        usual = 2 * ranked[np.arange(len(ranked)), holds.sum(axis=1) // 4]
        usual = np.maximum(usual, 1e-4 * local.mean(axis=1))
        weights[:, complete] *= np.minimum(1, usual[:, None] / local)
    return weights


def in_the_clear(amplitudes: Array, weights: Array, complete: Array) -> tuple[Array, Array]:
    """The values and weights to fit. While something crosses the line for long, a spline would
    swing. So the line is taken to run straight there, no stronger than it is on either side."""
    amplitudes, weights = _past_neighbours(amplitudes, weights, complete)
    uncrossed = _uncrossed(amplitudes, complete)
    is_hidden = (uncrossed < HIDDEN) & complete
    amplitudes, weights = amplitudes.copy(), weights * uncrossed
    is_hidden = _lasting(is_hidden, CROSSING_FRAMES // 2 + 1)
    for row in np.flatnonzero(is_hidden.any(axis=1) & (complete & ~is_hidden).any(axis=1)):
        clear, hidden = (np.flatnonzero(f) for f in (complete & ~is_hidden[row], is_hidden[row]))
        sums, totals = (
            ndimage.gaussian_filter1d(values[clear], LAG)
            for values in (weights[row] * amplitudes[row], weights[row])
        )
        levels, after = sums / totals, np.searchsorted(clear, hidden)
        least = np.abs(levels).take([after - 1, after], mode="clip").min(axis=0)
        amplitudes[row, hidden] = least * np.exp(1j * np.angle(np.interp(hidden, clear, levels)))
        weights[row, hidden] = HIDDEN**2 * weights[row].max()
    return amplitudes, weights


def _lasting(flags: Array, frames: int) -> Array:
    """Only the runs of at least so many."""
    return ndimage.grey_opening(flags, (1, frames)) if flags.any() else flags


def _past_neighbours(amplitudes: Array, weights: Array, complete: Array) -> tuple[Array, Array]:
    """A tone some way off makes frames rough, but does not hide the line: it averages out."""
    is_rough = _lasting((weights > NO_WEIGHT) & (weights < HIDDEN), 2 * LAG + 1)
    if complete.sum() < 2 * CROSSING_FRAMES or not is_rough.any():
        return amplitudes, weights
    means, seen = np.zeros_like(amplitudes), np.zeros_like(weights)
    values = means[:, complete] = ndimage.gaussian_filter1d(amplitudes[:, complete], LAG)
    steps = values[:, 2 * LAG :] - values[:, : -2 * LAG]
    roughness = np.abs(steps[:, 2 * LAG :] - steps[:, : -2 * LAG]) ** 2
    local = np.pad(roughness, ((0, 0), (2 * LAG, 2 * LAG)), "edge")
    local = ndimage.maximum_filter1d(local, 2 * LAG + 1) + 1e-30
    seen[:, complete] = np.minimum(np.quantile(local, 0.25, axis=1, keepdims=True) / local, 1)
    is_better = is_rough & (seen > 10 * weights)
    return np.where(is_better, means, amplitudes), np.where(is_better, seen, weights)


def _uncrossed(amplitudes: Array, complete: Array) -> Array:
    """1, but nearly 0 while something else crosses the line, which is smooth just then.

    A line may swell, or its phase may wander. Only what is added to it does both at once.
    """
    weights = np.ones(amplitudes.shape)
    if complete.sum() < 2 * CROSSING_FRAMES:
        return weights
    values = amplitudes[:, complete]
    sizes = np.abs(values)
    usual = np.array(
        [ndimage.median_filter(row, 8 * CROSSING_FRAMES + 1, mode="mirror") for row in sizes]
    )
    steps = values[:, LAG:] * values[:, :-LAG].conj()
    bends = np.pad(np.angle(steps[:, LAG:] * steps[:, :-LAG].conj()), ((0, 0), (LAG, LAG)), "edge")
    along, across = ndimage.uniform_filter1d(
        [(sizes - usual) ** 2, (sizes * bends) ** 2], CROSSING_FRAMES
    )
    harmless = 4 * np.quantile(across, 0.25, axis=1, keepdims=True) + (0.1 * usual) ** 2 + 1e-30
    weights[:, complete] = (harmless / np.maximum(np.minimum(along, across), harmless)) ** 2
    return np.maximum(weights, NO_WEIGHT)
