"""The taps of a tunable filter as a polynomial in its settings, and the rules for `at`."""

from collections.abc import Sequence
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

from tapsmith_client.convolution import Array

At: TypeAlias = ArrayLike | Sequence[ArrayLike]
Ranges: TypeAlias = tuple[tuple[float, float], ...]

# A sweep computed to end on a range's edge may pass it by rounding: this share of the edge.
_SLACK = 1e-12


def settings_of(at: At, ranges: Ranges, length: int | None = None) -> list[Any]:
    """Check `at` and give an entry for each parameter: a float, or an array of `length` values."""
    entries = entries_of(at, len(ranges))
    if len(entries) != len(ranges):
        if not ranges:
            raise ValueError("This filter has no tunable notch, edge or delay. Leave out `at`.")
        raise ValueError(
            f"`at` needs one entry for each parameter, {len(ranges)} in all; "
            f"received {len(entries)}."
        )
    return [_checked(entry, index, ranges[index], length) for index, entry in enumerate(entries)]


def evaluate(coefficients: Array, settings: Sequence[float], ranges: Ranges) -> Array:
    """The taps at one setting of each parameter."""
    for setting, limits in zip(settings, ranges, strict=True):
        coefficients = sum_series(coefficients, setting, limits)
    return coefficients


def sum_series(terms: Array, setting: Any, limits: tuple[float, float]) -> Array:
    """The sum of `terms[l] * T_l(x)`, with `x` the setting mapped from `limits` onto -1..1.

    This is Clenshaw's recurrence, without the copies that double `chebval`'s time.
    """
    if len(terms) == 1:
        return terms[0]
    low, high = limits
    x = (setting - (low + high) / 2) * (2 / (high - low) if high > low else 0.0)
    if len(terms) == 2:
        return x * terms[1] + terms[0]
    twice = x + x
    nearer, further = twice * terms[-1] + terms[-2], terms[-1]
    for term in terms[-3:0:-1]:
        value = twice * nearer
        value += term
        value -= further
        nearer, further = value, nearer
    return x * nearer + terms[0] - further


def entries_of(at: Any, parameters: int) -> Sequence[Any]:
    """With one parameter, its entry may stand alone: `30` for `[30]`, `speeds` for `[speeds]`."""
    if not isinstance(at, list | tuple):
        at = np.asarray(at)
        if at.ndim == 0:
            return [at]
    return [at] if parameters == 1 and len(at) != 1 else at


def _checked(entry: Any, index: int, limits: tuple[float, float], length: int | None) -> Any:
    values = np.asarray(entry)
    if values.dtype.kind not in "fiu":
        raise ValueError(
            f"`at` must hold real numbers; received {entry!r:.60} for parameter {index}."
        )
    if values.shape not in ((), (length,)):
        wanted = "" if length is None else f", or one for each of the {length} samples"
        raise ValueError(
            f"`at` for parameter {index} must be one number{wanted}; received shape {values.shape}."
        )
    values = values.astype(float, copy=False)
    low, high = limits
    slack = _SLACK * max(abs(low), abs(high))
    inside = (values >= low - slack) & (values <= high + slack)
    if np.count_nonzero(inside) < inside.size:
        first = int(np.argmin(inside))
        where = f" at sample {first}" if values.ndim else ""
        raise ValueError(
            f"`at` for parameter {index} must lie in its range, {low} to {high}; received "
            f"{values.flat[first]}{where}. Clip it, or design for a wider range."
        )
    return values if values.ndim else float(values)
