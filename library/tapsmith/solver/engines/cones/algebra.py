"""Algebra on many second-order cones at once: `|tail| <= head`, with a complex tail.

After Vandenberghe, "The CVXOPT linear and quadratic cone program solvers", 2010.
"""

from dataclasses import dataclass
from typing import Self

import numpy as np

from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.caching import cached_property


def real_product(a: Array, b: Array) -> Array:
    """Of complex numbers taken as plane vectors."""
    return (a.conj() * b).real


@dataclass  # not frozen, which would cost more than a small program's arithmetic
class Cones:
    head: Array
    tail: Array

    def __add__(self, other: Self) -> Self:
        return type(self)(self.head + other.head, self.tail + other.tail)

    def __sub__(self, other: Self) -> Self:
        return type(self)(self.head - other.head, self.tail - other.tail)

    def __mul__(self, factor: Array | float) -> Self:
        return type(self)(self.head * factor, self.tail * factor)

    def __getitem__(self, chosen: Array) -> Self:
        return type(self)(self.head[chosen], self.tail[chosen])

    def joined(self, other: Self) -> Self:
        return type(self)(np.append(self.head, other.head), np.append(self.tail, other.tail))

    def dot(self, other: Self) -> float:
        return float(self.head @ other.head + np.vdot(self.tail, other.tail).real)

    @cached_property
    def det(self) -> Array:
        radius = np.abs(self.tail)
        return (self.head - radius) * (self.head + radius)

    def inverse(self) -> Self:
        return type(self)(self.head / self.det, self.tail * (-1 / self.det))

    def times(self, other: Self) -> Self:
        """The Jordan product."""
        head = self.head * other.head + real_product(self.tail, other.tail)
        return type(self)(head, self.head * other.tail + other.head * self.tail)

    def divides(self, other: Self) -> Self:
        """The `x` for which `self.times(x)` is `other`."""
        head = (self.head * other.head - real_product(self.tail, other.tail)) / self.det
        return type(self)(head, (other.tail - head * self.tail) * (1 / self.head))

    def reach(self, *directions: Self) -> float:
        """The longest step from here, along each direction, that stays inside every cone."""
        root, worst = np.sqrt(self.det), 1e-9
        for step in directions:
            head = (self.head * step.head - real_product(self.tail, step.tail)) / root
            tail = step.tail - (head + step.head) / (self.head + root) * self.tail
            worst = max(worst, float(((np.abs(tail) - head) / root).max()))
        return 1 / worst


class Scaling:
    """The Nesterov-Todd matrix `W`, for which `W dual` and `W^-1 slack` are the same `point`."""

    def __init__(self, slack: Cones, dual: Cones) -> None:
        slack_root, dual_root = np.sqrt(slack.det), np.sqrt(dual.det)
        s, z = slack * (1 / slack_root), dual * (1 / dual_root)
        norm = 1 / np.sqrt(2 + 2 * (s.head * z.head + real_product(s.tail, z.tail)))
        self.axis = Cones((s.head + z.head) * norm, (s.tail - z.tail) * norm)
        self.shrink = np.sqrt(dual_root / slack_root)
        self.point = self.undo(slack)

    def undo(self, v: Cones) -> Cones:
        """`W^-1 v`."""
        w = self.axis
        along = real_product(w.tail, v.tail)
        tail = v.tail + (along / (1 + w.head) - v.head) * w.tail
        return Cones(w.head * v.head - along, tail) * self.shrink
