"""Commands that only the embedded server gets. A server of the operator's own is left as it is."""

from typing import Any

from store import keys
from store.connection import connect, translated
from store.embedded import READ_ONLY, WRITABLE


class Control:
    def __init__(self, url: str) -> None:
        self._redis: Any = connect(url)

    @translated()
    def data_bytes(self) -> int:
        """About what the data would take as a compacted file. Refused until the data is loaded."""
        self._redis.exists(keys.SEQUENCE)
        return self._redis.info("memory")["used_memory_dataset"]

    @translated()
    def set_read_only(self, read_only: bool) -> None:
        settings = READ_ONLY if read_only else WRITABLE
        if self._redis.config_get(*settings) != settings:
            self._redis.config_set(*(part for pair in settings.items() for part in pair))

    @translated()
    def start_compaction(self) -> None:
        """The server writes new files beside the old ones, and switches in one atomic rename."""
        if not self.is_compacting():
            self._redis.bgrewriteaof()

    @translated()
    def is_compacting(self) -> bool:
        state = self._redis.info("persistence")
        return bool(state["aof_rewrite_in_progress"] or state["aof_rewrite_scheduled"])
