"""Unsaved work, kept in the user's cache so that it outlives a crash."""

import hashlib
import os
import secrets
from contextlib import suppress
from pathlib import Path

from robustsched.core.plans import Plan
from robustsched.core.shipped import user_cache
from robustsched.dispatch import planfile
from robustsched.files.atomic import ensure_folder, write_text


class Unsaved:
    """Each sitting has a file of its own, so one that is left over stays until it is decided on."""

    def __init__(self, plan_file: Path) -> None:
        name = hashlib.sha256(os.fsencode(os.path.realpath(plan_file))).hexdigest()[:16]
        self._folder = user_cache() / "board"
        self._own = self._folder / f"{name}-{secrets.token_hex(4)}.json"
        self._left = sorted(self._folder.glob(f"{name}-*.json"), key=lambda x: x.stat().st_mtime)
        self._written: Plan | None = None

    @property
    def left_over(self) -> Path | None:
        """The newest that an earlier sitting has left."""
        return next((each for each in reversed(self._left) if each.is_file()), None)

    def discard_left_over(self) -> None:
        if path := self.left_over:
            self._left.remove(path)
            with suppress(OSError):
                path.unlink()

    def note(self, plan: Plan | None) -> None:
        """None once all is saved."""
        if plan is self._written:
            return
        self._written = plan
        if plan is None:
            with suppress(OSError):
                self._own.unlink()
        else:
            ensure_folder(self._folder).chmod(0o700)
            write_text(self._own, planfile.json_text(planfile.plan_data(plan)))
