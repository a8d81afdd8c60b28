"""How many digits new samples get in text: a few more than the recording's own had."""

import math
from dataclasses import replace

import numpy as np

from tapsmith.formats.recordings.columns import is_stepped
from tapsmith.formats.recordings.recording import Output
from tapsmith.formats.recordings.series import blocks, mapped
from tapsmith.signals.rounding import Digits
from tapsmith.signals.series import Series

MOST_DIGITS, MOST_DECIMALS = 14, 22  # beyond these, rounding in float64 is not exact
SPREAD_DIGITS = 4  # Round figures may be exact ones, so a step is about 1e-4 of the signal at most.


def as_text(output: Output) -> Output:
    """With its samples rounded, if they came as text. A sample that is unchanged stays so."""
    if output.recording.kind not in ("text", "lvm") or output.is_complex:
        return output
    channels = output.recording.channels
    digits = {c.number: digits_for(c.samples, output.noise_gain) for c in channels}
    output.stores(digits)
    series = [_rounded(one, digits[number]) for number, one in output.by_number.items()]
    return replace(output, series=series)


def _rounded(series: Series, digits: Digits | None) -> Series:
    if digits is None:
        return series
    return mapped(series, digits.nearest)


def digits_for(samples: Series, noise_gain: float) -> Digits | None:
    """The new rounding is about a tenth of what the work leaves of the old.

    `None` stands for all digits: those of an impulse or a step tell nothing of its precision.
    """
    if is_stepped(samples) or not noise_gain > 0:
        return None
    own, spreads = Digits(0, MOST_DIGITS), []
    significant = 1
    for block in blocks(samples, 1 << 16):
        values = block[~np.isnan(block)]
        while (own.nearest(values) != values).any():
            if (own := replace(own, decimals=own.decimals + 1)).decimals > MOST_DECIMALS:
                return None
        significant = max(significant, len(f"{np.abs(values).max(initial=0):.0f}".lstrip("0")))
        while (replace(own, significant=significant).nearest(values) != values).any():
            significant += 1
        spreads += [spread] if len(values) and (spread := values.std()) else []
    more = 1 + max(round(-math.log10(noise_gain) / 2), 0)
    least = SPREAD_DIGITS - round(math.log10(np.median(spreads or [1]))) + more - 1
    decimals = max(own.decimals + more, least)
    significant += decimals - own.decimals
    is_exact = decimals <= MOST_DECIMALS and significant <= MOST_DIGITS
    return Digits(decimals, significant) if is_exact else None
