"""A primal-dual interior-point method, with Nesterov-Todd scaling and several correctors.

It minimises `level + |e_energy|^2 / 2` subject to `|e| <= limit + level` at the points that
follow the level and `|e| <= limit` at the rest, where the errors `e` are linear in the unknowns.
Points may be added and dropped between steps.
"""

from collections.abc import Callable
from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from tapsmith.solver.engines.cones.algebra import Cones, Scaling
from tapsmith.solver.engines.linear_algebra.factor import Factoriser
from tapsmith.solver.engines.linear_algebra.newton import Form, Move, NewtonSystem
from tapsmith.solver.engines.linear_algebra.stack import Stack
from tapsmith.solver.numerics.arrays import Array

BACK_OFF = 0.97  # the share of the way to a cone's boundary that a step may go
GOOD_STEP, FAIR_STEP, POOR_STEP, SHORT_STEP = 0.9, 0.4, 0.1, 1e-3
FEW_UNKNOWNS = 400  # up to here a factor is so cheap that a fair step is not worth correcting
CORRECTORS, SPREAD = 2, 5
ROUGH, ACCURACY = 0.3, 0.02  # what a solve may leave undone, as shares of the duality gap
ENDGAME = 0.02  # the duality gap, over the level, from which a close bound matters
FIRST_MARGIN = 0.2  # the least slack of the first points
RECENTRE = 0.5  # the share of the duality gap that is aimed at after a poor step


class Role(IntEnum):
    """What a constrained point stands for."""

    BAND = 0
    GAP = 1
    STEP = 2


@dataclass
class Program:
    rows: Stack  # the constrained points, then the samples of the energy
    errors: Array  # of all of them, as the unknowns stand
    role: Array
    limit: Array
    follows: Array


@dataclass(frozen=True)
class Direction:
    move: Move
    change: Cones  # of the slacks
    slack: Cones  # these two are the scaled changes of the slacks and of the duals
    dual: Cones


class InteriorPoint:
    """`radius` bounds the distance from the unknowns to their optimum."""

    def __init__(self, program: Program, unknowns: Array, level: float, radius: float) -> None:
        self.program, self.unknowns, self.level, self.radius = program, unknowns, level, radius
        self._factoriser, self._length, self._centre = Factoriser(), 1.0, 0.0
        self._random = np.random.default_rng(0)
        self._slack = _inside(self._wanted_slack(), FIRST_MARGIN)
        dual = self._slack.inverse()
        self._dual = dual * (1 / (dual.head[program.follows].sum() or dual.head.sum()))
        # Tails of duals near the last step's. Unlike the iterate, they are feasible from the first.
        self.multipliers: list[Array] = []

    @property
    def duality_gap(self) -> float:
        return self._slack.dot(self._dual)

    @property
    def stuck(self) -> bool:
        """Rounding has put the iterate on a boundary, or so near one that it goes no further."""
        inside = self._slack.det.min() > 0 and self._dual.det.min() > 0
        return not (inside and self._length > SHORT_STEP)

    @property
    def is_striding(self) -> bool:
        return self._length > POOR_STEP and not self.stuck

    def extend(self, program: Program, former: Array, margin: Array) -> None:
        """Go on with another program. `former` has each point's place in the last one, or -1."""
        new, count = former < 0, len(self.program.limit)
        centre = self.duality_gap / count
        self.program = program
        slack = _inside(self._wanted_slack()[new], margin)
        order = np.where(new, count + np.cumsum(new) - 1, former)
        self._slack = self._slack.joined(slack)[order]
        self._dual = self._dual.joined(slack.inverse() * centre)[order]

    def probes(self, count: int) -> Array:
        """As rows, random changes of the unknowns, as large as the last step's slacks allowed."""
        noise = self._random.standard_normal((len(self.unknowns), count))
        return self._factoriser.spread(noise).T * np.sqrt(self._centre)

    def step(self, least_gap: float = 0.0) -> None:
        """The step aims at no smaller duality gap than `least_gap`, and centres instead."""
        scaling, gap = Scaling(self._slack, self._dual), self.duality_gap
        system = NewtonSystem(self.program.rows, self._form(scaling), self._factoriser)
        behind = self._wanted_slack() - self._slack
        self._centre = gap / len(behind.head)

        def direction(target: Cones, accuracy: float = ACCURACY, lag: Cones = behind) -> Direction:
            """The move for which the scaled changes of slack and dual add up to `target`."""
            pull = self._dual + scaling.undo(target - scaling.undo(lag))
            move = system.solve(*self._descent(pull), accuracy * gap / self.radius)
            change = Cones(self.program.follows * move.level, move.errors[: len(lag.head)]) + lag
            scaled = scaling.undo(change)
            return Direction(move, change, scaled, target - scaled)

        good = GOOD_STEP if len(self.unknowns) > FEW_UNKNOWNS else FAIR_STEP
        best, length = _best_direction(scaling.point, direction, least_gap, good)
        dual = scaling.undo(best.dual)
        self.multipliers = [self._dual.tail + dual.tail]
        if gap < ENDGAME * self.level and length < GOOD_STEP:
            # A full step leaves the cones, and proves less than one that only mends feasibility.
            mend = scaling.undo(direction(behind * 0, lag=behind * 0).dual).tail
            for share in (length, length / 2):
                self.multipliers.append(self._dual.tail + mend + share * (dual.tail - mend))
        self._slack, self._dual = self._slack + best.change * length, self._dual + dual * length
        self.unknowns = self.unknowns + length * best.move.unknowns
        self.level += length * best.move.level
        self.program.errors = self.program.errors + length * best.move.errors
        self._length = length

    def _wanted_slack(self) -> Cones:
        program = self.program
        return Cones(
            program.limit + program.follows * self.level, program.errors[: len(program.limit)]
        )

    def _descent(self, dual: Cones) -> tuple[Array, float]:
        """Minus the Lagrangian's gradient, by the errors and by the level."""
        follows = self.program.follows
        by_errors = np.append(dual.tail, -self.program.errors[len(follows) :])
        return by_errors, dual.head[follows].sum() - follows.any()

    def _form(self, scaling: Scaling) -> Form:
        """`W^-2 = shrink^2 (2 J w w' J - J)`, with `w` the axis, and then the energy's Hessian."""
        w, power, follows = scaling.axis, scaling.shrink**2, self.program.follows
        plain, rest = power * w.head**2, np.zeros(len(self.program.errors) - len(follows))
        return Form(
            plain=np.append(plain, rest + 1),
            twisted=np.append(power * w.tail.conj() ** 2, rest),
            cross=np.append(-2 * power * w.head * follows * w.tail, rest),
            corner=(2 * plain - power)[follows].sum() or 1.0,
        )


