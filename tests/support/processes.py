"""Start Tapsmith and Redis as a user would, and leave nothing running."""

import json
import os
import signal
import socket
import subprocess
import sys
import threading
import time
from contextlib import suppress
from functools import partial
from pathlib import Path

import httpx
import psutil
import redis

from store.programs import programs
from worker.lifetime import end_with

ROOT = Path(__file__).parents[2]
TAPSMITH = (sys.executable, "-m", "cli")
DURABLE = ("--appendonly", "yes", "--appendfsync", "always", "--save", "")
PATIENCE = 90  # seconds; only a failing test waits this long
# The one setting that the tests inherit, so that they can be run on each kind of server.
STORE_SERVER = os.environ.get("TAPSMITH_STORE_SERVER")


def eventually(check, seconds=PATIENCE):
    """The first true value of `check()`."""
    deadline = time.monotonic() + seconds
    while not (value := check()):
        assert time.monotonic() < deadline, f"Still false after {seconds} s"
        time.sleep(0.03)
    return value


def is_gone(process):
    try:
        return not process.is_running() or process.status() == psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return True


def environment(**settings):
    """Without the developer's own settings. `max_taps=5` sets TAPSMITH_MAX_TAPS."""
    inherited = {k: v for k, v in os.environ.items() if not k.startswith("TAPSMITH_")}
    settings = {"store_server": STORE_SERVER or ""} | settings
    return inherited | {f"TAPSMITH_{k.upper()}": str(v) for k, v in settings.items()}


def run_tapsmith(*arguments, input=None, **settings):
    """A command that ends by itself."""
    return subprocess.run(
        [*TAPSMITH, *map(str, arguments)],
        input=input,
        env=environment(**settings),
        cwd=ROOT,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
    )


def run_checked(*command, **options):
    """Any program, which must succeed. Gives its output."""
    run = subprocess.run(command, capture_output=True, text=True, **options)
    assert run.returncode == 0, run.stdout[-8000:] + run.stderr[-4000:]
    return run.stdout


def _spawn(command, **options):
    """In a process group of its own, and ended with the test run even if that is killed."""
    return subprocess.Popen(
        command,
        stdin=subprocess.DEVNULL,
        start_new_session=True,
        preexec_fn=partial(end_with, os.getpid()),
        **options,
    )


class Command:
    """A `tapsmith` command in the background, with its log in a file."""

    def __init__(self, directory, *arguments, program=TAPSMITH, cwd=ROOT, **settings):
        directory.mkdir(parents=True, exist_ok=True)
        self.log = directory / f"{arguments[0]}-{time.monotonic_ns()}.log"
        with self.log.open("w") as log:
            self.process = _spawn(
                [*program, *map(str, arguments)], env=environment(**settings), cwd=cwd, stderr=log
            )

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.stop()

    def events(self, message="", **fields):
        """The log's lines that start with `message` and have these fields."""
        lines = self.log.read_text().split("\n")[:-1]
        events = [json.loads(line) for line in lines if line.startswith("{")]
        return [
            event
            for event in events
            if event["message"].startswith(message) and fields.items() <= event.items()
        ]

    def await_event(self, message, **fields):
        def found():
            assert self.process.poll() is None, self.log.read_text()
            return self.events(message, **fields)

        return eventually(found)[-1]

    def child(self, role):
        """The latest process in this role: "store", "api", "small worker" or "long worker"."""
        return psutil.Process(self.await_event("Process started", role=role)["child"])

    def worker_of(self, id, attempt=1):
        return psutil.Process(self.await_event("Job running", job=id, attempt=attempt)["pid"])

    def process_of(self, id, attempt=1):
        """The forked process in which a job runs."""
        return eventually(self.worker_of(id, attempt).children)[0]

    def family(self):
        if self.process.poll() is not None:
            return []
        supervisor = psutil.Process(self.process.pid)
        return [supervisor, *supervisor.children(recursive=True)]

    def kill(self):
        """As a power cut would."""
        family = self.family()
        for member in family:
            with suppress(psutil.NoSuchProcess):
                member.kill()
        self.process.wait()
        eventually(lambda: all(map(is_gone, family)))

    def stop(self):
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.kill()


class Service(Command):
    """`tapsmith serve` on a free port, with one worker unless told otherwise."""

    def __init__(self, directory, command=("serve",), **settings):
        self.data_dir = directory / "data"
        defaults = {"port": 0, "workers": 1, "threads": 1, "data_dir": self.data_dir}
        super().__init__(directory, *command, **defaults | settings)
        self._clients = {}
        try:
            self.url = self.await_event("Serving")["url"]
            self.redis_url = settings.get("redis_url") or self.await_event("Keeping")["redis_url"]
            self.await_ready("/healthz" if settings.get("workers") == 0 else "/readyz")
        except BaseException:
            self.kill()
            raise

    @property
    def http(self):
        """One for each thread: a shared pool can close a connection that another is reading."""
        if (thread := threading.get_ident()) not in self._clients:
            self._clients[thread] = httpx.Client(  # without TLS, so it need load no certificates
                base_url=self.url, timeout=PATIENCE + 30, trust_env=False, verify=False
            )
        return self._clients[thread]

    def await_ready(self, path="/readyz"):
        eventually(lambda: self.http.get(path).is_success)

    def submit(self, spec):
        reply = self.http.post("/v1/designs", json=spec)
        assert reply.status_code == 202, reply.text
        return reply.json()["id"]

    def job(self, id):
        return self.http.get(f"/v1/designs/{id}").raise_for_status().json()

    def finished(self, id):
        reply = self.http.get(f"/v1/designs/{id}", headers={"Prefer": f"wait={PATIENCE}"})
        return reply.raise_for_status().json()

    def design(self, spec):
        job = self.finished(self.submit(spec))
        assert job["status"] == "succeeded", job
        return job

    def cancel(self, id):
        return self.http.post(f"/v1/designs/{id}/cancel").raise_for_status().json()

    def stop(self):
        for client in self._clients.values():
            client.close()
        return super().stop()


class RedisServer:
    """A separate server on a free port of loopback, with its data on disk."""

    binary = str(next(programs(STORE_SERVER)).path)  # the one that the product would embed

    def __init__(self, directory, command=None):
        directory.mkdir(parents=True, exist_ok=True)
        self._directory = directory
        self._command = command or [self.binary, *DURABLE]
        # Bound and never listening: it keeps others off the port while the server is down.
        self._reservation = socket.socket()
        self._reservation.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, 1)
        self._reservation.bind(("127.0.0.1", 0))
        self._port = self._reservation.getsockname()[1]
        if sys.platform != "linux":  # where the server could not bind beside it
            self._reservation.close()
        self.url = f"redis://127.0.0.1:{self._port}/0"
        self.start()

    def __enter__(self):
        return self

    def __exit__(self, *error):
        self.kill()
        self._reservation.close()

    def start(self):
        self.process = _spawn(
            [*self._command, "--bind", "127.0.0.1", "--port", str(self._port)],
            env=os.environ | {"LC_ALL": "C"},
            cwd=self._directory,
            stdout=subprocess.DEVNULL,
        )
        eventually(partial(answers, self.url))

    def kill(self):
        self.process.send_signal(signal.SIGKILL)
        self.process.wait()


def answers(url):
    with suppress(redis.RedisError), redis.Redis.from_url(url) as connection:
        return connection.exists("anything") == 0
    return False
