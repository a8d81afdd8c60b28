"""The linear system of an interior-point step, in the unknowns and the level."""

from dataclasses import dataclass

import numpy as np

from tapsmith.solver.engines.linear_algebra.factor import Factoriser
from tapsmith.solver.engines.linear_algebra.stack import Stack
from tapsmith.solver.numerics.arrays import Array

MOST_REFINEMENTS = 20
TRUST = 100  # a solve goes unchecked if the last left this many times less than is allowed


@dataclass(frozen=True)
class Form:
    """`sum(plain |e|^2 + Re(twisted e^2) + 2 t Re(conj(cross) e)) + corner t^2`."""

    plain: Array
    twisted: Array
    cross: Array
    corner: float

    def gradient(self, errors: Array, level: float) -> tuple[Array, float]:
        by_errors = self.plain * errors + (self.twisted * errors).conj() + self.cross * level
        return by_errors, np.vdot(self.cross, errors).real + self.corner * level


@dataclass(frozen=True)
class Move:
    unknowns: Array
    level: float
    errors: Array  # what the unknowns do to each point


class NewtonSystem:
    """Conjugate gradients on the exact map make up for what the factor cannot see."""

    def __init__(self, rows: Stack, form: Form, factoriser: Factoriser) -> None:
        self._rows, self._form, self._factoriser = rows, form, factoriser
        self._factorise()

    def _factorise(self) -> None:
        rows, form = self._rows, self._form
        self._factoriser.factorise(rows, form.plain, form.twisted)
        self._undone = np.inf  # the share of its right-hand side that one solve leaves
        # The level is eliminated, by the move of the unknowns that goes best with it.
        self._follower = -self._factoriser.solve(rows.adjoint(form.cross))
        errors = rows.forward(self._follower)
        by_errors, by_level = form.gradient(errors, 1)
        self._pivot = max(np.vdot(by_errors, errors).real + by_level, 1e-15 * form.corner)

    def solve(self, by_errors: Array, by_level: float, enough: float) -> Move:
        """The move at which the form has this gradient, to a residual of `enough`."""
        rhs = np.append(self._rows.adjoint(by_errors), by_level)
        if TRUST * self._undone * np.linalg.norm(rhs) <= enough:
            solution = self._precondition(rhs)
            return Move(solution[:-1], solution[-1], self._rows.forward(solution[:-1]))
        move, reached = self._refined(rhs, enough)
        while not reached and self._factoriser.sharpen(self._rows):
            self._factorise()
            move, reached = self._refined(rhs, enough)
        return move

    def _refined(self, residual: Array, enough: float) -> tuple[Move, bool]:
        solution, errors = np.zeros_like(residual), np.zeros(self._rows.shape[0], complex)
        direction, size, reached = np.zeros_like(residual), np.inf, False
        for refinement in range(MOST_REFINEMENTS):
            guess = self._precondition(residual)
            size, last = float(residual @ guess), size
            direction = guess + size / last * direction
            image = self._rows.forward(direction[:-1])
            by_errors, by_level = self._form.gradient(image, direction[-1])
            product = np.append(self._rows.adjoint(by_errors), by_level)
            if not (curvature := direction @ product) > 0:
                break
            if not refinement:
                self._undone = float(np.linalg.norm(residual - product) / np.linalg.norm(residual))
            length = size / curvature
            solution += length * direction
            errors += length * image
            residual = residual - length * product
            if reached := bool(np.linalg.norm(residual[:-1]) <= enough):
                break
        return Move(solution[:-1], solution[-1], errors), reached

    def _precondition(self, residual: Array) -> Array:
        level = (residual[-1] + self._follower @ residual[:-1]) / self._pivot
        return np.append(self._factoriser.solve(residual[:-1]) + level * self._follower, level)
