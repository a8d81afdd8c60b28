"""What the routes of a finished design share."""

from typing import Annotated

from fastapi import Query

At = Annotated[
    list[float],
    Query(
        default_factory=list,
        description="The value of a tuning parameter; once for each, in the order of "
        "`variable.parameters`.",
    ),
]


def contents(*media_types: str) -> dict[int | str, dict]:
    return {200: {"content": {media_type: {} for media_type in media_types}}}
