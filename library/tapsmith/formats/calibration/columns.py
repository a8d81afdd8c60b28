"""From a grid's columns, in whatever units, to `[frequency, gain, phase_deg]` and uncertainties."""

import math
import re
from typing import NamedTuple, NoReturn

import numpy as np

from tapsmith.formats.calibration.grid import Grid
from tapsmith.formats.calibration.headings import (
    FREQUENCY_UNITS,
    Heading,
    coverage_of,
    heading_of,
)
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.faults import describe, refuse

NEPERS_A_DB = math.log(10) / 20
OWN_HEADINGS = ["frequency", "gain", "phase_deg"]  # as a spec's table has them, so linear
_CHOICES = (
    "A frequency is in `Hz`, `kHz` or `rad/s`, a gain is `linear`, `dB` or `deviation %`, a phase "
    "is in `deg` or `rad`, `u` before a unit makes an uncertainty, and `-` passes over a column."
)


class Reading(NamedTuple):
    rows: Array
    read_as: str
    assumptions: list[str]


class Column(NamedTuple):
    number: int
    heading: Heading
    values: Array

    @property
    def name(self) -> str:
        return f"Column {self.number + 1}, {describe(self.heading.text)},"


def read_columns(grid: Grid, given: str | None) -> Reading:
    found = _columns(grid, _given(given, grid.width) if given else _written(grid))
    frequency, assumptions = found["frequency"], []
    if "real" in found:
        values = found["real"].values + 1j * found["imaginary"].values
        gain, phase = abs(values), np.angle(values, deg=True)
    else:
        gain = _gain(found["gain"])
        phase = _phase(found["phase"]) if "phase" in found else np.zeros(len(gain))
        if "phase" not in found:
            assumptions.append("No column gives a phase, so it is taken as 0, and is not undone.")
        if found["gain"].heading.unit == "%":
            assumptions.append("The gains are deviations, so the sensitivity itself is taken as 1.")
    rows = [frequency.values * FREQUENCY_UNITS[frequency.heading.unit or "hz"], gain, phase]
    if "u gain" in found or "u phase" in found:
        for name in ("gain", "phase"):
            column = found.get(f"u {name}")
            coverage = _coverage(column, grid, assumptions) if column else 1
            rows.append(_uncertainty(column, found.get(name), gain) / coverage)
    read_as = ", ".join(
        f"{name.replace('u ', 'uncertainty of ')} from column {column.number + 1}"
        + (f" ({column.heading.unit})" if column.heading.unit else "")
        for name, column in found.items()
    )
    return Reading(
        np.column_stack(rows), read_as.replace("hz)", "Hz)").replace("(db", "(dB"), assumptions
    )


def _ask(problem: str) -> NoReturn:
    remedy = 'Say what each column holds with `columns`, such as "Hz,linear,deg".'
    refuse("/columns", f"{problem} {remedy} {_CHOICES}")


def _given(columns: str, width: int) -> list[Heading]:
    headings = [heading_of(text.strip()) for text in re.split(r",(?![^()]*\))", columns)]
    if len(headings) != width:
        _ask(f"The table has {width} columns, and {len(headings)} are named.")
    for heading in headings:
        if not (heading.quantity or heading.is_uncertainty or heading.text in ("-", "")):
            _ask(f"{describe(heading.text)} is not understood.")
    return headings


def _written(grid: Grid) -> list[Heading]:
    """The last line above the numbers, with the one before if the last holds only units."""
    if not (lines := grid.headings):
        _ask(f"The {grid.width} columns have no headings, so their units are not known.")
    headings = [heading_of(text) for text in lines[-1]]
    joined = [heading_of(" ".join(texts).strip()) for texts in zip(*lines, strict=True)]
    if len(lines) > 1 and any(heading_of(text).quantity == "frequency" for text in lines[0]):
        is_units = all(len(text.split()) < 4 and "freq" not in text.lower() for text in lines[-1])
        headings = joined if is_units else headings
    if [heading.text for heading in headings[:3]] == OWN_HEADINGS:
        headings[1] = headings[1]._replace(unit="linear")
    return headings


