"""A design's report as plain text, which the terminal, the page and a notebook only lay out.

To show a new figure in all three, yield its name and its value from one of the `SECTIONS`. A name
is in lower case, and makes sense without its section's heading, which a terminal leaves out.
"""

import math
from collections.abc import Callable, Iterator
from typing import Literal

from pydantic import BaseModel, Field

from tapsmith.solver.model.kinds import filter_of
from tapsmith.spec.bands import Band, Notch
from tapsmith.spec.edges import ends_of
from tapsmith.spec.fields import pair
from tapsmith.spec.result import BandReport, DesignWarning, NotchReport, Report, Result
from tapsmith.spec.spec import Spec

Tone = Literal["good", "bad", "plain"]
Pairs = Iterator[tuple[str, str | None]]  # names and values; one without a value is left out


class Figure(BaseModel):
    """A name and its value, with its unit."""

    name: str
    value: str


class Section(BaseModel):
    """Figures that belong together."""

    heading: str
    figures: list[Figure]


class TableRow(BaseModel):
    """One cell for each column."""

    cells: list[str]
    missed: bool = Field(False, description="Whether it tells of a limit or demand that is missed.")


class Table(BaseModel):
    """Like things, such as the bands, one to a row."""

    header: list[str]
    rows: list[TableRow]


class ReportText(BaseModel):
    """The report for people to read. Its wording may change, so programs read `result.report`."""

    verdict: str = Field(examples=["Meets the spec"])
    tone: Tone = Field(description="Of the verdict.")
    headline: list[Figure] = Field(description="The few figures to read first.")
    sections: list[Section]
    tables: list[Table]
    warnings: list[DesignWarning]


def report_text(spec: Spec | None, result: Result) -> ReportText:
    """Without a spec, nothing is said of what was asked."""
    verdict, tone = _verdict(result.report)
    sections = [
        Section(heading=heading, figures=figures)
        for heading, pairs in SECTIONS.items()
        if (figures := _figures(pairs(result)))
    ]
    tables = _regions(spec, result), _demands(result.report), _stages(result)
    return ReportText(
        verdict=verdict,
        tone=tone,
        headline=_figures(_headline(spec, result)),
        sections=sections,
        tables=[table for table in tables if table.rows],
        warnings=result.report.warnings,
    )


def _figures(pairs: Pairs) -> list[Figure]:
    return [Figure(name=name, value=value) for name, value in pairs if value]


def _text(template: str, value: float | None) -> str:
    return "" if value is None else template.format(value)


def _span(*values: float, between: str = " to ") -> str:
    """One number if the values are all the same."""
    return between.join(f"{value:.10g}" for value in dict.fromkeys(values))


def _frequency_unit(result: Result) -> str:
    """A rate of 1 or 2 is a normalised one, which has neither hertz nor seconds."""
    return {1.0: "of the rate", 2.0: "of Nyquist"}.get(result.input_fs or result.fs, "Hz")


def _duration(seconds: float) -> str:
    return f"{seconds:.6g} s" if seconds >= 1 else f"{1000 * seconds:.6g} ms"


def _verdict(report: Report) -> tuple[str, Tone]:
    if report.meets_spec is False:
        return "Misses the spec", "bad"
    if not all(demand.holds for demand in report.demands):
        return "Misses a demand", "bad"
    return ("Meets the spec", "good") if report.meets_spec else ("No dB limits set", "plain")


def _headline(spec: Spec | None, result: Result) -> Pairs:
    report = result.report
    lengths = [len(stage.taps) for stage in result.stages or []] or [result.numtaps]
    yield "taps", " + ".join(map(str, lengths))
    yield from _delay(spec, result)
    # A mask's limits vary along it, so no one figure says how well it is kept.
    bands = [band for i, band in enumerate(report.bands) if not (spec and spec.bands[i].mask)]
    ripples = [band.ripple_db for band in bands if band.ripple_db is not None]
    stopbands = [band.attenuation_db for band in bands if band.attenuation_db is not None]
    notches = [notch.attenuation_db for notch in report.notches]
    yield "passband ripple", _text("{:.3g} dB", max(ripples, default=None))
    yield "stopband attenuation", _text("{:z.1f} dB", min(stopbands, default=None))
    yield "notch depth", _text("{:z.1f} dB", min(notches, default=None))
    if report.integers and (words := list(filter_of(result).words.values())):
        scales = ", ".join(f"2^{word.fraction_bits}" for word in words)
        yield "integers", f"{words[0].bits} bits, over {scales}"
    yield "multipliers", _text("{}", result.multipliers)
    yield "multiplications", _text("{:.4g} an input sample", report.multiplications)


