"""Carry the channels that were not chosen into a new file.

Digital ones go to a new rate as events: no filter, and no pulse lost between samples.
"""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from tapsmith.formats.recordings.columns import Column, Role, is_stepped, time_column
from tapsmith.formats.recordings.recording import Channel, Output, Recording
from tapsmith.formats.recordings.series import Ranged, spans
from tapsmith.signals.series import Series
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import refuse

# New samples by which a change may wait for a place of its own. More would keep denser codes, and
# make them later.
LONGEST_WAIT = 2


def with_others(output: Output) -> Output:
    """Every channel of the recording, in its order, or a refusal."""
    if output.ratio == 1:
        # Unless signals are checked, a word turns into NaN, and an overload sets the file's scale.
        output = _joined(output, _in_step(output, checked=Role.SIGNAL))
    else:
        output = with_triggers(output)
    if missing := output.unchosen:
        fault = "was not recorded in step with a chosen channel"
        if output.ratio != 1:
            fault = "would need filtering to have the new rate"
        refuse(
            "/keep_others",
            f"Column {missing[0]} {fault}, so this file cannot hold it unchanged. Choose it too, "
            "or leave out `keep_others`.",
        )
    channels = sorted(output.recording.channels, key=lambda channel: channel.number)
    by_number = output.by_number
    series = [by_number[channel.number] for channel in channels]
    return replace(output, recording=replace(output.recording, channels=channels), series=series)


def with_triggers(output: Output) -> Output:
    """The digital channels that were recorded in step with a chosen one join the output."""
    triggers = [
        replace(channel, column=replace(channel.column, role=Role.DIGITAL))
        for channel in _in_step(output)
        if channel.samples.dtype.kind != "c"
        if channel.column.role is Role.DIGITAL
        or (output.ratio != 1 and is_stepped(channel.samples))
    ]
    return _joined(output, triggers)


def _in_step(output: Output, checked: Role | None = None) -> list[Channel]:
    """The other channels that have the times of a chosen one."""
    recording = output.recording
    peers = {column: peer for column in output.unchosen if (peer := _peer(recording, column))}
    signals = [column for column in peers if column.role is checked]
    others = [column for column in peers if column.role is not checked]
    loaded = recording.contents.load(signals, others) if peers else {}
    return [
        replace(peer, column=column, samples=loaded[column.number])
        for column, peer in peers.items()
        if len(loaded[column.number]) == len(peer.samples)
    ]


def _joined(output: Output, others: list[Channel]) -> Output:
    series = [c.samples if output.ratio == 1 else _at_new_rate(c, output) for c in others]
    recording = replace(output.recording, channels=[*output.recording.channels, *others])
    return replace(output, recording=recording, series=[*output.series, *series])


def _peer(recording: Recording, column: Column) -> Channel | None:
    def timing(one: Column) -> tuple[object, ...]:
        clock = time_column(recording.columns, one)
        return one.length, one.rate and one.rate.value, one.start, clock and clock.number

    own = timing(column)
    return next((c for c in recording.channels if timing(c.column) == own), None)


def _at_new_rate(channel: Channel, output: Output) -> Series:
    places: list[int] = []
    codes: list[float] = []
    length = lost = 0
    for part in channel.parts:
        room = part.length_at(output.ratio)
        events, missed = _placed(*_changes(part.of(channel.samples)), output.ratio, room)
        places += [length + place for place in events]
        codes += events.values()
        length, lost = length + room, lost + missed
    if lost:
        message = f"Column {channel.column} changes faster than the new rate can show"
        output.warn("events_lost", f"{message}: {lost} of its changes are lost.")
    starts, values = np.array(places), np.array(codes)
    return Ranged(length, lambda a, b: values[starts.searchsorted(np.arange(a, b), "right") - 1])


def _changes(series: Series) -> tuple[Array, Array]:
    """Where each run of one code starts, and that code. An empty cell is a code too."""
    starts, codes = [np.zeros(1, int)], [series[:1]]
    for span in spans(len(series) - 1):
        values = series[span.start : span.stop + 1]
        is_same = (values[1:] == values[:-1]) | (np.isnan(values[1:]) & np.isnan(values[:-1]))
        found = np.flatnonzero(~is_same) + 1
        starts.append(span.start + found)
        codes.append(values[found])
    return np.concatenate(starts), np.concatenate(codes)


def _placed(
    starts: Array, codes: Array, ratio: Fraction, room: int
) -> tuple[dict[int, float], int]:
    """Each code at the nearest new sample that is free, and how many found none."""
    events: dict[int, float] = {}
    last, lost, factor = -1, 0, float(ratio)
    for start, code in zip(starts.tolist(), codes.tolist(), strict=True):
        nearest = min(math.floor(start * factor + 0.5), room - 1)
        place = max(nearest, last + 1)
        if place - nearest > LONGEST_WAIT:
            events[last], lost = code, lost + 1  # the level that follows must still be right
        elif place < room:
            events[last := place] = code
        else:
            lost += code != codes[0]  # the end of a last pulse is no event
    return events, int(lost)
