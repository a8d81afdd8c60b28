"""What follows from a frozen model, worked out once. The rules and the solver ask many times."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar

from tapsmith.spec.fields import Strict


class Remembering(Strict):
    # A slot, since pydantic would copy, compare and dump anything in the instance's dictionary.
    __slots__ = ("_known",)

    def forget(self) -> None:
        """For a validator that changes the model."""
        _SLOT.__set__(self, {})


_SLOT: Any = vars(Remembering)["_known"]
Model = TypeVar("Model", bound=Remembering)
Value = TypeVar("Value")


def remembered(function: Callable[[Model], Value]) -> Callable[[Model], Value]:
    """All callers get the same value, so none may change it. A copy of the model starts afresh."""

    @wraps(function)
    def recall(model: Model) -> Value:
        try:
            known = _SLOT.__get__(model)
        except AttributeError:
            _SLOT.__set__(model, known := {})
        if function not in known:
            known[function] = function(model)
        return known[function]

    return recall
