"""Finds a name that an ERP, a spreadsheet or an export has written in its own way."""

import re
from collections.abc import Collection
from functools import cached_property

from robustsched.files.node import Node
from robustsched.files.wording import plain

# An export puts an apostrophe before what could pass for a formula.
_GUARD = re.compile(r"^'(?=\s*[=+\-@])")
_PADDING = re.compile(r"^0+(?=\d+(\.\d+)?$)", re.ASCII)


class Names:
    """Letter case, zeros before a number and that apostrophe count only where two names differ
    in nothing else."""

    def __init__(self, known: Collection[str], what: str = "name") -> None:
        self._known, self._what = known, what

    @cached_property
    def _by_key(self) -> dict[str, str | None]:
        found: dict[str, str | None] = {}
        for name in self._known:
            key = _key(name)
            found[key] = None if key in found else name
        return found

    def find(self, written: str) -> str | None:
        for name in (written, _GUARD.sub("", written)):
            if name in self._known:
                return name
        return self._by_key.get(_key(written))

    def read(self, node: Node) -> str:
        return self.find(node.name()) or node.choice(list(self._known), self._what)


def _key(name: str) -> str:
    return _PADDING.sub("", _GUARD.sub("", plain(name))).casefold()
