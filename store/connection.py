"""Reach Redis, and say in one exception why it cannot serve."""

from collections.abc import Iterator
from contextlib import contextmanager

from redis import Redis, RedisError, exceptions

from store import notice

TIMEOUT_SECONDS = 5

_REMEDIES = {
    exceptions.AuthenticationError: "Correct the user and the password in the Redis URL.",
    exceptions.NoPermissionError: "Give its user the rights that docs/operations.md lists.",
    exceptions.ReadOnlyError: "Point the Redis URL at the primary server.",
}


class StoreUnavailable(Exception):
    """The store cannot serve now. The same call may succeed later."""

    def __init__(self, code: str, detail: str) -> None:
        super().__init__(detail)
        self.code = code


def store_full(detail: str = "The store is full.") -> StoreUnavailable:
    return StoreUnavailable(
        "store_full", f"{detail} Delete designs, or give the store more memory."
    )


def disk_full(detail: str) -> StoreUnavailable:
    remedy = "Make room on that disk, and the service goes on by itself."
    return StoreUnavailable("disk_full", f"{detail} {remedy}")


def disk_refuses(cause: str) -> StoreUnavailable:
    return disk_full(f"The store's disk refuses writes: {cause}.")


def connect(url: str) -> Redis:
    """Connects on first use. Raises `ValueError` for a URL that names no Redis."""
    return Redis.from_url(
        url, socket_timeout=TIMEOUT_SECONDS, socket_connect_timeout=TIMEOUT_SECONDS
    )


@contextmanager
def translated() -> Iterator[None]:
    """Redis's errors as `StoreUnavailable`. Also a decorator."""
    try:
        yield
    except RedisError as error:
        raise explained(error) from error


def explained(error: RedisError) -> StoreUnavailable:
    """Tell a server that answers with a refusal from one that does not answer."""
    if known := notice.read():
        return StoreUnavailable(*known)
    if isinstance(error, exceptions.OutOfMemoryError):
        return store_full()
    if isinstance(error, exceptions.BusyLoadingError):
        detail = "The store is loading its data. Nothing is lost; try again shortly."
        return StoreUnavailable("store_unavailable", detail)
    if not isinstance(error, exceptions.ResponseError | exceptions.AuthenticationError):
        detail = "The store cannot be reached. Nothing is lost; try again shortly."
        return StoreUnavailable("store_unavailable", detail)
    words = servers_words(error)
    if words.startswith("MISCONF"):
        return disk_refuses(words)
    remedy = _REMEDIES.get(type(error), "Correct that in the server's settings.")
    return StoreUnavailable("store_refused", f'The store answers, but refuses: "{words}". {remedy}')


def servers_words(error: BaseException) -> str:
    """The error without the command's arguments, which may hold a spec."""
    words = str(error).rpartition("caused error: ")[2].partition(", with args")[0]
    return words.strip("(',)").rstrip(".")[:300]
