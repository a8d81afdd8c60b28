"""The client's operations, done in this process by the functions that the routes call."""

import io
import json
import os
import re
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from tapsmith.api.arguments import Parameters, client_errors, current_limits, parameters_of
from tapsmith.formats.design import DesignRecord, record_of
from tapsmith.formats.exports.files import export_file
from tapsmith.formats.recordings.choice import ALL
from tapsmith.formats.recordings.recording import Channel, Options
from tapsmith.formats.response import plot_file, response_of
from tapsmith.recordings.applying import apply_design
from tapsmith.recordings.cleaning import clean_recording
from tapsmith.recordings.delivery import Delivered, Destination
from tapsmith.recordings.memory import table_of
from tapsmith.recordings.memory.arrays import ArrayTable, Recording
from tapsmith.recordings.memory.table import Table
from tapsmith.recordings.provenance import recorded
from tapsmith.recordings.reading import Input, with_any_rate
from tapsmith.recordings.settings import TRACK
from tapsmith.recordings.spectra import find_lines
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import refuse
from tapsmith_client import Design, Export, bodies
from tapsmith_client.errors import pass_on
from tapsmith_client.operations import Axis, Channels, DecimalMark, Operations, Outcome, Query
from tapsmith_client.progress import Tell
from tapsmith_client.recordings import is_several
from tapsmith_client.replies import exported
from tapsmith_client.tuning import entries_of

_records: WeakKeyDictionary[Design, DesignRecord] = WeakKeyDictionary()


def record_for(design: Design, bits: str | None = None) -> DesignRecord:
    """Checked once, since that takes longer than filtering a short recording."""
    if not isinstance(design, Design):
        raise ValueError(f"A `Design` is needed, from `design` or `load`; received {design!r:.60}.")
    if design not in _records:
        _records[design] = record_of(design._document)
    if bits and not _records[design].has_spec:
        rule = "The design was saved without its spec, so rounded taps cannot be measured."
        refuse("/bits", f"{rule} Use `check(design.taps, spec)` in its place.")
    return _records[design]


class Local(Operations[Design, Any]):
    @client_errors()
    def _export(self, design: Design, query: Query) -> Export:
        asked = parameters_of(query)
        format = asked.format or "json"
        file = export_file(
            record_for(design, asked.bits), format, asked.at, asked.bits, asked.symbol, asked.serial
        )
        return exported(file.content, None if format == "json" else file.name, file.facts)

    @client_errors()
    def _response(self, design: Design, query: Query) -> dict[str, Any]:
        asked = parameters_of(query)
        record = record_for(design, asked.bits)
        response = response_of(record, asked.at, asked.bits, asked.points, asked.low, asked.high)
        return json.loads(response.model_dump_json())

    @client_errors()
    def _plot(self, design: Design, query: Query) -> bytes:
        asked = parameters_of(query)
        record = record_for(design, asked.bits)
        return plot_file(record, asked.at, asked.bits, asked.format or "png")

    @client_errors()
    def _spectra(self, recording: bodies.Recording, axis: Axis, query: Query) -> dict[str, Any]:
        asked = parameters_of(query)
        spectra = find_lines(_input(recording, axis, asked), asked.above, current_limits())
        return json.loads(spectra.model_dump_json(exclude_unset=True))

    @client_errors()
    def _clean(
        self, recording: bodies.Recording, axis: Axis, query: Query, tell: Tell, with_record: bool
    ) -> Outcome:
        asked = parameters_of(query)
        options = {name: query[name] for name in query if name not in Parameters.model_fields}
        input = _input(recording, axis, asked)
        work = partial(clean_recording, limits=current_limits(), **options)
        return _outcome(work, input, query, tell, options if with_record else None)

    @client_errors()
    def _apply(
        self,
        design: Design,
        recording: bodies.Recording,
        axis: Axis,
        query: Query,
        tell: Tell,
        with_record: bool,
    ) -> Outcome:
        record, at = record_for(design), query["at"]
        asked = parameters_of(query | {"at": None})
        settings = [] if at is None else entries_of(at, len(design.ranges))
        input = _input(recording, axis, asked, has_rate=True)
        if any(np.ndim(setting) for setting in settings):
            input, settings = _swept(recording, axis, input, settings), []
        texts = [str(np.asarray(setting).item()) for setting in settings]
        options: dict[str, Any] = {"at": texts, "align": asked.align}
        options |= {"uncertainty": asked.uncertainty, "noise": asked.noise}
        work = partial(apply_design, design=record, **options)
        return _outcome(work, input, query, tell, options if with_record else None, record)


LOCAL = Local()


