"""Every fault is tried against the embedded server and against a separate one."""

from contextlib import ExitStack, contextmanager

import psutil
import pytest
import redis

from tests.support.processes import RedisServer, Service, answers, eventually, is_gone

STORES = ["embedded", pytest.param("separate", marks=pytest.mark.long)]


class Deployment(ExitStack):
    """A service and its store, either of which can be killed and started again."""

    def __init__(self, store, directory):
        super().__init__()
        self._directory = directory
        self._server = None
        if store == "separate":
            self._server = self.enter_context(RedisServer(directory / "redis"))

    def serve(self, **settings):
        if self._server:
            settings["redis_url"] = self._server.url
        self.service = self.enter_context(Service(self._directory, **settings))
        self.redis = self.enter_context(redis.Redis.from_url(self.service.redis_url))
        return self.service

    def store_process(self):
        return psutil.Process(self.redis.info()["process_id"])

    def power_cut(self):
        self.service.kill()
        if self._server:
            self._server.kill()
            self._server.start()

    @contextmanager
    def store_away(self):
        if self._server:
            self._server.kill()
            restart = self._server.start
        else:  # the supervisor would replace it at once
            supervisor, store = self.service.family()[0], self.store_process()
            supervisor.suspend()
            store.kill()
            eventually(lambda: is_gone(store))
            restart = supervisor.resume
        try:
            yield
        finally:
            restart()
        eventually(lambda: answers(self.service.redis_url))


@pytest.fixture(scope="package", params=STORES)
def _shared(request, tmp_path_factory):
    with Deployment(request.param, tmp_path_factory.mktemp("faults")) as deployment:
        deployment.serve()
        yield deployment


@pytest.fixture
def deployment(_shared):
    """Already serving, with one worker. Left without unfinished jobs."""
    _shared.service.await_ready()
    yield _shared
    for status in ("queued", "running"):
        listed = _shared.service.http.get("/v1/designs", params={"status": status, "limit": 1000})
        for job in listed.json()["designs"]:
            _shared.service.cancel(job["id"])


@pytest.fixture
def service(deployment):
    return deployment.service


@pytest.fixture(params=STORES)
def fresh(request, tmp_path):
    """Not yet serving, and for one test alone."""
    with Deployment(request.param, tmp_path) as deployment:
        yield deployment
