"""Interpolation by a polynomial in `x = sin(pi f)^2`, through up to a million frequencies `f`.

This is the first barycentric form. The second is cheaper, but loses all accuracy across a gap
between the nodes (Webb, Trefethen and Gonnet, SIAM J. Sci. Comput. 34(6), 2012).

A *distance* here is `4 (x - x')`: times 4, since a product over Chebyshev nodes in 0..1 shrinks by
that much a factor. It equals `2 sin(pi (f - f')) 2 sin(pi (f + f'))`, so long sums are sums around
a circle, which `multipole` does in linear time.
"""

import numpy as np

from solver.numerics import multipole
from solver.numerics.arrays import Array

FEW_NODES = 8  # so few are summed term by term at any number of targets
FEW_PAIRS = 25_000


def _are_few(nodes: Array, targets: Array) -> bool:
    return len(nodes) <= FEW_NODES or len(nodes) * len(targets) <= FEW_PAIRS


def _distances(nodes: Array, targets: Array) -> Array:
    """A row for each node. Near `f = 1/2` they come from `1 - x`, which keeps their precision."""
    signs = np.where(nodes <= 0.25, 0, 1)
    rising = 4 * np.sin(np.pi * np.append(nodes, targets)) ** 2
    falling = -4 * np.sin(np.pi * (0.5 - np.append(nodes, targets))) ** 2
    both = np.array([rising, falling])
    return both[signs, len(nodes) :] - both[signs, np.arange(len(nodes))][:, None]


def log_products(nodes: Array, targets: Array) -> Array:
    """For each target, the logarithm of the product of its distances to the other nodes."""
    if not len(nodes):
        return np.zeros(len(targets))
    if not _are_few(nodes, targets):
        return multipole.log_sums(np.sort(nodes), targets)
    sizes = np.abs(_distances(nodes, targets))
    sizes[sizes == 0] = 1
    return np.log(sizes).sum(axis=0)


def _cauchy_sums(nodes: Array, charges: Array, targets: Array) -> Array:
    """For each target, the sum of the charges over its distances to their nodes."""
    if _are_few(nodes, targets):
        return charges @ (1 / _distances(nodes, targets))
    sine = np.sin(2 * np.pi * np.minimum(targets, 0.5 - targets))
    return multipole.cotangent_sums(nodes, charges, targets) / (4 * sine)


class Interpolator:
    """Through distinct, ascending nodes, by a polynomial times the distances to some `roots`.

    Those distances count by their size, so that factor never changes the sign.
    """

    def __init__(self, nodes: Array, roots: Array) -> None:
        self._nodes, self._roots = nodes, roots
        logs = self._log_products(nodes)
        self._scale = logs.min()
        self.weights = np.exp(self._scale - logs) * (-1.0) ** np.arange(len(nodes))

    def evaluate(self, values: Array, targets: Array) -> Array:
        """The interpolant of `values`, inside 0..1/2. Where it overflows it is not finite."""
        targets = _beside(self._nodes, targets)
        below = np.searchsorted(self._nodes, targets)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            sizes = np.exp(self._log_products(targets) - self._scale)
            sums = _cauchy_sums(self._nodes, self.weights * values, targets)
            return -((-1.0) ** below) * sizes * sums

    def _log_products(self, targets: Array) -> Array:
        return log_products(self._nodes, targets) + log_products(self._roots, targets)


def _beside(nodes: Array, targets: Array) -> Array:
    """The formula is 0/0 on a node, so a target within rounding of one is moved just below it."""
    reach = 4 * np.spacing(targets)
    nearest = nodes[np.minimum(np.searchsorted(nodes, targets - reach), len(nodes) - 1)]
    return np.where(np.abs(nearest - targets) <= reach, nearest - reach, targets)
