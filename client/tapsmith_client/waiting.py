"""Submit a job and wait for its end, so that no fault on the way loses track of it."""

import hashlib
import re
import time
import uuid
from collections.abc import Callable
from typing import Any

from tapsmith_client.errors import ServiceError, ServiceUnreachable, TapsmithError, WaitTimeout
from tapsmith_client.replies import Job, job_of
from tapsmith_client.transport import OutOfTime, Transport

# How long the service may hold a request for a job that has not ended, in seconds.
_HOLD_WATCHED, _HOLD_UNWATCHED = 1, 20


def submitted(transport: Transport, spec: bytes, key: str | None) -> Job:
    key = key or uuid.uuid4().hex
    headers = {"Content-Type": "application/json", "Idempotency-Key": _as_header(key)}
    try:
        return job_of(transport.json("POST", "v1/designs", content=spec, headers=headers))
    except TapsmithError as error:
        if not isinstance(error, ServiceError) or error.status >= 500:
            error.add_note(
                f"The job may have been stored. Submit it with idempotency_key={key!r} to get "
                "that job and not a second one."
            )
        raise


def final_state(
    transport: Transport, id: str, timeout: float | None, report: Callable[[Job], object] | None
) -> dict[str, Any]:
    """The reply that shows the job ended. Retries count against `timeout` too."""
    deadline = None if timeout is None else time.monotonic() + timeout
    status = "unknown"
    while True:
        asked = time.monotonic()
        longest = _HOLD_WATCHED if report else _HOLD_UNWATCHED
        left = longest if deadline is None else max(deadline - asked, 0)
        try:
            reply = transport.json(
                "GET", f"v1/designs/{id}", hold=int(min(longest, left)), deadline=deadline
            )
        except OutOfTime as error:
            raise WaitTimeout(id, status) from error.__cause__
        except (ServiceError, ServiceUnreachable, KeyboardInterrupt) as error:
            _name_the_job(error, id)
            raise
        job = job_of(reply)
        status = job.status
        if report:
            report(job)
        if job.finished:
            return reply
        if deadline is not None and time.monotonic() >= deadline:
            raise WaitTimeout(id, status)
        # A reply that was not held must not turn this into a busy loop.
        time.sleep(max(0, asked + min(0.25, left) - time.monotonic()))


def _name_the_job(error: BaseException, id: str) -> None:
    if isinstance(error, TapsmithError):
        error.design_id = id
    if not (isinstance(error, ServiceError) and error.status == 404):
        error.add_note(f"Design {id} may still finish: `wait` for it again.")


def _as_header(key: str) -> str:
    """A key that a header cannot carry, such as one with an umlaut, goes as its digest."""
    if not isinstance(key, str) or re.fullmatch(r"[!-~]([\t -~]*[!-~])?", key):
        return key
    return "sha256:" + hashlib.sha256(key.encode(errors="surrogatepass")).hexdigest()
