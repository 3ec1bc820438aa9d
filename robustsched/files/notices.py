"""Warnings about a file that was read all the same, for whoever asked for it."""

import logging
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

_listener: ContextVar[Callable[[str], None]] = ContextVar(
    "listener", default=logging.getLogger("robustsched").warning
)


def warn(message: str) -> None:
    _listener.get()(message)


@contextmanager
def warnings_to(listener: Callable[[str], None]) -> Iterator[None]:
    token = _listener.set(listener)
    try:
        yield
    finally:
        _listener.reset(token)
