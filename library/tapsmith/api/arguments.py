"""From Python's values to what the work takes, and from its refusals to the client's errors."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
from pydantic import BaseModel, ConfigDict, Field, ValidationError

from tapsmith.formats.recordings.columns import MOST_COLUMNS
from tapsmith.solver.model.errors import DesignError
from tapsmith.spec.faults import InvalidInput, TooLarge, faults_of
from tapsmith.spec.limits import Limits
from tapsmith.spec.signals import DecimalMark
from tapsmith_client import DesignFailed, InvalidRequest
from tapsmith_client.operations import Query

_LISTS = ("at", "channel")


class Parameters(BaseModel):
    """Those that a route would check by their type. Others pass, for the work itself to check."""

    model_config = ConfigDict(extra="allow", coerce_numbers_to_str=True)

    fs: float | None = Field(None, ge=1e-30, le=1e30)
    channel: list[str] = []
    decimal: DecimalMark | None = None
    first_row: int | None = Field(None, ge=1, le=4000)
    raw: str | None = None
    channels: int | None = Field(None, ge=1, le=MOST_COLUMNS)
    format: str | None = None
    keep_others: bool = False
    align: bool = False
    uncertainty: bool = False
    noise: float | None = None
    above: float | None = Field(None, ge=0)
    at: list[float] = []
    bits: str | None = None
    symbol: str | None = None
    serial: bool = False
    points: int = Field(2000, ge=16, le=20_000)
    low: float | None = None
    high: float | None = None


def parameters_of(query: Query) -> Parameters:
    given = {name: _plain(name, value) for name, value in query.items() if value is not None}
    try:
        return Parameters.model_validate(given)
    except ValidationError as error:
        raise InvalidInput(faults_of(error)) from None


def _plain(name: str, value: Any) -> Any:
    if name in _LISTS:
        return np.ravel(value).tolist()
    return value.item() if isinstance(value, np.generic) else value


def current_limits() -> Limits:
    """The defaults, or what `TAPSMITH_MAX_TAPS` and the like say, as for the commands."""
    values = {name: os.environ.get(f"TAPSMITH_{name.upper()}") for name in Limits.model_fields}
    return Limits.model_validate({name: value for name, value in values.items() if value})


@contextmanager
def client_errors() -> Iterator[None]:
    """Raise what the client would, had a service done this work."""
    try:
        yield
    except InvalidInput as error:
        faults = [fault.model_dump() for fault in error.faults]
        raise _refusal(422, "invalid_input", error, errors=faults) from None
    except TooLarge as error:
        raise _refusal(413, "too_large", error) from None
    except DesignError as error:
        raise DesignFailed("", error.code, error.detail) from None


def _refusal(status: int, code: str, error: Exception, **more: object) -> InvalidRequest:
    title = code.replace("_", " ").capitalize()
    problem = {"title": title, "status": status, "code": code, "detail": str(error), **more}
    return InvalidRequest(status, problem)
