"""What release 0.1.0 stored: its keys, and a data directory as its embedded server left one."""

import json
from pathlib import Path

from store.connection import connect
from store.programs import bundled_program
from tests.support.processes import DURABLE, RedisServer, eventually

KEYS = json.loads(Path(__file__).with_name("format-1.json").read_text())
DESIGNS = {
    json.loads(value["hash"]["record"])["name"]: {
        field: json.loads(text) for field, text in value["hash"].items()
    }
    for key, value in KEYS.items()
    if key.startswith("tapsmith:design:")
}


def restore(redis):
    for key, value in KEYS.items():
        match value:
            case {"hash": fields}:
                redis.hset(key, mapping=fields)
            case {"zset": scores}:
                redis.zadd(key, scores)
            case {"list": items}:
                redis.rpush(key, *items)
            case _:
                redis.set(key, value["string"])


def make_directory(directory, ballast=0):
    """The keys lie in a Valkey 9 snapshot, and the key `later` in the file of writes since."""
    command = [bundled_program().path, *DURABLE]
    with RedisServer(directory, command) as server, connect(server.url) as redis:
        restore(redis)
        redis.mset({f"ballast:{n}": "x" * 100 for n in range(ballast + 1)})
        redis.bgrewriteaof()
        eventually(lambda: not redis.info("persistence")["aof_rewrite_in_progress"])
        redis.set("later", 1)
    return directory