def _columns(grid: Grid, headings: list[Heading]) -> dict[str, Column]:
    """By what each holds. An uncertainty that does not say is that of the column before it."""
    numbers: dict[str, list[int]] = {}
    before = None
    for number, heading in enumerate(headings):
        if heading.is_uncertainty:
            is_relative = heading.unit in ("%", "fraction")
            of = heading.quantity or ("gain" if is_relative else before)
            if of not in ("gain", "phase", "frequency"):
                _ask(f"It is not clear what {describe(heading.text)} is the uncertainty of.")
            numbers.setdefault(f"u {of}", []).append(number)
        elif heading.quantity:
            numbers.setdefault(before := heading.quantity, []).append(number)
    numbers.pop("u frequency", None)
    # A certificate gives the sensitivity, and beside it the same as a deviation.
    gains = numbers.get("gain", [])
    if absolute := [n for n in gains if "dev" not in headings[n].text.lower()]:
        numbers["gain"] = absolute
    if "gain" in numbers:
        numbers = {name: at for name, at in numbers.items() if name not in ("real", "imaginary")}
    for name, at in numbers.items():
        if len(at) > 1:
            _ask(f"Columns {at[0] + 1} and {at[1] + 1} could each be the {name}.")
    needed = ("real", "imaginary") if {"real", "imaginary"} & set(numbers) else ("gain",)
    for name in ("frequency", *needed):
        if name not in numbers:
            texts = ", ".join(describe(heading.text) for heading in headings[:8])
            _ask(f"None of the headings {texts} names the {name}.")
    return {name: Column(n, headings[n], grid.numbers(n)) for name, (n,) in numbers.items()}


def _gain(column: Column) -> Array:
    _check_sign(column, "gain")
    if column.heading.unit is None:
        _ask(f"{column.name} does not say whether the gain is linear or in dB.")
    if column.heading.unit == "db":
        return 10 ** (np.minimum(column.values, 1000) / 20)
    return 1 + column.values / 100 if column.heading.unit == "%" else column.values


def _phase(column: Column) -> Array:
    _check_sign(column, "phase")
    if column.heading.unit == "rad":
        return np.degrees(column.values)
    # In radians, not even a wrap steps by more than a turn.
    is_clear = not column.values.any() or abs(np.diff(column.values)).max() > 2.1 * math.pi
    if column.heading.unit != "deg" and not is_clear:
        _ask(f"{column.name} does not say whether the phase is in degrees or radians.")
    return column.values


def _check_sign(column: Column, quantity: str) -> None:
    if column.heading.has_doubtful_sign:
        _ask(
            f"{column.name} may have the opposite sign of a {quantity}. A loss and a lag must be "
            "negative, so first turn the column's sign if they are not."
        )


def _coverage(column: Column, grid: Grid, assumptions: list[str]) -> float:
    if coverage := coverage_of(column.heading.text):
        return coverage
    is_standard = re.match(r"u\b|u_|.*\b(?i:std|standard|sigma)", column.heading.text)
    if is_standard and any(coverage_of(text) for line in grid.headings[-1:] for text in line):
        assumptions.append(f"{column.name} has no `k` of its own, and is taken as standard.")
        return 1
    if coverage := coverage_of(grid.notes):
        assumptions.append(f"{column.name} is divided by {coverage:g}, as the file's notes say.")
    elif "expanded" in column.heading.text.lower():
        _ask(f"{column.name} does not give its coverage factor, as `u % k=2` does.")
    elif not is_standard:
        assumptions.append(f"{column.name} gives no `k`, and is taken as a standard uncertainty.")
    return coverage or 1


def _uncertainty(column: Column | None, of: Column | None, gain: Array) -> Array:
    """In the unit of the linear gain, or in degrees. With no unit it has that of its quantity."""
    if column is None:
        return np.zeros(len(gain))
    unit = column.heading.unit or (of.heading.unit if of else None)
    if column.heading.quantity == "phase" and unit in ("%", "fraction"):
        _ask(f"{column.name} is not in degrees or radians.")
    factors = {"db": NEPERS_A_DB * gain, "%": gain / 100, "fraction": gain, "rad": 180 / math.pi}
    return abs(column.values * factors.get(unit or "", 1))
