"""The smoothest step of a given bandwidth: the integral of a Kaiser window."""

from functools import lru_cache

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import special

from solver.numerics.arrays import Array


def s_curve(share: Array, beta: float) -> Array:
    """Rises from 0 to 1 as `share` does. `beta` is the window's; 0 gives a straight line."""
    return _series(float(beta))(share)


@lru_cache(maxsize=256)
def _series(beta: float) -> Chebyshev:
    def window(share: Array) -> Array:
        root = beta * np.sqrt(4 * share * (1 - share))
        return special.i0e(root) * np.exp(root - beta)

    integral = Chebyshev.interpolate(window, 20 + int(2 * beta), [0, 1]).integ(lbnd=0)
    return integral / integral(1)
