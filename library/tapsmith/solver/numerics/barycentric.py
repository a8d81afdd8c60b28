"""Interpolation by a polynomial in `x = sin(pi f)^2`, through up to a million frequencies `f`.

This is the first barycentric form. The second is cheaper, but loses all accuracy across a gap
between the nodes (Webb, Trefethen and Gonnet, SIAM J. Sci. Comput. 34(6), 2012).

A *distance* here is `4 (x - x')`: times 4, since a product over Chebyshev nodes in 0..1 shrinks by
that much a factor. It equals `2 sin(pi (f - f')) 2 sin(pi (f + f'))`, so long sums are sums around
a circle, which `multipole` does in linear time.
"""

from collections.abc import Iterator

import numpy as np

from tapsmith.solver.numerics import multipole
from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.compiled import twinned

FEW_NODES = 8  # so few are summed term by term at any number of targets
FEW_PAIRS = 1_000_000
FACTORS = 32  # multiplied before a logarithm is taken: few enough not to underflow
# A node and its mirror image cancel at either end, so this near one, in spacings of the nodes,
# a target is summed term by term too.
NEAR_END = 0.1


def _are_few(nodes: Array, targets: Array) -> bool:
    return len(nodes) <= FEW_NODES or len(nodes) * len(targets) <= FEW_PAIRS


def _distance_factors(nodes: Array, targets: Array) -> tuple[Array, Array]:
    """Two matrices whose product has a row of distances for each node.

    Near `f = 1/2` a distance comes from `1 - x`, which keeps its precision.
    """
    both, is_high = np.concatenate([nodes, targets]), nodes > 0.25
    forms = np.sin(np.pi * np.array([both, 0.5 - both])) ** 2 * [[4], [-4]]
    own = np.where(is_high, forms[1, : len(nodes)], forms[0, : len(nodes)])
    left = np.column_stack([~is_high, is_high, -own])
    return left, np.vstack([forms[:, len(nodes) :], np.ones(len(targets))])


def _tiles(nodes: Array, targets: Array) -> Iterator[tuple[slice, Array]]:
    """Some of the nodes, and their rows of distances, in one reused buffer.

    Each tile takes nodes from all over the range, which keeps its products near 1.
    """
    left, right = _distance_factors(nodes, targets)
    stride = -(-len(nodes) // FACTORS)
    buffer = np.empty((-(-len(nodes) // stride), len(targets)))
    for first in range(stride):
        rows = slice(first, None, stride)
        yield rows, np.matmul(left[rows], right, out=buffer[: len(left[rows])])


def _log_product(tile: Array) -> Array:
    return np.log(np.maximum(np.abs(tile.prod(axis=0)), 1e-300))


def log_products(nodes: Array, targets: Array) -> Array:
    """For each target, the logarithm of the product of its distances to the other nodes."""
    if not _are_few(nodes, targets):
        return multipole.log_sums(np.sort(nodes), targets)
    return _logs_by_terms(nodes, targets) if len(nodes) else np.zeros(len(targets))


@twinned
def _logs_by_terms(nodes: Array, targets: Array) -> Array:
    total = np.zeros(len(targets))
    for _, tile in _tiles(nodes, targets):
        tile[tile == 0] = 1
        total += _log_product(tile)
    return total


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
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            add_up = _term_by_term if _are_few(nodes, targets) else _by_multipoles
            logs, sums = add_up(nodes, charges, targets)
            logs += log_products(self._roots, targets) - self._scale
            return _from_sums(nodes, values, targets, logs, sums)


@twinned
def _from_sums(nodes: Array, values: Array, targets: Array, logs: Array, sums: Array) -> Array:
    """The product gets its sign, and a target on a node gets that node's value."""
    reach = 4 * np.spacing(targets)
    below = nodes.searchsorted(targets - reach)
    found = np.exp(logs) * sums
    found[below % 2 == 0] *= -1
    nearest = np.minimum(below, len(nodes) - 1)
    return np.where(np.abs(nodes[nearest] - targets) <= reach, values[nearest], found)


@twinned
def _term_by_term(nodes: Array, charges: Array, targets: Array) -> tuple[Array, Array]:
    """For each target: `log_products`, and the sum of the charges over their distances."""
    logs, sums = np.zeros((2, len(targets)))
    for rows, tile in _tiles(nodes, targets):
        logs += _log_product(tile)
        sums += charges[rows] @ np.divide(1, tile, out=tile)
    return logs, sums


def _by_multipoles(nodes: Array, charges: Array, targets: Array) -> tuple[Array, Array]:
    from_end = np.minimum(targets, 0.5 - targets)
    logs = multipole.log_sums(nodes, targets)
    sums = multipole.cotangent_sums(nodes, charges, targets) / (4 * np.sin(2 * np.pi * from_end))
    if (at_end := 2 * len(nodes) * from_end < NEAR_END).any():
        left, right = _distance_factors(nodes, targets[at_end])
        distances = left @ right
        logs[at_end] = np.log(np.abs(distances)).sum(axis=0)
        sums[at_end] = charges @ (1 / distances)
    return logs, sums
