"""The types that the kernel's Python may use, and their declarations in C."""

from collections.abc import Mapping
from typing import Any, NamedTuple, get_args, get_origin, get_type_hints


class Type(NamedTuple):
    """`name` is how C spells it. A record is always reached through a pointer."""

    name: str
    # Of a record, by name; of a tuple, by position.
    fields: Mapping[Any, "Type"] = {}
    # Of a table.
    row: "Type | None" = None

    @property
    def is_record(self) -> bool:
        return self.name.endswith("*")

    @property
    def is_tuple(self) -> bool:
        return 0 in self.fields


INT, FLOAT, RANGE, VOID = Type("Int"), Type("Float"), Type("Range"), Type("void")
_PLAIN: dict[object, Type] = {int: INT, bool: INT, float: FLOAT, range: RANGE, type(None): VOID}


class Types:
    """Declares each type when it is first met, after those that it is made of."""

    def __init__(self) -> None:
        self.declarations: dict[str, str] = {}
        self._records: dict[type, Type] = {}

    def of(self, hint: Any) -> Type:
        if get_origin(hint) is tuple:
            return self.tuple_of([self.of(each) for each in get_args(hint)])
        if get_origin(hint) is list:
            return self.table_of(self.of(get_args(hint)[0]))
        return _PLAIN.get(hint) or self._record(hint)

    def tuple_of(self, items: list[Type]) -> Type:
        name = "_".join(["Tuple", *(each.name.rstrip("*") for each in items), "end"])
        return self._declared(Type(name, dict(enumerate(items))))

    def table_of(self, row: Type) -> Type:
        inner = row.name.rstrip("*")
        self.declarations.setdefault(f"{inner}_table", f"TABLE({inner}_table, {inner})")
        return Type(f"{inner}_table", row=row)

    def _record(self, kind: type) -> Type:
        if kind not in self._records:
            fields = {name: self.of(hint) for name, hint in get_type_hints(kind).items()}
            self._records[kind] = self._declared(Type(f"{kind.__name__}*", fields))
        return self._records[kind]

    def _declared(self, kind: Type) -> Type:
        name = kind.name.rstrip("*")
        members = "".join(f" {each.name} {member(key)};" for key, each in kind.fields.items())
        self.declarations.setdefault(name, f"typedef struct {{{members} }} {name};")
        return kind


def member(name: str | int) -> str:
    """A field's or a variable's name in C, which no keyword and no temporary has."""
    return f"item{name}" if isinstance(name, int) else f"{name}_"
