"""What the heavy work of a request returns."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Reply:
    """The body of a successful reply, whole or as pieces that are made while it is sent."""

    content: bytes | Iterable[bytes]
    media_type: str = "application/json"
    headers: Mapping[str, str] = field(default_factory=dict)
