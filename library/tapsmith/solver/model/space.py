"""The taps that a design may choose from, as a vector of real unknowns."""

from dataclasses import dataclass

import numpy as np

from tapsmith.solver.numerics.arrays import Array
from tapsmith.solver.numerics.caching import cached_property
from tapsmith.solver.numerics.fourier import waves

ROOT_HALF = np.sqrt(0.5)


@dataclass(frozen=True)
class TapSpace:
    """Complex, real, or real and (anti)symmetric taps. The map to unknowns keeps norms."""

    numtaps: int
    complex: bool = False
    symmetry: int = 0  # 1 or -1: taps[::-1] == symmetry * taps

    @cached_property
    def size(self) -> int:
        if self.symmetry:
            return (self.numtaps + (self.symmetry > 0)) // 2
        return self.numtaps * (2 if self.complex else 1)

    def taps(self, unknowns: Array) -> Array:
        """The taps for these unknowns, along the last axis."""
        if self.complex:
            return unknowns[..., : self.numtaps] + 1j * unknowns[..., self.numtaps :]
        if not self.symmetry:
            return unknowns
        half = np.zeros((*unknowns.shape[:-1], self.numtaps))
        half[..., : self.size] = unknowns * self.fold_scale
        return half + self.symmetry * half[..., ::-1]

    def unknowns(self, taps: Array) -> Array:
        """The adjoint of `taps`, and its inverse for taps that lie in this space."""
        if self.complex:
            return np.concatenate([taps.real, taps.imag], axis=-1)
        if not self.symmetry:
            return taps.real
        folded = taps.real + self.symmetry * taps.real[..., ::-1]
        return folded[..., : self.size] * self.fold_scale

    def project(self, taps: Array) -> Array:
        """The nearest taps in this space."""
        if self.symmetry:
            return (taps.real + self.symmetry * taps.real[..., ::-1]) / 2
        return self.typed(taps)

    def typed(self, taps: Array) -> Array:
        """As complex numbers if this space has complex taps, and else as real ones."""
        return taps.astype(complex) if self.complex else taps.real

    @cached_property
    def fold_scale(self) -> Array:
        """Each unknown of a symmetric filter stands for two taps, but for the middle one."""
        scale = np.full(self.size, ROOT_HALF)
        scale[self.numtaps // 2 :] = 0.5
        return scale

    def matrix(self, frequency: Array) -> Array:
        """The complex matrix from unknowns to the centred response."""
        table = waves(frequency, (1 - self.numtaps) / 2, min(self.numtaps, self.size)).T
        if not self.symmetry:
            return np.hstack([table, 1j * table]) if self.complex else table
        return (table + self.symmetry * table.conj()) * self.fold_scale

    def real_rows(self, values: Array) -> Array:
        """Complex rows as real ones, without the part that symmetry holds at zero."""
        if self.symmetry:
            return values.real if self.symmetry > 0 else values.imag
        return np.concatenate([values.real, values.imag])

    def complex_rows(self, values: Array) -> Array:
        """The inverse of `real_rows`."""
        if self.symmetry:
            return values * (1 + 0j if self.symmetry > 0 else 1j)
        return values[: len(values) // 2] + 1j * values[len(values) // 2 :]
