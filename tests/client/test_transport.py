"""The client against a server that fails in ways the real one cannot be made to on demand."""

import json
import pickle
import socket
import threading
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest

import tapsmith_client
from tapsmith_client import (
    Client,
    DesignFailed,
    ServiceError,
    ServiceUnreachable,
    WaitTimeout,
    transport,
)
from tests.client.made_up import random_series, result_of

HANG_UP = None


def job(status="queued", **fields):
    summary = {"id": "abc", "name": None, "status": status, "created_at": "2026-01-01T00:00:00Z"}
    return 200, {}, summary | {"progress": {}, "error": None} | fields


class Scripted(BaseHTTPRequestHandler):
    def answer(self):
        self.rfile.read(int(self.headers.get("Content-Length", 0)))
        self.server.seen.append(self)
        if (reply := self.server.replies.pop(0)) is HANG_UP:
            return
        status, headers, body = reply
        self.send_response_only(status)
        for name, value in headers.items():
            self.send_header(name, value)
        self.end_headers()
        self.wfile.write((body if isinstance(body, str) else json.dumps(body)).encode())

    do_GET = do_POST = do_DELETE = answer


@pytest.fixture
def server(monkeypatch):
    with HTTPServer(("127.0.0.1", 0), Scripted) as server:
        server.seen, server.pauses = [], []
        server.url = f"http://127.0.0.1:{server.server_port}"
        clock = SimpleNamespace(
            sleep=server.pauses.append, monotonic=lambda: time.monotonic() + sum(server.pauses)
        )
        monkeypatch.setattr(transport, "time", clock)
        threading.Thread(target=server.serve_forever, args=[0.01]).start()
        yield server
        server.shutdown()


@pytest.fixture
def client(server):
    with Client(server.url, retries=2) as client:
        yield client


def test_a_lost_submission_is_repeated_under_the_same_key(server, client):
    server.replies = [HANG_UP, (503, {}, {}), job(), job()]
    assert client.submit({}).id == "abc"
    client.submit({})
    keys = [request.headers["Idempotency-Key"] for request in server.seen]
    assert keys[0] == keys[1] == keys[2] != keys[3]


def test_retry_after_is_honoured_as_seconds_or_a_date(server, client):
    date = format_datetime(datetime.now(UTC) + timedelta(seconds=100), usegmt=True)
    server.replies = [(429, {"Retry-After": "7"}, {}), (503, {"Retry-After": date}, {}), job()]
    client.job("abc")
    assert server.pauses == [7, pytest.approx(80, abs=20)]


@pytest.mark.parametrize(
    ("reply", "message"),
    [
        ((500, {}, {"detail": "It broke."}), "500 Internal Server Error: It broke."),
        ((503, {"Retry-After": "3600"}, "<h1>Down\nfor the night</h1>"), "Down for the night"),
        ((301, {"Location": "/moved"}, ""), "Use /moved instead"),
        ((200, {}, "<html>"), "a Tapsmith service"),
    ],
)
def test_what_a_retry_cannot_mend_is_raised_at_once(server, client, reply, message):
    server.replies = [reply]
    with pytest.raises(ServiceError, match=message):
        client.job("abc")
    assert not server.pauses


def test_retries_end_and_name_the_design_to_wait_for(server, client):
    server.replies = [HANG_UP] * 3
    with pytest.raises(ServiceUnreachable, match="in 3 attempt") as caught:
        client.wait("abc")
    assert "Design abc" in caught.value.__notes__[0]
    assert server.pauses[0] < server.pauses[1]


OUTAGE = 503, {"Retry-After": "1"}, {"code": "store_unavailable", "detail": "It is away."}


def test_an_outage_after_the_submission_does_not_lose_the_id(server, client):
    server.replies = [job(), *[OUTAGE] * 3]
    with pytest.raises(ServiceError, match="design abc") as caught:
        client.design({})
    assert (caught.value.code, caught.value.design_id) == ("store_unavailable", "abc")
    assert pickle.loads(pickle.dumps(caught.value)).design_id == "abc"


def test_a_submission_of_unknown_outcome_names_its_key(server, client):
    server.replies = [OUTAGE] * 3
    with pytest.raises(ServiceError) as caught:
        client.design({})
    assert server.seen[0].headers["Idempotency-Key"] in caught.value.__notes__[0]


