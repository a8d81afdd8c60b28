"""A primal-dual interior-point method, with Nesterov-Todd scaling and Mehrotra's corrector.

It minimises `level + |e_energy|^2 / 2` subject to `|e| <= limit + level` at the points that
follow the level and `|e| <= limit` at the rest, where the errors `e` are linear in the unknowns.
Points may be added and dropped between steps.
"""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from solver.engines.cones.algebra import Cones, Scaling
from solver.engines.equations.factor import Factoriser
from solver.engines.equations.newton import Form, Move, NewtonSystem
from solver.engines.equations.stack import Stack
from solver.numerics.arrays import Array

BACK_OFF = 0.97  # the share of the way to a cone's boundary that a step may go
POOR_STEP, SHORT_STEP = 0.1, 1e-3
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


class InteriorPoint:
    """`radius` bounds the distance from the unknowns to their optimum."""

    def __init__(
        self, program: Program, unknowns: Array, level: float, radius: float, margin: Array | float
    ) -> None:
        self.program, self.unknowns, self.level, self.radius = program, unknowns, level, radius
        self._factoriser, self._length = Factoriser(), 1.0
        self._slack = _inside(self._wanted_slack(), margin)
        dual = self._slack.inverse()
        self._dual = dual * (1 / (dual.head[program.follows].sum() or dual.head.sum()))
        # The dual of the last full Newton step: unlike the iterate, it is feasible from the first.
        self.multipliers = np.zeros(len(program.limit), complex)

    @property
    def duality_gap(self) -> float:
        return self._slack.dot(self._dual)

    @property
    def stuck(self) -> bool:
        """Rounding has put the iterate on a boundary, or so near one that it goes no further."""
        inside = self._slack.det.min() > 0 and self._dual.det.min() > 0
        return not (inside and self._length > SHORT_STEP)

    def extend(self, program: Program, former: Array, margin: Array | float) -> None:
        """Go on with another program. `former` has each point's place in the last one, or -1."""
        new, count = former < 0, len(self.program.limit)
        centre = self.duality_gap / count
        self.program = program
        slack = _inside(self._wanted_slack()[new], margin)
        order = np.where(new, count + np.cumsum(new) - 1, former)
        self.multipliers = np.append(self.multipliers, np.zeros(new.sum()))[order]
        self._slack = self._slack.joined(slack)[order]
        self._dual = self._dual.joined(slack.inverse() * centre)[order]

    def step(self, least_gap: float = 0.0) -> None:
        """The step aims at no smaller duality gap than `least_gap`, and centres instead."""
        scaling = Scaling(self._slack, self._dual)
        system = NewtonSystem(self.program.rows, self._form(scaling), self._factoriser)
        point, gap = scaling.point, self.duality_gap
        behind = self._wanted_slack() - self._slack

        def direction(target: Cones, accuracy: float) -> tuple[Move, Cones, Cones, Cones]:
            """The move for which the scaled changes of slack and dual add up to `target`."""
            pull = self._dual + scaling.undo(target - scaling.undo(behind))
            move = system.solve(*self._descent(pull), accuracy * gap / self.radius)
            change = Cones(self.program.follows * move.level, move.errors[: len(behind.head)])
            scaled = scaling.undo(change + behind)
            return move, change + behind, scaled, target - scaled

        _, _, slack, dual = direction(point * -1, accuracy=0.3)
        reach = min(1, point.reach(slack, dual))
        second = slack.times(dual)
        centre = max((1 - reach) ** 3 * gap, least_gap) / len(point.head)
        # After a short predictor the corrector can point the wrong way: then do without it.
        for trust in (1, 0):
            wanted = Cones(centre - trust * second.head, -trust * second.tail)
            move, change, slack, dual = direction(point.divides(wanted) - point, accuracy=0.02)
            length = min(1, BACK_OFF * point.reach(slack, dual))
            if length >= POOR_STEP:
                break
            centre = max(centre, RECENTRE * gap / len(point.head))

        dual = scaling.undo(dual)
        share = length if self.multipliers.any() else 1
        self.multipliers += share * (self._dual.tail + dual.tail - self.multipliers)
        self._slack, self._dual = self._slack + change * length, self._dual + dual * length
        self.unknowns = self.unknowns + length * move.unknowns
        self.level += length * move.level
        self.program.errors = self.program.errors + length * move.errors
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


def _inside(slack: Cones, margin: Array | float) -> Cones:
    """A point that breaks its constraint starts with a looser one, which the steps tighten."""
    return Cones(np.maximum(slack.head, np.abs(slack.tail) + margin), slack.tail)
