"""Let only a few heavy requests run at once, which bounds their threads and their memory."""

import asyncio
from collections.abc import AsyncIterator

from anyio.lowlevel import RunVar
from fastapi import Request

from schemas.limits import MB

# Each lane has its own queue, so that a slider on the page never waits for an upload.
AT_ONCE = {"design": 4, "small upload": 4, "large upload": 2}
LEASE_SECONDS = 120  # then a client that stalls its upload or download stops holding up others

_lanes: RunVar[dict[str, asyncio.Semaphore]] = RunVar("lanes")


async def wait_for_slot(request: Request) -> AsyncIterator[None]:
    """A dependency that takes a slot before the body is read, and frees it after the reply."""
    if not _lanes.get(None):
        _lanes.set({name: asyncio.Semaphore(count) for name, count in AT_ONCE.items()})
    lane = _lanes.get()[_lane_of(request)]
    await lane.acquire()
    held = [lane]

    def release() -> None:
        if held:
            held.pop().release()

    lease = asyncio.get_running_loop().call_later(LEASE_SECONDS, release)
    try:
        yield
    finally:
        lease.cancel()
        release()


def _lane_of(request: Request) -> str:
    if request.method == "GET":
        return "design"
    size = request.headers.get("content-length")
    return "small upload" if size and int(size) <= MB else "large upload"
