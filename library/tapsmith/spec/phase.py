"""What a spec asks of the phase: whether its best filter is exactly linear phase."""

import numpy as np

from tapsmith.spec.bands import largest_gain, table
from tapsmith.spec.edges import TunableValue
from tapsmith.spec.linear_phase import LinearPhase, Symmetry
from tapsmith.spec.remembering import remembered
from tapsmith.spec.spec import Spec


@remembered
def top_gain(spec: Spec) -> float:
    return max(largest_gain(band) for band in spec.bands)


@remembered
def linear_phase(spec: Spec) -> LinearPhase:
    settles = spec.step and spec.step.settling is not None  # settling is not symmetric in time
    if settles or spec.complex or spec.phase or isinstance(spec.delay, TunableValue):
        return LinearPhase()
    if spec.has_curved_phase:
        return LinearPhase()
    passbands = [band for band in spec.bands if largest_gain(band) > 0]
    phases = [{phase for _, _, phase in table(band)} for band in passbands]
    if any(len(in_band) > 1 for in_band in phases):
        return LinearPhase()
    angles = {in_band.pop() % 180 for in_band in phases}
    kind: Symmetry = 1 if angles == {0} else -1 if angles == {90} else 0
    return LinearPhase(kind, frozenset(band.delay for band in passbands))


@remembered
def picks_delay(spec: Spec) -> bool:
    """Whether the delay was left out where the centre tap has no claim to be the best."""
    is_open = spec.delay is None and not spec.magnitude_only and spec.options.name != "given"
    follows = any(band.delay is None and largest_gain(band) for band in spec.bands)
    return is_open and follows and spec.has_curved_phase


@remembered
def upstream_delay(spec: Spec) -> int:
    """The whole samples by which `upstream` delays the passbands on average, or 0."""
    if not (sensor := spec.sensor):
        return 0
    turned = width = 0.0
    for lo, hi in (band.edges for band in spec.bands if largest_gain(band)):
        hi = max(hi, lo + 1e-9 * spec.fs)
        values = sensor(np.union1d(np.linspace(lo, hi, 2049), sensor.knots(lo, hi)))
        turned += np.angle(values[1:] * values[:-1].conj()).sum()
        width += (hi - lo) / spec.fs
    return 0 if sensor.is_real or not width else max(round(-turned / (2 * np.pi * width)), 0)


def symmetry(spec: Spec, numtaps: int, delay: float) -> Symmetry:
    """The symmetry of real taps, if every passband asks for linear phase about the centre."""
    return linear_phase(spec).symmetry(numtaps, delay)


def unknowns(spec: Spec, numtaps: int, delay: float) -> int:
    """The real numbers that fix one set of taps."""
    if spec.complex:
        return 2 * numtaps
    return {1: (numtaps + 1) // 2, -1: numtaps // 2, 0: numtaps}[symmetry(spec, numtaps, delay)]
