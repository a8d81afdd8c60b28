"""LabVIEW measurement files: text columns under a header, which each segment may repeat."""

import re
from collections.abc import Iterator
from itertools import repeat, takewhile

from formats.recordings.dialect import lines_of
from formats.recordings.layout import find_layout
from formats.recordings.recording import Options, Recording
from formats.recordings.text import read_table, take_batch
from formats.recordings.timing import Rate, rate_of_step
from schemas.faults import refuse
from schemas.result import DesignWarning

SIGNATURE = "LabVIEW Measurement"
MOST_HEADER_ROWS = 1000
_STEP = re.compile(r"\d{1,20}(?:\.\d{1,30})?(?:[eE][+-]?\d{1,3})?")
_HEADER_STARTS = ("Channels", "Notes", "Test_", "UUT_", SIGNATURE)
_SPECIAL_START, _SPECIAL_END = "***Start_Special***", "***End_Special***"
_PASSED_OVER = "#"  # a comment keeps the rows after it at their numbers


def read_lvm(body: bytes, options: Options) -> Recording:
    lines = lines_of(body)
    header = _header(lines)
    separator = header[-1][len("X_Value")]
    later_headers: list[list[str]] = []
    rest = _without_headers(lines, header, later_headers)
    head = header + take_batch(rest)
    layout = find_layout(head, separator, options.first_row or len(header) + 1)
    recording = read_table(head, rest, layout, options)
    recording.kind = "lvm"
    # Delta_X has six decimals, and is 1 for single readings: a column of times knows better.
    if not (recording.timing and recording.timing.rate):
        recording.stated_rate = _rate(header, separator, recording.channel)
    if later_headers:
        message = f"{len(later_headers) + 1} segments were joined, as if no time lay between them."
        recording.warnings.append(DesignWarning(code="segments_joined", message=message))
    return recording


def _header(lines: Iterator[str]) -> list[str]:
    """Up to and including the row of column names."""
    header = [""]
    while not re.match(r"X_Value[\t,;]", header[-1]):
        if len(header) > MOST_HEADER_ROWS or (line := next(lines, None)) is None:
            refuse("", "A LabVIEW header ends in a row that starts with `X_Value`. Send all of it.")
        header.append(line)
    return header[1:]


def _without_headers(
    lines: Iterator[str], first: list[str], later: list[list[str]]
) -> Iterator[str]:
    """An empty row before a header is a spacer. Anywhere else it may be a missing sample."""
    blank, count = "", 0
    for line in lines:
        if not line.strip("\t,; "):
            blank, count = max(blank, line, key=len), count + 1
            continue
        if line.startswith(_HEADER_STARTS):
            later.append([line, *_header(lines)])
            if _identity(later[-1]) != _identity(first):
                refuse(
                    "",
                    f"Segment {len(later) + 1} has other channels or another time step than the "
                    "first. Send each segment as a file of its own.",
                )
            yield from repeat(_PASSED_OVER, count + len(later[-1]))
        elif line.startswith(_SPECIAL_START):
            block = takewhile(lambda row: not row.startswith(_SPECIAL_END), lines)
            yield from repeat(_PASSED_OVER, count + sum(1 for _ in block) + 2)
        else:
            if count:
                yield from repeat(blank, count)
            yield line
        blank, count = "", 0


def _identity(header: list[str]) -> list[str]:
    return [line for line in header if line.startswith(("Delta_X", "X_Value"))]


def _rate(header: list[str], separator: str, column: int) -> Rate | None:
    """The header's rows line up with the columns."""
    cells = {row[0]: row[column] for line in header if len(row := line.split(separator)) > column}
    step = cells.get("Delta_X", "").replace(",", ".")
    in_time = cells.get("X_Dimension", "Time") == "Time"
    if not in_time or cells.get("Samples") == "1" or not _STEP.fullmatch(step):
        return None
    return rate_of_step(step, 1.0, "the header's Delta_X")
