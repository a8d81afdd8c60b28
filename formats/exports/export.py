"""What each writer is given."""

import re
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from formats.design import Design
from schemas.exports import Rounding
from schemas.result import Report
from solver.measure.report import Measurement
from solver.measure.rounding import Stored
from solver.numerics.arrays import Array


@dataclass(frozen=True)
class Export:
    design: Design
    stored: Stored
    rounding: Rounding | None  # if set, the stored numbers are whole
    symbol: str  # starts every name in a C header

    @property
    def label(self) -> str:
        """The user's name for the design, cut down to what is safe in a file name or comment."""
        words = re.findall(r"[A-Za-z0-9_]+", self.stored.spec.name or "")
        return "-".join(words or ["design", self.design.id])[:60].rstrip("-")

    @cached_property
    def verdict(self) -> Rounding | Report | Measurement | None:
        """What the numbers in the file achieve; `None` if there is no spec to tell by."""
        if self.rounding:
            return self.rounding
        if self.stored.is_as_designed:  # measuring a tunable filter again can take a minute
            return self.design.result.report
        return self.stored.measure() if self.design.has_spec else None

    @property
    def arrays(self) -> dict[str, Array]:
        """Real ones have an integer type if they were rounded; complex ones cannot."""
        return {
            name: array if np.iscomplexobj(array) else self.typed(array)
            for name, array in self.stored.arrays.items()
        }

    @property
    def taps(self) -> Array:
        return self.arrays["taps"]

    def typed(self, values: Array) -> Array:
        return values.real.astype(np.int64 if self.rounding else float)
