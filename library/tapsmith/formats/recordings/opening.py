"""Open a recording: choose its channels, read them, and settle their sample rates."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from functools import partial

from tapsmith.formats.recordings.choice import ALL, choose, signals_of
from tapsmith.formats.recordings.columns import (
    Column,
    is_stepped,
    time_columns,
    without_false_clocks,
)
from tapsmith.formats.recordings.kinds import Origin, open_contents
from tapsmith.formats.recordings.notices import passed_over, warn_of_pauses
from tapsmith.formats.recordings.rates import column_timing, own_rates, settle_rate
from tapsmith.formats.recordings.recording import Channel, Contents, Options, Recording
from tapsmith.formats.recordings.series import shortened
from tapsmith.formats.recordings.timing import CLOCK_ERROR, Timing
from tapsmith.signals.series import Series
from tapsmith.spec.faults import InvalidInput, TooLarge, refuse

Loaded = tuple[Column, Series, Timing | None]


@contextmanager
def open_recording(
    source: Origin, options: Options, fs: float | None = None, designed: float | None = None
) -> Iterator[Recording]:
    """`fs` overrides the file's rate. `designed` is that of a filter which is to run over it."""
    with ExitStack() as stack:
        contents = open_contents(source, options, stack)
        contents.columns = without_false_clocks(contents.columns)
        try:
            chosen = choose(contents, options.channels)
        except InvalidInput as refusal:
            if not (fs or designed):
                _add_missing_rate(refusal, contents)
            raise
        options.check_length(sum(column.length or 0 for column in chosen))
        loaded = _load(contents, chosen)
        if options.spare_digital and ALL in options.channels:
            named = [text for text in options.channels if text != ALL]
            kept = choose(contents, named) if named else []
            loaded = [one for one in loaded if one[0] in kept or not is_stepped(one[1])] or loaded
        if fs or designed:
            _check_one_rate(loaded, "`fs` gives" if fs else "A filter is designed for")
        channels = []
        for column, samples, timing in loaded:
            rate = settle_rate(contents, column, timing, fs, designed)
            pauses = column.pauses or (timing.pauses(rate.value) if timing else ())
            start = timing.start if timing and timing.unit else column.start
            channels.append(Channel(column, samples, rate.value, rate.origin, pauses, start))
        contents.chosen = channels
        warn_of_pauses(contents, channels)
        others = passed_over(contents, channels, is_named=ALL not in (options.channels or [ALL]))
        yield Recording(contents, channels, list(contents.warnings), others)


def _load(contents: Contents, chosen: Sequence[Column]) -> list[Loaded]:
    clocks = time_columns(contents.columns, chosen)
    others = [clock for clock in dict.fromkeys(clocks) if clock and clock not in chosen]
    series = contents.load(chosen, others)
    timings: dict[tuple[Column | None, int], Timing] = {}
    loaded: list[Loaded] = []
    for column, clock in zip(chosen, clocks, strict=True):
        samples = series[column.number]
        if clock and (clock, len(samples)) not in timings:
            times = shortened(series[clock.number], len(samples))
            place = partial(contents.place, clock)
            timings[clock, len(samples)] = column_timing(clock, times, place)
        loaded.append((column, samples, timings.get((clock, len(samples)))))
    return loaded


def _add_missing_rate(refusal: InvalidInput, contents: Contents) -> None:
    """Spare the caller a second refusal, by trying whether the first signal has a rate."""
    try:
        for column, _, timing in _load(contents, signals_of(contents.columns)[:1]):
            settle_rate(contents, column, timing, None, None)
    except InvalidInput as second:
        faults = [fault for fault in second.faults if fault.pointer == "/fs"]
        raise InvalidInput(refusal.faults + faults) from None
    except TooLarge:
        return


def _check_one_rate(loaded: Sequence[Loaded], subject: str) -> None:
    rates = [(c, found[0].value) for c, _, timing in loaded if (found := own_rates(c, timing))]
    for column, rate in rates[1:]:
        if abs(rate / rates[0][1] - 1) > CLOCK_ERROR:
            refuse(
                "/channel",
                f"{subject} one rate, but column {rates[0][0]} has {rates[0][1]:.10g} and column "
                f"{column} has {rate:.10g}. Choose channels of one rate.",
            )
