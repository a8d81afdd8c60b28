"""The arguments of the commands that look after the store. Each imports its own code."""

from pathlib import Path
from typing import Annotated

import typer

from cli import options


def register(app: typer.Typer) -> None:
    for command in (backup, restore, repair):
        app.command()(command)


def backup(
    file: Annotated[
        Path, typer.Argument(help="The file to write, in gzip if it ends in .gz; - is a pipe.")
    ],
    data_dir: options.DataDir = options.DATA_DIR,
    redis_url: options.OptionalRedisUrl = None,
    store_server: options.StoreServer = None,
) -> None:
    """Write every design to a file, whether or not the service is running.

    \b
    tapsmith backup designs.jsonl.gz
    tapsmith backup - --redis-url redis://HOST:6379/0 > designs.jsonl
    """
    from cli.maintenance import StoreOptions, back_up

    back_up(file, StoreOptions(redis_url, data_dir, store_server))


def restore(
    file: Annotated[Path, typer.Argument(help="A file from `tapsmith backup`; - is a pipe.")],
    data_dir: options.DataDir = options.DATA_DIR,
    redis_url: options.OptionalRedisUrl = None,
    store_server: options.StoreServer = None,
    max_store_bytes: options.StoreBytes = None,
) -> None:
    """Add a backup's designs to a store. Those that it has already stay as they are.

    \b
    tapsmith restore designs.jsonl.gz
    tapsmith restore designs.jsonl.gz --redis-url redis://HOST:6379/0
    """
    from cli.maintenance import StoreOptions, restore_from

    restore_from(file, StoreOptions(redis_url, data_dir, store_server, max_store_bytes))


def repair(
    data_dir: options.DataDir = options.DATA_DIR, store_server: options.StoreServer = None
) -> None:
    """Cut the embedded server's damaged file back to its last whole write, keeping a copy.

    \b
    tapsmith repair --data-dir tapsmith-data
    """
    from cli.maintenance import StoreOptions, repair_data

    repair_data(StoreOptions(None, data_dir, store_server))
