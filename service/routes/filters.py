"""What can be had of a finished design: its taps, its response and its plot."""

from typing import Annotated

from fastapi import APIRouter, Depends, Query, Response

from formats.exports.files import export_file
from formats.exports.formats import FORMATS
from formats.response import IMAGES, plot_file, response_of
from schemas.exports import FEWEST_BITS, MOST_BITS, FrequencyResponse, Taps
from schemas.faults import listed
from service.concurrency import wait_for_slot
from service.dependencies import FinishedDesign
from service.routes.parameters import At, contents

router = APIRouter(
    prefix="/v1/designs/{id}", tags=["filters"], dependencies=[Depends(wait_for_slot)]
)

Bits = Annotated[
    str | None,
    Query(
        description=f"Round to integers of {FEWEST_BITS} to {MOST_BITS} bits. `auto` takes the "
        "fewest that meet the dB limits."
    ),
]
Edge = Annotated[float | None, Query(description="Zoom in. In the unit of `fs`.")]


@router.get(
    "/taps",
    response_model=Taps,
    responses=contents(*(form.media_type for form in FORMATS.values())),
)
def get_taps(
    design: FinishedDesign,
    at: At,
    format: Annotated[str, Query(description=f"One of {listed(FORMATS)}.")] = "json",
    bits: Bits = None,
    symbol: Annotated[
        str | None,
        Query(
            pattern=r"^[A-Za-z][A-Za-z0-9_]{0,39}$",
            description="`c` and `cmsis`: starts every name in the header. Default `filter`.",
        ),
    ] = None,
) -> Response:
    """The taps, as JSON or as a file for another tool.

    A tunable filter needs `at`, except in `npz`, `mat` and `c`, which can hold the whole design.
    """
    file = export_file(design, format, at, bits, symbol)
    headers = {f"Tapsmith-{name}": value for name, value in file.facts.items()}
    if format != "json":
        headers["Content-Disposition"] = f'attachment; filename="{file.name}"'
    return Response(file.content, headers=headers, media_type=file.media_type)


@router.get("/response")
def get_response(
    design: FinishedDesign,
    at: At,
    bits: Bits = None,
    points: Annotated[int, Query(ge=16, le=20_000, description="About this many.")] = 2000,
    low: Edge = None,
    high: Edge = None,
) -> FrequencyResponse:
    """Magnitude, phase and group delay, with the limits. Without `at`: at mid-range."""
    return response_of(design, at, bits, points, low, high)


@router.get("/plot", response_class=Response, responses=contents(*IMAGES.values()))
def get_plot(
    design: FinishedDesign,
    at: At,
    bits: Bits = None,
    format: Annotated[str, Query(description=f"One of {listed(IMAGES)}.")] = "png",
) -> Response:
    """The magnitude with its limits, the passbands close up, and the group delay."""
    return Response(plot_file(design, at, bits, format), media_type=IMAGES[format])
