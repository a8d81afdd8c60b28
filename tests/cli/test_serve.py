"""`tapsmith serve` and `tapsmith worker`: starting, refusing to start, and stopping."""

import os
import shutil
import signal
import socket

import psutil
import pytest

from tests.support.processes import Command, Service, eventually, is_gone, run_tapsmith
from tests.support.specs import ENDLESS, SMALL


def refusal(*arguments, **settings):
    run = run_tapsmith(*arguments, **settings)
    assert (run.returncode, "Traceback" in run.stderr) == (2, False), run.stderr
    return run.stderr


def test_only_loopback_listens_and_the_store_has_no_port(service):
    listening = {
        connection.laddr
        for process in (service.family()[0], service.child("api"), service.child("store"))
        for connection in process.net_connections("inet")
        if connection.status == psutil.CONN_LISTEN
    }
    assert listening == {("127.0.0.1", service.http.base_url.port)}
    assert service.data_dir.stat().st_mode & 0o077 == 0


def test_a_second_serve_on_a_directory_in_use_is_refused(service):
    assert "in use" in refusal("serve", "--port", 0, "--data-dir", service.data_dir)
    service.design(SMALL)


def test_a_port_in_use_is_refused(tmp_path):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        assert "--port" in refusal("serve", port=taken.getsockname()[1], data_dir=tmp_path)


@pytest.mark.parametrize(
    ("settings", "says"),
    [
        ({"max_taps": "many"}, "TAPSMITH_MAX_TAPS"),
        ({"max_tap": 100}, "not a limit"),
        ({"allowed_origins": "*"}, "origin"),
        ({"redis_url": "127.0.0.1"}, "redis://"),
        ({"data_dir": __file__}, "--data-dir"),
        ({"store_server": "no-such-server"}, "does not run as a Redis"),
    ],
)
def test_a_bad_setting_is_named(tmp_path, settings, says):
    assert says in refusal("serve", **{"port": 0, "data_dir": tmp_path} | settings)


def test_ctrl_c_stops_everything_and_a_restart_has_the_designs(tmp_path):
    directory = tmp_path / ("a name with spaces, and too long for a socket " * 3)
    with Service(directory) as service:
        job = service.design(SMALL)
        service.process_of(unfinished := service.submit(ENDLESS))
        family = service.family()
        os.killpg(service.process.pid, signal.SIGINT)  # as a terminal does
        assert service.process.wait(60) == 0
        assert all(map(is_gone, family))
        assert all(line.startswith("{") for line in service.log.read_text().splitlines())
        assert not service.events(level="error")
    with Service(directory, workers=0) as service:
        assert service.job(job["id"]) == job
        assert service.job(unfinished)["status"] == "queued"


def test_nothing_outlives_a_killed_serve(tmp_path):
    with Service(tmp_path) as service:
        service.process_of(service.submit(ENDLESS))
        family = service.family()
        if not psutil.LINUX:  # where the next start stops it
            family.remove(service.child("store"))
        service.process.kill()
        eventually(lambda: all(map(is_gone, family)))
    with Service(tmp_path, workers=0) as service:
        assert len(service.http.get("/v1/designs").json()["designs"]) == 1


def test_a_worker_joins_and_results_expire_if_asked(tmp_path, monkeypatch):
    with Service(tmp_path, workers=0, keep_seconds=1) as service:
        id = service.submit(SMALL)
        monkeypatch.setenv("RQ_KEY_PREFIX", "another-program")
        with Command(
            tmp_path, "worker", "--redis-url", service.redis_url, "--workers", 1
        ) as joined:
            joined.await_event("Job succeeded", job=id)
            eventually(lambda: service.http.get(f"/v1/designs/{id}").status_code == 404)
        assert joined.process.returncode == 0


def test_a_last_write_that_was_cut_short_is_dropped(service, tmp_path):
    job = service.design(SMALL)
    service.design(SMALL)
    backup = shutil.copytree(service.data_dir / "appendonlydir", tmp_path / "data/appendonlydir")
    [journal] = backup.glob("*.incr.aof")
    os.truncate(journal, journal.stat().st_size - 100)
    with Service(tmp_path, workers=0) as restored:
        assert restored.job(job["id"]) == job
