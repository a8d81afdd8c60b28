"""From a request for a design's response to its numbers, or to a picture of them."""

from collections.abc import Sequence

from formats.design import Design
from formats.exports.choices import check_settings, rounded_as_asked
from formats.plot import draw
from schemas.exports import FrequencyResponse, Rounding
from schemas.faults import chosen_format, refuse
from schemas.phase import largest_gain
from solver.measure.response import frequency_response, full_span
from solver.measure.rounding import Stored

IMAGES = {"png": "image/png", "svg": "image/svg+xml"}
PLOT_POINTS = 3000


def response_of(
    design: Design,
    at: Sequence[float],
    bits: str | None,
    points: int,
    low: float | None,
    high: float | None,
) -> FrequencyResponse:
    first, last = full_span(design.spec)
    low, high = first if low is None else low, last if high is None else high
    if not first <= low < high <= last:
        refuse(
            "/low" if not first <= low < last else "/high",
            f"`low` and `high` must ascend within {first:.12g} to {last:.12g}; received {low!r} "
            f"and {high!r}. Correct them, or leave them out.",
        )
    stored, rounding = _shown(design, at, bits)
    response = frequency_response(stored, points, (low, high))
    return response.model_copy(update={"rounding": rounding})


def plot_file(design: Design, at: Sequence[float], bits: str | None, format: str) -> bytes:
    chosen_format(format, IMAGES)
    stored, rounding = _shown(design, at, bits)
    passbands = [band for band in design.spec.bands if largest_gain(band) > 0]
    spans = full_span(design.spec), (passbands[0].edges[0], passbands[-1].edges[1])
    whole, close = (frequency_response(stored, PLOT_POINTS, span) for span in spans)
    return draw(whole, close, _title(stored, rounding), format)


def _shown(design: Design, at: Sequence[float], bits: str | None) -> tuple[Stored, Rounding | None]:
    at = at or design.spec.mid_range
    check_settings(design.spec, at)
    return rounded_as_asked(Stored.flat(design.spec, design.result, at), bits)


def _title(stored: Stored, rounding: Rounding | None) -> str:
    result = stored.result
    parts = [result.report.method, f"{result.numtaps} taps", f"delay {result.delay:g}"]
    if stored.setting:
        parts.append("tuned to " + " and ".join(f"{value:.8g}" for value in stored.setting))
    if rounding:
        parts.append(f"{rounding.bits} bits")
    name = "".join(c if c.isprintable() else " " for c in (stored.spec.name or "")[:60])
    return (f"{name}: " if name else "") + ", ".join(parts)
