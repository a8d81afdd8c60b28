"""What the embedded server's keeper knows of a fault, for the other processes of `serve` to say.

They see only a refused write or a closed socket. The cause cannot reach them through the store or
through a file, since the disk may be full, so it stands in memory that all forked processes share.
"""

import json
import mmap

_SIZE = 4096
_shared = mmap.mmap(-1, _SIZE)


def post(code: str, detail: str) -> None:
    _shared[:] = json.dumps([code, detail[: _SIZE // 8]]).encode().ljust(_SIZE)


def clear() -> None:
    _shared[:] = bytes(_SIZE)


def read() -> tuple[str, str] | None:
    """The code and the detail of the fault, if there is one."""
    try:
        code, detail = json.loads(_shared[:])
    except ValueError:  # it is empty, or is being written
        return None
    return code, detail
