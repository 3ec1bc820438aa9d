"""Finds the compiled kernel. An installed package has it, and a checkout builds its own."""

import ctypes
import hashlib
import subprocess
import sys
from contextlib import suppress
from functools import cache
from pathlib import Path

from robustsched.core.errors import SolverError

_FOLDER = Path(__file__).resolve().parent
_CHECKOUT = _FOLDER.parents[2]
_COMPILER = _CHECKOUT / "kernel_compiler"
INSTALLED = _FOLDER / f"compiled-kernel{'.dll' if sys.platform == 'win32' else '.so'}"


def of_checkout() -> Path:
    """Its name is a digest of all that it is made from, so a stale one is never found."""
    digest = hashlib.sha256()
    for source in sorted([*_FOLDER.rglob("*.py"), *_COMPILER.glob("*.py"), *_COMPILER.glob("*.h")]):
        digest.update(source.read_bytes())
    return INSTALLED.with_stem(f"{INSTALLED.stem}-{digest.hexdigest()[:16]}")


@cache
def path() -> Path:
    if not (_COMPILER.is_dir() and (_CHECKOUT / "pyproject.toml").is_file()):
        return INSTALLED
    if not (current := of_checkout()).exists():
        _build(current)
    return current


def _build(target: Path) -> None:
    command = [sys.executable, "-m", _COMPILER.name, str(target)]
    ended = subprocess.run(command, cwd=_CHECKOUT, capture_output=True, text=True)
    if ended.returncode:
        raise SolverError(
            f"The kernel's source in {_FOLDER} has changed, and cannot be compiled: "
            f"{ended.stderr.strip()}"
        )
    for stale in {*_FOLDER.glob(f"{INSTALLED.stem}-*")} - {target}:
        with suppress(OSError):
            stale.unlink()


@cache
def load() -> ctypes.CDLL:
    """Its routines release the interpreter's lock."""
    try:
        return ctypes.CDLL(str(path()))
    except OSError as error:
        raise SolverError(
            f"The compiled kernel cannot be loaded ({error}). Install robustsched again."
        ) from None
