"""Tell what was made of a recording: which columns were passed over, and where it has gaps."""

from collections.abc import Sequence

from tapsmith.formats.recordings.columns import (
    Column,
    Role,
    is_surely_time,
    may_be_signal,
    time_columns,
)
from tapsmith.formats.recordings.recording import Channel, Contents
from tapsmith.formats.recordings.text.clocks import is_date
from tapsmith.spec.faults import describe
from tapsmith.spec.signals import PassedOver

MOST_NAMED = 8  # in a message
CLOCK_REASON = "it was taken for the times"

_REASONS = {
    Role.SIGNAL: "its values are stepped, as those of a digital line are",
    Role.DIGITAL: "it is a digital line, by its name",
    Role.TIME: "it rises as times do",
    Role.COUNTER: "it counts",
    Role.CLOCK: "it holds times of day",
    Role.SETTING: "it holds only a few values",
    Role.TEXT: "it does not hold numbers",
}


def passed_over(
    contents: Contents, channels: Sequence[Channel], is_named: bool
) -> list[PassedOver]:
    """All that was not chosen. Unless the channels were named, a close call is also warned of."""
    chosen = {channel.number for channel in channels}
    clocks = set(time_columns(contents.columns, (channel.column for channel in channels)))
    found = [PassedOver(channel=None, name=n, reason=r) for n, r in contents.passed_over.items()]
    doubts = [f"{describe(one.name)}, as {one.reason}" for one in found]
    for column in contents.columns:
        is_empty = column.role is Role.TEXT and not (column.name or column.example)
        if column.number in chosen or is_empty:
            continue
        reason = column.reason or _REASONS[column.role]
        if column.role is Role.SIGNAL and is_named:
            reason = "it was not chosen"
        elif column in clocks:
            reason = CLOCK_REASON
        found.append(PassedOver(channel=column.number, name=column.name, reason=reason))
        if _is_close_call(column, column in clocks):
            doubts.append(f"column {column}, as {reason}")
    if doubts and not is_named:
        message = f"Passed over: {some(doubts, '; ')}. If one is a signal, name it with `channel`."
        contents.warn("columns_passed_over", message)
    return found


def _is_close_call(column: Column, is_clock: bool) -> bool:
    if column.role is Role.TIME:
        return may_be_signal(column) or not (is_clock or is_surely_time(column))
    has_figures = column.example.lstrip("<>=~(+-")[:1].isdigit() and not is_date(column.example)
    return bool(column.reason) or column.role is Role.SIGNAL or has_figures


def warn_of_pauses(contents: Contents, channels: Sequence[Channel]) -> None:
    channel = max(channels, key=lambda channel: len(channel.pauses))
    if later := channel.parts[1:]:
        starts = some([f"{part.time:.10g}" for part in later])
        message = (
            f"The recording pauses, and goes on {starts} s after its start. Each of its "
            f"{len(later) + 1} parts is treated alone."
        )
        if contents.doubtful_date:
            message += (
                f" Day and month could be swapped in {describe(contents.doubtful_date)}, and the "
                "shorter pause was taken. If that is wrong, write the dates as 2025-12-31."
            )
        contents.warn("record_parted", message)
    if dropouts := [pause for pause in channel.pauses if pause.lost]:
        places = some([contents.place(channel.column, pause.index) for pause in dropouts])
        message = (
            f"By the times, {sum(pause.lost for pause in dropouts)} sample(s) are lost, before "
            f"{places}. They are treated as missing, and the others keep their times."
        )
        contents.warn("samples_lost", message)


def some(texts: Sequence[str], between: str = ", ") -> str:
    more = len(texts) - MOST_NAMED
    return between.join(texts[:MOST_NAMED]) + (f" and {more} more" if more > 0 else "")
