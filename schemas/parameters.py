"""What can be tuned after the design. The solver treats every kind of parameter alike."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Parameter:
    """A range of values, at each of which the spec is that of one fixed filter."""

    pointer: str  # to the field that holds the range
    range: tuple[float, float]
    degree: int | None  # of the taps as a polynomial in this parameter; `None` if left open
    degree_pointer: str
