"""The sample rate, as a header states it or a time column implies it."""

import re
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from decimal import Decimal

import numpy as np

from solver.numerics.arrays import Array

EXACT = 1e-6  # a rate that passed through float32
CLOCK_ERROR = 1e-3  # how far a computer's clock and an instrument's may differ
LOOSEST = 5e-3  # however coarse a file's figures, rates further apart are different ones
MOST_BEND = 5e-3  # of the duration: how far times may stray from a straight line
NEIGHBOURS = 16  # rows on each side that tell a jump in time from one late time stamp

SECONDS = {
    **dict.fromkeys(["s", "sec", "secs", "second", "seconds"], 1.0),
    **dict.fromkeys(["ms", "msec", "millis", "millisecond", "milliseconds"], 1e-3),
    **dict.fromkeys(["us", "\u03bcs", "usec", "micros", "microsecond", "microseconds"], 1e-6),
    **dict.fromkeys(["ns", "nsec", "nanosecond", "nanoseconds"], 1e-9),
    **dict.fromkeys(["min", "mins", "minute", "minutes"], 60.0),
    **dict.fromkeys(["h", "hr", "hour", "hours"], 3600.0),
}
_HERTZ = {
    prefix + unit: factor
    for prefix, factor in {"": 1.0, "k": 1e3, "m": 1e6, "g": 1e9}.items()
    for unit in ("hz", "sps", "s/s", "sa/s", "samples/s")
}
_UNIT = rf"(?:{'|'.join([*_HERTZ, *SECONDS])})\b(?!\s*[=:])"
_STATEMENT = re.compile(
    r"(?:(?P<rate>(?:sampl(?:e|ing)|acquisition)[ _]?(?:rate|freq(?:uency)?)|abtastrate|\bfs"
    r"|^\W{0,4}rate)"
    r"|sampl(?:e|ing)[ _]?(?:interval|period)|\bdt|\bdelta[ _]?t)"
    r"(?:[ _]?[(\[]?(?P<before>[^\W\d_]{1,12}(?:/s)?)[)\]]?)?[\s:=,;\"]{1,40}"
    r"(?P<number>\d{1,15}(?:[.,]\d{1,30})?(?:e[+-]?\d{1,3})?)"
    rf"(?:[\s,;\"(\[]{{1,40}}(?={_UNIT})|\s?)(?P<after>[^\W\d_]*(?:/s\b)?)",
    re.IGNORECASE,
)
# 1,000 and 44.100; and `2,5 kHz` once its comma has been taken for the end of a cell.
_TWO_WAYS = re.compile(rf"[1-9]\d{{0,2}}[ ,.']\d{{3}}(?!\d)|\d+ \d+ ?{_UNIT}", re.IGNORECASE)


@dataclass(frozen=True)
class Rate:
    value: float
    origin: str
    tolerance: float = EXACT  # relative
    doubtful: bool = False  # its number can be read in two ways, so `value` is of no use

    def agrees_with(self, fs: float) -> bool:
        return abs(self.value / fs - 1) <= self.tolerance


@dataclass(frozen=True)
class Timing:
    rate: Rate | None  # none if the unit is unknown
    flaw: str | None = None  # why the samples may not be evenly spaced


def stated_rate(lines: Iterable[str]) -> Rate | None:
    """The first statement such as `Sample rate = 2 kHz` or `dt (ms): 0.5`; a clear one if any."""
    rates = [
        replace(rate, doubtful=bool(_TWO_WAYS.match(line, found.start("number"))))
        for line in lines
        if (found := _STATEMENT.search(line[:200])) and (rate := _rate_of_statement(found))
    ]
    return min(rates, key=lambda rate: rate.doubtful, default=None)


def _rate_of_statement(found: re.Match[str]) -> Rate | None:
    unit, number = found["after"] or found["before"] or "", found["number"].replace(",", ".")
    if not found["rate"] and (seconds := SECONDS.get(unit.casefold() or "s")):
        return rate_of_step(number, seconds, "the header's time step")
    factor = 1e-3 if unit == "mHz" else _HERTZ.get(unit.casefold() or "hz")
    if found["rate"] and factor and 1e-20 < float(number) < 1e20:
        return Rate(float(number) * factor, "the header's sample rate")
    return None


def rate_of_step(text: str, unit: float, origin: str) -> Rate | None:
    """A time step is good to half its last digit: 0.000977 s stands for 1024 Hz."""
    if not 1e-20 < (step := float(text)) < 1e20:
        return None
    rounding = 0.5 * 10.0 ** int(Decimal(text).as_tuple().exponent) / step
    return _rate(1 / (step * unit), rounding, EXACT, f"{origin} of {step * unit:g} s")


def timing_of(times: Array, unit: float | None, origin: str, place: Callable[[int], str]) -> Timing:
    """`unit` is in seconds; `place` puts an index into words."""
    usable = np.abs(times) < 1e30
    if not usable.all():
        return Timing(None, f"{place(int(usable.argmin()))} has no time")
    if len(times) < 2 or times[-1] - times[0] < 1e-30:
        return Timing(None)
    span = times[-1] - times[0]
    step = span / (len(times) - 1)
    if (jump := _first_jump(times)) is not None:
        leap = f"{times[jump] - times[jump - 1]:.6g}, against {step:.6g} on average"
        return Timing(None, f"the time changes by {leap}, at {place(jump)}")
    apart = np.abs(times - np.linspace(times[0], times[-1], len(times)))
    # A simulator's steps grow and shrink without a jump. Bursts stay within one long step.
    if (jitter := apart.max()) > max(MOST_BEND * span, 2 * np.diff(times).max()):
        away = f"{jitter / step:.0f} steps away from an even pace"
        return Timing(None, f"the time is {away} at {place(int(apart.argmax()))}")
    if unit is None:
        return Timing(None)
    return Timing(_rate(1 / (step * unit), 2 * jitter / span, CLOCK_ERROR, origin))


def _first_jump(times: Array) -> int | None:
    """A lasting step off the usual pace, as from lost rows. Jitter and bursts do not last."""
    steps = np.diff(times)
    usual = np.quantile(steps, 0.9, method="lower")
    odd = (steps > 1.5 * usual) | (steps < -usual / 2)
    if usual <= 0 or not odd.any():  # a clock that is coarser than the samples shows no gaps
        return None
    pace = steps[~odd].mean()
    for index in np.flatnonzero(odd)[:1000] + 1:
        rows = np.arange(max(index - NEIGHBOURS, 0), min(index + NEIGHBOURS, len(times)))
        lateness = times[rows] - times[index] - pace * (rows - index)
        if (
            abs(np.median(lateness[rows >= index]) - np.median(lateness[rows < index]))
            > 0.75 * usual
        ):
            return int(index)
    return None


def _rate(value: float, uncertainty: float, least_tolerance: float, origin: str) -> Rate:
    """Most rates are whole numbers: take the nearest one if the figures allow it."""
    tolerance = min(max(uncertainty, least_tolerance), LOOSEST)
    if abs(round(value) / value - 1) <= min(max(uncertainty, EXACT), LOOSEST):
        value = round(value)
    return Rate(float(f"{value:.10g}"), origin, tolerance)
