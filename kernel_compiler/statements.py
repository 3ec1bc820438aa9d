"""Translates statements. A variable has the type of the first value that it is given."""

import ast
from collections.abc import Iterator, Sequence

from kernel_compiler.c_types import FLOAT, INT, RANGE, Type, member
from kernel_compiler.expressions import Expressions, Value, row_at


class Statements:
    """Those of one function."""

    def __init__(self, expressions: Expressions, returns: Type) -> None:
        self._expressions, self._returns = expressions, returns

    def block(self, body: Sequence[ast.stmt]) -> Iterator[str]:
        for node in body:
            yield from (f"    {line}" for line in self._statement(node))

    def _statement(self, node: ast.stmt) -> Iterator[str]:
        value, number = self._expressions.value, self._expressions.number
        match node:
            case ast.Expr(ast.Constant(str())):
                pass
            case ast.Expr(call):
                yield f"{value(call).code};"
            case ast.Assign(targets, source):
                yield self._assignment(targets, value(source))
            case ast.AugAssign(target, operator, source):
                yield self._update(target, operator, source, node)
            case ast.Return(None):
                yield "return;"
            case ast.Return(ast.expr() as result):
                yield f"return {self._as(value(result), self._returns, node)};"
            case ast.Break():
                yield "break;"
            case ast.Continue():
                yield "continue;"
            case ast.If(test, body, otherwise):
                yield from (f"if ({number(test).code}) {{", *self.block(body))
                yield from ("} else {", *self.block(otherwise), "}") if otherwise else "}"
            case ast.While(test, body, []):
                yield from (f"while ({number(test).code}) {{", *self.block(body), "}")
            case ast.For(target, items, body, []):
                yield from (self._loop(target, items), *self.block(body), "}}")
            case _:
                raise self._expressions.error(node, "the kernel cannot use this statement")

    def _as(self, value: Value, kind: Type, node: ast.AST) -> str:
        if value.type != kind and (value.type, kind) != (INT, FLOAT):
            raise self._expressions.error(node, f"{kind.name} is wanted, not {value.type.name}")
        return value.code

    def _assignment(self, targets: Sequence[ast.expr], source: Value) -> str:
        held = Value(self._expressions.temporary(), source.type)
        stores = " ".join(self._store(target, held) for target in targets)
        return f"{{ {held.type.name} {held.code} = {source.code}; {stores} }}"

    def _store(self, target: ast.expr, source: Value) -> str:
        if isinstance(target, ast.Tuple):
            if len(target.elts) != len(source.type.fields):
                raise self._expressions.error(target, "the two sides differ in length")
            return " ".join(
                self._store(each, Value(f"{source.code}.{member(at)}", source.type.fields[at]))
                for at, each in enumerate(target.elts)
            )
        if isinstance(target, ast.Name):
            self._expressions.variables.setdefault(target.id, source.type)
        place = self._expressions.value(target)
        return f"{place.code} = {self._as(source, place.type, target)};"

    def _update(
        self, target: ast.expr, operator: ast.operator, source: ast.expr, node: ast.AST
    ) -> str:
        """The target is found once, and read before the source is evaluated."""
        expressions = self._expressions
        (code, kind), place, old = (
            expressions.number(target),
            *(expressions.temporary() for _ in range(2)),
        )
        new = expressions.binary(operator, Value(old, kind), expressions.number(source), at=node)
        read = f"{kind.name} *{place} = &{code}, {old} = *{place};"
        return f"{{ {read} *{place} = {self._as(new, kind, node)}; }}"

    def _loop(self, target: ast.expr, items: ast.expr) -> str:
        """Opens two braces: one for what the loop runs over, and one for its body."""
        expressions = self._expressions
        over, at = expressions.temporary(), expressions.temporary()
        match items:
            case ast.Call(
                ast.Name("range"), [start, stop, ast.UnaryOp(ast.USub(), ast.Constant(1))]
            ):
                sequence = expressions.value(ast.Call(ast.Name("range"), [start, stop], []))
                head, item = f"{at} = {over}.start; {at} > {over}.stop; {at}--", Value(at, INT)
            case _ if (sequence := expressions.value(items)).type == RANGE:
                head, item = f"{at} = {over}.start; {at} < {over}.stop; {at}++", Value(at, INT)
            case _ if sequence.type.row:
                head = f"{at} = 0; {at} < {over}.size; {at}++"
                item = row_at(f"({over}.rows + {at})", sequence.type.row)
            case _:
                raise expressions.error(items, "a loop runs over a range or a table")
        held = f"{sequence.type.name} {over} = {sequence.code};"
        return f"{{ {held} for (Int {head}) {{ {self._store(target, item)}"
