"""The verdict on the taps by each standard that a band follows."""

from collections.abc import Iterator

import numpy as np

from tapsmith.solver.model.variable import response_on, tensor_grid
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.bands import Band
from tapsmith.spec.curves.parts import parts_of
from tapsmith.spec.curves.reports import StandardReport
from tapsmith.spec.curves.tolerances import TOLERANCES, judged
from tapsmith.spec.spec import Spec

SETTINGS = 17  # of each parameter of a tunable filter


def verdicts(spec: Spec, coefficients: Array, nyquist: float) -> list[StandardReport]:
    """Of the whole chain, at all of a standard's frequencies, whether or not a band has them."""

    def chain(frequency: Array) -> Array:
        axes = [np.linspace(-1, 1, SETTINGS)] * (coefficients.ndim - 1)
        cycles = frequency / spec.fs
        settings = [np.tile(s, (len(cycles), 1)) for s in tensor_grid(axes)] if axes else [None]
        own = np.array([response_on(coefficients, cycles, setting) for setting in settings])
        return own * sensor(frequency) if (sensor := spec.sensor) else own

    followed = dict(filter(None, map(_followed, spec.bands)))
    return [judged(name, chain, level, nyquist) for name, level in followed.items()]


def _followed(band: Band) -> tuple[str, float] | None:
    """The standard and its level, if the band's curve is no more than those."""
    names, level = [], 1.0
    for _, part in parts_of(band.curve or []):
        if part.analog and part.analog.model_dump(exclude_none=True).keys() == {"gain"}:
            level *= abs(part.analog.gain or 1)
        else:
            names.append(part.standard or "")
    return (names[0], level) if len(names) == 1 and names[0] in TOLERANCES else None


def unmet(reports: list[StandardReport]) -> Iterator[tuple[str, str]]:
    for report in reports:
        if report.met:
            continue
        reason = "It needs a response above half the sample rate, so raise `fs`."
        if not report.rate_too_low:
            reason = (
                f"At {report.frequency:.4g} Hz they miss by {-(report.margin_db or 0):.2g} dB. Let "
                "the band reach there, or lower its `ripple_db`."
            )
        yield "standard_not_met", f"These taps are outside {report.document}. {reason}"