def read(
    path: str | os.PathLike[str] | bytes,
    *,
    channel: Channels = None,
    fs: float | None = None,
    decimal: DecimalMark | None = None,
    first_row: int | None = None,
    raw: str | None = None,
    channels: int | None = None,
) -> Recording:
    """A file's signals, or those named by `channel`, with their rate, names and units.

    The kind of file is told from its bytes. The options are as for `spectra`. Raises
    `InvalidRequest` if it cannot be read, or if the channels differ in rate or length.
    """
    query = {"fs": fs, "channel": channel, "decimal": decimal, "first_row": first_row}
    query |= {"raw": raw, "channels": channels}
    with client_errors():
        input = _input(path, None, parameters_of(query))
        if not input.options.channels:
            input = replace(input, options=replace(input.options, channels=[ALL]))
        with with_any_rate(input) as (recording, has_rate):
            chosen = recording.channels
            if len({(one.fs, len(one.samples)) for one in chosen}) > 1:
                rates = ", ".join(f"{one.column} at {one.fs:.10g}" for one in chosen[:32])
                rule = f"These channels differ in rate or length: {rates}."
                refuse("/channel", f"{rule} Name those of one rate with `channel`.")
            samples = _side_by_side([one.samples[:] for one in chosen])
    pass_on({"warnings": [warning.model_dump() for warning in recording.warnings]})
    names, units = [one.name for one in chosen], [_unit(one) for one in chosen]
    rate, pauses = (float(chosen[0].fs), chosen[0].pauses) if has_rate else (None, ())
    return Recording(samples, rate, names, units, pauses)


def _unit(channel: Channel) -> str | None:
    """As the file states it, or else as a heading such as `force (N)` does."""
    heading = re.search(r"[(\[]([^()\[\]]*[^()\[\]\d][^()\[\]]*)[)\]]\s*$", channel.name or "")
    return re.sub(r"^[(\[](.*)[)\]]$", r"\1", channel.unit) or (heading[1] if heading else None)


def _input(recording: Any, axis: Axis, asked: Parameters, has_rate: bool = False) -> Input:
    options = Options(None, asked.channel, asked.decimal, asked.first_row)
    options = replace(options, raw=asked.raw, raw_channels=asked.channels)
    if isinstance(recording, bodies.FILE):
        if axis is not None:
            raise ValueError("`axis` is for an array, and this recording is a file. Remove it.")
        source = recording if isinstance(recording, bytes) else Path(recording)
        return Input(source, options, asked.fs)
    table = table_of(recording, axis, has_rate or asked.fs is not None)
    if asked.format and isinstance(table, ArrayTable):  # so that its own kind of file is `.npy`
        return Input(bodies.recording_body(bodies.time_first(recording, axis)), options, asked.fs)
    return Input(table, options, asked.fs)


def _swept(recording: Any, axis: Axis, input: Input, settings: Sequence[Any]) -> Input:
    """Settings for each sample travel with the samples."""
    if isinstance(recording, bodies.FILE):
        raise ValueError("With a setting for each sample, pass `read(path)`, not the file.")
    table = input.source if isinstance(input.source, Table) else table_of(recording, axis, True)
    table.at = [_setting(setting, index) for index, setting in enumerate(settings)]
    return replace(input, source=table)


def _setting(setting: Any, index: int) -> Any:
    """`None` stands for `track`."""
    if isinstance(setting, str) and setting == TRACK:
        return None
    values = np.asarray(setting)
    if values.dtype.kind not in "iuf" or values.ndim > 1:
        rule = f"`at` has a number, `{TRACK}` or a number for each sample."
        refuse(f"/at/{index}", f"{rule} Correct the value.")
    return values


def _outcome(
    work: Callable[..., Delivered],
    input: Input,
    query: Query,
    tell: Tell,
    options: Query | None,
    design: DesignRecord | None = None,
) -> Outcome:
    """With the `options` that the work was given, it is also recorded."""
    file = io.BytesIO() if query["format"] else None
    destination = Destination(
        file,
        query["format"],
        progress=lambda share: tell({"share": share}),
        keep_others=bool(query.get("keep_others")),
    )
    if options is None:
        return _returned(work(input, destination=destination), input, query, file)
    delivered, record = recorded(work, input, destination, options, design)
    return _returned(delivered, input, query, file)._replace(provenance=record.model_dump())


def _returned(delivered: Delivered, input: Input, query: Query, file: io.BytesIO | None) -> Outcome:
    reply, table = delivered.reply, input.source
    if file is not None:
        return Outcome(reply.model_dump(), content=file.getvalue())
    if not isinstance(table, Table):
        return Outcome(reply.model_dump(), _side_by_side(delivered.samples))
    outputs = {c.channel: row for c, row in zip(reply.channels, delivered.samples, strict=True)}
    if isinstance(table, ArrayTable) and set(input.options.channels) - {ALL}:
        samples = table.part(outputs, is_several(query["channel"]))
    else:
        samples = table.rebuilt(outputs, delivered.ratio)
    reply.warnings += [warning for warning in table.warnings if warning not in reply.warnings]
    return Outcome(reply.model_dump(), samples)


def _side_by_side(channels: Sequence[Array]) -> Array:
    if len(set(map(len, channels))) > 1:
        raise ValueError(
            "These channels differ in length, so they make no one array. Name those of one rate "
            "with `channel`, or give a `format`."
        )
    return channels[0] if len(channels) == 1 else np.column_stack(channels)
