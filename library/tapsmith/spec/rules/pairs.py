"""The pairs of features that are refused, and why. Every other pair is designed.

The manual's table is made from this one: `python -m tapsmith.spec.rules.pairs` prints it.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

from tapsmith.spec.demands import exact_points
from tapsmith.spec.edges import TunableValue
from tapsmith.spec.faults import Fault, fault
from tapsmith.spec.limits import Limits
from tapsmith.spec.parameters import moving_edges
from tapsmith.spec.spec import Notch, Spec


class Feature(NamedTuple):
    name: str
    pointer: Callable[[Spec], str | None]  # to where a spec asks for it, if it does


class Refusal(NamedTuple):
    """None of `these` goes with any of `those`. The fault points at the first of the two."""

    these: tuple[Feature, ...]
    those: tuple[Feature, ...]
    reason: str
    instead: str


def _field(field: str, name: str | None = None) -> Feature:
    def pointer(spec: Spec) -> str | None:
        value = getattr(spec, field)
        return None if value is None or value is False or value == [] else f"/{field}"

    return Feature(name or f"`{field}`", pointer)


def _method(name: str) -> Feature:
    return Feature(f"`{name}`", lambda spec: "/method" if spec.options.name == name else None)


def _notch(name: str, field: str, is_such: Callable[[Notch], object]) -> Feature:
    def pointer(spec: Spec) -> str | None:
        return next(
            (f"/notches/{i}/{field}" for i, n in enumerate(spec.notches) if is_such(n)), None
        )

    return Feature(name, pointer)


def _of_band(field: str) -> Feature:
    def pointer(spec: Spec) -> str | None:
        bands = enumerate(spec.bands)
        return next((f"/bands/{i}/{field}" for i, band in bands if getattr(band, field)), None)

    return Feature(f"a band's `{field}`", pointer)


def _exact_elsewhere(spec: Spec) -> str | None:
    points = enumerate(exact_points(spec.exact))
    return next((f"/exact/{i}" for i, p in points if p.frequency or p.derivatives), None)


def _delay(name: str, is_tuned: bool) -> Feature:
    def pointer(spec: Spec) -> str | None:
        is_such = spec.delay is not None and isinstance(spec.delay, TunableValue) == is_tuned
        return "/delay" if is_such else None

    return Feature(name, pointer)


EXACT, STEP, MTH_BAND = _field("exact"), _field("step"), _field("mth_band")
COMPLEX, BITS, OUTPUT_FS = _field("complex"), _field("bits"), _field("output_fs")
GAP_LIMIT, MINIMUM_PHASE = _field("gap_limit_db"), _field("phase", "minimum `phase`")
EXACT_ELSEWHERE = Feature("`exact` away from 0 or with `derivatives`", _exact_elsewhere)
SMOOTH = Feature(
    "smooth `transitions`", lambda s: "/transitions" if s.transitions == "smooth" else None
)
DELAY, TUNABLE_DELAY = _delay("`delay`", False), _delay("a tunable `delay`", True)
NOTCH = _field("notches", "a notch")
CUT = _notch("a notch with a `transition`", "transition", lambda notch: notch.transition)
TUNABLE_NOTCH = _notch("a tunable notch", "center", lambda notch: notch.tunable)
TUNABLE_CUT = _notch(
    "a tunable notch with a `transition`",
    "center",
    lambda notch: notch.tunable and notch.transition,
)
MOVING_EDGE = Feature("a moving edge", lambda spec: next((p for p, _ in moving_edges(spec)), None))
CURVES = _field("upstream"), _of_band("curve"), _of_band("mask")
NOISE = Feature('`minimize: "noise"`', lambda s: "/minimize" if s.minimize == "noise" else None)
MULTIPLIERS = Feature(
    '`minimize: "multipliers"`', lambda s: "/minimize" if s.minimize == "multipliers" else None
)
TUNING = TUNABLE_NOTCH, MOVING_EDGE, TUNABLE_DELAY

LEAST_SQUARES, CONSTRAINED = _method("least_squares"), _method("constrained_least_squares")
MASKING, GIVEN, REWEIGHTED = _method("masking"), _method("given"), _method("reweighted")
FIXED_FITS = tuple(map(_method, ("wls_chebyshev", "optimal_transition", "fixed_levels")))
PAPERS = REWEIGHTED, *FIXED_FITS
SQUARES = LEAST_SQUARES, CONSTRAINED, *PAPERS

USE_MINIMAX = "Remove it, or use `minimax`"
REFUSED = (
    Refusal(
        (NOISE, MULTIPLIERS),
        (*SQUARES, MASKING, GIVEN),
        "That method has its own way to choose the taps",
        "Leave `method` out",
    ),
    Refusal(
        (NOISE,),
        (MINIMUM_PHASE,),
        "The exchange for minimum phase minimises only the peak error",
        "Give a low `delay` in place of `phase`",
    ),
    Refusal(
        (NOISE,),
        (OUTPUT_FS,),
        "The one filter is a product of stages, so its noise is not convex in their taps",
        "Change the rate first, and design the quiet filter at the new rate",
    ),
    Refusal(
        (MULTIPLIERS,),
        (MINIMUM_PHASE,),
        "Minimum phase is found from the squared magnitude, in which no tap can be held at 0",
        "Give a low `delay` in place of `phase`",
    ),
    Refusal(
        (MULTIPLIERS,),
        (*TUNING, COMPLEX),
        "The structures that are searched each hold real numbers that stay as they are",
        "Remove `minimize` to get the fewest taps",
    ),
    Refusal(
        (MULTIPLIERS,),
        (OUTPUT_FS,),
        "The stages are already chosen for the fewest multiplications",
        "Remove `minimize`",
    ),
    Refusal(
        (DELAY, TUNABLE_DELAY),
        (MINIMUM_PHASE,),
        "At minimum phase the delay follows from the magnitude",
        "Remove one of the two",
    ),
    Refusal(
        (MINIMUM_PHASE,),
        (STEP, MTH_BAND),
        "Minimum phase is found from the squared magnitude, and neither a single tap nor a "
        "running sum of taps is linear in that",
        "Give a low `delay` in place of `phase`",
    ),
    Refusal(
        (MINIMUM_PHASE,),
        (TUNABLE_NOTCH, MOVING_EDGE),
        "Tuning adds filters together, and a sum of filters of minimum phase can have zeros "
        "outside the unit circle",
        "Give a low `delay` in place of `phase`",
    ),
    Refusal(
        (MINIMUM_PHASE,),
        SQUARES,
        "The squared error of a magnitude is not convex in the taps, so no least-squares fit "
        "finds it",
        USE_MINIMAX,
    ),
    Refusal(
        (COMPLEX,),
        (MINIMUM_PHASE,),
        "The exchange for minimum phase needs a squared magnitude that is a sum of cosines, as "
        "only that of real taps is",
        "Design a real lowpass and shift it in frequency, or give a low `delay`",
    ),
    Refusal(
        (STEP,),
        (COMPLEX,),
        "A complex step response has no order, and so no overshoot",
        "Design a real filter, which takes complex signals as they are",
    ),
    Refusal(
        (TUNABLE_DELAY,),
        (MTH_BAND,),
        "The fixed taps of an Mth-band filter set its delay",
        "Give one whole `delay`",
    ),
    Refusal(
        (CUT,),
        (MTH_BAND,),
        "The stopband of an Mth-band filter holds its passband at 1, so no notch can lie there",
        "Take the notch out with a second filter",
    ),
    Refusal(
        (SMOOTH,),
        (TUNABLE_CUT,),
        "Such gaps come and go with the setting, so no one template fits them",
        "Give the gaps one width; the report says how smooth they come out",
    ),
    Refusal(
        (SMOOTH,),
        (LEAST_SQUARES,),
        "Smoothness bounds the peak error around a template, and least squares bounds no peak "
        "error",
        "Use `constrained_least_squares` or `minimax`",
    ),
    Refusal(
        (EXACT, STEP, MTH_BAND, GAP_LIMIT, SMOOTH),
        PAPERS,
        "The paper's method is a fit without constraints",
        "Use `minimax` or `constrained_least_squares`",
    ),
    Refusal(
        CURVES,
        (*PAPERS, MASKING),
        "The paper's method is defined for bands of straight lines, and for the filter alone",
        "Use `minimax` or `constrained_least_squares`",
    ),
    Refusal(
        CURVES,
        (MTH_BAND,),
        "The stopband of an Mth-band filter holds its passband at 1, so it can follow no curve",
        "Give the curve to a second filter",
    ),
    Refusal(
        TUNING,
        FIXED_FITS,
        "The paper's method is defined for one set of taps",
        "Use `minimax` or `least_squares`",
    ),
    Refusal(
        (TUNABLE_CUT, MOVING_EDGE, TUNABLE_DELAY),
        (REWEIGHTED,),
        "The paper's method moves only the weights with the setting, and never the wanted response",
        "Use `minimax` or `least_squares`",
    ),
    Refusal(
        (*TUNING, GAP_LIMIT, SMOOTH, BITS, OUTPUT_FS),
        (GIVEN,),
        "Given taps are one filter at one rate, and leave nothing to choose",
        "Remove it; the report measures the gaps all the same",
    ),
    Refusal(
        (BITS,),
        SQUARES,
        "Integers are chosen for the least peak error, which would undo the least squared error",
        "Use `minimax`, or round with `bits=` on the export",
    ),
    Refusal(
        (EXACT_ELSEWHERE,),
        (BITS,),
        "The response there weighs the taps by irrational or widely spread numbers, and few "
        "integers or none give it exactly",
        "Give `[0]`, and a notch for each other point",
    ),
    Refusal(
        (BITS,),
        (COMPLEX,),
        "A table of integers holds real numbers",
        "Round with `bits=` on the export",
    ),
    Refusal(
        (DELAY, COMPLEX, MINIMUM_PHASE, STEP),
        (MASKING,),
        "The complement of the base filter exists only at linear phase, where the orders set the "
        "delay and the shape of the step",
        USE_MINIMAX,
    ),
    Refusal(
        (NOTCH, MOVING_EDGE, TUNABLE_DELAY),
        (MASKING,),
        "The factor is chosen for one fixed transition, whose images the masks take out",
        USE_MINIMAX,
    ),
    Refusal(
        (EXACT_ELSEWHERE, MTH_BAND, GAP_LIMIT, SMOOTH),
        (MASKING,),
        "The taps are products of subfilters, so such a constraint is not linear in what is chosen",
        USE_MINIMAX,
    ),
    Refusal(
        (*SQUARES, MASKING),
        (OUTPUT_FS,),
        "The stages share out a peak error, each as one set of taps",
        "Use `minimax`",
    ),
    Refusal(
        (*TUNING, MTH_BAND, EXACT_ELSEWHERE),
        (OUTPUT_FS,),
        "The one filter is a product of stages, so this is not linear in their taps",
        "Design that filter apart, at one rate; half-band stages are used wherever they pay",
    ),
    Refusal(
        (COMPLEX,),
        (OUTPUT_FS,),
        "The stages stop the aliases on both sides of 0 alike",
        "Design real stages, which take complex signals as they are",
    ),
)
_FIRSTS = {feature for refusal in REFUSED for feature in refusal.these}


def faults(spec: Spec, limits: Limits) -> Iterator[Fault]:
    """These rely on no other rule. A field gets only the first reason against it."""
    asked = {feature: pointer for feature in _FIRSTS if (pointer := feature.pointer(spec))}
    seen = set()
    for these, those, reason, instead in REFUSED if asked else ():
        for this in filter(asked.__contains__, these):
            pointer, that = asked[this], next((f for f in those if f.pointer(spec)), None)
            if that and pointer not in seen:
                seen.add(pointer)
                pair = f"{this.name} cannot go with {that.name}"
                yield fault(pointer, f"{pair[0].upper()}{pair[1:]}. {reason}. {instead}.")


def as_markdown() -> str:
    """The pairs alone, since the refusal gives the reason."""

    def names(features: tuple[Feature, ...]) -> str:
        """The papers' methods are mostly refused together, and the manual names them once."""
        text = "; ".join(feature.name for feature in features)
        return text.replace("; ".join(feature.name for feature in PAPERS), "a paper's fit")

    refused: dict[tuple[Feature, ...], tuple[Feature, ...]] = {}
    for refusal in REFUSED:
        refused[refusal.these] = refused.get(refusal.these, ()) + refusal.those
    rows = (f"| {names(these)} | {names(those)} |" for these, those in refused.items())
    return "\n".join(["| this | is refused with |", "| --- | --- |", *rows])


if __name__ == "__main__":
    print(as_markdown())
