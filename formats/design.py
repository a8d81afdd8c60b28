"""A finished design, which is what exports and plots are made from."""

from dataclasses import dataclass

from schemas.result import Result
from schemas.spec import Spec


@dataclass(frozen=True)
class Design:
    id: str
    spec: Spec
    result: Result
