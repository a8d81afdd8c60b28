"""Round samples as a file will hold them, so that what is judged is what is written."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from tapsmith.solver.numerics.arrays import Array

ON_A_STEP = 1e-6  # of a step: a value this near to one is that integer, as it was read


@dataclass(frozen=True)
class Scale:
    """A sample is `offset + gain * integer`, and the integer lies from `lowest` to `highest`."""

    gain: float
    offset: float
    lowest: int
    highest: int


@dataclass(frozen=True)
class Digits:
    """A sample is text, with at most so many decimals, and so many significant digits."""

    decimals: int
    significant: int

    def scales(self, values: Array) -> Array:
        """The power of ten that makes each value's last digit a unit."""
        sizes = np.floor(np.log10(np.nan_to_num(np.abs(values)) + 1e-300))
        return 10.0 ** np.clip(self.significant - 1 - sizes, 0, self.decimals)

    def nearest(self, values: Array) -> Array:
        scales = self.scales(values)
        return np.rint(values * scales) / scales


Storage = Scale | Digits | type[np.float32] | None  # `None` holds any value


def rounded(blocks: Iterable[Array], storages: Sequence[Storage]) -> Iterator[Array]:
    """Each channel as its storage holds it."""
    if not any(storages):
        yield from blocks
        return
    random = np.random.default_rng(0)
    for block in blocks:
        rows = []
        for row, storage in zip(block, storages, strict=True):
            if isinstance(storage, Scale):
                rows.append(_dithered(row, storage, random))
            elif isinstance(storage, Digits):
                rows.append(_dithered_digits(row, storage, random))
            else:
                rows.append(row.astype(storage) if storage else row)
        yield np.array(rows, float)


def _dithered_digits(values: Array, digits: Digits, random: np.random.Generator) -> Array:
    scales = digits.scales(values)
    integers = np.floor(values * scales + random.uniform(0, 1, len(values)))
    return np.where(digits.nearest(values) == values, values, integers / scales)


def _dithered(values: Array, scale: Scale, random: np.random.Generator) -> Array:
    """Up or down by chance, in proportion to how near each integer is.

    Rounding to the nearest would undo a correction of under half a step, and turn a larger one
    into a staircase with harmonics of its own. This error is white, and an integer has none.
    """
    integers = values - scale.offset
    integers /= scale.gain
    # Sixteen random bits are quick to make. Half of the last keeps the sum off a step.
    chances = random.bit_generator.random_raw(-(-len(values) // 4)).view(np.uint16)[: len(values)]
    integers += (chances + np.float32(0.5)) * np.float32(2**-16)
    np.floor(integers, out=integers)
    if len(values) and not scale.lowest <= integers.min() <= integers.max() <= scale.highest:
        at_an_end = (integers < scale.lowest) | (integers > scale.highest)
        integers[at_an_end] = np.rint((values[at_an_end] - scale.offset) / scale.gain)
    integers *= scale.gain
    integers += scale.offset
    return integers
