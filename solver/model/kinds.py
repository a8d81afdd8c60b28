"""The kinds of filter, and which of them a result holds."""

from schemas.result import Result
from solver.model.filter import DirectFilter, Filter
from solver.model.integers import IntegerFilter
from solver.model.masking import MaskingFilter
from solver.model.staged import StagedFilter
from solver.model.variable import VariableFilter

# By the field of `Result` that holds each. A result with none of these fields is a direct filter.
KINDS: dict[str, type[Filter]] = {
    "variable": VariableFilter,
    "masking": MaskingFilter,
    "stages": StagedFilter,
    "integers": IntegerFilter,
}


def filter_of(result: Result) -> Filter:
    kinds = (kind for field, kind in KINDS.items() if getattr(result, field))
    return next(kinds, DirectFilter).from_result(result)
