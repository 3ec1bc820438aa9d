"""The compiled placing routine, from the user's cache. Interpreted, it gives the same results.

Compiling takes a while, once for each installation. No search waits for it: a process of its own
fills the cache, and ends by itself, while the routine is interpreted and the solver works.
"""

import hashlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import TypeAlias

from robustsched.core.errors import SolverError
from robustsched.core.shipped import user_cache
from robustsched.shop.tables.records import Tables

Execute: TypeAlias = Callable[[Tables, int, int], int]

_SOURCES = ("tables/records.py", "placing/*.py", "local_search/*.py", "engine/pointers.py")
# A compiler that has not finished after so long is taken to have died.
_SECONDS_TO_COMPILE = 300
# What other installations have compiled is deleted once it has lain unused for so long.
_SECONDS_TO_KEEP = 30 * 86400

_loading = threading.Lock()
_loaded: list[Execute] = []


@cache
def _fingerprint() -> str:
    """Of all that makes numba compile anew, and of the sources that it would not notice."""
    shop = Path(__file__).resolve().parent.parent
    entry = shop / "engine" / "compiling.py"
    versions = sys.version, version("numba"), version("numpy"), platform.machine(), _processor()
    digest = hashlib.sha256(repr((versions, entry, entry.stat().st_mtime)).encode())
    for pattern in _SOURCES:
        for path in sorted(shop.glob(pattern)):
            digest.update(path.read_bytes())
    return digest.hexdigest()[:16]


def _processor() -> str:
    with suppress(OSError), Path("/proc/cpuinfo").open(encoding="utf-8") as lines:
        return next((line for line in lines if line.startswith(("flags", "Features"))), "")
    return platform.node()


def folder() -> Path:
    """In the user's cache or, where that cannot be written, in a private temporary folder."""
    wanted = user_cache() / "compiled" / _fingerprint()
    with suppress(OSError):
        wanted.mkdir(parents=True, exist_ok=True)
        if os.access(wanted, os.W_OK):
            return wanted
    return _stand_in()


@cache
def _stand_in() -> Path:
    return Path(tempfile.mkdtemp(prefix="robustsched-compiled-"))


def is_loaded() -> bool:
    return bool(_loaded)


def is_cached() -> bool:
    return is_loaded() or (folder() / "ready").exists()


def when_ready() -> Execute | None:
    """The compiled routine if it is in the cache; else None, and it is on its way."""
    if not is_cached():
        _start_compiler()
        return None
    with _loading:
        if not _loaded:
            from robustsched.shop.engine.compiling import compiled_execute

            _loaded.append(compiled_execute(folder()))
            (folder() / "ready").touch()
        return _loaded[0]


def wait_until_ready() -> Execute:
    while (execute := when_ready()) is None:
        if (folder() / "failed").exists():
            cause = (folder() / "failed").read_text(encoding="utf-8")
            shutil.rmtree(folder(), ignore_errors=True)
            raise SolverError(f"numba could not compile the local search: {cause}")
        time.sleep(0.1)
    return execute


def _start_compiler() -> None:
    """Unless one is at work."""
    with suppress(OSError):
        marker = folder() / "compiling"
        if marker.exists() and time.time() - marker.stat().st_mtime > _SECONDS_TO_COMPILE:
            marker.unlink()
        marker.touch(exist_ok=False)
        (folder() / "failed").unlink(missing_ok=True)
        for other in (user_cache() / "compiled").glob("*/ready"):
            if time.time() - other.stat().st_mtime > _SECONDS_TO_KEEP:
                shutil.rmtree(other.parent, ignore_errors=True)
        process = subprocess.Popen(
            [sys.executable, "-m", "robustsched.shop.engine.linking", str(folder())],
            cwd=Path(__file__).resolve().parents[3],
            stdin=subprocess.DEVNULL,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
            start_new_session=True,
        )
        threading.Thread(target=process.wait, daemon=True).start()
