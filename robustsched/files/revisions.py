"""Keeps a file that someone else has saved meanwhile from being overwritten."""

import hashlib
import os
from itertools import count
from pathlib import Path

from robustsched.core.errors import InputError
from robustsched.files.atomic import write_text


class Revision:
    """What a file held when it was last seen here. Make it before the file is read."""

    def __init__(self, path: Path) -> None:
        self._path = os.path.realpath(path)
        self._digest = _digest(path)

    @property
    def is_stale(self) -> bool:
        return _digest(Path(self._path)) not in (self._digest, None)

    def save(self, path: Path, text: str) -> None:
        """If this is the file, and it has changed, both are kept and the error says where."""
        if os.path.realpath(path) != self._path:
            write_text(path, text)
        elif not self.is_stale:
            write_text(path, text)
            self._digest = hashlib.sha256(text.encode()).digest()
        else:
            names = (path.with_stem(f"{path.stem}-unmerged-{number}") for number in count(1))
            beside = next(name for name in names if not name.exists())
            write_text(beside, text)
            raise InputError(
                f"{path} was saved by someone else meanwhile, and is left as it is. This result"
                f" knows nothing of that change, and is saved as {beside}. To have both changes,"
                f" run this again on {path}."
            )


def _digest(path: Path) -> bytes | None:
    try:
        # A pipe cannot be read twice.
        if not path.is_file():
            return None
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").digest()
    except (OSError, ValueError):
        return None
