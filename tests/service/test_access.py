"""Keys, origins and hosts. Foreign names appear in headers only; nothing connects to them."""

import re

import pytest

from cli.api import access_rules
from tests.support.processes import Service
from tests.support.specs import SMALL

KEY = {"Authorization": "Bearer first-key"}
LAB = "https://lab.example.org"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    settings = {
        "api_keys": "first-key, second-key",
        "allowed_origins": f"{LAB}/",
        "allowed_hosts": "Filters.example.org",
    }
    with Service(tmp_path_factory.mktemp("guarded"), workers=0, **settings) as running:
        yield running


def outcome(reply):
    return reply.status_code, reply.json().get("code")


def test_every_route_under_v1_needs_a_key(guarded):
    paths = guarded.http.get("/openapi.json").json()["paths"]
    routes = [(method, path) for path in paths if path.startswith("/v1") for method in paths[path]]
    assert len(routes) >= 11
    for method, path in routes:
        assert paths[path][method]["security"] == [{"key": []}]
        url = re.sub("{.*}", "0" * 32, path)
        refused = guarded.http.request(method, url)
        assert outcome(refused) == (401, "unauthorized")
        assert refused.headers["WWW-Authenticate"] == "Bearer"
        assert guarded.http.request(method, url, headers=KEY).status_code != 401


@pytest.mark.parametrize(
    ("authorization", "status"),
    [
        (b"Bearer first-key", 200),
        (b"bearer  second-key", 200),
        (b"Bearer first", 401),
        (b"Bearer first-key,second-key", 401),
        (b"Bearer", 401),
        (b"first-key", 401),
        (b"Basic first-key", 401),
        ("Bearer schlüssel".encode(), 401),
    ],
)
def test_only_a_whole_key_counts(guarded, authorization, status):
    reply = guarded.http.get("/v1/designs", headers={b"Authorization": authorization})
    assert reply.status_code == status


@pytest.mark.parametrize("path", ["/", "/docs", "/healthz", "/metrics"])
def test_the_page_and_the_probes_need_no_key(guarded, path):
    assert guarded.http.get(path).status_code == 200


def test_no_key_reaches_the_log(guarded):
    for key in ("first-key", "mistyped-key"):
        guarded.http.post("/v1/designs", json=SMALL, headers={"Authorization": f"Bearer {key}"})
    guarded.await_event("Request", request="POST /v1/designs", status=401)
    assert not re.search("(first|second|mistyped)-key", guarded.log.read_text())


@pytest.mark.parametrize("origin", ["https://other.example.org", "null", "http://127.0.0.1:1", ""])
def test_a_foreign_page_cannot_post(service, origin):
    headers = {"Origin": origin, "Content-Type": "text/plain"}
    reply = service.http.post("/v1/designs", json=SMALL, headers=headers)
    assert outcome(reply) == (403, "foreign_origin")
    assert "Access-Control-Allow-Origin" not in reply.headers


def test_the_service_s_own_page_can(service):
    reply = service.http.post("/v1/designs", json=SMALL, headers={"Origin": service.url})
    assert reply.status_code == 202


def test_an_allowed_origin_may_send_a_key_and_read_the_reply(guarded):
    asking = {
        "Origin": LAB,
        "Access-Control-Request-Method": "POST",
        "Access-Control-Request-Headers": "authorization,prefer",
    }
    preflight = guarded.http.options("/v1/designs", headers=asking)
    assert (preflight.status_code, preflight.headers["Access-Control-Allow-Origin"]) == (200, LAB)
    for headers, status in ((KEY, 200), ({}, 401)):
        reply = guarded.http.get("/v1/designs", headers=headers | {"Origin": LAB})
        assert (reply.status_code, reply.headers["Access-Control-Allow-Origin"]) == (status, LAB)


@pytest.mark.parametrize("method", ["GET", "OPTIONS"])
def test_a_key_does_not_excuse_a_foreign_origin(guarded, method):
    headers = KEY | {"Origin": f"{LAB}.example.net", "Access-Control-Request-Method": "GET"}
    reply = guarded.http.request(method, "/v1/designs", headers=headers)
    assert outcome(reply) == (403, "foreign_origin")


@pytest.mark.parametrize(
    ("host", "status"),
    [
        ("localhost:8000", 200),
        ("[::1]:8000", 200),
        ("filters.example.org", 200),
        ("FILTERS.example.org:443", 200),
        ("other.example.org", 403),
        ("localhost.example.org", 403),
        ("127.0.0.1.example.org", 403),
    ],
)
def test_on_loopback_a_foreign_host_is_refused(guarded, host, status):
    assert guarded.http.get("/healthz", headers={"Host": host}).status_code == status


@pytest.mark.parametrize("keys", ["", " , "])
def test_serving_beyond_loopback_takes_keys_or_the_flag(capsys, keys):
    with pytest.raises(SystemExit):
        access_rules("0.0.0.0", keys, anonymous=False, origins="", hosts="")
    assert "--allow-anonymous" in capsys.readouterr().err
    assert access_rules("0.0.0.0", keys, anonymous=True, origins="", hosts="").hosts is None
    assert access_rules("0.0.0.0", "key", anonymous=False, origins="", hosts="a").hosts == ("a",)