def _best_direction(
    point: Cones, direction: Callable[..., Direction], least_gap: float, good: float
) -> tuple[Direction, float]:
    """Mehrotra's predictor and corrector, then Gondzio's correctors until the length is `good`."""

    def toward(products: Cones) -> tuple[Direction, float]:
        found = direction(point.divides(products) - point)
        return found, min(1, BACK_OFF * point.reach(found.slack, found.dual))

    predictor, count = direction(point * -1, ROUGH), len(point.head)
    reach, gap = min(1, point.reach(predictor.slack, predictor.dual)), point.dot(point)
    second = predictor.slack.times(predictor.dual)
    centre = max((1 - reach) ** 3 * gap, least_gap) / count
    wanted = Cones(centre - second.head, -second.tail)
    best, length = toward(wanted)
    if length < POOR_STEP:  # after a short predictor the corrector can point the wrong way
        wanted = Cones(np.full(count, max(centre, RECENTRE * gap / count)), 0 * second.tail)
        best, length = toward(wanted)
    for _ in range(CORRECTORS):
        if length > good:
            break
        hope = min(1, 1.5 * length + 0.1)
        products = (point + best.slack * hope).times(point + best.dual * hope)
        wanted += _evening(products, max(products.head.mean(), 0.05 * gap / count)) * (1 / hope)
        other, longer = toward(wanted)
        if longer < 1.01 * length:
            break
        best, length = other, longer
    return best, length


def _evening(products: Cones, mean: float) -> Cones:
    """What brings both eigenvalues of each product within a factor of `SPREAD` of their mean."""
    radius = np.abs(products.tail)
    low, high = (
        np.maximum(np.clip(value, mean / SPREAD, mean * SPREAD) - value, -mean * SPREAD)
        for value in (products.head - radius, products.head + radius)
    )
    return Cones((low + high) / 2, products.tail * ((high - low) / np.maximum(2 * radius, 1e-300)))


def _inside(slack: Cones, margin: Array | float) -> Cones:
    """A point that breaks its constraint starts with a looser one, which the steps tighten."""
    return Cones(np.maximum(slack.head, np.abs(slack.tail) + margin), slack.tail)
