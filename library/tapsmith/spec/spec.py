"""What a user asks for. These models check each field alone; `rules` checks the whole."""

import json
import math
from fractions import Fraction
from typing import Annotated, Any, Literal, Self

from pydantic import ConfigDict, Field, PrivateAttr, field_validator, model_validator

from tapsmith.spec.bands import Band, Degree, Delay, Notch, band_faults, slope_headroom_db
from tapsmith.spec.curves.parts import Parts
from tapsmith.spec.curves.response import Response, response_of
from tapsmith.spec.demands import Exact, Step
from tapsmith.spec.edges import Nyquist, number_word_or_range
from tapsmith.spec.engines import Objective
from tapsmith.spec.fields import (
    BY_WORD,
    ONE,
    WHOLE,
    WORD,
    Positive,
)
from tapsmith.spec.labels import Labels
from tapsmith.spec.methods import DEFAULT_GAP_LIMIT_DB, METHODS, Given, Method, MethodChoice
from tapsmith.spec.parameters import Parameter, parameters_of
from tapsmith.spec.ratios import staged_ratio
from tapsmith.spec.remembering import Remembering, remembered
from tapsmith_client.stages import written_ratio

DelayChoice = Annotated[float | Literal["min"], number_word_or_range(Delay, Literal["min"])]
Length = Annotated[
    Annotated[int, Field(ge=1, le=10**9), WHOLE, ONE] | Annotated[Literal["odd"], WORD], BY_WORD
]
WordLength = Annotated[
    Annotated[int, Field(ge=2, le=48), WHOLE, ONE] | Annotated[Literal["min"], WORD], BY_WORD
]


EXAMPLE: dict[str, Any] = {
    "fs": 500,
    "bands": [
        {"edges": [0, 5], "gain": 1, "ripple_db": 0.1},
        {"edges": [20, 250], "gain": 0, "attenuation_db": 40},
    ],
    "notches": [{"center": [24, 36], "width": 1, "harmonics": [1, 2], "attenuation_db": 100}],
    "numtaps": 101,
    "delay": 26,
}


