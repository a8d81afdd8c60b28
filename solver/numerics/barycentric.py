"""Polynomial interpolation through tens of thousands of nodes in 0..1.

This is the first barycentric form. The second is cheaper, but loses all accuracy across a gap
between the nodes (Webb, Trefethen and Gonnet, SIAM J. Sci. Comput. 34(6), 2012).
"""

from collections.abc import Iterator

import numpy as np

from solver.numerics.arrays import Array

FACTORS = 32  # multiplied before a logarithm is taken: few enough not to underflow
COLUMNS = 2048  # so that a tile stays in the cache


def _tiles(nodes: Array, targets: Array) -> Iterator[tuple[Array, slice, Array]]:
    """Node indices, a slice of the targets, and their differences, in one reused buffer.

    Each tile takes nodes from all over the range, which keeps its products near 1.
    """
    stride = -(-len(nodes) // FACTORS)
    width = -(-len(targets) // -(-len(targets) // COLUMNS))
    buffer = np.empty(FACTORS * width)
    # Times 4, since a product over Chebyshev nodes in 0..1 shrinks by that much a factor.
    lefts = np.column_stack([np.full(len(nodes), 4.0), -4 * nodes])
    for start in range(0, len(targets), width):
        columns = slice(start, start + width)
        right = np.vstack([targets[columns], np.ones(len(targets[columns]))])
        for first in range(stride):
            rows = np.arange(first, len(nodes), stride)
            tile = buffer[: len(rows) * right.shape[1]].reshape(len(rows), -1)
            yield rows, columns, np.matmul(lefts[first::stride], right, out=tile)


def _log_size(products: Array) -> Array:
    return np.log(np.maximum(np.abs(products), 1e-300))


def log_products(nodes: Array, targets: Array) -> Array:
    """For each target, the logarithm of the product of 4 times its distances to other nodes."""
    total = np.zeros(len(targets))
    for rows, columns, tile in _tiles(nodes, targets):
        if targets is nodes:
            own = rows - columns.start
            inside = np.flatnonzero((own >= 0) & (own < tile.shape[1]))
            tile[inside, own[inside]] = 1
        total[columns] += _log_size(tile.prod(axis=0))
    return total


class Interpolator:
    """Through distinct, ascending nodes."""

    def __init__(self, nodes: Array) -> None:
        self._nodes = nodes
        logs = log_products(nodes, nodes)
        self._scale = logs.min()
        self.weights = np.exp(self._scale - logs) * (-1.0) ** np.arange(len(nodes))

    def evaluate(self, values: Array, targets: Array) -> Array:
        """The polynomial through `values`. Where it overflows the result is not finite."""
        nodes, weighted = self._nodes, self.weights * values
        below = np.searchsorted(nodes, targets)
        on_node = nodes[np.minimum(below, len(nodes) - 1)] == targets
        targets = np.where(on_node, np.nextafter(targets, -1), targets)
        logs, sums = np.full(len(targets), -self._scale), np.zeros(len(targets))
        with np.errstate(over="ignore", invalid="ignore", divide="ignore"):
            for rows, columns, tile in _tiles(nodes, targets):
                logs[columns] += _log_size(tile.prod(axis=0))
                sums[columns] += weighted[rows] @ np.divide(1, tile, out=tile)
            return -((-1.0) ** below) * np.exp(logs) * sums
