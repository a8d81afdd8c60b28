"""One whole channel in memory, for callers that do not yet use `open_recording`."""

from dataclasses import replace
from typing import Any

from formats.recordings.opening import open_recording
from formats.recordings.recording import Options
from schemas.result import DesignWarning
from schemas.signals import Source


def read_recording(body: bytes, options: Options) -> Any:
    channel: Any = options.channels
    options = replace(options, channels=[] if channel is None else [channel])
    with open_recording(body, options, fs=1) as recording:
        whole = {"samples": recording.channels[0].samples[:], "at": recording.at}
    return type("Whole", (), whole | {"body": body, "options": options})


def settle_rate(
    whole: Any, given: float | None, designed: float | None = None
) -> tuple[float, Source, list[DesignWarning]]:
    with open_recording(whole.body, whole.options, given, designed) as recording:
        (channel,) = recording.channels
        return channel.fs, recording.source(channel), recording.warnings
