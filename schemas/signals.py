"""What is asked of a recording, and what comes back."""

from typing import Annotated, Literal

from pydantic import BaseModel, Field

from schemas.fields import BY_SHAPE, LIST, ONE, Number, Positive, Strict
from schemas.result import DesignWarning
from schemas.spec import Notch

DecimalMark = Literal["point", "comma"]
Setting = Annotated[Annotated[Number, ONE] | Annotated[list[Number], LIST], BY_SHAPE]


class Samples(Strict):
    """A signal as JSON."""

    samples: list[Number] = Field(examples=[[0, 1, 0.5, -0.25]])
    samples_imag: list[Number] | None = Field(None, description="For a complex signal.")
    fs: Positive | None = Field(None, description="The sample rate, if known.")
    at: list[Setting] = Field(
        [],
        description="`apply` only. For each tunable notch its centre: a number, or a list with a "
        "value for each sample.",
    )


class Source(BaseModel):
    """How a recording was read."""

    kind: str = Field(description="`text`, `lvm`, `wav`, `npy`, `npz` or `json`.")
    channel: int = Field(description="The column read, counted from 0.")
    channel_name: str | None
    length: int = Field(description="The number of samples.")
    first_row: int | None = Field(description="Text only: the line of the first sample, from 1.")
    fs_from: str = Field(description="Where the sample rate came from.")


class Filtered(BaseModel):
    """The filter's output: causal, as long as the input, starting from rest."""

    fs: float
    delay: float = Field(description="How far the output lags the input, in samples.")
    source: Source
    warnings: list[DesignWarning]
    samples: list[float]
    samples_imag: list[float] | None = Field(None, description="Only if complex.")


class Line(BaseModel):
    """A narrow peak of a recording's spectrum."""

    frequency: float = Field(description="In the unit of `fs`; if it drifts, its mean.")
    prominence_db: float = Field(description="Its height over the noise floor around it.")
    range: list[float] = Field(description="The lowest and highest frequency that it drifts to.")
    harmonic: int = Field(description="1, or which multiple of `fundamental` it is.")
    fundamental: float = Field(description="The `frequency` of the line that it follows.")
    folded: bool = Field(description="A harmonic past `fs/2`, which sampling has folded back.")


class Spectrum(BaseModel):
    """For drawing: the power density, thinned so that every peak stays."""

    frequencies: list[float]
    level_db: list[float] = Field(description="In dB over one unit squared per unit of `fs`.")


class Spectra(BaseModel):
    """A recording's interference lines, and the notches that would remove them."""

    fs: float
    source: Source
    resolution: float = Field(description="The spacing of the spectrum, in the unit of `fs`.")
    lines: list[Line] = Field(description="The most prominent first.")
    notches: list[Notch] = Field(description="For the lines beyond `above`; paste into a spec.")
    stopband: list[float] | None = Field(
        description="`[low, high]`: the notches need gain 0 at least here. `null` without notches."
    )
    spectrum: Spectrum
    warnings: list[DesignWarning]
