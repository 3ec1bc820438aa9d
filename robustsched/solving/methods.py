"""The record of which methods took part in a search, and what each did for the plan."""

import threading
from collections.abc import Callable
from typing import Literal, TypeAlias

from attrs import evolve

from robustsched.core.plans import Method

Deed: TypeAlias = Literal["started", "improved", "proved"]


class MethodLog:
    """Shared by the threads of one search. `tell` hears of each deed of a method once."""

    def __init__(self, tell: Callable[[str], None] = lambda _: None) -> None:
        self.tell = tell
        # The log of a search that this one is a part of.
        self.parent: MethodLog | None = None
        self._methods: dict[str, Method] = {}
        self._lock = threading.Lock()

    @property
    def methods(self) -> tuple[Method, ...]:
        """In the order in which they started."""
        return tuple(self._methods.values())

    def has(self, name: str) -> bool:
        return name in self._methods

    def note(self, name: str, deed: Deed) -> None:
        with self._lock:
            old = self._methods.get(name)
            new = old or Method(name)
            new = evolve(
                new,
                improved=new.improved or deed == "improved",
                proved=new.proved or deed == "proved",
            )
            self._methods[name] = new
        if self.parent:
            self.parent.note(name, deed)
        if new != old:
            said = {"improved": "found a better plan", "proved": "proved a bound"}
            self.tell(f"{name}: {said.get(deed, deed)}")
