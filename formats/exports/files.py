"""From a request for taps to the file that holds them."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from formats.design import Design
from formats.exports.choices import check_bits, check_settings, rounded_as_asked
from formats.exports.export import Export
from formats.exports.formats import FORMATS
from schemas.faults import chosen_format, describe, listed, refuse
from schemas.spec import Spec
from solver.measure.rounding import Stored, to_float32

SYMBOL = "[A-Za-z][A-Za-z0-9_]{0,39}"


@dataclass(frozen=True)
class ExportedFile:
    content: bytes
    media_type: str
    name: str
    facts: dict[str, str]  # what a bare list of numbers cannot say of itself, such as its scale


def check_request(
    spec: Spec, format: str, at: Sequence[float], bits: str | None, symbol: str | None
) -> None:
    """Refuse what the spec alone shows to be impossible."""
    form = chosen_format(format, FORMATS)
    if spec.complex and not form.holds_complex:
        others = listed(name for name, other in FORMATS.items() if other.holds_complex)
        refuse("/format", f"`{format}` cannot hold complex taps. Use one of {others}.")
    if symbol and form.extension != "h":
        refuse("/symbol", f"`symbol` names a C header's contents; `{format}` is none. Remove it.")
    if symbol and not re.fullmatch(SYMBOL, symbol):
        rule = "`symbol` is a letter and then up to 39 letters, digits or `_`"
        refuse("/symbol", f"{rule}; received {describe(symbol)}. Choose another.")
    if at or not form.holds_structure:
        check_settings(spec, at)
    check_bits(spec, bits, format)


def export_file(
    design: Design, format: str, at: Sequence[float], bits: str | None, symbol: str | None
) -> ExportedFile:
    check_request(design.spec, format, at, bits, symbol)
    form = FORMATS[format]
    if form.holds_structure and not at:
        stored = Stored.whole(design.spec, design.result)
    else:
        stored = Stored.flat(design.spec, design.result, at)
    stored, rounding = rounded_as_asked(stored, bits, format)
    single = form.float32 and not rounding
    export = Export(design, to_float32(stored) if single else stored, rounding, symbol or "filter")
    content = form.write(export)

    facts: dict[str, str] = {}
    if rounding:
        facts |= {"Bits": str(rounding.bits), "Scale": f"{stored.scale:.17g}"}
    if (single or rounding) and (measured := export.verdict):
        facts["Peak-Error"] = repr(measured.peak_error)
        if measured.meets_spec is not None:
            facts["Meets-Spec"] = str(measured.meets_spec).lower()
    return ExportedFile(content, form.media_type, f"{_stem(export)}.{form.extension}", facts)


def _stem(export: Export) -> str:
    """A bare list of numbers has no place for its setting or its scale but its name."""
    parts = [export.label]
    if "taps" in export.arrays:
        parts += [f"at{value:.8g}" for value in export.stored.setting]
    if export.rounding:
        parts.append(f"{export.rounding.bits}bit-q{export.rounding.fraction_bits}")
    return "-".join(parts)
