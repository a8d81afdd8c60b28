"""The bands and the notches of a spec, and the response that a band asks for."""

import math
from collections.abc import Iterator, Sequence
from typing import Annotated

import numpy as np
from pydantic import Field, PrivateAttr

from tapsmith.spec.curves.faults import curve_faults
from tapsmith.spec.curves.parts import Parts
from tapsmith.spec.curves.response import Response, response_of
from tapsmith.spec.edges import Edge
from tapsmith.spec.faults import Fault
from tapsmith.spec.fields import (
    TWO,
    WHOLE,
    Number,
    NumberOrPair,
    Positive,
    PositiveOrPair,
    Strict,
    pair,
)
from tapsmith.spec.masks import MaskRow, mask_faults, pieces_of
from tapsmith.spec.remembering import Remembering, remembered

Attenuation = Annotated[float, Field(gt=0, le=300)]
Degree = Annotated[int, Field(ge=0, le=64), WHOLE]
Delay = Annotated[float, Field(ge=0, le=1e9)]
ResponseRow = Annotated[list[Number], Field(min_length=3, max_length=3)]
Row = tuple[float, float, float]  # frequency, gain, phase in degrees
ROUNDED_ZERO = 1e-14  # of a band's largest gain: `cos(pi / 2)` is 6e-17, and is meant as 0
CURVE_ROWS = 65  # even ones, beside the knots, at which the rules look at a curve


class Band(Remembering):
    """A stretch of frequencies, the response wanted there, and how much its error counts."""

    edges: Annotated[list[Edge], TWO] = Field(
        description="`[low, high]`, in the unit of `fs`. Equal edges make a single point. "
        'An edge may be `"nyquist"`, which follows `fs`, or `[start, end]`, which tuning moves.',
        examples=[[0, 5]],
    )
    gain: NumberOrPair | None = Field(
        None, description="Linear gain, or `[start, end]` for a slope. 0 is a stopband."
    )
    gain_db: Annotated[float, Field(ge=-300, le=300)] | None = Field(
        None, description="In place of `gain`: the gain in dB."
    )
    response: list[ResponseRow] | None = Field(
        None,
        min_length=2,
        max_length=16_384,
        description="In place of `gain`: rows of `[frequency, gain, phase_deg]`, ascending and "
        "covering the band. Gain and unwrapped phase run linearly between rows.",
    )
    curve: Parts | None = Field(
        None, description="In place of `gain`: the wanted response with its phase, besides `delay`."
    )
    mask: list[MaskRow] | None = Field(
        None,
        min_length=2,
        max_length=256,
        description="In place of `gain` and a dB limit: rows of `[frequency, lowest_db, "
        "highest_db]`, joined by straight lines over log frequency. `null` is no lower limit, and "
        "a repeated frequency is a step.",
    )
    weight: PositiveOrPair | None = Field(
        None, description="Multiplies the error; a number or `[start, end]`. Default 1."
    )
    ripple_db: float | None = Field(
        None, ge=1e-12, le=100, description="The passband ripple allowed, in dB peak to peak."
    )
    attenuation_db: Attenuation | None = Field(
        None, description="The error allowed, in dB below the largest gain of any band."
    )
    phase_deg: float = Field(
        0,
        ge=-1e6,
        le=1e6,
        description="A constant phase in degrees: -90 for a Hilbert transformer, +90 with a "
        "sloped gain for a differentiator.",
    )
    delay: Delay | None = Field(None, description="This band's own delay, in samples.")
    relative: bool = Field(
        False, description="Count the error relative to the gain at each frequency."
    )

    _fs: float = PrivateAttr(1.0)  # the spec's, which some parts of a curve follow

    @property
    def wanted(self) -> Response | None:
        """The response of a valid `curve`."""
        return response_of(self.curve, self._fs) if self.curve else None

    @property
    def has_lines(self) -> bool:
        """Whether `table` is all there is to know of the response, and no sample of it."""
        return not (self.curve or self.mask)

    @property
    def gains(self) -> tuple[float, float]:
        """The linear gain at the two edges, for a band that has `gain` or `gain_db`."""
        return pair(self.gain or 0.0) if self.gain_db is None else pair(10 ** (self.gain_db / 20))

    @property
    def has_limit(self) -> bool:
        return self.ripple_db is not None or self.attenuation_db is not None or bool(self.mask)


