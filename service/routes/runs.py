"""Clean or filter a recording as a job for the workers."""

import json
import uuid
from contextlib import suppress
from typing import Annotated

from fastapi import APIRouter, Depends, Query, Request, Response
from fastapi.responses import StreamingResponse
from pydantic import Field
from starlette.concurrency import run_in_threadpool

from schemas.job import Status
from schemas.processing import Applying, Cleaning, Processing
from schemas.run import Run, RunPage, RunRequest, RunResult, RunSummary
from service.dependencies import CurrentLimits, CurrentStore, no_result, resolved, stored_job
from service.downloads import attachment, file_pieces
from service.openapi import problems
from service.problems import RETRY_SOON, Refusal
from service.routes.designs import Cursor
from service.routes.parameters import contents
from service.run_upload import receive, uploading
from service.upload import BODY
from service.waiting import (
    EVENTS,
    Followed,
    IdempotencyKey,
    WaitSeconds,
    events,
    job_reply,
    queue_full,
    submitted,
    wait_for_end,
)
from store.connection import StoreUnavailable
from store.designs import Store
from store.files import DESIGN, output_name, reached
from store.jobs import KeyReused, QueueFull
from store.record import digest_of, now
from store.run_files import RunFiles
from store.runs import RunRecord
from tapsmith.recordings.delivery import OFFERED
from tapsmith.recordings.provenance import Operation
from tapsmith.spec.faults import describe, refuse
from worker.job_log import log_step

router = APIRouter(prefix="/v1/runs", tags=["runs"])

RESULT_BYTES = 32_000  # set aside in Redis for the findings


class Asked(Cleaning, Applying):
    do: Operation = Field(description="Whose other parameters the run takes.")
    design: str | None = Field(None, description="To apply: an id, `@name` or `@name:VERSION`.")
    format: str = Field(  # with no default in the schema, since that depends on `do`
        default_factory=str, description=Applying.model_fields["format"].description
    )


async def _run_files(request: Request) -> RunFiles:
    if not request.app.state.run_files:
        raise Refusal(
            503, "files_unavailable", "This service has no place for files. Give --files."
        )
    return request.app.state.run_files


Kept = Annotated[RunFiles, Depends(_run_files)]


@router.post(
    "",
    summary="Start a run",
    status_code=202,
    responses=submitted(Run) | problems(404, 409),
    openapi_extra=BODY,
)
async def submit_run(
    request: Request,
    asked: Annotated[Asked, Query()],
    store: CurrentStore,
    kept: Kept,
    limits: CurrentLimits,
    wait: WaitSeconds,
    idempotency_key: IdempotencyKey = None,
) -> Response:
    """Store the recording, and queue its cleaning or its filtering. The body may be huge."""
    parameters = _parameters(asked, set(request.query_params))
    design, copy = await run_in_threadpool(_design, store, asked)
    await run_in_threadpool(store.check_ready)
    if await run_in_threadpool(kept.runs.count, "queued") >= limits.max_queued_jobs:
        raise queue_full(limits.max_queued_jobs)
    longest = limits.max_run_keep_seconds
    async with uploading(kept, id := uuid.uuid4().hex):
        size, digest = await receive(request, kept, id, limits)
        record = RunRecord(
            id=id,
            do=asked.do,
            design=design,
            method=asked.do,
            status="queued",
            created_at=now(),
            sequence=0,
            lane="runs",
            idempotency=digest_of(idempotency_key),
            keep_seconds=min(request.app.state.keep_seconds or longest, longest),
            reserved_bytes=RESULT_BYTES,
        )
        fields = RunRequest(parameters=parameters.given(), input_bytes=size, input_sha256=digest)
        run = await run_in_threadpool(_submit, kept, record, fields, copy, limits.max_queued_jobs)
    with suppress(StoreUnavailable, Refusal):  # the run is stored, so the caller must learn its id
        await wait_for_end(request, _followed(kept, run.id), wait)
        run = await run_in_threadpool(_read, kept, run.id) if wait else run
    return job_reply(run, run.model_dump_json(), f"{router.prefix}/{run.id}")


def _parameters(asked: Asked, given: set[str]) -> Processing:
    kind = Applying if asked.do == "apply" else Cleaning
    known = {"do", *kind.model_fields} | ({"design"} if kind is Applying else set())
    for name in sorted(given - known):
        refuse(f"/{name}", f"`do={asked.do}` does not take `{name}`. Remove it.")
    if kind is Applying and not asked.design:
        refuse("/design", "`do=apply` needs a `design`. Give an id or `@name`.")
    parameters = kind(**{name: getattr(asked, name) for name in given - {"do", "design"}})
    parameters.check()
    return parameters


