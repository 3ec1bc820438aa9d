"""Runs the kernel's routines on a copy of the tables.

With ROBUSTSCHED_INTERPRET=1 their Python runs instead, on the same memory and with the same
results. That is hundreds of times slower, and is for the debugger.
"""

import builtins
import ctypes
import os
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Concatenate, ParamSpec, TypeVar, cast, get_type_hints

import numpy as np

from robustsched.shop.kernel import library
from robustsched.shop.kernel.records import Tables
from robustsched.shop.kernel.tables.layout import Table

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result", bound=int | None)


class _Table(ctypes.Structure):
    _fields_ = (("rows", ctypes.c_void_p), ("size", ctypes.c_uint32))


class _Header(ctypes.Structure):
    """`Tables` as C has it."""

    _fields_ = (("state", ctypes.c_void_p), *((name, _Table) for name in Tables._fields[1:]))


class _Fault(ctypes.Structure):
    _fields_ = (("kind", ctypes.c_char_p), ("place", ctypes.c_char_p))


class Kernel:
    """For one thread. `tables` has the rows, and `numbers` the same memory as flat arrays."""

    def __init__(self, originals: Mapping[str, Table]) -> None:
        # As plain numbers they are copied many times faster than as records.
        self.numbers = {name: originals[name].view(np.int64).copy() for name in Tables._fields}
        state, *others = (
            (_row_type(originals[name].dtype) * len(originals[name])).from_buffer(numbers)
            for name, numbers in self.numbers.items()
        )
        self.tables = Tables(state[0], *others)
        places = (_Table(ctypes.addressof(each), len(each)) for each in others)
        self._header, self._fault = _Header(ctypes.addressof(state), *places), _Fault()
        self._is_interpreted = os.environ.get("ROBUSTSCHED_INTERPRET") == "1"

    def run(
        self,
        routine: Callable[Concatenate[Tables, Arguments], Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Result:
        """One of `entries.ENTRIES`. An index outside its table raises IndexError."""
        if self._is_interpreted:
            return routine(self.tables, *arguments, **keywords)
        entry, returns = _entry(routine)
        result = entry(self._fault, self._header, *arguments, **keywords)
        if self._fault.kind:
            fault, self._fault = self._fault, _Fault()
            raise getattr(builtins, fault.kind.decode())(f"kernel: {fault.place.decode()}")
        return cast("Result", returns(result))


@cache
def _row_type(dtype: np.dtype[Any]) -> Any:
    return np.ctypeslib.as_ctypes_type(dtype)


@cache
def _entry(routine: Callable[..., Any]) -> tuple[Any, type]:
    hints = get_type_hints(routine)
    returns, (_, *others) = hints.pop("return"), hints.values()
    entry = library.load()[f"entry_{routine.__name__}"]
    numbers = (ctypes.c_double if each is float else ctypes.c_int64 for each in others)
    entry.argtypes = ctypes.POINTER(_Fault), ctypes.POINTER(_Header), *numbers
    entry.restype = ctypes.c_int64
    return entry, bool if returns is bool else int
