"""The taps of minimum phase that have a given squared magnitude.

Their phase is the Hilbert transform of the logarithm of their magnitude. A zero on the unit circle
makes that logarithm singular, and would take millions of points. So the known ones are divided
out first: their phase is linear, and what is left is smooth.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from solver.numerics.arrays import Array
from solver.numerics.barycentric import log_products
from solver.numerics.fourier import phasor


def spectral_factor(
    power: Callable[[Array], Array], zeros: Array, numtaps: int, count: int
) -> Array:
    """From `power` at `count` frequencies across 0..1/2.

    `zeros` ascend. Each stands for a pair on the unit circle, but for a single one at 0 or 1/2.
    """
    grid = (np.arange(count) + 0.5) / (2 * count)
    values = power(grid)
    single = zeros % 0.5 == 0
    pairs = zeros[~single]
    rest = np.log(np.maximum(values, 1e-300)) / 2 - log_products(pairs, grid)
    rest -= log_products(zeros[single], grid) / 2
    # Right beside a zero the quotient is 0/0, so it is taken from the neighbours.
    known = values > 0
    known[np.minimum(zeros * 2 * count, count - 1).astype(int)] = False
    rest[~known] = np.interp(grid[~known], grid[known], rest[known])

    cepstrum = fft.dct(rest, 2) / (2 * count)
    phase = -fft.dst(np.append(cepstrum[1:], 0), 3) + np.pi / 2 * np.count_nonzero(zeros == 0)
    turned = phasor(grid, len(pairs) + single.sum() / 2) * (-1.0) ** np.searchsorted(pairs, grid)
    response = np.sqrt(np.maximum(values, 0)) * np.exp(1j * phase) * turned
    cosines, sines = fft.dct(response.real, 2), fft.dst(response.imag, 2)
    return (cosines[:numtaps] - np.append(0, sines[: numtaps - 1])) / (2 * count)
