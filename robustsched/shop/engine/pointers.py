"""Teaches numba to pass the tables by pointer, and to index them as C would.

By value, each call would copy the headers of all the arrays, and each subscript would allow for
a negative index. Rows are never counted from the end here.
"""

import operator
from typing import Any

from numba.core import cgutils, types
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    infer_getattr,
    intrinsic,
    lower_builtin,
    lower_getattr_generic,
    models,
    register_model,
    type_callable,
)


class Pointer(types.Type):
    """To the named tuple of the tables, or to the header of one of its arrays."""

    def __init__(self, target: Any, name: str) -> None:
        self.target = target
        super().__init__(name)


@register_model(Pointer)
class _PointerModel(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Pointer) -> None:
        super().__init__(manager, kind, manager.lookup(kind.target).get_value_type().as_pointer())


@intrinsic
def pointer_to(_: Any, tables: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return cgutils.alloca_once_value(builder, arguments[0])

    return Pointer(tables, "Tables")(tables), generate


@infer_getattr
class _Fields(AttributeTemplate):
    key = Pointer

    def generic_resolve(self, kind: Pointer, name: str) -> Any:
        field = kind.target[kind.target.fields.index(name)]
        if isinstance(field, types.Array):
            return Pointer(field, name if isinstance(field.dtype, types.Record) else "Vector")
        return field


def _constant(builder: Any, pointer: Any, *path: int) -> Any:
    """The tuple never changes, so the optimiser may keep what it holds in registers."""
    value = builder.load(cgutils.gep_inbounds(builder, pointer, 0, *path))
    value.set_metadata("invariant.load", builder.module.add_metadata([]))
    return value


@lower_getattr_generic(Pointer)
def _field(context: Any, builder: Any, kind: Pointer, pointer: Any, name: str) -> Any:
    position = kind.target.fields.index(name)
    if isinstance(kind.target[position], types.Array):
        return cgutils.gep_inbounds(builder, pointer, 0, position)
    return _constant(builder, pointer, position)


def _header(context: Any, builder: Any, kind: Pointer, pointer: Any, name: str) -> Any:
    position = context.data_model_manager[kind.target].get_field_position(name)
    return _constant(builder, pointer, position)


def _row(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    data = _header(context, builder, signature.args[0], arguments[0], "data")
    return builder.gep(data, [context.cast(builder, arguments[1], signature.args[1], types.intp)])


@type_callable(operator.getitem)
def _type_get(_: Any) -> Any:
    return lambda table, index: table.target.dtype if isinstance(table, Pointer) else None


@lower_builtin(operator.getitem, Pointer, types.Integer)
def _get(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    row = _row(context, builder, signature, arguments)
    return context.unpack_value(builder, signature.return_type, row)


@type_callable(operator.setitem)
def _type_set(_: Any) -> Any:
    return lambda table, index, value: types.none if isinstance(table, Pointer) else None


@lower_builtin(operator.setitem, Pointer, types.Integer, types.Integer)
def _set(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    value = context.cast(builder, arguments[2], signature.args[2], types.int64)
    builder.store(value, _row(context, builder, signature, arguments))
    return context.get_dummy_value()


@type_callable(len)
def _type_length(_: Any) -> Any:
    return lambda table: types.intp if isinstance(table, Pointer) else None


@lower_builtin(len, Pointer)
def _length(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    return _header(context, builder, signature.args[0], arguments[0], "nitems")
