"""From a request for taps to the file that holds them."""

from collections.abc import Sequence
from dataclasses import dataclass

from formats.design import Design
from formats.exports.choices import check_settings, rounded_as_asked
from formats.exports.export import Export
from formats.exports.formats import FORMATS
from schemas.faults import chosen_format, listed, refuse
from solver.measure.rounding import Stored, to_float32


@dataclass(frozen=True)
class ExportedFile:
    content: bytes
    media_type: str
    name: str
    facts: dict[str, str]  # what a bare list of numbers cannot say of itself, such as its scale


def export_file(
    design: Design, format: str, at: Sequence[float], bits: str | None, symbol: str | None
) -> ExportedFile:
    form = chosen_format(format, FORMATS)
    if design.spec.complex and not form.holds_complex:
        others = listed(name for name, other in FORMATS.items() if other.holds_complex)
        refuse("/format", f"`{format}` cannot hold complex taps. Use one of {others}.")
    if symbol and form.extension != "h":
        refuse("/symbol", f"`symbol` names a C header's contents; `{format}` is none. Remove it.")
    if form.holds_structure and not at:
        stored = Stored.whole(design.spec, design.result)
    else:
        check_settings(design.spec, at)
        stored = Stored.flat(design.spec, design.result, at)
    stored, rounding = rounded_as_asked(stored, bits, format)
    single = form.float32 and not rounding
    export = Export(
        design.id, to_float32(stored) if single else stored, rounding, symbol or "filter"
    )
    content = form.write(export)

    facts: dict[str, str] = {}
    if rounding:
        facts |= {"Bits": str(rounding.bits), "Scale": f"{stored.scale:.17g}"}
    if measured := export.stored.measure() if single else rounding:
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
