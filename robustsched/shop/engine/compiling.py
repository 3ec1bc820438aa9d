"""Compiles `commands.execute`, and all that it calls, with numba.

Importing numba takes half a second, so `cache` decides when this module is imported.
"""

from collections.abc import Callable
from pathlib import Path
from types import FunctionType

import numba
from numba.extending import register_jitable

from robustsched.shop.engine.pointers import pointer_to
from robustsched.shop.local_search.commands import execute
from robustsched.shop.model import Shop
from robustsched.shop.tables.layout import Layout
from robustsched.shop.tables.records import Tables

# Nothing is allocated, so no references need counting.
_OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _entry(shop: Tables, command: int, argument: int) -> int:
    return execute(pointer_to(shop), command, argument)


def _register(function: FunctionType, seen: set[FunctionType]) -> None:
    if function not in seen:
        seen.add(function)
        register_jitable(no_cpython_wrapper=True, **_OPTIONS)(function)
        for name in function.__code__.co_names:
            if isinstance(callee := function.__globals__.get(name), FunctionType):
                _register(callee, seen)


def compiled_execute(cache: Path) -> Callable[[Tables, int, int], int]:
    """Loads the machine code from the folder, or else compiles it and saves it there."""
    assert isinstance(execute, FunctionType)
    _register(execute, set())
    before = numba.config.CACHE_DIR
    # Numba itself would not notice a change in another file than this one.
    numba.config.CACHE_DIR = str(cache)
    try:
        dispatcher = numba.njit(nogil=True, cache=True, **_OPTIONS)(_entry)
    finally:
        numba.config.CACHE_DIR = before
    signature = numba.typeof(Layout(Shop((), ())).compiled()), numba.int64, numba.int64
    # Called directly, it does not work out the tables' types anew each time.
    entry_point: Callable[[Tables, int, int], int] = dispatcher.compile(signature)
    return entry_point