def _delay(spec: Spec | None, result: Result) -> Pairs:
    given = result.report.given
    is_mean = (spec and spec.phase) or (given and given.magnitude_only)
    delays = [result.delay]
    if spec and isinstance(spec.delay, float) and len(set(ends_of(spec.delay))) > 1:
        delays = list(ends_of(spec.delay))
    samples = " to ".join(f"{delay:.7g}" for delay in delays)
    unit = "sample" if samples == "1" else "samples"
    unit += " at the common rate" if result.stages else ""
    yield "mean delay" if is_mean else "delay", f"{samples} {unit}"
    if _frequency_unit(result) == "Hz":
        yield "delay in time", " to ".join(_duration(delay / result.fs) for delay in delays)


def _optimisation(result: Result) -> Pairs:
    report = result.report
    yield "method", report.method
    yield "peak error", f"{report.peak_error:.6g}"
    yield "lower bound", _text("{:.6g}", report.lower_bound)
    yield "meets spec", {True: "yes", False: "NO", None: None}[report.meets_spec]
    yield "iterations", f"{report.iterations}{'' if report.converged else ', NOT converged'}"


def _standards(result: Result) -> Pairs:
    for report in result.report.standards or ():
        verdict = f"class {report.class_met}" if report.class_met else "met"
        verdict = verdict if report.met else "NOT met"
        margin = _text(", margin {:.2f} dB", report.margin_db)
        margin += _text(" at {:.5g} Hz", report.frequency)
        reason = ", at too low a rate" if report.rate_too_low else margin
        yield f"weighting {report.name}", f"{report.document}: {verdict}{reason}"


def _on_a_signal(result: Result) -> Pairs:
    report = result.report
    yield "DC gain", _text("{:.9g}", report.dc_gain)
    yield "noise gain", _text("{:.4g}", report.noise_gain)
    yield "least possible noise gain", _text("{:.4g}", report.noise_bound)
    yield "noise bandwidth", _text("{:.4g} " + _frequency_unit(result), report.noise_bandwidth)
    if report.overshoot is not None:
        yield "step", f"overshoots by {report.overshoot:.3%}, settles at sample {report.settling}"
    yield "highest gain in a gap", _text("{:z.2f} dB", report.gap_peak_db)


def _chain(result: Result) -> Pairs:
    if not (chain := result.report.chain):
        return
    yield "bands and delay count for", "the whole chain"
    yield "upstream in the passbands", " to ".join(f"{db:z.2f}" for db in chain.upstream_db) + " dB"
    over = f"{chain.boost_db:z.2f} dB over what the passbands need"
    yield "filter's own highest gain", f"{chain.filter_peak_db:z.2f} dB, {over}"


def _transitions(result: Result) -> Pairs:
    if not (shape := result.report.transitions):
        return
    yield "transitions", "smooth" if shape.smooth else "not smooth"
    yield "rebound", f"{shape.rebound:.1%}"
    yield "steepness", f"{shape.steepness:.1f} times a straight line's"
    free_error = shape.free_error
    if free_error is not None and not math.isclose(free_error, result.report.peak_error):
        delay = _text(" at a delay of {:g}", shape.free_delay)
        yield "size if left free", _text("{} taps" + delay, shape.free_numtaps)
        yield "error if left free", f"{free_error:.4g}"


def _tuning(result: Result) -> Pairs:
    if not (tuning := result.report.tuning):
        return
    yield "degrees", ", ".join(map(str, tuning.degrees))
    yield "worst setting", ", ".join(f"{value:g}" for value in tuning.worst_setting)
    yield "hardest setting's bound", _text("{:.6g}", tuning.setting_bound)
    yield "error without tuning", _text("{:.6g}", tuning.fixed_error)


def _rate_change(result: Result) -> Pairs:
    if not result.stages:
        return
    yield "rate", f"{result.input_fs:.12g} to {result.output_fs:.12g}"
    yield "as one filter", f"{result.numtaps} taps at the common rate of {result.fs:.12g}"
    if (last := result.last_stage) and (measured := result.report.last_stage):
        size = f"{len(last.coefficients[0])} taps of degree {len(last.coefficients) - 1}"
        yield "then a last stage", f"a tunable delay, {size}"
        yield "its error", f"{measured.error_db:.1f} dB up to {measured.edge:.12g}"
    if single := result.report.single_stage:
        about = "about " if single.estimated else ""
        yield "in one stage", f"{about}{single.multiplications:.4g} multiplications"
    yield "images of the worst tone", _text("{:.1f} dB", result.report.spurs_db)


def _masking(result: Result) -> Pairs:
    parts, report = result.masking, result.report.masking
    if not (parts and report):
        return
    levels = [parts.inner, parts] if parts.inner else [parts]
    tables = [levels[0].base, *(t for level in levels for t in (level.positive, level.negative))]
    yield "factor", ", ".join(str(level.factor) for level in levels)
    yield "orders", ", ".join(str(len(taps) - 1) for taps in tables)
    direct = "none of an allowed length does as well"
    if report.direct_delay is not None:
        size = f"{report.direct_multipliers} multipliers, {report.direct_numtaps} taps"
        direct = f"{size}, delay {report.direct_delay:g}"
    yield "direct filter", direct


