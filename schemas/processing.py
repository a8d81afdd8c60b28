"""The parameters of work on a recording, declared once for the plain routes and the runs.

A field of `Cleaning` or `Applying` is passed under its own name to the function that does the work.
"""

from dataclasses import replace
from functools import partial
from typing import Any

from pydantic import BaseModel, Field

from tapsmith.formats.design import DesignRecord
from tapsmith.formats.recordings.columns import MOST_COLUMNS
from tapsmith.formats.recordings.kinds import Origin
from tapsmith.formats.recordings.recording import Options
from tapsmith.formats.recordings.sample_types import NAMES
from tapsmith.recordings import wishes
from tapsmith.recordings.applying import apply_design
from tapsmith.recordings.cleaning import clean_recording
from tapsmith.recordings.delivery import OFFERED, Delivered, Destination
from tapsmith.recordings.provenance import RecordingProvenance, recorded
from tapsmith.recordings.reading import Input
from tapsmith.spec.faults import chosen_format, listed
from tapsmith.spec.limits import Limits
from tapsmith.spec.signals import DecimalMark

_FORMAT = f"One of {listed(OFFERED)}. Left out, `same` to clean and `json` to apply."


class Reading(BaseModel):
    """How to read the body."""

    fs: float | None = Field(
        None, ge=1e-30, le=1e30, description="The sample rate. It overrides the file's own."
    )
    channel: list[str] = Field(
        [],
        max_length=4096,
        description="A channel's name, a part of it that is unique, or its number counted "
        "from 0. Repeat it for several; `*` is every signal.",
    )
    decimal: DecimalMark | None = Field(
        None, description="Text: the decimal mark, if it cannot be told."
    )
    first_row: int | None = Field(
        None,
        ge=1,
        le=4000,
        description="Text: the line of the first sample, from 1, if it cannot be told.",
    )
    raw: str | None = Field(
        None,
        description=f"The body is headerless, interleaved samples of this type: {listed(NAMES)}. "
        "They are little-endian, unless `be` ends the name.",
    )
    channels: int | None = Field(
        None, ge=1, le=MOST_COLUMNS, description="With `raw`: how many there are. Left out, 1."
    )

    def input(self, source: Origin, most_bytes: int) -> Input:
        options = Options(most_bytes, self.channel, self.decimal, self.first_row)
        options = replace(options, raw=self.raw, raw_channels=self.channels)
        return Input(source, options, self.fs)


class Finding(Reading):
    above: float | None = Field(
        None, ge=0, description="The band to keep ends here: only lines beyond it get notches."
    )
    waveform: bool = Field(False, description="Add the channel, thinned for drawing.")


class Processing(Reading):
    format: str = Field("same", description=_FORMAT)
    keep_others: bool = Field(
        False,
        description="A file of any format also holds the channels that were not chosen, unchanged "
        "and in their places.",
    )

    def check(self) -> None:
        """Refuse what is wrong whatever the recording, before it is uploaded."""
        chosen_format(self.format, OFFERED)

    def given(self) -> dict[str, Any]:
        return self.model_dump(exclude_defaults=True)

    def process(
        self, input: Input, destination: Destination, limits: Limits, design: DesignRecord | None
    ) -> tuple[Delivered, RecordingProvenance]:
        """Apply the design, or without one, clean."""
        options = {name: value for name, value in self if name not in Processing.model_fields}
        work: partial[Any] = (
            partial(apply_design, design=design, **options)
            if design
            else partial(clean_recording, limits=limits, **options)
        )
        destination = replace(destination, keep_others=self.keep_others)
        return recorded(work, input, destination, options, design)


class Cleaning(Processing):
    remove: list[str] = Field(
        [],
        description="`mains` (the default), a frequency such as `60`, a range such as `70:90`, "
        "or `all`. Repeat it for each line.",
    )
    keep: str | None = Field(
        None, description="`LO:HI`: also a bandpass that keeps this. Either side may be empty."
    )
    speed: str | None = Field(
        None,
        description="The channel that holds a shaft's speed, in Hz or rpm, or a tachometer's "
        "pulses. The shaft's orders are removed, and mains only if `remove` names it.",
    )

    def check(self) -> None:
        super().check()
        wishes.parse_remove(self.remove, self.speed is not None)
        wishes.parse_keep(self.keep)


class Applying(Processing):
    format: str = Field("json", description=_FORMAT)
    at: list[str] = Field(
        [],
        description="Once for each parameter of a tunable design: a number, or for a notch "
        "`track`, which follows its line.",
    )
    align: bool = Field(False, description="Take the delay out, and leave no start-up step.")
    uncertainty: bool = Field(
        False, description="Give each output sample's standard uncertainty in its place."
    )
    noise: float | None = Field(
        None,
        ge=0,
        le=1e100,
        description="With `uncertainty`: the standard deviation of the input's white noise.",
    )