def _design(store: Store, asked: Asked) -> tuple[str | None, bytes]:
    """Its id, and a copy for the run, which then does not mind if the design is deleted."""
    if not asked.design:
        return None, b""
    record, spec, result = stored_job(store, resolved(store, asked.design))
    if not result:
        raise no_result(record)
    return record.id, b"\n".join((record.id.encode(), spec, result))


def _submit(kept: RunFiles, record: RunRecord, asked: RunRequest, design: bytes, most: int) -> Run:
    if design:
        with reached(), kept.files.draft(record.id, DESIGN) as file:
            file.write(design)
    kept.runs.renew_upload(record.id)  # or a sweep may have taken the files
    fields = asked.model_dump(mode="json") | {"do": record.do, "design": record.design}
    try:
        stored, created = kept.runs.add(record, fields, most)
    except QueueFull:
        raise queue_full(most) from None
    except KeyReused as error:
        detail = f"This key created the run {error} from another request. Use a new key."
        refuse("/Idempotency-Key", detail)
    if not created:
        return _read(kept, stored.id)
    log_step(stored)
    return Run(**dict(stored), **dict(asked))


@router.get("", summary="List runs")
def list_runs(
    kept: Kept,
    status: Annotated[Status | None, Query(description="Only runs in this state.")] = None,
    limit: Annotated[int, Query(ge=1, le=1000, description="Runs on a page.")] = 50,
    cursor: Cursor = None,
) -> RunPage:
    """Newest first, without parameters and results."""
    records, before = kept.runs.page(status, limit, int(cursor) if cursor else None)
    summaries = [RunSummary(**dict(record)) for record in records]
    return RunPage(runs=summaries, next_cursor=None if before is None else str(before))


@router.get("/{id}", summary="Read a run", response_model=Run, responses=problems(404))
async def read_run(request: Request, id: str, kept: Kept, wait: WaitSeconds) -> Response:
    """The run, with its findings and its record once it has succeeded."""
    await wait_for_end(request, _followed(kept, id), wait)
    run = await run_in_threadpool(_read, kept, id)
    return job_reply(run, run.model_dump_json())


@router.get(
    "/{id}/output",
    summary="Download a run's output",
    response_class=StreamingResponse,
    responses=contents(*OFFERED.values()) | problems(404, 409),
)
def read_run_output(id: str, kept: Kept) -> Response:
    """The file. Its `ETag` is its SHA-256."""
    run = _read(kept, id)
    if run.status in ("queued", "running"):
        detail = f"The run is still {run.status}. Wait for it with `Prefer: wait=SECONDS`."
        raise Refusal(409, "not_finished", detail, RETRY_SOON)
    if not (result := run.result):
        reason = f"failed. {run.error.detail}" if run.error else "was canceled. Post it again."
        raise Refusal(409, "no_result", f"The run {reason}")
    try:
        file = kept.files.open(id, output_name(run.attempts))
    except FileNotFoundError:
        detail = "The run's output is no longer among the files. Post the run again."
        raise Refusal(404, "not_found", detail) from None
    headers = attachment(f"output{result.suffix}") | {
        "Content-Length": str(result.output_bytes),
        "ETag": f'"{result.provenance.output_sha256}"',
    }
    if warnings := result.findings["warnings"]:
        headers["Tapsmith-Warnings"] = ", ".join(warning["code"] for warning in warnings)
    return StreamingResponse(file_pieces(file), 200, headers, result.media_type)


@router.post("/{id}/cancel", summary="Cancel a run", responses=problems(404))
def cancel_run(id: str, kept: Kept) -> Run:
    """Stop it, queued or running. A run that has already ended stays as it is."""
    if canceled := kept.runs.change(id, RunRecord.canceled):
        log_step(canceled)
    return _read(kept, id)


@router.delete("/{id}", summary="Delete a run", status_code=204, responses=problems(404))
def delete_run(id: str, kept: Kept) -> None:
    """Stop it, and remove it with its files."""
    if not kept.runs.delete(id):
        raise _not_found(id)
    with suppress(StoreUnavailable):  # a sweep does it later
        kept.tidy(id)


@router.get("/{id}/events", summary="Follow a run", **EVENTS)
async def follow_run(request: Request, id: str, kept: Kept) -> Response:
    """Server-sent events: `progress` at each change, then one `done`."""
    return await events(request, _followed(kept, id), _not_found(id))


def _followed(kept: RunFiles, id: str) -> Followed:
    return Followed(id, kept.runs.record, RunSummary)


def _read(kept: RunFiles, id: str) -> Run:
    if (stored := kept.runs.stored(id)) is None:
        raise _not_found(id)
    record, asked, result = stored
    outcome = RunResult.model_validate_json(result) if result else None
    return Run(**json.loads(asked) | dict(record), result=outcome)


def _not_found(id: str) -> Refusal:
    detail = f"There is no run {describe(id)}; it may have expired. See GET /v1/runs."
    return Refusal(404, "not_found", detail)
