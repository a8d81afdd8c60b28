"""A store without workers, on the program that the product would embed."""

import pytest

from store.designs import Store
from tests.support.processes import RedisServer


@pytest.fixture(scope="package")
def server(tmp_path_factory):
    with RedisServer(tmp_path_factory.mktemp("store")) as running:
        yield running


@pytest.fixture
def store(server):
    empty = Store(server.url)
    empty.redis.flushall()
    yield empty
    empty.redis.close()
