"""Kaiser's rule for the length. It says where a search starts, or that none is worth starting."""

import math
from dataclasses import dataclass

import numpy as np

from schemas.spec import Spec
from solver.model.problem import Problem
from solver.model.regions import Kind, Points

# The mean attenuation of two bands is FREE_DB, and PER_RIPPLE_DB more for each ripple between.
FREE_DB, PER_RIPPLE_DB = 13.0, 14.6
# By Bernstein's inequality, a full step in gain takes 1 / pi ripples even between two points.
LEAST_RIPPLES = 0.25
GUESSED_GAP = 0.05


@dataclass(frozen=True)
class Estimate:
    numtaps: int
    least: int  # far fewer cannot do
    gap: float  # the width that sets the length, in cycles per sample

    @property
    def fall(self) -> float:
        """Of the logarithm of the error, for each tap."""
        return PER_RIPPLE_DB * math.log(10) / 20 * self.gap


def estimate_length(spec: Spec) -> Estimate:
    problem = Problem.from_spec(spec, 1001).middle()
    bands = problem.regions[problem.regions.kind == Kind.BAND]
    last = np.flatnonzero(bands.lo[1:] > bands.hi[:-1])
    below, above = Points(bands, last, bands.hi[last]), Points(bands, last + 1, bands.lo[last + 1])
    gap, jump = above.home - below.home, np.abs(np.abs(above.gain) - np.abs(below.gain))
    attenuation = 10 * np.log10(np.maximum(jump**2 * below.weight * above.weight, 1))
    ripples = (attenuation - FREE_DB) / PER_RIPPLE_DB
    if not (ripples > 0).any():
        return Estimate(numtaps=8, least=1, gap=GUESSED_GAP)
    # The rule is for bands that are wider than the gap; narrower ones are easier.
    width = bands.hi - bands.lo
    is_wide = np.minimum(width[last], width[last + 1]) > gap
    sure = np.where(is_wide, ripples - 1, LEAST_RIPPLES * jump / problem.top_gain)
    lengths = np.minimum(ripples / gap, 1e18)
    least = np.minimum(lengths / 1.5, np.maximum(sure, 0) / gap).max()
    return Estimate(math.ceil(lengths.max()), int(least), float(gap[lengths.argmax()]))
