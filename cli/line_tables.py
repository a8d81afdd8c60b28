"""What the commands that take a recording print."""

import re
from collections.abc import Sequence
from operator import sub

from tapsmith.formats.recordings.notices import CLOCK_REASON, some
from tapsmith.spec.result import DesignWarning
from tapsmith.spec.signals import (
    ChannelInfo,
    Cleaned,
    Filtered,
    Line,
    Processed,
    RemovedLine,
    Spectra,
)

MOST_NAMES = 8
PARAMETERS = (
    "above",
    "align",
    "at",
    "channel",
    "channels",
    "decimal",
    "first_row",
    "format",
    "fs",
    "keep",
    "keep_others",
    "raw",
    "noise",
    "remove",
    "uncertainty",
)


def found(spectra: Spectra) -> str:
    source = spectra.source
    name = printable(source.channel_name or f"Channel {source.channel}")
    title = f"{name}: {source.length} samples at {spectra.fs:.10g} Hz.\n"
    if not spectra.lines:
        return title + "No lines were found.\n"
    rows = [[*_place(line), f"{line.prominence_db:.1f} dB"] for line in spectra.lines]
    return title + _table(["frequency", "range", "harmonic", "over the floor"], rows)


def removed(reply: Cleaned) -> str:
    cleaned = [channel for channel in reply.channels if channel.channel in reply.changed]
    others = [channel for channel in reply.channels if channel not in cleaned]
    title = f"Cleaned {_names(cleaned)}.\n" if cleaned else ""
    if others:
        title += f"Changed nothing in {_names(others)}.\n"
    title += _passed_over(reply)
    if not reply.lines:
        return title
    rows = [
        [
            *_place(line),
            f"{line.before_db:.1f} dB",
            f"{line.after_db:.1f} dB",
            f"{len(line.channels)} of {len(reply.channels)}",
            f"{min(map(sub, line.channel_before_db, line.channel_after_db)):.1f} dB",
        ]
        for line in reply.lines
    ]
    headings = ["frequency", "range", "harmonic", "before", "after", "channels", "least drop"]
    return title + _table(headings, rows)


def applied(reply: Filtered, align: bool) -> str:
    parts = [f"Filtered {_names(reply.channels)}."]
    if reply.fs != reply.channels[0].fs:
        parts.append(f"The rate is now {reply.fs:.10g} Hz.")
    if reply.delay and not align:
        parts.append(f"The output lags by {reply.delay:.6g} samples; --align takes that out.")
    parts += [
        f"Followed a line from {ends[0]:.6g} to {ends[1]:.6g}." for ends in reply.tracked if ends
    ]
    return " ".join([*parts, _passed_over(reply)]).rstrip()


def _passed_over(reply: Processed) -> str:
    """The times are left unsaid: a warning tells of any doubt about them."""
    others = [one for one in reply.passed_over if one.reason != CLOCK_REASON]
    named = [f"{one.name or f'column {one.channel}'}, as {one.reason}" for one in others]
    return printable(f"Passed over {some(named, '; ')}.") + "\n" if named else ""


def warnings(given: Sequence[DesignWarning]) -> list[str]:
    return [
        f"Warning ({warning.code}): {with_flags(printable(warning.message))}" for warning in given
    ]


def with_flags(message: str) -> str:
    """Messages name the routes' parameters: `?first_row=3` becomes `--first-row 3`."""

    def flag(match: re.Match[str]) -> str:
        name, value = match.groups()
        return f"`--{name.replace('_', '-')}{f' {value}' if value else ''}`"

    return re.sub(rf"`\??({'|'.join(PARAMETERS)})(?:=([^`]*))?`", flag, message)


def printable(text: str) -> str:
    """A file's own words must not steer the terminal."""
    return "".join(letter if letter.isprintable() else "?" for letter in text)


def _names(channels: Sequence[ChannelInfo]) -> str:
    names = [printable(c.name or f"channel {c.channel}") for c in channels[:MOST_NAMES]]
    more = len(channels) - MOST_NAMES
    return ", ".join(names) + (f" and {more} more" if more > 0 else "")


def _place(line: Line | RemovedLine) -> list[str]:
    multiple = f"{line.harmonic} x {line.fundamental:.5g}" if line.harmonic > 1 else "1"
    span = f"{line.range[0]:.5g} to {line.range[1]:.5g}"
    return [f"{line.frequency:.5g}", span, multiple + (", folded" if line.folded else "")]


def _table(headings: list[str], rows: list[list[str]]) -> str:
    widths = [max(map(len, column)) for column in zip(headings, *rows, strict=True)]
    lines = ("  ".join(map(str.rjust, row, widths)) for row in (headings, *rows))
    return "\n".join(lines) + "\n"
