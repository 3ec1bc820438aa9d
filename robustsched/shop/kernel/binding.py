"""Runs the kernel's routines on a copy of the tables.

With ROBUSTSCHED_INTERPRET=1 their Python runs instead, on the same memory and with the same
results. That is hundreds of times slower, and is for the debugger.
"""

import builtins
import ctypes
import os
from collections.abc import Callable, Mapping
from functools import cache
from typing import Any, Concatenate, Generic, ParamSpec, TypeVar, cast, get_type_hints

import numpy as np

from robustsched.shop.kernel import library
from robustsched.shop.kernel.tables.layout import Table

Arguments = ParamSpec("Arguments")
Rows = TypeVar("Rows")
Result = TypeVar("Result", bound=int | None)


class _Table(ctypes.Structure):
    _fields_ = (("rows", ctypes.c_void_p), ("size", ctypes.c_uint32))


class _Fault(ctypes.Structure):
    _fields_ = (("kind", ctypes.c_char_p), ("place", ctypes.c_char_p))


class Kernel(Generic[Rows]):
    """For one thread. `tables` has the rows, and `numbers` the same memory as flat arrays.

    The first field of `kind` is a single record. With `inner`, the second is that kernel's tables.
    """

    def __init__(
        self, originals: Mapping[str, Table], kind: type[Rows], inner: "Kernel[Any] | None" = None
    ) -> None:
        names = [name for name in get_type_hints(kind) if name in originals]
        # As plain numbers they are copied many times faster than as records.
        self.numbers = {name: originals[name].view(np.int64).copy() for name in names}
        state, *others = (
            (_row_type(originals[name].dtype) * len(originals[name])).from_buffer(numbers)
            for name, numbers in self.numbers.items()
        )
        self._inner = inner
        fields = state[0], *([inner.tables] if inner else []), *others
        self.tables: Rows = cast("Callable[..., Rows]", kind)(*fields)
        pointers = [ctypes.addressof(state), *([ctypes.addressof(inner._header)] if inner else [])]
        places = (_Table(ctypes.addressof(each), len(each)) for each in others)
        self._header: ctypes.Structure = _header(len(pointers), len(others))(*pointers, *places)
        self._fault = _Fault()
        self._is_interpreted = os.environ.get("ROBUSTSCHED_INTERPRET") == "1"

    def run(
        self,
        routine: Callable[Concatenate[Rows, Arguments], Result],
        *arguments: Arguments.args,
        **keywords: Arguments.kwargs,
    ) -> Result:
        """One of `entries.ENTRIES`. An index outside its table raises IndexError."""
        if self._is_interpreted:
            return routine(self.tables, *arguments, **keywords)
        entry, returns = _entry(routine)
        result = entry(self._fault, ctypes.byref(self._header), *arguments, **keywords)
        if self._fault.kind:
            fault, self._fault = self._fault, _Fault()
            raise getattr(builtins, fault.kind.decode())(f"kernel: {fault.place.decode()}")
        return cast("Result", returns(result))


@cache
def _header(pointers: int, tables: int) -> type[ctypes.Structure]:
    """The tables as C has them."""
    kinds = [*[ctypes.c_void_p] * pointers, *[_Table] * tables]
    fields = [(f"field{number}", kind) for number, kind in enumerate(kinds)]
    return type("Header", (ctypes.Structure,), {"_fields_": fields})


@cache
def _row_type(dtype: np.dtype[Any]) -> Any:
    return np.ctypeslib.as_ctypes_type(dtype)


@cache
def _entry(routine: Callable[..., Any]) -> tuple[Any, type]:
    hints = get_type_hints(routine)
    returns, (_, *others) = hints.pop("return"), hints.values()
    entry = library.load()[f"entry_{routine.__name__}"]
    numbers = (ctypes.c_double if each is float else ctypes.c_int64 for each in others)
    entry.argtypes = ctypes.POINTER(_Fault), ctypes.c_void_p, *numbers
    entry.restype = ctypes.c_int64
    return entry, bool if returns is bool else int
