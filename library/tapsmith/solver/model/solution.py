"""What a method is given beside its problem, and what it gives back."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from tapsmith.solver.model.filter import Filter
from tapsmith.solver.numerics.arrays import Array
from tapsmith.spec.limits import Limits
from tapsmith.spec.progress import Progress
from tapsmith.spec.result import DesignWarning


@dataclass(frozen=True)
class Context:
    """The limits on size, and a way to tell of progress."""

    limits: Limits = field(default_factory=Limits)
    on_progress: Callable[[Progress], None] | None = None
    stage: str | None = None
    # In a search, a design is of no use once it is proven unable to reach this peak error.
    target: float | None = None
    # Or it has told all that the search needs once it is down to this one.
    enough: float = 0.0
    tolerance: float = 0.0  # how far over its bound an error may stay, if the method's is too fine
    # A method that can prove a close bound for less than a design may give that, and no taps.
    bound_suffices: bool = False
    # What one design has worked out, for its later stages. Copies of a context share it.
    memo: dict[Any, Any] = field(default_factory=dict)

    def staged(self, stage: str) -> Self:
        """A stage within the present one."""
        return replace(self, stage=f"{self.stage}, {stage}" if self.stage else stage)

    def tell(self, iteration: int | None = None, error: float | None = None) -> None:
        if self.on_progress:
            self.on_progress(Progress(stage=self.stage, iteration=iteration, error=error))


class FreeDesign(NamedTuple):
    """What free transitions reach, to set beside smooth ones."""

    numtaps: int
    delay: float
    error: float | None  # at the smooth design's size; `None` if no smooth design was found


@dataclass(frozen=True)
class Solution:
    """Taps and the method's own account of them. Their error is measured elsewhere."""

    coefficients: Array  # the taps; if tunable, Chebyshev coefficients (degree + 1, ..., numtaps)
    iterations: int = 1
    converged: bool = True  # if not, a warning says why
    warnings: tuple[DesignWarning, ...] = ()
    lower_bound: float | None = None
    noise_bound: float | None = None
    setting_bound: float | None = None  # these two: see `TuningReport`
    fixed_error: float | None = None
    structure: Filter | None = None  # if `coefficients` are only the overall response of its parts
    free: FreeDesign | None = None  # if smooth transitions were sought
    # Further fields of the report, by name: what only this method or structure can tell.
    figures: Mapping[str, Any] = field(default_factory=dict)

    def warned(self, code: str, message: str) -> Self:
        return replace(self, warnings=(*self.warnings, DesignWarning(code=code, message=message)))

    def has_warning(self, code: str) -> bool:
        return any(warning.code == code for warning in self.warnings)

    def scaled(self, aim: float) -> Self:
        """Of a problem that was tightened to `aim`: with its errors in the limits as they were."""

        def times(error: float | None) -> float | None:
            return None if error is None else aim * error

        return replace(
            self,
            lower_bound=times(self.lower_bound),
            setting_bound=times(self.setting_bound),
            fixed_error=times(self.fixed_error),
            free=self.free and self.free._replace(error=times(self.free.error)),
        )

    def stopped_short(self, message: str) -> Self:
        return replace(self, converged=False).warned("not_converged", message)