class Spec(Remembering):
    """A filter to design. Frequencies are in the unit of `fs`, delays in samples."""

    model_config = ConfigDict(json_schema_extra={"examples": [EXAMPLE]})

    fs: Positive = Field(description="The sample rate, usually in Hz.", examples=[500])
    bands: list[Band] = Field(
        min_length=1, description="Ascending, not overlapping. What lies in no band is a gap."
    )
    notches: list[Notch] = Field([], max_length=256, description="Narrow stretches to take out.")
    upstream: Parts | None = Field(
        None,
        description="The curve that the signal has passed before the filter, such as a sensor. "
        "Bands, notches, gaps, `exact`, `step` and `delay` then count for the whole chain.",
    )
    boost_limit_db: float = Field(
        6,
        ge=0,
        le=120,
        description="With `upstream`: how far the filter's own gain may pass the most that a "
        "passband needs of it.",
    )
    numtaps: Length | None = Field(
        None,
        description="The number of taps (order + 1). Left out: the fewest that meet every dB "
        'limit. `"odd"`: the fewest that do and give a whole delay.',
    )
    delay: DelayChoice | None = Field(
        None,
        description="Passband group delay in samples, from 0 to `numtaps - 1`. Left out: "
        "`(numtaps - 1) / 2`, linear phase; if `upstream` or a `curve` has a phase, one that "
        'costs few taps. `"min"`: the least that meets every dB limit. '
        "`[low, high]`: a tunable delay.",
    )
    complex: bool = Field(False, description="Complex taps; edges run from `-fs/2` to `fs/2`.")
    gap_limit_db: float | None = Field(
        None,
        ge=-300,
        le=300,
        description="The highest gain allowed in a gap, in dB over the largest band gain; `null` "
        "for none. Left out: 1 for `minimax` and `constrained_least_squares`, and for "
        "`least_squares` only with `upstream`. No other method can hold one.",
    )
    transitions: Literal["smooth", "free"] | None = Field(
        None,
        description="`smooth`: the gain crosses every gap beside a passband without turning back. "
        "`free`: only the gap limit holds there. Left out: smooth for a real, fixed `minimax` "
        "design whose length and delay are both left out, with no `minimize`, `curve` or `mask`.",
    )
    exact: list[Exact] = Field(
        [], max_length=256, description="Frequencies at which the error is 0 to rounding."
    )
    step: Step | None = Field(None, description="Limits on a lowpass's step response.")
    phase: Literal["minimum"] | None = Field(
        None, description="`minimum`: minimum phase. The limits then count the magnitude alone."
    )
    mth_band: Annotated[int, Field(ge=2, le=4096), WHOLE] | None = Field(
        None,
        description="The tap at the delay is exactly `1 / mth_band`, and every Mth tap from it "
        "exactly 0. 2 is a half-band filter.",
    )
    bits: WordLength | None = Field(
        None,
        description="The taps are signed integers of this many bits, over a power of two. "
        '`"min"`, with `numtaps`: the fewest bits that meet the dB limits.',
    )
    fraction_bits: Annotated[int, Field(ge=-200, le=200), WHOLE] | None = Field(
        None,
        description="With `bits`: the scale is 2 to this power. Left out: the largest that fits.",
    )
    output_fs: Positive | None = Field(
        None, description="The rate to change to, in as many stages as is cheapest."
    )
    degree: Degree | None = Field(
        None, description="The taps' degree in a moving edge and a tunable delay. Left out: chosen."
    )
    minimize: Literal["noise", "multipliers"] | None = Field(
        None,
        description="What to make least among the filters that meet the dB limits and the demands. "
        "`noise`: the `noise_gain`, at the given `numtaps`. `multipliers`: among direct, sparse "
        "and masking structures.",
    )
    method: MethodChoice = Field(
        "minimax", description='A name, or `{"name": ..., options}`.', examples=["minimax"]
    )
    name: str | None = Field(None, max_length=200, description="Your own label.")
    labels: Labels = Field({}, description="Your own pairs of short texts, to find it by.")

    _input_fs: float = PrivateAttr(1.0)  # stays, when a change of rate is put at its common rate

    @field_validator("method", mode="before")
    @classmethod
    def _in_any_case(cls, method: Any) -> Any:
        if isinstance(method, dict) and isinstance(name := method.get("name"), str):
            return method | {"name": name.lower()}
        return method.lower() if isinstance(method, str) else method

    @model_validator(mode="after")
    def _follow_fs(self) -> Self:
        self._input_fs = self.fs
        for band in self.bands:
            band._fs = self.fs
        self._set_nyquist(self.fs)
        if any(not band.has_lines and any(band_faults(band, "", self.fs)) for band in self.bands):
            return self  # the rules refuse it, and the common rate may follow from its curves
        self._set_nyquist(self.common_rate)
        return self

    def _set_nyquist(self, rate: float) -> None:
        for band in self.bands:
            for side, edge in enumerate(band.edges):
                if isinstance(edge, Nyquist):
                    band.edges[side] = Nyquist(math.copysign(rate / 2, edge))
            band.forget()
        self.forget()

    @property
    def sensor(self) -> Response | None:
        """The response of a valid `upstream`."""
        return response_of(self.upstream, self._input_fs) if self.upstream else None

    @property
    @remembered
    def has_curved_phase(self) -> bool:
        """Whether `upstream` or a band's `curve` has a phase, so that no delay suggests itself."""
        curves = self.sensor, *(band.wanted for band in self.bands)
        return any(curve and not curve.is_real for curve in curves)

    @property
    @remembered
    def rate_ratio(self) -> Fraction:
        """The `up / down` of the stages: `output_fs / fs`, but for what a last stage does."""
        if self.output_fs is None:
            return Fraction(1)
        return staged_ratio(self.fs, self.output_fs, self.bands, self.notches)

    @property
    def has_last_stage(self) -> bool:
        """Whether the ratio is one that no filter at a common rate could make."""
        return self.rate_ratio != written_ratio(self.fs, self.output_fs or self.fs)

    @property
    def common_rate(self) -> float:
        """The rate of the one filter that does the whole change of rate; without one, `fs`."""
        return self.fs * self.rate_ratio.numerator

    @property
    def length(self) -> int | None:
        """The number of taps, unless that is left to a search."""
        if isinstance(self.method, Given):
            return len(self.method.taps)
        return None if self.numtaps == "odd" else self.numtaps

    @property
    def magnitude_only(self) -> bool:
        """At minimum phase; and for given taps that have no symmetry, unless a delay is asked."""
        if not isinstance(self.method, Given) or self.phase:
            return self.phase is not None
        delays = {band.delay for band in self.bands}
        return self.delay is None and delays == {None} and not self.method.has_symmetry

    @property
    @remembered
    def options(self) -> Method:
        """The method as a model, also when only its name was given."""
        if isinstance(self.method, str):
            return METHODS[self.method].model_validate({})
        return self.method

    @property
    def objective(self) -> Objective:
        return Objective.NOISE if self.minimize == "noise" else self.options.objective

    @property
    def holds_limits(self) -> bool:
        """Whether the dB limits must hold while something else is minimised."""
        return self.minimize == "noise" or self.options.holds_limits

    @property
    def has_limits(self) -> bool:
        return all(band.has_limit for band in self.bands)

    @property
    @remembered
    def gap_limit(self) -> float | None:
        """The limit in force, in dB."""
        if "gap_limit_db" in self.model_fields_set:
            return self.gap_limit_db
        guards = self.options.guards_gaps or (self.upstream and not isinstance(self.method, Given))
        return self.default_gap_limit if guards else None

    @property
    def default_gap_limit(self) -> float:
        """In dB. A differentiator cannot stop rising at its edge without spoiling its slope."""
        return DEFAULT_GAP_LIMIT_DB + slope_headroom_db(self.bands, self.common_rate / 2)

    @property
    def wants_smooth(self) -> bool:
        """Whether smooth transitions were asked for, or are the default for this spec."""
        if self.transitions:
            return self.transitions == "smooth"
        is_plain = self.options.name == "minimax" and not (self.complex or self.ranges)
        is_plain &= all(band.has_lines for band in self.bands)
        return is_plain and self.length is None and self.delay is None and not self.minimize

    @property
    def tunable_notches(self) -> list[Notch]:
        return [notch for notch in self.notches if notch.tunable]

    @property
    @remembered
    def parameters(self) -> list[Parameter]:
        """What can be tuned, in the order of `at`; nothing for a fixed filter."""
        return parameters_of(self)

    @property
    def mid_range(self) -> list[float]:
        return [(lo + hi) / 2 for lo, hi in self.ranges]

    @property
    def ranges(self) -> list[tuple[float, float]]:
        return [parameter.range for parameter in self.parameters]

    def with_open_degrees(self) -> Self:
        """The same spec, leaving every parameter's degree to the solver."""
        notches = [notch.model_copy(update={"degree": None}) for notch in self.notches]
        return self.model_copy(update={"notches": notches, "degree": None})

    def to_json(self) -> dict[str, Any]:
        """The fields that were given, and only those: a `null` gap limit is not an absent one."""
        return json.loads(self.model_dump_json(exclude_unset=True))
