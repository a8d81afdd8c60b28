"""What the routes of a finished design share."""

from typing import Annotated

from fastapi import Query

At = Annotated[
    list[float],
    Query(default_factory=list, description="The centre of a tunable notch; once for each."),
]


def contents(*media_types: str) -> dict[int | str, dict]:
    return {200: {"content": {media_type: {} for media_type in media_types}}}
