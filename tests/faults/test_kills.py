"""Processes die: a job's, a worker's, the API's, and all at once."""

from datetime import UTC, datetime, timedelta

import pytest

from store.designs import Store
from tests.support.processes import Command, eventually, is_gone
from tests.support.specs import BRIEF, ENDLESS, SMALL


def restarted_within_30_seconds(service, id, since):
    eventually(lambda: service.job(id)["attempts"] == 2)
    return datetime.fromisoformat(service.job(id)["started_at"]) - since < timedelta(seconds=30)


def test_a_job_whose_process_is_killed_runs_again(service):
    id = service.submit(BRIEF)
    service.process_of(id).kill()
    job = service.finished(id)
    assert (job["status"], job["attempts"]) == ("succeeded", 2)
    assert 'tapsmith_jobs_retries_total{reason="crash"}' in service.http.get("/metrics").text


def test_small_designs_share_a_process_whose_death_between_two_costs_nothing(service):
    first = service.design(SMALL)
    process = service.process_of(first["id"])
    assert service.process_of(service.design(SMALL)["id"]) == process
    process.kill()
    eventually(lambda: is_gone(process))
    last = service.design(SMALL)
    assert (last["attempts"], last["result"]) == (1, first["result"])


def test_a_killed_worker_is_replaced_and_leaves_no_orphan(service):
    id = service.submit(ENDLESS)
    worker, process = service.worker_of(id), service.process_of(id)
    worker.kill()
    assert restarted_within_30_seconds(service, id, since=datetime.now(UTC))
    eventually(lambda: is_gone(process))
    assert service.worker_of(id, attempt=2) != worker


def test_a_job_that_keeps_killing_its_worker_fails_after_three_tries(service):
    id = service.submit(ENDLESS)
    service.worker_of(id, attempt=1).kill()
    service.process_of(id, attempt=2).kill()
    service.worker_of(id, attempt=3).kill()
    job = service.finished(id)
    assert (job["status"], job["attempts"], job["error"]["code"]) == ("failed", 3, "worker_lost")
    assert "3 tries" in job["error"]["detail"]
    service.design(BRIEF)


def test_a_worker_that_gets_sigterm_hands_its_job_back_at_no_cost(service):
    id = service.submit(ENDLESS)
    for attempt in (1, 2, 3):
        service.worker_of(id, attempt).terminate()
    service.worker_of(id, attempt=4)
    assert service.job(id)["status"] == "running"


def test_a_worker_that_dies_just_after_it_took_a_job_loses_nothing(service):
    blocker = service.submit(ENDLESS)
    service.worker_of(blocker)
    id = service.submit(BRIEF)
    queue = Store(service.redis_url).queues["long"]
    assert queue.lmove(queue.connection, queue.key, None)[1].decode() == id  # as RQ's worker does
    service.cancel(blocker)
    assert service.finished(id)["status"] == "succeeded"


def test_a_killed_api_is_replaced(service):
    job = service.design(SMALL)
    starts = len(service.events("Process started", role="api"))
    service.child("api").kill()
    eventually(lambda: len(service.events("Process started", role="api")) > starts)
    assert service.job(job["id"]) == job


@pytest.mark.long
def test_the_job_of_a_silent_machine_moves_on_and_ends_once(fresh, tmp_path):
    service = fresh.serve(workers=0)
    assert service.http.get("/readyz").json()["code"] == "no_workers"
    id = service.submit(BRIEF)
    joining = {"redis_url": service.redis_url, "workers": 1}
    with Command(tmp_path, "worker", **joining) as silent:
        silent.process_of(id)
        frozen = silent.family()
        for process in frozen:
            process.suspend()
        since = datetime.now(UTC)
        with Command(tmp_path, "worker", **joining):
            assert restarted_within_30_seconds(service, id, since)
            job = service.finished(id)
        for process in frozen:
            process.resume()
        service.design(BRIEF)  # so the first worker is past its stale attempt
        assert not silent.events("Job succeeded", job=id)
    assert (job["status"], service.job(id)) == ("succeeded", job)


def test_after_a_power_cut_every_job_ends_and_no_result_changes(fresh):
    service = fresh.serve()
    old = service.design(SMALL)
    service.child("small worker").suspend()
    ids = [service.submit(BRIEF)]
    service.process_of(ids[0]).suspend()
    ids += [service.submit(spec) for spec in (BRIEF, SMALL, SMALL)]
    fresh.power_cut()

    service = fresh.serve()
    jobs = [service.finished(id) for id in ids]
    assert [(job["status"], job["attempts"]) for job in jobs] == [
        ("succeeded", attempts) for attempts in (2, 1, 1, 1)
    ]
    assert service.job(old["id"]) == old


def test_sigterm_in_mid_job_stops_everything_and_keeps_the_job(fresh):
    service = fresh.serve()
    id = service.submit(BRIEF)
    service.process_of(id).suspend()
    family = service.family()
    with service.http.stream("GET", f"/v1/designs/{id}/events") as events:
        service.process.terminate()
        assert b"event: done" not in events.read()  # and the stream ends in good order
    assert service.process.wait(60) == 0
    assert all(map(is_gone, family))
    assert service.events("Job queued", job=id, reason="shutdown")
    assert not service.events(level="error")
    assert fresh.serve().finished(id)["status"] == "succeeded"
