"""Every name that Tapsmith uses in Redis, beside RQ's own. They belong to the stored format."""

from schemas.job import Status

SEQUENCE = "tapsmith:sequence"  # counts submissions
RESERVED = "tapsmith:reserved"  # the sum of the records' `reserved_bytes`
EXPIRING = "tapsmith:expiring"  # sorted set: ids by the time of their removal
COUNTERS = "tapsmith:counters"  # hash: see store.statistics
CHANGES = "tapsmith:changes"  # channel: "ID STATUS" after each change


def design(id: str) -> str:
    """A hash with the JSON fields `record`, `spec` and, after success, `result`."""
    return f"tapsmith:design:{id}"


def index(status: Status | None = None) -> str:
    """A sorted set of ids, by sequence number."""
    return f"tapsmith:index:{status or 'all'}"


def idempotency(digest: str) -> str:
    """The id that an `Idempotency-Key` with this SHA-256 created."""
    return f"tapsmith:idempotency:{digest}"
