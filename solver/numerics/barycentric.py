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
# A node and its mirror image cancel at either end, so this near one, in spacings of the nodes,
# a target is summed term by term too.
NEAR_END = 0.1


def _are_few(nodes: Array, targets: Array) -> bool:
    return len(nodes) <= FEW_NODES or len(nodes) * len(targets) <= FEW_PAIRS


def _distances(nodes: Array, targets: Array) -> Array:
    """A row for each node. Near `f = 1/2` they come from `1 - x`, which keeps their precision."""
    both, side = np.concatenate([nodes, targets]), (nodes > 0.25).astype(int)
    forms = np.sin(np.pi * np.array([both, 0.5 - both])) ** 2 * [[4], [-4]]
    return forms[side, len(nodes) :] - forms[side, np.arange(len(nodes))][:, None]


def _sum_of_logs(distances: Array) -> Array:
    sizes = np.abs(distances)
    sizes[sizes == 0] = 1
    return np.log(sizes, out=sizes).sum(axis=0)


def log_products(nodes: Array, targets: Array) -> Array:
    """For each target, the logarithm of the product of its distances to the other nodes."""
    if not len(nodes):
        return np.zeros(len(targets))
    if _are_few(nodes, targets):
        return _sum_of_logs(_distances(nodes, targets))
    return multipole.log_sums(np.sort(nodes), targets)


class Interpolator:
    """Through distinct, ascending nodes, by a polynomial times the distances to some `roots`.

    Those distances count by their size, so that factor never changes the sign.
    """

    def __init__(self, nodes: Array, roots: Array) -> None:
        self._nodes, self._roots = nodes, roots
        logs = log_products(nodes, nodes) + log_products(roots, nodes)
        self._scale = logs.min()
        self.weights = np.exp(self._scale - logs)
        self.weights[1::2] *= -1

    def evaluate(self, values: Array, targets: Array) -> Array:
        """The interpolant of `values`. Where it overflows it is not finite."""
        nodes, charges = self._nodes, self.weights * values
        reach = 4 * np.spacing(targets)
        below = np.searchsorted(nodes, targets - reach)
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            add_up = _term_by_term if _are_few(nodes, targets) else _by_multipoles
            logs, sums = add_up(nodes, charges, targets)
            found = np.exp(logs + log_products(self._roots, targets) - self._scale) * sums
        found[below % 2 == 0] *= -1
        nearest = np.minimum(below, len(nodes) - 1)
        return np.where(np.abs(nodes[nearest] - targets) <= reach, values[nearest], found)


def _term_by_term(nodes: Array, charges: Array, targets: Array) -> tuple[Array, Array]:
    """For each target: `log_products`, and the sum of the charges over their distances."""
    distances = _distances(nodes, targets)
    return _sum_of_logs(distances), charges @ (1 / distances)


def _by_multipoles(nodes: Array, charges: Array, targets: Array) -> tuple[Array, Array]:
    from_end = np.minimum(targets, 0.5 - targets)
    logs = multipole.log_sums(nodes, targets)
    sums = multipole.cotangent_sums(nodes, charges, targets) / (4 * np.sin(2 * np.pi * from_end))
    if (at_end := 2 * len(nodes) * from_end < NEAR_END).any():
        logs[at_end], sums[at_end] = _term_by_term(nodes, charges, targets[at_end])
    return logs, sums
