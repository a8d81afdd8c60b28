"""The length and the delay: possible, within the limits, and searchable when left out."""

import math
from collections.abc import Iterator

from tapsmith.spec.edges import ends_of
from tapsmith.spec.engines import Capacity, Engine, engine_for, form_of
from tapsmith.spec.faults import Fault, fault
from tapsmith.spec.limits import Limits
from tapsmith.spec.methods import Given, Masking, Minimax
from tapsmith.spec.phase import largest_gain, picks_delay, symmetry, unknowns, upstream_delay
from tapsmith.spec.remembering import remembered
from tapsmith.spec.spec import Spec

PROBE = 2 * 10**9 + 1  # taps: longer than any delay, so that only a centred one is linear phase


def faults(spec: Spec, limits: Limits) -> Iterator[Fault]:
    if isinstance(spec.options, Masking):  # its length follows from its orders
        return
    yield from list(_searches(spec)) or list(_delays(spec, limits)) or _size(spec, limits)


@remembered
def shortest_allowed(spec: Spec) -> int:
    """The fewest taps that hold every delay that was given."""
    delays = [spec.delay, *(band.delay for band in spec.bands)]
    longest = max((ends_of(d)[1] for d in delays if isinstance(d, float | int)), default=0)
    return 1 + max(math.ceil(longest) - upstream_delay(spec), 0)


def engine_of(spec: Spec, numtaps: int = PROBE, delay: float | None = None) -> Engine | None:
    """The engine that a design of this size runs on. `None` if there is none, as for `given`."""
    form = form_of(
        spec.objective,
        symmetric=bool(symmetry(spec, numtaps, _probed(spec) if delay is None else delay)),
        magnitude_only=spec.magnitude_only,
        tunable=bool(spec.parameters),
        ceilings=spec.gap_limit is not None or spec.holds_limits,
        step=spec.step is not None,
        mth_band=spec.mth_band,
    )
    return None if isinstance(spec.options, Given) else engine_for(form)


@remembered
def capacity(spec: Spec) -> Capacity:
    """At this spec's kind of phase and its degrees."""
    # A search would make many structured designs, so it keeps the plain limit.
    is_one_design = spec.length and spec.delay != "min" and not (spec.ranges or picks_delay(spec))
    is_plain = not (spec.step or spec.mth_band or spec.phase or spec.bits or spec.minimize)
    return Capacity(
        dense=_is_dense(spec, PROBE, _probed(spec)),
        is_structured=bool(isinstance(spec.options, Minimax) and is_one_design and is_plain),
        terms=_terms(spec),
        taps_per_unknown=round(PROBE / unknowns(spec, PROBE, _probed(spec)), 1),
    )


def _probed(spec: Spec) -> int:
    return PROBE // 2 if spec.delay is None else 0


def _terms(spec: Spec) -> int:
    """Polynomial terms. A degree that is left out is chosen to fit."""
    if any(parameter.reshapes for parameter in spec.parameters):
        return 1  # what is too large to solve at once is constructed, one setting at a time
    return math.prod((parameter.degree or 0) + 1 for parameter in spec.parameters)


def _is_dense(spec: Spec, numtaps: int, delay: float) -> bool:
    engine = engine_of(spec, numtaps, delay)
    return spec.options.dense or (engine is not None and engine.dense)


def _searches(spec: Spec) -> Iterator[Fault]:
    if spec.minimize and not spec.has_limits:
        yield fault(
            "/minimize",
            "`minimize` chooses among the filters that meet dB limits, and there are none. Give "
            "`ripple_db` or `attenuation_db` for every band.",
        )
    elif spec.minimize == "noise" and spec.length is None:
        yield fault(
            "/numtaps",
            "More taps allow less noise, so the least noise needs a length. Give `numtaps`; the "
            "spec without `minimize` finds the fewest that meet the limits.",
        )
    elif spec.length is None and not spec.has_limits:
        yield fault(
            "/numtaps",
            "The shortest filter is the one that meets dB limits, and there are none. Give "
            "`numtaps`, or `ripple_db` or `attenuation_db` for every band.",
        )
    if spec.delay != "min":
        return
    if not spec.has_limits:
        yield fault(
            "/delay",
            "The least delay is the one that meets dB limits, and there are none. Give a "
            "number, or `ripple_db` or `attenuation_db` for every band.",
        )
    elif all(band.delay is not None for band in spec.bands if largest_gain(band)):
        yield fault(
            "/delay",
            'Every passband has its own `delay`, so `"min"` has none to lower. Remove it, or '
            "remove theirs.",
        )
    elif spec.length is None:
        yield fault(
            "/delay",
            '`"min"` needs `numtaps`, since more taps allow less delay. Give one of the two.',
        )


def _delays(spec: Spec, limits: Limits) -> Iterator[Fault]:
    last = (spec.length or capacity(spec).longest(limits)) - 1 + upstream_delay(spec)
    delays = {"/delay": spec.delay}
    delays |= {f"/bands/{i}/delay": band.delay for i, band in enumerate(spec.bands)}
    for pointer, delay in delays.items():
        if isinstance(delay, float | int) and ends_of(delay)[1] > last:
            yield fault(
                pointer,
                f"A delay lies within the filter, from 0 to {last} samples; received "
                f"{ends_of(delay)[1]:.12g}. Lower it, or give more taps.",
            )


def _size(spec: Spec, limits: Limits) -> Iterator[Fault]:
    numtaps = spec.length or shortest_allowed(spec)
    delay = (numtaps - 1) / 2 if spec.delay is None else 0 if spec.delay == "min" else spec.delay
    each, most = unknowns(spec, numtaps, delay), capacity(spec).most_unknowns(limits)
    if _is_dense(spec, numtaps, delay) and each * _terms(spec) > most:
        yield _too_dense(spec, each, limits)
    elif numtaps > limits.max_taps:
        yield fault(
            "/numtaps",
            f"A filter may have {limits.max_taps} taps; received {numtaps}. Use fewer, or "
            "lower the sample rate first, by a design with `output_fs`.",
        )
    elif each == 0 and spec.length:
        yield fault("/numtaps", "A single tap cannot shift the phase by 90 degrees. Use 2 or more.")


def _too_dense(spec: Spec, each: int, limits: Limits) -> Fault:
    remedy = f"Use at most {capacity(spec).longest(limits)} taps"
    given = [parameter for parameter in spec.parameters if parameter.degree]
    pointer, most = "/numtaps", capacity(spec).most_unknowns(limits)
    if given and each <= most:
        degree = int((most // each) ** (1 / len(given)) + 1e-9) - 1
        highest = max(given, key=lambda parameter: parameter.degree or 0)
        pointer, remedy = highest.degree_pointer, f"{remedy}, or degree {degree} at most"
    elif not spec.ranges:
        remedy += f", or `least_squares` or linear-phase `minimax`, which take {limits.max_taps}"
    return fault(
        pointer,
        f"This design may have {most} real coefficients; it has {each * _terms(spec)}. {remedy}.",
    )
