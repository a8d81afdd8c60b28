"""Counts of what became of jobs. They are kept in Redis, in the transaction that they count,
so that every API process reports the same figures for all workers."""

import math
from collections import defaultdict
from collections.abc import Mapping
from typing import Literal

from redis.client import Pipeline

from store import keys
from store.record import Record

BOUNDS = (0.01, 0.03, 0.1, 0.3, 1, 3, 10, 30, 100, 300, 1000, math.inf)  # seconds

# Not HINCRBYFLOAT, which Redis 8 writes to its files as a command that Redis 7 cannot read.
_ADD = """
local sum = (redis.call('HGET', KEYS[1], ARGV[1]) or 0) + ARGV[2]
redis.call('HSET', KEYS[1], ARGV[1], tostring(sum))
"""

Counter = Literal["submitted", "finished", "retries", "wait_seconds", "run_seconds"]
Statistics = Mapping[str, Mapping[tuple[str, ...], float]]


def count_change(transaction: Pipeline, old: Record | None, new: Record) -> None:
    """Count a change of status."""
    if old is None:
        _add(transaction, "submitted", new.method)
    elif new.status == "queued":
        _add(transaction, "retries", str(new.interruption))
    elif new.status == "running" and new.started_at and new.attempts == 1:
        waited = new.started_at - new.created_at
        _observe(transaction, "wait_seconds", new.lane, waited.total_seconds())
    elif new.finished_at:
        _add(transaction, "finished", new.status, new.error.code if new.error else "")
        if old.status == "running" and new.started_at:
            ran = new.finished_at - new.started_at
            _observe(transaction, "run_seconds", new.method, ran.total_seconds())


def parse(stored: Mapping[bytes, bytes]) -> Statistics:
    """By counter and labels. A duration's last label is `sum`, or the bound of its bucket."""
    statistics: dict[str, dict[tuple[str, ...], float]] = defaultdict(dict)
    for field, value in stored.items():
        counter, *labels = field.decode().split(":")
        statistics[counter][tuple(labels)] = float(value)
    return statistics


def _observe(transaction: Pipeline, counter: Counter, label: str, seconds: float) -> None:
    seconds = max(seconds, 0)  # the two times may come from the clocks of two machines
    _add(transaction, counter, label, str(next(bound for bound in BOUNDS if seconds <= bound)))
    _add(transaction, counter, label, "sum", amount=seconds)


def _add(transaction: Pipeline, counter: Counter, *labels: str, amount: float = 1) -> None:
    transaction.eval(_ADD, 1, keys.COUNTERS, ":".join((counter, *labels)), amount)
