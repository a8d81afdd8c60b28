"""Every release must serve what release 0.1.0 stored.

format-1.json holds its keys in Redis, with a job of each kind and state. Never write it anew: a new
format gets a file of its own. RQ's job hashes are left out, since their format is not ours; the
service makes them again from the queue's ids.
"""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from store.connection import connect
from tests.store.first_release import DESIGNS, restore
from tests.support.processes import RedisServer, Service

SUCCEEDED = ["fixed", "tunable", "complex", "masking"]


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    directory = tmp_path_factory.mktemp("format")
    with RedisServer(directory) as server:
        with connect(server.url) as redis:
            restore(redis)
        with Service(directory, redis_url=server.url) as service:
            yield service


def holds(served, stored):
    """Equal, but for fields that were added since."""
    if isinstance(stored, dict):
        return all(holds(served[name], value) for name, value in stored.items())
    if isinstance(stored, list):
        return len(served) == len(stored) and all(map(holds, served, stored))
    return served == stored


@pytest.mark.parametrize("name", [*SUCCEEDED, "failed", "canceled"])
def test_a_job_that_had_ended_is_unchanged(upgraded, name):
    record = DESIGNS[name]["record"]
    job = upgraded.job(record["id"])
    public = ("name", "method", "status", "created_at", "finished_at", "attempts", "error")
    assert holds(job, {field: record[field] for field in public})
    assert job["spec"] == DESIGNS[name]["spec"]
    assert holds(job["result"], DESIGNS[name].get("result"))


@pytest.mark.parametrize("name", SUCCEEDED)
def test_a_result_still_filters(upgraded, name):
    result = DESIGNS[name]["result"]
    body, expected = {"samples": [1] + [0] * (result["numtaps"] - 1)}, result["taps"]
    if variable := result["variable"]:
        body["at"], expected = [variable["ranges"][0][1]], chebval(1, variable["coefficients"])
    reply = upgraded.http.post(f"/v1/designs/{DESIGNS[name]['record']['id']}/apply", json=body)
    np.testing.assert_allclose(reply.json()["samples"], expected, atol=1e-12)


@pytest.mark.parametrize(("name", "attempts"), [("queued", 1), ("running", 2)])
def test_an_unfinished_job_finishes(upgraded, name, attempts):
    job = upgraded.finished(DESIGNS[name]["record"]["id"])
    assert (job["status"], job["attempts"]) == ("succeeded", attempts)


def test_the_list_the_keys_and_the_counts_carry_on(upgraded):
    def post(key):
        spec, headers = DESIGNS["fixed"]["spec"], {"Idempotency-Key": key}
        return upgraded.http.post("/v1/designs", json=spec, headers=headers).json()["id"]

    assert post("fixed") == DESIGNS["fixed"]["record"]["id"]
    new = post("new")
    old = sorted((design["record"] for design in DESIGNS.values()), key=lambda r: -r["sequence"])
    listed = upgraded.http.get("/v1/designs").json()["designs"]
    assert [job["id"] for job in listed] == [new, *(record["id"] for record in old)]
    metrics = upgraded.http.get("/metrics").text
    assert 'tapsmith_jobs_submitted_total{method="minimax"} 4.0' in metrics
