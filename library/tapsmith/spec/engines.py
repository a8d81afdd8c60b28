"""The forms of problem that each engine takes, and the one place that picks an engine.

It lies under the solver, since the rules and the queue must know a design's cost before it runs.
"""

from enum import Enum, Flag, auto
from functools import cache
from typing import NamedTuple

from tapsmith.spec.limits import Limits

MOST_COEFFICIENTS = 1 << 19  # of a tunable filter that is constructed: about 10 MB of JSON


class Objective(Enum):
    """What is minimised."""

    PEAK = auto()  # the peak weighted error
    SQUARES = auto()  # the integral of the squared weighted error
    NOISE = auto()  # the sum of the squared taps


class Form(Flag):
    """What a problem asks of an engine. Every engine keeps exact points and half-band taps."""

    PEAK = auto()
    QUADRATIC = auto()  # an objective that is a sum of squares
    MAGNITUDE = auto()  # an error in the magnitude alone
    ASYMMETRIC = auto()  # taps that do not mirror each other
    TUNABLE = auto()
    PINNED = auto()  # taps that `mth_band` fixes, or that are to be 0
    CEILINGS = auto()  # limits on the response that must hold
    STEP = auto()  # limits on the running sum of the taps


@cache
def form_of(
    objective: Objective,
    *,
    symmetric: bool,
    magnitude_only: bool,
    tunable: bool,
    ceilings: bool,
    step: bool,
    mth_band: int | None,
) -> Form:
    form = Form.PEAK if objective is Objective.PEAK else Form.QUADRATIC
    for trait, is_needed in (
        (Form.MAGNITUDE, magnitude_only),
        (Form.ASYMMETRIC, not symmetric),
        (Form.TUNABLE, tunable),
        (Form.PINNED, mth_band not in (None, 2)),
        (Form.CEILINGS, ceilings),
        (Form.STEP, step),
    ):
        if is_needed:
            form |= trait
    return form


class Engine(NamedTuple):
    name: str
    takes: Form
    dense: bool  # held to `max_unknowns`, since its work grows with their square or cube
    quick: int  # about the most coefficients that it finds within a second or two
    needs: Form = Form(0)


EXCHANGE = Engine("exchange", Form.PEAK | Form.CEILINGS, dense=False, quick=4096)
MAGNITUDE_EXCHANGE = Engine(
    "magnitude exchange",
    EXCHANGE.takes | Form.MAGNITUDE | Form.ASYMMETRIC,
    dense=True,
    quick=2048,
    needs=Form.MAGNITUDE,
)
SQUARES = Engine("squares", Form.QUADRATIC | Form.ASYMMETRIC | Form.PINNED, dense=False, quick=4096)
TUNABLE_SQUARES = Engine("tunable squares", SQUARES.takes | Form.TUNABLE, dense=True, quick=1024)
CONES = Engine("cones", ~Form.MAGNITUDE, dense=True, quick=1024)
ENGINES = EXCHANGE, MAGNITUDE_EXCHANGE, SQUARES, TUNABLE_SQUARES, CONES  # the cheapest first


@cache
def engine_for(form: Form) -> Engine | None:
    return next((e for e in ENGINES if form in e.takes and e.needs in form), None)


class Capacity(NamedTuple):
    """How the limits on size bear on one design."""

    dense: bool
    is_structured: bool  # whether its matrix has a factor that is much cheaper
    terms: int  # of the polynomial that each tap is
    taps_per_unknown: float

    def most_unknowns(self, limits: Limits) -> int:
        return limits.max_unknowns * 8 // 3 if self.is_structured else limits.max_unknowns

    def longest(self, limits: Limits) -> int:
        """The most taps."""
        per_term = self.most_unknowns(limits) // self.terms
        most = int(per_term * self.taps_per_unknown) if self.dense else limits.max_taps
        return min(most, limits.max_taps)
