"""Small designs have a queue and processes of their own, so none waits behind a long one.

The guess below only has to be right most of the time: a worker moves a design that outstays the
small lane to the long one.
"""

import itertools
import math
from typing import Literal

from schemas.methods import Masking
from schemas.spec import Spec

Lane = Literal["small", "long"]
LANES: tuple[Lane, ...] = ("small", "long")

SMALL_DENSE = 1024  # coefficients, where a matrix is factorised
SMALL_FAST = 4096  # taps, where FFTs do the work
USUAL_DEGREE = 6


def lane_of(spec: Spec) -> Lane:
    if isinstance(spec.options, Masking):
        return "long"
    size = (spec.length or _likely_length(spec)) * (2 if spec.complex else 1)
    for parameter in spec.parameters:
        size *= 1 + (USUAL_DEGREE if parameter.degree is None else parameter.degree)
    if spec.length is None or spec.delay == "min":  # a search designs many times
        size *= 2
    dense = spec.options.dense or spec.ranges or spec.complex or spec.delay is not None
    return "small" if size <= (SMALL_DENSE if dense else SMALL_FAST) else "long"


def _likely_length(spec: Spec) -> float:
    """The rule of thumb: attenuation over 22 times the narrowest gap, in cycles per sample."""
    gaps = [upper.edges[0] - lower.edges[1] for lower, upper in itertools.pairwise(spec.bands)]
    narrowest = min((gap for gap in gaps if gap > 0), default=None)
    if narrowest is None:
        return math.inf
    attenuation = max(band.attenuation_db or 40 for band in spec.bands)
    return attenuation / 22 * spec.fs / narrowest
