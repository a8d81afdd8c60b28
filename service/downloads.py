"""Send a file as a download, named in any script (RFC 6266)."""

import re
import unicodedata
from collections.abc import Iterator
from functools import partial
from typing import BinaryIO
from urllib.parse import quote

from tapsmith.spec.limits import MB


def file_pieces(file: BinaryIO) -> Iterator[bytes]:
    """The whole file, which is closed at the end."""
    with file:
        file.seek(0)
        yield from iter(partial(file.read, MB), b"")


def attachment(name: str) -> dict[str, str]:
    """The header that offers a reply as a file. Any text is safe as the name."""
    name = "".join(c if c.isprintable() and c not in '/\\"' else "_" for c in name)
    # For programs that know only `filename`, such as `curl -OJ`: accents go, and letters stay.
    letters = (c for c in unicodedata.normalize("NFKD", name) if not unicodedata.combining(c))
    plain = re.sub(r"[^A-Za-z0-9_.+-]+", "_", "".join(letters))
    value = f'attachment; filename="{plain}"'
    if plain != name:
        value += f"; filename*=UTF-8''{quote(name, safe='')}"
    return {"Content-Disposition": value}
