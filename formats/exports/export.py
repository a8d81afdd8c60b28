"""What each writer is given."""

import re
from dataclasses import dataclass

import numpy as np

from schemas.exports import Rounding
from solver.measure.rounding import Stored
from solver.numerics.arrays import Array


@dataclass(frozen=True)
class Export:
    id: str
    stored: Stored
    rounding: Rounding | None  # if set, the stored numbers are whole
    symbol: str  # starts every name in a C header

    @property
    def label(self) -> str:
        """The user's name for the design, cut down to what is safe in a file name or comment."""
        words = re.findall(r"[A-Za-z0-9_]+", self.stored.spec.name or "")
        return "-".join(words or ["design", self.id])[:60]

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
