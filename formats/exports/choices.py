"""Check what a request asks of a design: its setting and its word length."""

from collections.abc import Sequence
from typing import NoReturn

import numpy as np

from formats.exports.formats import FORMATS, Format
from schemas.exports import Rounding
from schemas.faults import describe, listed, refuse
from schemas.spec import Spec
from signals.filtering import Settings
from solver.measure.rounding import Stored, to_bits, to_fewest_bits


def check_settings(spec: Spec, settings: Settings, length: int = 0) -> None:
    """One entry for each tunable notch, within its range; a list has `length` values."""
    if settings and not spec.ranges:
        refuse("/at", "This filter has no tunable notch, so `at` has nothing to set. Remove it.")
    if len(settings) != len(spec.ranges):
        ranges = ", ".join(f"{lo:.12g} to {hi:.12g}" for lo, hi in spec.ranges)
        refuse(
            "/at",
            f"This filter is tunable, and needs one `at` for each tunable notch, in order: "
            f"{ranges}; received {len(settings)}. Give {len(spec.ranges)}.",
        )
    for index, (setting, (lo, hi)) in enumerate(zip(settings, spec.ranges, strict=True)):
        values = np.asarray(setting)
        if values.ndim and len(values) != length:
            refuse(
                f"/at/{index}",
                f"A list in `at` has a value for each of the {length} samples; received "
                f"{len(values)}. Give as many, or one number.",
            )
        outside = ~((values >= lo) & (values <= hi))
        if outside.any():
            first = int(outside.argmax())
            refuse(
                f"/at/{index}/{first}" if values.ndim else f"/at/{index}",
                f"`at` must lie in this notch's range, {lo:.12g} to {hi:.12g}; received "
                f"{float(values.flat[first])!r}. Stay within it, or design a wider range.",
            )


def check_bits(spec: Spec, bits: str | None, format: str) -> None:
    """`bits` is a word length, `auto` or absent."""
    form = FORMATS[format]
    bits = form.default_bits if bits is None else bits
    if bits is None or bits in map(str, form.bits):
        return
    if not form.bits:
        others = listed(name for name, other in FORMATS.items() if other.bits)
        refuse("/bits", f"`{format}` holds no integers. Remove `bits`, or use one of {others}.")
    if bits != "auto":
        rule = f"{describe(bits)} is no word length of `{format}`."
        refuse("/bits", f"{rule} Give `bits` as a number, {_lengths(form.bits)}, or `auto`.")
    if not spec.has_limits:
        _refuse_auto(form, "this spec has none")


def rounded_as_asked(
    stored: Stored, bits: str | None, format: str = "json"
) -> tuple[Stored, Rounding | None]:
    check_bits(stored.spec, bits, format)
    form = FORMATS[format]
    bits = form.default_bits if bits is None else bits
    if bits is None:
        return stored, None
    if bits != "auto":
        return to_bits(stored, int(bits), form.point)
    if (error := stored.peak_error()) > 1:
        _refuse_auto(form, f"the filter misses them even unrounded, by a factor of {error:.4g}")
    return to_fewest_bits(stored, form.bits, form.point) or _refuse_auto(
        form, f"none up to {form.bits[-1]} does", ", or design the filter with more to spare"
    )


def _refuse_auto(form: Format, finding: str, other_remedy: str = "") -> NoReturn:
    refuse(
        "/bits",
        f"`bits=auto`{', the default here,' if form.default_bits else ''} takes the fewest bits "
        f"that meet the dB limits, and {finding}. Give `bits` as a number, "
        f"{_lengths(form.bits)}{other_remedy}.",
    )


def _lengths(bits: Sequence[int]) -> str:
    return f"{bits[0]} {'or' if len(bits) == 2 else 'to'} {bits[-1]}"
