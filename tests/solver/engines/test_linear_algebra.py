"""The cone solver's linear algebra against explicit matrices."""

from itertools import product

import numpy as np
import pytest

from tapsmith.solver.engines.linear_algebra.cauchy import CauchyFactor
from tapsmith.solver.engines.linear_algebra.matrix_map import MatrixMap
from tapsmith.solver.engines.linear_algebra.response_map import FixedMap, ResponseMap, ScatteredMap
from tapsmith.solver.engines.linear_algebra.stack import Stack
from tapsmith.solver.engines.linear_algebra.step_map import StepMap
from tapsmith.solver.model.equalities import Equalities
from tapsmith.solver.pose import pose
from tapsmith.spec.parsing import parse_spec
from tests.solver.specs import lowpass

HILBERT = [{"edges": [0.1, 0.4], "gain": 1, "phase_deg": -90}]
SPACES = {
    "real": {"numtaps": 70, "delay": 20},
    "complex": {"numtaps": 37, "complex": True},
    "odd symmetric": {"numtaps": 135},
    "even symmetric": {"numtaps": 40},
    "odd antisymmetric": {"numtaps": 135, "bands": HILBERT},
    "even antisymmetric": {"numtaps": 40, "bands": HILBERT},
}
POINTS = 900


def in_runs(rng, space, degrees, own, runs=30, run=5):
    """Runs of points, within which all parameters change but `own`."""
    frequency, weight, shared = np.repeat(rng.uniform(-0.5, 0.5, (3, runs)), run, axis=1)
    settings = np.tile(rng.uniform(-1, 1, (run, len(degrees))), (runs, 1))
    settings[:, own] = shared
    shaping = np.arange(len(degrees)) == own
    return MatrixMap(frequency, weight, space, settings, degrees, run, shaping)


def random_form(kind, degrees, with_steps=False):
    """A stack of random rows, a form on them, and the form's matrix worked out entry by entry."""
    rng, spec = np.random.default_rng(1), parse_spec(lowpass(**SPACES[kind]))
    problem = pose(spec, spec.numtaps, spec.delay)
    assert (problem.space.symmetry < 0) == ("anti" in kind)

    def rows(make, places):
        settings = rng.uniform(-1, 1, (40, len(degrees)))[rng.integers(40, size=len(places))]
        return make(places, rng.uniform(1, 3, len(places)), problem.space, settings, degrees)

    kinds = ResponseMap, ScatteredMap, MatrixMap if degrees else FixedMap
    maps = [rows(make, rng.uniform(-0.5, 0.5, POINTS)) for make in kinds]
    maps += [in_runs(rng, problem.space, degrees, own) for own in range(len(degrees))]
    maps += [rows(StepMap, rng.integers(spec.numtaps, size=200))] * with_steps
    stack = Stack(maps, Equalities.of(problem), degrees)
    plain = 10 ** rng.uniform(-2, 2, stack.shape[0])
    twisted = 0.9 * plain * np.exp(2j * np.pi * rng.random(len(plain)))
    explicit = np.vstack([part.rows(slice(None)) for part in maps])
    matrix = explicit.conj().T @ (plain[:, None] * explicit)
    matrix += explicit.T @ (twisted[:, None] * explicit)
    return stack, plain, twisted, explicit, matrix.real


@pytest.mark.parametrize(
    ("kind", "degrees"), [*product(SPACES, [(), (2, 1)]), ("even symmetric", (4, 4))]
)
def test_the_fast_maps_are_their_explicit_rows(kind, degrees):
    stack, plain, twisted, explicit, matrix = random_form(kind, degrees, kind != "complex")
    unknowns = np.random.default_rng(2).standard_normal(stack.shape[1])
    assert stack.forward(unknowns) == pytest.approx(explicit @ unknowns, abs=1e-10)
    assert stack.adjoint(twisted) == pytest.approx((twisted @ explicit.conj()).real, abs=1e-8)
    assert np.abs(stack.gram(plain, twisted) - matrix).max() < 1e-12 * matrix.max()


@pytest.mark.parametrize("degrees", [(), (2, 1)])
@pytest.mark.parametrize("kind", SPACES)
def test_the_structured_factor_solves_the_dense_system(kind, degrees):
    stack, plain, twisted, _, matrix = random_form(kind, degrees)
    factor = CauchyFactor(*stack.moments(plain, twisted), stack.space, degrees, ridge=0.0)
    wanted = np.random.default_rng(3).standard_normal((len(matrix), 3))
    assert factor.back(factor.forward(matrix @ wanted)) == pytest.approx(wanted, abs=1e-9)
    assert factor.back(factor.forward(matrix @ wanted[:, 0])) == pytest.approx(wanted[:, 0])
