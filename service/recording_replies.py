"""The work of the routes that take a recording, as the replies that a request's process returns."""

import json
import tempfile
from collections.abc import Sequence
from typing import Any, BinaryIO, cast

from schemas.processing import Processing
from service.downloads import file_pieces
from service.reply import Reply
from tapsmith.formats.design import DesignRecord
from tapsmith.recordings.delivery import Destination
from tapsmith.recordings.provenance import RecordingProvenance
from tapsmith.recordings.reading import Input, list_channels
from tapsmith.recordings.spectra import find_lines
from tapsmith.spec.limits import MB, Limits
from tapsmith.spec.signals import Cleaned, Processed

MOST_HEADER_BYTES = 2500  # for each list; proxies allow about 8,000 for all headers together


def spectra_reply(input: Input, above: float | None, limits: Limits, waveform: bool) -> Reply:
    spectra = find_lines(input, above, limits, waveform)
    return Reply(spectra.model_dump_json(exclude_unset=True).encode())


def channels_reply(input: Input) -> Reply:
    return Reply(list_channels(input).model_dump_json().encode())


def file_reply(
    asked: Processing, input: Input, limits: Limits, design: DesignRecord | None = None
) -> Reply:
    """The headers tell what was found, so the body is written before any of it is sent."""
    file = cast(BinaryIO, tempfile.SpooledTemporaryFile(16 * MB))  # noqa: SIM115
    try:
        delivered, record = asked.process(input, Destination(file, asked.format), limits, design)
    except BaseException:
        file.close()
        raise
    headers = _headers(delivered.reply) | {"Content-Length": str(file.seek(0, 2))}
    headers["Tapsmith-Provenance"] = _record_header(record)
    if delivered.suffix != ".json":
        headers["Content-Disposition"] = f'attachment; filename="output{delivered.suffix}"'
    return Reply(file_pieces(file), delivered.media_type, headers)


def _headers(reply: Processed) -> dict[str, str]:
    headers = {
        "Tapsmith-Delay": f"{reply.delay:.17g}",
        "Tapsmith-Fs": f"{reply.fs:.17g}",
        "Tapsmith-Channels": _short_list([channel.channel for channel in reply.channels]),
    }
    if reply.warnings:
        headers["Tapsmith-Warnings"] = ", ".join(warning.code for warning in reply.warnings)
        headers["Tapsmith-Messages"] = _short_list([w.model_dump() for w in reply.warnings])
    if isinstance(reply, Cleaned):
        lines = sorted(reply.lines, key=lambda line: -line.before_db)
        each = {"channels", "channel_before_db", "channel_after_db"}
        headers["Tapsmith-Lines"] = _short_list([line.model_dump(exclude=each) for line in lines])
        if reply.left:
            left = [line.model_dump() for line in reply.left]
            headers["Tapsmith-Left"] = _short_list(left, MOST_HEADER_BYTES // 3)
    return headers


def _record_header(record: RecordingProvenance) -> str:
    """Parameters that do not fit are `null`: the caller knows them."""
    fields = record.model_dump()
    if len(_ascii(fields)) > MOST_HEADER_BYTES // 3:
        fields["parameters"] = None
    return _ascii(fields)


def _ascii(value: Any) -> str:
    return json.dumps(value, separators=(",", ":")).replace("\x7f", "\\u007f")


def _short_list(items: Sequence[Any], room: int = MOST_HEADER_BYTES) -> str:
    """JSON in ASCII, of as many items as fit."""
    texts = []
    for item in items:
        text = _ascii(item)
        if (room := room - len(text) - 1) < 0:
            break
        texts.append(text)
    return f"[{','.join(texts)}]"
