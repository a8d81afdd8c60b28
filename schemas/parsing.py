"""From decoded JSON to a spec that a solver can take."""

from typing import Any

from pydantic import ValidationError

from schemas.demands import ExactPoint, Step
from schemas.faults import InvalidInput, faults_of
from schemas.fields import Strict
from schemas.intents import with_intents
from schemas.limits import Limits
from schemas.methods import METHODS
from schemas.rules import find_faults
from schemas.spec import Band, Notch, Spec

_MODELS: list[type[Strict]] = [Spec, Band, Notch, Step, ExactPoint, *METHODS.values()]
_FIELDS = sorted({name for model in _MODELS for name in model.model_fields})


def parse_spec(data: Any, limits: Limits | None = None) -> Spec:
    """Check every field and every rule, or raise `InvalidInput`.

    A stored spec is reopened with `Spec.model_validate` alone, so that it outlives a change of
    the limits.
    """
    try:
        spec = Spec.model_validate(data)
    except ValidationError as error:
        raise InvalidInput(with_intents(data, faults_of(error, _FIELDS))) from None
    if faults := find_faults(spec, limits or Limits()):
        raise InvalidInput(with_intents(data, faults))
    return spec
