"""Finds a C compiler, and builds a shared library with it."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
from importlib.util import find_spec
from pathlib import Path

# Zig's makers publish it as a Python package, with a C compiler and the C libraries' headers.
ZIG = "ziglang>=0.13"
# Sums wrap, and no multiplication is fused with an addition, so that every build computes alike.
_FLAGS = ("-std=gnu11", "-O2", "-shared", "-fPIC", "-fwrapv", "-ffp-contract=off", "-w")
_PROBE = "#include <setjmp.h>\nint probe(int a) { return ({ a ?: 1; }); }\n"


class BuildError(Exception):
    """There is no compiler, or it failed."""


def system_compiler() -> list[str] | None:
    """The first that can build a library from GNU C, which Microsoft's compiler cannot."""
    chosen = shlex.split(os.environ.get("CC", ""), posix=os.name == "posix")
    usual = [] if _is_stub() else [["cc"], ["gcc"], ["clang"]]
    with tempfile.TemporaryDirectory() as folder:
        for command in filter(None, [chosen, *usual]):
            if shutil.which(command[0]) and not _compile(command, _PROBE, Path(folder, "probe"))[0]:
                return command
    return None


def _is_stub() -> bool:
    """Without its developer tools, a Mac's `cc` only opens a window that offers them."""
    if sys.platform != "darwin":
        return False
    return subprocess.run(["/usr/bin/xcode-select", "-p"], capture_output=True).returncode != 0


def build_library(source: str, target: Path) -> None:
    """The target appears whole or not at all, so several processes may build it at once."""
    command = system_compiler()
    if command is None and find_spec("ziglang"):
        # Zig would otherwise use all that this processor can do, which another might not.
        command = [sys.executable, "-m", "ziglang", "cc", "-mcpu=baseline", "-s"]
    if command is None:
        raise BuildError("There is no C compiler. `pip install ziglang` brings one.")
    with tempfile.TemporaryDirectory(dir=target.parent) as folder:
        built = Path(folder, target.name)
        status, output = _compile(command, source, built)
        if status:
            raise BuildError(f"{shlex.join(command)} failed:\n{output[-2000:]}")
        try:
            built.replace(target)
        except PermissionError:
            # Windows keeps a library that another process has built and loaded meanwhile.
            if not target.exists():
                raise


def _compile(command: list[str], source: str, target: Path) -> tuple[int, str]:
    file, cache = target.with_name("kernel.c"), str(target.with_name("zig-cache"))
    file.write_text(source, encoding="utf-8")
    ended = subprocess.run(
        [*command, *_FLAGS, "-o", str(target), str(file), "-lm"],
        env={**os.environ, "ZIG_GLOBAL_CACHE_DIR": cache, "ZIG_LOCAL_CACHE_DIR": cache},
        capture_output=True,
        text=True,
        errors="replace",
    )
    return ended.returncode, ended.stdout + ended.stderr
