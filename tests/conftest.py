"""Fixtures for every test that needs the service, running or in this process."""

import pytest

from tests.support.bench import Bench
from tests.support.processes import Service


@pytest.fixture(scope="session")
def service(tmp_path_factory):
    """A real `tapsmith serve` with its embedded server. Shared, so leave no long job in it."""
    with Service(tmp_path_factory.mktemp("service")) as running:
        yield running


@pytest.fixture(scope="session")
def service_url(service):
    return service.url


@pytest.fixture(scope="session")
def bench():
    """The routes in this process, over designs that are made once and need no store."""
    return Bench()
