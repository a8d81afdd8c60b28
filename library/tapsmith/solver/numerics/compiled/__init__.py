"""The one seam to the compiled loops, which an install without a C compiler does not have.

A short design is some thousand small steps, and numpy's cost for a call then counts more than the
sums do. So a few inner functions have a *twin* in `loops.c`, of the same name and arguments. The
function in Python says what both do, and they agree to rounding.
"""

import os
import warnings
from collections.abc import Callable
from functools import wraps
from importlib import import_module
from pathlib import Path
from types import ModuleType
from typing import Any, TypeVar, cast
from zlib import crc32

Function = TypeVar("Function", bound=Callable[..., Any])


def _load() -> ModuleType | None:
    if os.environ.get("TAPSMITH_PURE_PYTHON", "0") not in ("", "0"):
        return None
    try:
        built = import_module(f"{__name__}._loops")
    except ImportError:
        return None
    sources = sorted(Path(__file__).parent.glob("*.[ch]"))
    if getattr(built, "CHECKSUM", "") != str(crc32(b"".join(map(Path.read_bytes, sources)))):
        warnings.warn(
            "The compiled loops are of other sources, so they are not used and designs are slower. "
            "Install Tapsmith again, or in a checkout run `python library/hatch_build.py`.",
            stacklevel=1,
        )
        return None
    return built


loops = _load()


def twinned(plain: Function) -> Function:
    """Run the twin in its place, if that was built. Arguments go by position."""
    name = plain.__name__.lstrip("_")

    @wraps(plain)
    def either(*arguments: Any) -> Any:
        return getattr(loops, name)(*arguments) if loops else plain(*arguments)

    return cast(Function, either)