def _structures(result: Result) -> Pairs:
    for entry in result.report.structures or ():
        facts = (
            entry.delay is not None and f"{entry.multipliers} multipliers, delay {entry.delay:g}",
            entry.chosen and "chosen",
            entry.capped and "its search was cut short",
            entry.note,
        )
        yield entry.kind.replace("_", " "), "; ".join(fact for fact in facts if fact)


def _integers(result: Result) -> Pairs:
    if not (report := result.report.integers):
        return
    width = f"{report.accumulator_bits[16]} for a 16-bit input"
    yield "accumulator", f"{report.growth_bits} bits more than its input: {width}"
    yield "multipliers in hardware", _text("{}", report.multipliers)
    yield "rounding noise", _text("{:.2g} steps of the input, rms", report.rounding_noise)
    yield "error if unrounded", f"{report.unrounded_error:.6g}"
    yield "error if only rounded", f"{report.rounding_error:.6g}"


def _given(result: Result) -> Pairs:
    if not (report := result.report.given):
        return
    yield "judged by", "magnitude alone" if report.magnitude_only else "magnitude and phase"
    rival = "no length was found at which it does as well"
    if report.minimax_numtaps:
        phase = " of minimum phase" if report.minimax_phase else ""
        rival = f"does as well with {report.minimax_numtaps} taps{phase}"
    yield "minimax", rival


SECTIONS: dict[str, Callable[[Result], Pairs]] = {
    "The optimisation": _optimisation,
    "Standards": _standards,
    "The chain": _chain,
    "Change of rate": _rate_change,
    "Tuning": _tuning,
    "Structures": _structures,
    "Masking": _masking,
    "Integers": _integers,
    "Given taps": _given,
    "On a signal": _on_a_signal,
    "Transitions": _transitions,
}


def _regions(spec: Spec | None, result: Result) -> Table:
    report = result.report
    rows = [
        _region(f"band {index + 1}", spec.bands[index] if spec else None, band)
        for index, band in enumerate(report.bands)
    ] + [
        _region(f"notch {index + 1}", spec.notches[index] if spec else None, notch)
        for index, notch in enumerate(report.notches)
    ]
    frequency = f"range, {_frequency_unit(result)}"
    header = ["", frequency, "asked", "reached", "delay off by", "peak error"]
    return Table(header=header, rows=rows)


def _region(name: str, asked: Band | Notch | None, reached: BandReport | NotchReport) -> TableRow:
    if isinstance(reached, BandReport):
        edges = asked.edges if isinstance(asked, Band) else reached.edges
        place = " to ".join(_span(*ends_of(edge), between="..") for edge in edges)
        # Less than a millionth of a sample is rounding.
        off_by = None if reached.delay_deviation is None else round(reached.delay_deviation, 6)
    else:
        # A notch without its first harmonic leaves its own centre as it is.
        orders = asked.harmonics if isinstance(asked, Notch) and 1 not in asked.harmonics else [1]
        places = (_span(*(order * end for end in pair(reached.center))) for order in orders)
        place, off_by = ", ".join(places), None
    limit = _level(asked) if asked else ""
    weight = f"weight {_span(*pair(asked.weight or 1))}" if asked else ""
    missed = bool(limit) and reached.peak_error > 1
    error = f"{reached.peak_error:.4g}{' (missed)' if missed else ''}"
    level = _level(reached)
    if isinstance(asked, Band) and asked.mask:
        level = "outside it" if missed else "inside it"
    cells = [name, place, limit or weight, level, _text("{:.2g} samples", off_by), error]
    return TableRow(cells=cells, missed=missed)


def _level(region: Band | Notch | BandReport | NotchReport) -> str:
    if isinstance(region, Band) and region.mask:
        return "a mask"
    ripple = _text("{:.4g} dB ripple", getattr(region, "ripple_db", None))
    return ripple or _text("{:.4g} dB down", region.attenuation_db)


def _demands(report: Report) -> Table:
    rows = [
        TableRow(
            cells=[demand.description, "yes" if demand.holds else f"missed by {demand.miss:.4g}"],
            missed=not demand.holds,
        )
        for demand in report.demands
    ]
    return Table(header=["hard demand", "kept"], rows=rows)


def _stages(result: Result) -> Table:
    rows, rate = [], result.input_fs or result.fs
    for number, stage in enumerate(result.stages or [], 1):
        rate = rate * stage.up / stage.down
        counts = number, stage.up, stage.down, len(stage.taps), stage.taps.count(0)
        rows.append(TableRow(cells=[*map(str, counts), f"{rate:.12g}"]))
    return Table(header=["stage", "up", "down", "taps", "of them 0", "rate after it"], rows=rows)
