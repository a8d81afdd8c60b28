"""Hard demands: what must hold exactly, whether or not the dB limits are met."""

from typing import Annotated, Any, Literal

from pydantic import Discriminator, Field, Tag

from schemas.fields import BY_WORD, ONE, WHOLE, WORD, Number, Strict


class ExactPoint(Strict):
    """A frequency at which the error is 0 to rounding."""

    frequency: Number = Field(description="In a band or a notch, in the unit of `fs`.")
    derivatives: Annotated[int, Field(ge=0, le=16), WHOLE] = Field(
        0, description="This many derivatives of the error are 0 there too."
    )


def _form(value: Any) -> str:
    return "<object>" if isinstance(value, dict | ExactPoint) else "<one>"


Exact = Annotated[
    Annotated[Number, Tag("<one>")] | Annotated[ExactPoint, Tag("<object>")], Discriminator(_form)
]
Settling = Annotated[
    Annotated[int, Field(ge=0, le=10**9), WHOLE, ONE] | Annotated[Literal["min"], WORD], BY_WORD
]


class Step(Strict):
    """Limits on a lowpass's step response, which is counted over the wanted gain at 0."""

    overshoot: float | None = Field(
        None, ge=0, le=10, description="It stays within `-overshoot` and `1 + overshoot`."
    )
    settling: Settling | None = Field(
        None,
        description="From this sample on, counted from 0, it stays `within` of 1. "
        '`"min"`, with `numtaps`: the earliest that meets the dB limits.',
    )
    within: float = Field(0.001, gt=0, lt=1, description="How near 1 it has to settle.")
