"""Writing that either replaces a file whole or leaves it as it was."""

import os
import secrets
import shutil
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from robustsched.core.errors import InputError


def write_text(path: Path, text: str, encoding: str = "utf-8") -> None:
    write_bytes(path, text.encode(encoding))


def write_bytes(path: Path, content: bytes) -> None:
    with _reporting(path):
        if _is_stream(path):
            path.write_bytes(content)
            return
        with _draft(path) as (draft, target):
            with draft.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            if target.exists():
                shutil.copymode(target, draft)
            draft.replace(target)


def ensure_folder(path: Path) -> Path:
    """Makes it, unless it is there."""
    try:
        path.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"{path}: cannot be made a folder: {error.strerror}") from None
    return path


def ensure_writable(path: Path) -> None:
    """Fail now, and not after a long search, if `path` cannot be written. Changes nothing."""
    with _reporting(path):
        if not _is_stream(path):
            with _draft(path):
                pass


def _is_stream(path: Path) -> bool:
    """A pipe or a device is written to, never replaced."""
    return path.is_fifo() or path.is_char_device()


@contextmanager
def _draft(path: Path) -> Iterator[tuple[Path, Path]]:
    """An empty file beside the target, which is `path` with its links followed."""
    target = Path(os.path.realpath(path))
    if target.is_dir():
        raise InputError(f"{path}: cannot be written: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"{path}: cannot be written: there is no folder {path.parent}")
    if target.exists() and not os.access(target, os.W_OK):
        raise InputError(f"{path}: cannot be written: it is read-only")
    if target.exists():
        try:
            # On Windows only this shows that another program holds it.
            target.open("ab").close()
        except PermissionError:
            raise InputError(f"{path}: cannot be written: it is open in another program") from None
    draft = target.with_name(f".robustsched-{secrets.token_hex(6)}.tmp")
    draft.touch(exist_ok=False)
    try:
        yield draft, target
    finally:
        with suppress(OSError):
            draft.unlink()


@contextmanager
def _reporting(path: Path) -> Iterator[None]:
    try:
        yield
    except OSError as error:
        raise InputError(f"{path}: cannot be written: {error.strerror or error}") from None
