"""Start the store, the API and the workers under one supervisor, and run until a signal."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING

from cli.options import fail
from schemas.limits import Limits
from store.connection import StoreUnavailable
from store.designs import Store
from store.embedded import CannotEmbed, claim
from worker.cores import usable_cores
from worker.pool import worker_processes
from worker.reaper import Reaper
from worker.supervisor import Child, Supervisor

if TYPE_CHECKING:
    from cli.api import Api

log = logging.getLogger(__name__)

MOST_DEFAULT_WORKERS = 4
OLDEST_REDIS = (6, 2)  # RQ takes a job with BLMOVE


@dataclass(frozen=True)
class Embedded:
    directory: Path
    memory_bytes: int


def run_processes(
    redis: str | Embedded,
    api: "Api | None",
    workers: int | None,
    threads: int | None,
    limits: Limits,
) -> None:
    if workers is None:
        workers = min(usable_cores(), MOST_DEFAULT_WORKERS)
    with Supervisor() as supervisor:
        url = redis if isinstance(redis, str) else _start_embedded(supervisor, redis)
        store = _open(url)
        reaper = Reaper(store)
        if api:
            supervisor.start(Child("api", partial(api.run, url)))
        supervisor.start(*worker_processes(url, workers, limits, threads or usable_cores(), reaper))
        if api:
            log.info(
                "Serving on %s, with the API's manual at /docs", api.url, extra={"url": api.url}
            )
        while not supervisor.stopping:
            reaper.sweep_if_due()
            supervisor.tick()
        log.info("Stopping")


def _start_embedded(supervisor: Supervisor, embedded: Embedded) -> str:
    try:
        server = supervisor.enter_context(claim(embedded.directory, embedded.memory_bytes))
    except CannotEmbed as error:
        fail(str(error))
    child, store = Child("store", server.run), Store(server.url)
    supervisor.start(child)
    while not supervisor.stopping:
        with suppress(StoreUnavailable):
            store.count("queued")  # refused until the data is loaded
            log.info("Keeping designs in %s", server.directory, extra={"redis_url": server.url})
            break
        if not (child.process and child.process.is_alive()):
            fail(f"The embedded server did not start. See {server.log}.", status=1)
        time.sleep(0.02)
    return server.url


def _open(url: str) -> Store:
    """A store that is away may come later; the reaper logs that."""
    try:
        store = Store(url)
        server = store.server_info()
    except (TypeError, ValueError) as error:
        fail(f"The Redis URL is not valid: {error}. One looks like redis://HOST:6379/0.")
    except StoreUnavailable:
        return store
    version = str(server["redis_version"])
    if tuple(map(int, version.split(".")[:2])) < OLDEST_REDIS:
        fail(f"The workers need Redis 6.2 or later, or Valkey; this server is Redis {version}.")
    if not server.get("aof_enabled"):
        log.warning("Redis will lose recent designs if it stops. Set `appendonly yes`.")
    if server.get("maxmemory") and server.get("maxmemory_policy") != "noeviction":
        log.warning("Redis will drop designs when it is full. Set `maxmemory-policy noeviction`.")
    return store
