"""A notch lies in stopbands at every setting, unless it has a transition of its own."""

import math
from collections.abc import Iterator

from tapsmith.spec.aliasing import aliases
from tapsmith.spec.faults import Fault, fault
from tapsmith.spec.fields import pair
from tapsmith.spec.limits import Limits
from tapsmith.spec.phase import largest_gain
from tapsmith.spec.spec import Notch, Spec

Stretch = tuple[float, float]

# In cycles per sample: a notch may end on a band edge, whichever way the sums round.
SLACK = 1e-12


def faults(spec: Spec, limits: Limits) -> Iterator[Fault]:
    if not spec.notches:
        return
    if len(spec.tunable_notches) > limits.max_tunable_notches:
        yield fault(
            "/notches",
            f"A spec may have {limits.max_tunable_notches} tunable notches; received "
            f"{len(spec.tunable_notches)}. Fix some, or make them `harmonics` of one.",
        )
    yield from _swallowed(spec)
    stopbands = _stopbands(spec)
    for index, notch in enumerate(spec.notches):
        pointer = f"/notches/{index}"
        wrong = list(_form(pointer, notch, spec))
        yield from wrong if wrong or notch.transition else _place(pointer, notch, spec, stopbands)


def _swallowed(spec: Spec) -> Iterator[Fault]:
    """A fixed notch and its transitions must leave something of each passband."""
    holes = sorted(
        (lo - margin + turn, hi + margin + turn, index)
        for index, notch in enumerate(spec.notches)
        if (margin := (notch.transition or 0) / spec.fs) and not notch.tunable
        for lo, hi in _places(notch, spec)
        for turn in ((-1, 0, 1) if spec.complex else (0,))
    )
    for number, band in enumerate(spec.bands):
        left, end = (edge / spec.fs for edge in band.edges)
        for lo, hi, index in holes if largest_gain(band) else ():
            left = hi if lo < left < hi else left
            if left > end:
                yield fault(
                    f"/notches/{index}/transition",
                    f"With this notch and its transitions cut out, nothing is left of band "
                    f"{number}. Lower `transition`, or widen the band.",
                )
                break


def _places(notch: Notch, spec: Spec) -> Iterator[Stretch]:
    middle, half = pair(notch.center)[0] / spec.fs, notch.width / spec.fs / 2
    for k in notch.harmonics:
        yield from aliases(k * (middle - half), k * (middle + half), spec.complex)


def _form(pointer: str, notch: Notch, spec: Spec) -> Iterator[Fault]:
    lo, hi = pair(notch.center)
    if notch.tunable and lo >= hi:
        yield fault(
            f"{pointer}/center",
            f"A range must ascend; received {notch.center}. Give `[low, high]`, or one number "
            "for a fixed notch.",
        )
    elif lo < 0 and not spec.complex:
        yield fault(
            f"{pointer}/center",
            f"A real filter has no negative frequencies; received {notch.center}. Drop the sign.",
        )
    elif max(-lo, hi) > 1000 * spec.fs:
        yield fault(
            f"{pointer}/center",
            f"A centre is at most 1000 times `fs`; received {notch.center}. "
            "Give it in the unit of `fs`.",
        )
    if notch.degree is not None and not notch.tunable:
        yield fault(
            f"{pointer}/degree",
            "Only a tunable notch has a `degree`. Remove it, or give `center` as a range.",
        )


def _place(pointer: str, notch: Notch, spec: Spec, stopbands: list[Stretch]) -> Iterator[Fault]:
    for k in notch.harmonics:
        setting = _leaves_at(notch, k, spec.fs, stopbands)
        if setting is None:
            continue
        middle, half = k * setting, k * notch.width / 2
        place = f"{middle - half:.8g} to {middle + half:.8g}"
        if abs(middle) > spec.fs / 2:
            alias = middle - spec.fs * round(middle / spec.fs)
            place += f", which folds back to about {alias if spec.complex else abs(alias):.8g}"
        room = max(2 * notch.width, abs(setting) / 25, spec.fs / 2000)
        field, other = ("center", "") if k == 1 else ("harmonics", "drop that harmonic, ")
        yield fault(
            f"{pointer}/{field}",
            f"A notch must lie in bands of gain 0 over its whole range; harmonic {k} leaves them "
            f"at the setting {setting:.8g}, where it covers {place}. "
            f"Narrow or move the notch, {other}or widen the stopband. To cut it out of a "
            f'passband, give it room for the gain to fall, such as {{"transition": {room:.2g}}}.',
        )


def _stopbands(spec: Spec) -> list[Stretch]:
    """In cycles per sample, over three periods of the spectrum, with touching ones joined."""
    own = [[edge / spec.fs for edge in b.edges] for b in spec.bands if largest_gain(b) == 0]
    period = own if spec.complex else own + [[-hi, -lo] for lo, hi in own]
    joined: list[Stretch] = []
    for lo, hi in sorted((lo + turn, hi + turn) for lo, hi in period for turn in (-1, 0, 1)):
        if joined and lo <= joined[-1][1] + SLACK:
            lo = joined.pop()[0]
        joined.append((lo, hi))
    return joined


def _leaves_at(notch: Notch, k: int, fs: float, stopbands: list[Stretch]) -> float | None:
    """The lowest setting from which harmonic `k` is not wholly in a stopband."""
    first, last = pair(notch.center)
    half = notch.width / 2
    turns = math.floor(k * (first - half) / fs + 0.5)
    start = k * (first - half) / fs - turns
    ends = [hi for lo, hi in stopbands if lo - SLACK <= start <= hi + SLACK]
    if not ends:
        return first
    if k * (last + half) / fs - turns <= ends[0] + SLACK:
        return None
    return max(first, (ends[0] + turns) * fs / k - half)
