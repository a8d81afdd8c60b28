"""Copy designs out of a store and into one, record by record, so any two servers can exchange them.

A backup is JSON Lines: a heading, one line for each design from the oldest on, and a last line with
their number and the SHA-256 of all that came before. Later releases must open it.
"""

import hashlib
import json
from collections.abc import Iterable, Iterator
from typing import Any

from store.designs import Store, Stored
from store.record import Record, now

FORMAT = 1
MARK = "tapsmith_backup"


class BadBackup(Exception):
    """A file cannot be restored. The message says why."""


def backup_lines(store: Store) -> Iterator[bytes]:
    """Every design that is there from the first line to the last, each in one consistent state."""
    heading = json.dumps({MARK: FORMAT, "created_at": now().isoformat()}).encode() + b"\n"
    digest, count = hashlib.sha256(heading), 0
    yield heading
    for record, spec, result in store.stored_designs():
        line = b'{"record":%b,"spec":%b,"result":%b}\n' % (record, spec, result or b"null")
        digest.update(line)
        count += 1
        yield line
    yield json.dumps({"designs": count, "sha256": digest.hexdigest()}).encode() + b"\n"


def designs_in(lines: Iterable[bytes]) -> Iterator[Stored]:
    """Each design's record, spec and result. Only the end shows that the backup is whole."""
    lines = iter(lines)
    first = next(lines, b"")
    _check_heading(first)
    digest = hashlib.sha256(first)
    for number, line in enumerate(lines, start=2):
        try:
            fields = json.loads(line)
            if "sha256" in fields:
                if fields["sha256"] != digest.hexdigest() or next(lines, b"").strip():
                    raise BadBackup("its checksum does not match, so it was changed or damaged")
                return
            result = fields["result"] and _encoded(fields["result"])
            yield Record.load(_encoded(fields["record"])), _encoded(fields["spec"]), result
        except (ValueError, KeyError, TypeError, RecursionError):
            raise BadBackup(f"line {number} is damaged or cut short") from None
        digest.update(line)
    raise BadBackup("its last line is missing, so it was cut short")


def _check_heading(line: bytes) -> None:
    try:
        is_newer = json.loads(line)[MARK] > FORMAT
    except (ValueError, KeyError, TypeError, RecursionError):
        raise BadBackup("it is not a file that `tapsmith backup` wrote") from None
    if is_newer:
        raise BadBackup("a later release wrote it. Upgrade Tapsmith")


def _encoded(value: Any) -> bytes:
    return json.dumps(value, separators=(",", ":")).encode()