class Notch(Strict):
    """A narrow stretch to take out: of a stopband or, with a `transition`, of a passband."""

    center: NumberOrPair = Field(
        description="In the unit of `fs`. `[low, high]` makes the notch tunable over that range.",
        examples=[50, [49, 61]],
    )
    width: float = Field(ge=0, le=1e30, description="The full width, in the unit of `fs`.")
    transition: Positive | None = Field(
        None,
        description="Lets the notch lie in a passband. This much on either side of each harmonic "
        "is taken out of the passband, and is a gap.",
    )
    harmonics: list[Annotated[int, Field(ge=1, le=1000), WHOLE]] = Field(
        [1],
        min_length=1,
        max_length=64,
        description="Harmonic `k` covers `k * center ± k * width / 2`, folded back above `fs/2`.",
    )
    weight: Positive | None = Field(None, description="Multiplies the error in the notch.")
    attenuation_db: Attenuation | None = Field(
        None, description="The depth wanted, in dB below the largest gain of any band."
    )
    degree: Degree | None = Field(
        None, description="Tunable only: the taps' degree in this parameter. Left out: chosen."
    )

    @property
    def tunable(self) -> bool:
        return isinstance(self.center, list)

    @property
    def has_limit(self) -> bool:
        return self.attenuation_db is not None


def band_faults(band: Band, pointer: str, fs: float) -> Iterator[Fault]:
    """Of its `curve` and its `mask`. If there are any, the band has no `table`."""
    if band.curve:
        yield from curve_faults(band.curve, f"{pointer}/curve", fs)
    if band.mask:
        yield from mask_faults(band.mask, f"{pointer}/mask", band.edges)


@remembered
def table(band: Band) -> list[Row]:
    """The band's wanted response from edge to edge, linear between rows."""
    lo, hi = band.edges
    if curve := band.wanted:
        rows = _curve_rows(curve, lo, hi, band.phase_deg)
    elif band.mask:
        ends = ((f, piece) for *edges, piece in pieces_of(band.mask, lo, hi) for f in edges)
        rows = [(f, float(piece.middle(f)), band.phase_deg) for f, piece in ends]
    elif band.response is None:
        start, end = band.gains
        rows = [(lo, start, band.phase_deg), (hi, end, band.phase_deg)]
    else:
        rows = [(f, gain, phase + band.phase_deg) for f, gain, phase in band.response]
        rows = [_row_at(rows, lo), *(row for row in rows if lo < row[0] < hi), _row_at(rows, hi)]
    least = ROUNDED_ZERO * max(abs(gain) for _, gain, _ in rows)
    return [(f, gain if abs(gain) > least else 0.0, phase) for f, gain, phase in rows]


def _curve_rows(curve: Response, lo: float, hi: float, phase_deg: float) -> list[Row]:
    frequency = np.sort(np.append(np.linspace(lo, hi, CURVE_ROWS), curve.knots(lo, hi)))
    values = curve(frequency)
    gain = values.real if curve.is_real else np.abs(values)
    phase = np.degrees(np.unwrap(np.angle(values))) * (not curve.is_real) + phase_deg
    return list(zip(frequency.tolist(), gain.tolist(), phase.tolist(), strict=True))


def _row_at(rows: list[Row], frequency: float) -> Row:
    if not rows[0][0] < frequency <= rows[-1][0]:  # the rules refuse a table that is too short
        return frequency, *rows[0 if frequency <= rows[0][0] else -1][1:]
    index = next(i for i in range(1, len(rows)) if rows[i][0] >= frequency)
    (f0, gain0, phase0), (f1, gain1, phase1) = rows[index - 1], rows[index]
    if frequency == f1:
        return rows[index]
    share = (frequency - f0) / (f1 - f0)
    return frequency, gain0 + share * (gain1 - gain0), phase0 + share * (phase1 - phase0)


@remembered
def largest_gain(band: Band) -> float:
    if curve := band.wanted:
        return _highest_gain(curve, *band.edges)
    return max(abs(gain) for _, gain, _ in table(band))


def _highest_gain(curve: Response, lo: float, hi: float) -> float:
    """Each look is between the neighbours of the last one's highest point."""
    frequency, top = np.union1d(np.linspace(lo, hi, 1025), curve.knots(lo, hi)), 0.0
    for _ in range(3):
        gain = np.abs(curve(frequency))
        best, top = int(gain.argmax()), max(top, float(gain.max()))
        around = frequency[np.clip([best - 1, best + 1], 0, len(gain) - 1)]
        frequency = np.linspace(around[0], around[1], 65)
    return top


def slope_headroom_db(bands: Sequence[Band], nyquist: float) -> float:
    """How far over the largest band gain a differentiator's slope would get, across its gap."""
    reach = top = max(map(largest_gain, bands))
    for band, far_side in zip(bands, [*(b.edges[0] for b in bands[1:]), nyquist], strict=True):
        (start, low, _), (end, high, phase) = table(band)[-2:]
        if (
            band.has_lines
            and high > low
            and end > start
            and abs(math.sin(math.radians(phase))) > 0.999
        ):
            reach = max(reach, high + (high - low) / (end - start) * (far_side - end))
    return 20 * math.log10(reach / top) if top else 0.0
