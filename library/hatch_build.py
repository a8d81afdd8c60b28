"""The build hook of the library and of the whole package.

It compiles the solver's inner loops into a wheel, which without a C compiler is pure Python. Run
as a program, it builds them in a checkout, as an editable install does.
"""

import os
import shlex
import subprocess
import sys
import sysconfig
import tempfile
from pathlib import Path
from typing import Any
from zlib import crc32

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

CLIENT = "tapsmith_client"
LOOPS, BUILT = "tapsmith/solver/numerics/compiled", "_loops.abi3.so"
SOURCES = Path(__file__).parent / LOOPS
# No flag may let the compiler reorder sums or fuse products: `loops.c` relies on their rounding.
FLAGS = "-std=c11 -O3 -ffp-contract=off -fno-math-errno -fno-trapping-math -fvisibility=hidden"


def compile_loops(folder: Path) -> bool:
    """Whether it worked. `CC` names the compiler."""
    (folder / BUILT).unlink(missing_ok=True)  # a running process may have it mapped
    if os.name != "posix" or sys.implementation.name != "cpython":
        return False
    command = [*shlex.split(os.environ.get("CC") or "cc"), *FLAGS.split(), "-shared", "-fPIC"]
    command += ["-I", sysconfig.get_path("include"), *map(str, sorted(SOURCES.glob("*.c")))]
    checksum = crc32(b"".join(map(Path.read_bytes, sorted(SOURCES.glob("*.[ch]")))))
    command += [f'-DCHECKSUM="{checksum}"']
    command += ["-undefined", "dynamic_lookup"] if sys.platform == "darwin" else ["-lm"]
    try:
        subprocess.run([*command, "-o", str(folder / BUILT)], check=True)
    except (OSError, subprocess.CalledProcessError) as error:
        print(f"The loops were not compiled, so short designs are slower: {error}", file=sys.stderr)
        return False
    return True


class Hook(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        self._scratch = tempfile.TemporaryDirectory()
        if self.config.get("carry-client"):
            self._carry_client(build_data)
        if version == "editable":
            compile_loops(SOURCES)
        elif self.target_name == "wheel" and compile_loops(folder := Path(self._scratch.name)):
            platform = self.build_config.builder.get_best_matching_tag().rpartition("-")[2]
            build_data["force_include"][str(folder / BUILT)] = f"{LOOPS}/{BUILT}"
            build_data["pure_python"], build_data["tag"] = False, f"cp311-abi3-{platform}"

    def finalize(self, version: str, build_data: dict[str, Any], artifact_path: str) -> None:
        self._scratch.cleanup()

    def _carry_client(self, build_data: dict[str, Any]) -> None:
        """Into the library's wheel and sdist, since no index can supply that package."""
        root = Path(self.root)
        # An sdist has its own copy. In a checkout it lies beside the library.
        source = root / CLIENT if (root / "PKG-INFO").exists() else root.parent / "client" / CLIENT
        build_data["force_include"][str(source)] = CLIENT


if __name__ == "__main__":
    sys.exit(not compile_loops(SOURCES))
