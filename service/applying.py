"""From a design and an upload to the filtered signal."""

from collections.abc import Sequence

import numpy as np
from fastapi import Response
from fastapi.responses import StreamingResponse

from formats.design import Design
from formats.exports.choices import check_settings
from formats.recordings.reading import read_recording, settle_rate
from formats.recordings.writing import OUTPUTS
from schemas.faults import chosen_format, listed, refuse
from schemas.signals import Filtered
from service.upload import Upload
from signals.filtering import Settings, apply_filter
from solver.model.variable import VariableFilter

# Retuning at every sample filters the signal once for each term of the polynomial.
TERM_SAMPLES_PER_BYTE = 8  # of the size limit


def filtered_reply(design: Design, upload: Upload, at: Sequence[float], format: str) -> Response:
    output = chosen_format(format, OUTPUTS)
    recording = read_recording(upload.body, upload.options)
    fs, source, warnings = settle_rate(recording, upload.fs, design.result.fs)
    if at and recording.at:
        refuse("/at", "`at` is given in the query and in the body. Keep one.")
    settings = at or recording.at
    check_settings(design.spec, settings, source.length)
    if not output.holds_complex and (design.spec.complex or np.iscomplexobj(recording.samples)):
        others = listed(name for name, other in OUTPUTS.items() if other.holds_complex)
        refuse("/format", f"`{format}` cannot hold a complex signal. Use one of {others}.")
    variable = VariableFilter.from_result(design.result)
    _check_work(variable, settings, source.length, upload.options.most_bytes)
    samples = apply_filter(variable, recording.samples, settings)

    delay = design.result.delay
    reply = Filtered(fs=fs, delay=delay, source=source, warnings=warnings, samples=[])
    headers = {"Tapsmith-Delay": f"{delay:.17g}", "Tapsmith-Fs": f"{fs:.17g}"}
    if warnings:
        headers["Tapsmith-Warnings"] = ", ".join(warning.code for warning in warnings)
    return StreamingResponse(output.write(reply, samples), 200, headers, output.media_type)


def _check_work(variable: VariableFilter, settings: Settings, length: int, most_bytes: int) -> None:
    sizes = zip(variable.coefficients.shape, settings, strict=False)
    terms = int(np.prod([size for size, setting in sizes if np.ndim(setting)]))
    if length > (most := TERM_SAMPLES_PER_BYTE * most_bytes // terms):
        refuse(
            "/samples",
            f"Retuned at every sample, this filter of {terms} terms takes {most} samples at once; "
            f"received {length}. Send fewer, or use the client's streaming filter.",
        )
