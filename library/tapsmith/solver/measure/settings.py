"""The worst of a figure over all settings of a tunable filter."""

from collections.abc import Callable

import numpy as np

from tapsmith.solver.model.variable import chebyshev_terms, degrees_of, tensor_grid
from tapsmith.solver.numerics.arrays import Array

MOST_SETTINGS = 2000
PER_DEGREE = 8
ZOOMS = 12  # each halves the distance to the neighbours that are tried


def spread_settings(coefficients: Array, most: int) -> Array:
    """Up to about `most` settings as rows, the corners among them. A fixed filter has one."""
    degrees = degrees_of(coefficients)
    if not degrees:
        return np.zeros((1, 0))
    each = max(2, int(most ** (1 / len(degrees))))
    counts = [min(each, PER_DEGREE * degree + 3) for degree in degrees]
    return tensor_grid([np.cos(np.linspace(0, np.pi, count)) for count in counts])


def taps_at(coefficients: Array, settings: Array) -> Array:
    """A row of taps for each row of settings in -1..1."""
    if coefficients.ndim == 1:
        return coefficients[None].repeat(len(settings), 0)
    branches = coefficients.reshape(-1, coefficients.shape[-1])
    return chebyshev_terms(settings, degrees_of(coefficients)) @ branches


def highest(figure: Callable[[Array], Array], coefficients: Array) -> tuple[float, Array]:
    """The highest value of `figure`, which judges rows of taps, and the taps that have it."""
    if coefficients.ndim == 1:
        return float(figure(coefficients[None])[0]), coefficients
    settings = spread_settings(coefficients, MOST_SETTINGS)
    parameters = settings.shape[1]
    step = np.pi / len(settings) ** (1 / parameters)
    for zoom in range(ZOOMS):
        best = settings[np.argmax(figure(taps_at(coefficients, settings)))]
        around = tensor_grid([np.array([0.0, -1.0, 1.0])] * parameters)
        settings = np.clip(best + step / 2 ** (zoom + 1) * around, -1, 1)
    taps = taps_at(coefficients, settings)
    values = figure(taps)
    return float(values.max()), taps[values.argmax()]
