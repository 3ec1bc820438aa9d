"""Translates routines, and all that they call, to one C file."""

import ast
import inspect
import textwrap
from collections.abc import Iterable, Sequence
from pathlib import Path
from types import FunctionType
from typing import Any, get_type_hints

from kernel_compiler.c_types import VOID, Type, Types, member
from kernel_compiler.expressions import Expressions, Value
from kernel_compiler.statements import Statements


def translate_kernel() -> str:
    from robustsched.shop.kernel.entries import ENTRIES

    return translate(ENTRIES)


def translate(entries: Iterable[Any]) -> str:
    """Each is exported as `entry_NAME`, which takes a `Fault` first and returns an integer."""
    program = _Program()
    exports = [program.export(each) for each in entries]
    runtime = Path(__file__).with_name("runtime.h").read_text(encoding="utf-8")
    declarations = *program.types.declarations.values(), *program.constants, *program.prototypes
    return "\n".join([runtime, *declarations, *program.definitions, *exports, ""])


class _Program:
    def __init__(self) -> None:
        self.types = Types()
        self.constants: list[str] = []
        self.prototypes: list[str] = []
        self.definitions: list[str] = []
        self._functions: dict[FunctionType, Value] = {}
        self._tables: dict[str, Value] = {}

    def constant_table(self, items: Sequence[Value]) -> Value:
        # A compound literal is no constant expression, but its braces are.
        listed = ", ".join(each.code.removeprefix(f"({each.type.name})") for each in items)
        if listed not in self._tables:
            name, kind = f"constant{len(self._tables)}", self.types.table_of(items[0].type)
            self.constants.append(f"static {items[0].type.name} {name}[] = {{{listed}}};")
            self._tables[listed] = Value(f"({kind.name}){{{name}, {len(items)}}}", kind)
        return self._tables[listed]

    def _signature(self, function: FunctionType) -> tuple[dict[str, Type], Type]:
        parameters = {name: self.types.of(x) for name, x in get_type_hints(function).items()}
        return parameters, parameters.pop("return")

    def function(self, function: FunctionType) -> Value:
        if function not in self._functions:
            parameters, returns = self._signature(function)
            name = f"{function.__module__.rpartition('.')[2]}__{function.__name__}"
            self._functions[function] = Value(name, returns)
            head = f"static inline {returns.name} {name}({', '.join(_declared(parameters))})"
            self.prototypes.append(f"{head};")
            self.definitions.append(f"\n{head} {{\n{self._body(function, parameters, returns)}\n}}")
        return self._functions[function]

    def _body(self, function: FunctionType, parameters: dict[str, Type], returns: Type) -> str:
        (tree,) = ast.parse(textwrap.dedent(inspect.getsource(function))).body
        assert isinstance(tree, ast.FunctionDef)
        expressions = Expressions(function, self)
        expressions.variables.update(parameters)
        lines = list(Statements(expressions, returns).block(tree.body))
        own = {name: kind for name, kind in expressions.variables.items() if name not in parameters}
        return "\n".join([*(f"    {each} = {{0}};" for each in _declared(own)), *lines])

    def export(self, function: FunctionType) -> str:
        name, returns = self.function(function)
        parameters = self._signature(function)[0]
        declared, arguments = ", ".join(_declared(parameters)), ", ".join(map(member, parameters))
        call = f"{name}({arguments})"
        # A function that calls setjmp is optimised badly, so the routine must stay out of it.
        return (
            f"\n__attribute__((noinline)) static Int run_{name}({declared}) {{\n"
            f"    return {f'{call}, 0' if returns == VOID else call};\n}}\n"
            f"EXPORT Int entry_{function.__name__}(Fault *report, {declared}) {{\n"
            f"    GUARDED(report, return run_{name}({arguments}));\n}}"
        )


def _declared(variables: dict[str, Type]) -> list[str]:
    return [f"{kind.name} {member(name)}" for name, kind in variables.items()]
