"""The routes that take a recording."""

from typing import Annotated

import numpy as np
from fastapi import APIRouter, Depends, Query, Response

from formats.recordings.reading import read_recording, settle_rate
from formats.recordings.recording import Recording
from formats.recordings.writing import OUTPUTS
from schemas.faults import listed, refuse
from schemas.result import DesignWarning
from schemas.signals import Filtered, Spectra
from service.applying import filtered_reply
from service.concurrency import wait_for_slot
from service.dependencies import CurrentLimits, FinishedDesign
from service.openapi import problems
from service.routes.parameters import At, contents
from service.upload import BODY, Uploaded
from signals.spectra.analysis import analyse
from signals.spectra.density import FEWEST_SAMPLES

router = APIRouter(tags=["recordings"], dependencies=[Depends(wait_for_slot)])


@router.post(
    "/v1/designs/{id}/apply",
    response_model=Filtered,
    responses=contents(*(output.media_type for output in OUTPUTS.values()))
    | problems(404, 409, 503),
    openapi_extra=BODY,
)
def apply_design(
    design: FinishedDesign,
    upload: Uploaded,
    at: At,
    format: Annotated[str, Query(description=f"One of {listed(OUTPUTS)}.")] = "json",
) -> Response:
    """Filter a signal: causal, starting from rest, and as long as it came."""
    return filtered_reply(design, upload, at, format)


@router.post("/v1/spectra", openapi_extra=BODY, response_model_exclude_unset=True)
def find_lines(
    upload: Uploaded,
    limits: CurrentLimits,
    above: Annotated[
        float | None,
        Query(ge=0, description="The band to keep ends here: only lines beyond it get notches."),
    ] = None,
) -> Spectra:
    """The lines of a recording, how far they drift, and which are harmonics."""
    recording = read_recording(upload.body, upload.options)
    _check_signal(recording)
    fs, source, warnings = settle_rate(recording, upload.fs)
    if above is not None and above >= fs / 2:
        rule = f"`above` must lie below half the sample rate, {fs / 2:.10g}; received {above!r}."
        refuse("/above", f"{rule} Give it in the unit of `fs`.")
    spectra = analyse(recording.samples, fs, above or 0.0, source, limits)
    if above is None and spectra.notches:
        message = "Every line got a notch, the wanted signal's too. Give `above` to spare those."
        warnings.append(DesignWarning(code="no_band_kept", message=message))
    return spectra.model_copy(update={"warnings": warnings + spectra.warnings})


def _check_signal(recording: Recording) -> None:
    if recording.at:
        refuse("/at", "`at` tunes a filter, and there is none here. Remove it.")
    if np.iscomplexobj(recording.samples):
        refuse("", "Lines are found in real signals; this one is complex. Send its real part.")
    if (length := len(recording.samples)) < FEWEST_SAMPLES:
        refuse("", f"A spectrum needs {FEWEST_SAMPLES} samples; received {length}. Send more.")