def test_retries_end_at_the_timeout_of_a_wait(server):
    server.replies = [OUTAGE] * 9
    with Client(server.url, retries=8) as client, pytest.raises(WaitTimeout) as caught:
        client.wait("abc", timeout=2.5)
    assert sum(server.pauses) <= 2.5
    assert (caught.value.design_id, caught.value.__cause__.code) == ("abc", "store_unavailable")


def test_a_wait_ends_at_its_timeout_though_the_service_hangs(monkeypatch):
    monkeypatch.setattr(transport, "_GRACE", 0.1)
    with socket.create_server(("127.0.0.1", 0)) as silent:
        url = f"http://127.0.0.1:{silent.getsockname()[1]}"
        with Client(url, timeout=3600) as client, pytest.raises(WaitTimeout, match="abc"):
            client.wait("abc", timeout=0.1)


def test_any_text_is_a_key_and_plain_ones_go_as_they_are(server, client):
    keys = ["run 7", "Wäge", "Wäge", "Wage", "Wage ", " Wage", "a\r\nb", "低通", "\udc80"]
    server.replies = [job()] * len(keys)
    for key in keys:
        client.submit({}, idempotency_key=key)
    sent = [request.headers["Idempotency-Key"] for request in server.seen]
    assert (sent[0], sent[1], len(set(sent))) == ("run 7", sent[2], len(keys) - 1)


def test_a_delete_whose_reply_was_lost_has_succeeded(server, client):
    server.replies = [HANG_UP, (404, {}, {})]
    client.delete("abc")
    assert len(server.seen) == 2


def test_the_address_and_the_key_come_from_the_environment(server, monkeypatch):
    monkeypatch.setenv("TAPSMITH_URL", f"{server.url}/behind/proxy")
    monkeypatch.setenv("TAPSMITH_API_KEY", "secret\n")
    server.replies = [job()]
    with Client() as client:
        client.job("abc")
    assert server.seen[0].path == "/behind/proxy/v1/designs/abc"
    assert server.seen[0].headers["Authorization"] == "Bearer secret"


def test_jobs_follows_the_cursor(server, client):
    pages = [([job(id="a")[2]], "next"), ([], "last"), ([job(id="b")[2]], None)]
    server.replies = [(200, {}, {"designs": jobs, "next_cursor": after}) for jobs, after in pages]
    assert [job.id for job in client.jobs("queued")] == ["a", "b"]
    assert server.seen[2].path == "/v1/designs?status=queued&cursor=last"


def test_the_bar_shows_the_progress_and_ends_its_line(server, client, capsys):
    server.replies = [
        job("running", progress={"stage": "101 taps", "iteration": 3, "error": 1.5}),
        job("succeeded", result=result_of(random_series(3))),
    ]
    assert client.wait("abc", progress=True).numtaps == 3
    *_, running, last = capsys.readouterr().err.split("\r")
    assert "101 taps, iteration 3, error 1.5" in running
    assert "succeeded" in last
    assert last.endswith("\n")


def test_a_failure_carries_its_code_and_a_log_gets_no_bar(server, client, capsys):
    server.replies = [job("failed", error={"code": "time_limit", "detail": "Use fewer taps."})]
    with pytest.raises(DesignFailed, match="Use fewer taps") as caught:
        client.wait("abc")
    assert (caught.value.code, caught.value.design_id) == ("time_limit", "abc")
    assert not capsys.readouterr().err


@pytest.mark.parametrize("name", ["", "..", "a/cancel", "a?b", None])
def test_an_id_cannot_change_the_route(client, name):
    with pytest.raises(ValueError, match="id is needed"):
        client.delete(name)


def test_a_bad_address_or_key_is_refused_without_showing_the_key(server):
    with pytest.raises(ValueError, match="must start with http"):
        Client(server.url.removeprefix("http://"))
    with pytest.raises(ValueError, match="printable ASCII") as caught:
        Client(server.url, api_key="top\nsecret")
    assert "secret" not in str(caught.value)


@pytest.mark.parametrize(
    "error",
    [
        tapsmith_client.InvalidRequest(422, {"errors": [{"pointer": "/fs", "detail": "Add it."}]}),
        DesignFailed("abc", "time_limit", "Too slow."),
        WaitTimeout("abc", "running"),
    ],
)
def test_errors_survive_the_trip_out_of_a_process_pool(error):
    copy = pickle.loads(pickle.dumps(error))
    assert (type(copy), str(copy), vars(copy)) == (type(error), str(error), vars(error))
