"""Translates expressions. Operands are evaluated from left to right, as in Python."""

import ast
from collections.abc import Callable, Sequence
from itertools import count, pairwise
from pathlib import Path
from types import FunctionType
from typing import NamedTuple, Protocol

from kernel_compiler.c_types import FLOAT, INT, RANGE, Type, Types, member

_OPERATORS: dict[type[ast.AST], str] = {
    **{ast.Add: "+", ast.Sub: "-", ast.Mult: "*"},
    **{ast.LShift: "<<", ast.RShift: ">>", ast.BitAnd: "&", ast.BitOr: "|"},
    **{ast.Lt: "<", ast.LtE: "<=", ast.Gt: ">", ast.GtE: ">=", ast.Eq: "==", ast.NotEq: "!="},
}


class Value(NamedTuple):
    code: str
    type: Type


class Program(Protocol):
    types: Types

    def function(self, function: FunctionType) -> Value:
        """Its name and what it returns."""

    def constant_table(self, items: Sequence[Value]) -> Value: ...


class Expressions:
    """Those of one function."""

    def __init__(self, function: FunctionType, program: Program) -> None:
        self.variables: dict[str, Type] = {}
        self._function, self._program, self._numbers = function, program, count()

    def error(self, node: ast.AST, cause: str) -> SyntaxError:
        return SyntaxError(f"{self._place(node)}: {cause}: {ast.unparse(node).splitlines()[0]}")

    def temporary(self) -> str:
        return f"t{next(self._numbers)}"

    def _place(self, node: ast.AST) -> str:
        code = self._function.__code__
        line = code.co_firstlineno + getattr(node, "lineno", 1) - 1
        return f"{Path(code.co_filename).name}:{line}, in {code.co_name}"

    def value(self, node: ast.expr) -> Value:
        match node:
            case ast.Constant(constant):
                return self._constant(constant, node)
            case ast.Name(name) if name in self.variables:
                return Value(member(name), self.variables[name])
            case ast.Name(name):
                return self._constant(self._function.__globals__.get(name), node)
            case ast.Attribute(owner, name):
                return self._attribute(self.value(owner), name, node)
            case ast.Subscript(owner, index):
                return self._subscript(self.value(owner), index, node)
            case ast.Tuple(items):
                return self._in_order(items, self._tuple)
            case ast.UnaryOp(ast.Not(), operand):
                return Value(f"(!{self.number(operand).code})", INT)
            case ast.UnaryOp(ast.USub(), operand):
                code, kind = self.number(operand)
                return Value(f"(-{code})", kind)
            case ast.BinOp(left, operator, right):
                return self._in_order([left, right], lambda x: self.binary(operator, *x, at=node))
            case ast.BoolOp(operator, operands):
                return self._logical(operator, list(map(self.number, operands)))
            case ast.IfExp(test, body, otherwise):
                one, two = self.value(body), self.value(otherwise)
                code = f"({self.number(test).code} ? {one.code} : {two.code})"
                return Value(code, _common([one, two]))
            case ast.Compare(left, [ast.In()], [ast.Tuple(items)]):
                return self._in_order([left, *items], _is_among, reused=True)
            case ast.Compare(left, operators, rest) if _OPERATORS.keys() >= {*map(type, operators)}:
                return self._comparison(operators, [left, *rest], node)
            case ast.Call(ast.Name(name), arguments, []):
                return self._call(name, arguments, node)
        raise self.error(node, "the kernel cannot use this expression")

    def number(self, node: ast.expr) -> Value:
        if (value := self.value(node)).type not in (INT, FLOAT):
            raise self.error(node, "this must be a number")
        return value

    def _in_order(
        self,
        nodes: Sequence[ast.expr],
        combine: Callable[[list[Value]], Value],
        reused: bool = False,
    ) -> Value:
        """C leaves the order of operands open, which matters once one of them calls a function."""
        values = list(map(self.value, nodes))
        calls = any(isinstance(each, ast.Call) for node in nodes for each in ast.walk(node))
        if not (reused or (calls and len(nodes) > 1)):
            return combine(values)
        held = [Value(self.temporary(), each.type) for each in values]
        steps = (f"{x.type.name} {x.code} = {y.code}; " for x, y in zip(held, values, strict=True))
        code, kind = combine(held)
        return Value(f"({{ {''.join(steps)}{code}; }})", kind)

    def _constant(self, constant: object, node: ast.AST) -> Value:
        match constant:
            case float():
                return Value(f"({constant!r})", FLOAT)
            case int():
                return Value(f"((Int){int(constant)}LL)", INT)
            case tuple() if all(isinstance(each, tuple) for each in constant):
                rows = [self._tuple([self._constant(x, node) for x in row]) for row in constant]
                return self._program.constant_table(rows)
            case tuple():
                return self._program.constant_table([self._constant(x, node) for x in constant])
        raise self.error(node, "this is no variable, no number and no tuple of numbers")

    def _tuple(self, items: list[Value]) -> Value:
        kind = self._program.types.tuple_of([each.type for each in items])
        return Value(f"({kind.name}){{{', '.join(each.code for each in items)}}}", kind)

    def _attribute(self, owner: Value, name: str, node: ast.AST) -> Value:
        if owner.type == RANGE and name in ("start", "stop"):
            return Value(f"{owner.code}.{name}", INT)
        if name not in owner.type.fields:
            raise self.error(node, "there is no such field")
        return Value(f"{owner.code}->{member(name)}", owner.type.fields[name])

    def _subscript(self, owner: Value, index: ast.expr, node: ast.AST) -> Value:
        kind, place = owner.type, f'"{self._place(node)}"'
        match index:
            case ast.Constant(int(position)) if position in kind.fields:
                return Value(f"{owner.code}.{member(position)}", kind.fields[position])
            case ast.Slice(ast.expr() as start, ast.expr() as stop, None) if kind.row:
                # Python copies a slice of numbers, which C would go on sharing.
                if kind.row.is_record:
                    call = f"{kind.name}_slice({owner.code}, %s, %s, {place})"
                    return self._in_order(
                        [start, stop], lambda x: Value(call % (x[0].code, x[1].code), kind)
                    )
            case _ if kind.row and (at := self.value(index)).type == INT:
                return row_at(f"{kind.name}_at({owner.code}, {at.code}, {place})", kind.row)
        raise self.error(node, "the kernel cannot use this subscript")

    def binary(self, operator: ast.AST, left: Value, right: Value, *, at: ast.AST) -> Value:
        kind, both = _common([left, right]), f"{left.code}, {right.code}"
        match operator:
            case _ if kind not in (INT, FLOAT):
                pass
            case ast.Div():
                return Value(f"((Float){left.code} / {right.code})", FLOAT)
            case ast.Pow():
                return Value(f"{'power' if kind == INT else 'pow'}({both})", kind)
            case ast.FloorDiv() if kind == INT:
                return Value(f'floor_divide({both}, "{self._place(at)}")', INT)
            case ast.Mod() if kind == INT:
                return Value(f'modulo({both}, "{self._place(at)}")', INT)
            case _ if type(operator) in _OPERATORS:
                return Value(f"({left.code} {_OPERATORS[type(operator)]} {right.code})", kind)
        raise self.error(at, "the kernel cannot use this operator")

    def _logical(self, operator: ast.boolop, operands: list[Value]) -> Value:
        """The operand that decides, as in Python."""
        code = operands[-1].code
        for each in reversed(operands[:-1]):
            is_and = isinstance(operator, ast.And)
            code = f"({each.code} ? {code} : 0)" if is_and else f"({each.code} ?: {code})"
        return Value(code, _common(operands))

    def _comparison(
        self, operators: list[ast.cmpop], operands: list[ast.expr], node: ast.AST
    ) -> Value:
        if any(isinstance(each, ast.Call) for later in operands[2:] for each in ast.walk(later)):
            raise self.error(node, "Python might skip this call, so compare in two steps")

        def compare(values: list[Value]) -> Value:
            signs = (_OPERATORS[type(each)] for each in operators)
            tests = (_compared(a, x, b) for x, (a, b) in zip(signs, pairwise(values), strict=True))
            return Value(f"((Int)({' && '.join(tests)}))", INT)

        return self._in_order(operands, compare)

    def _call(self, name: str, arguments: list[ast.expr], node: ast.AST) -> Value:
        match name, arguments:
            case _ if isinstance(callee := self._function.__globals__.get(name), FunctionType):
                c_name, kind = self._program.function(callee)
                return self._in_order(
                    arguments, lambda x: Value(f"{c_name}({', '.join(v.code for v in x)})", kind)
                )
            case "min" | "max", [_, _, *_]:
                return self._in_order(arguments, lambda x: self._extreme(name, x), reused=True)
            case "range", [stop]:
                return Value(f"(Range){{0, {self.number(stop).code}}}", RANGE)
            case "range", [_, _]:
                return self._in_order(
                    arguments, lambda x: Value(f"(Range){{{x[0].code}, {x[1].code}}}", RANGE)
                )
            case "len", [sized]:
                code, kind = self.value(sized)
                return Value(f"range_length({code})" if kind == RANGE else f"(Int){code}.size", INT)
            case "int" | "float", [argument]:
                kind = INT if name == "int" else FLOAT
                return Value(f"(({kind.name}){self.number(argument).code})", kind)
            case "abs", [argument]:
                code, kind = self.number(argument)
                return Value(f"{'__builtin_llabs' if kind == INT else 'fabs'}({code})", kind)
            case "log", [argument]:
                return Value(f"log({self.number(argument).code})", FLOAT)
        raise self.error(node, "the kernel cannot call this")

    def _extreme(self, name: str, values: list[Value]) -> Value:
        sign, kind, best = "<" if name == "min" else ">", _common(values), self.temporary()
        steps = "".join(f"{best} = {x} {sign} {best} ? {x} : {best}; " for x, _ in values[1:])
        return Value(f"{kind.name} {best} = {values[0].code}; {steps}{best}", kind)


def row_at(pointer: str, row: Type) -> Value:
    return Value(pointer if row.is_record else f"(*{pointer})", row)


def _common(values: Sequence[Value]) -> Type:
    return FLOAT if any(each.type == FLOAT for each in values) else values[0].type


def _is_among(values: list[Value]) -> Value:
    return Value(f"(Int)({' || '.join(f'{values[0].code} == {x}' for x, _ in values[1:])})", INT)


def _compared(left: Value, sign: str, right: Value) -> str:
    """Tuples are compared by their first items that differ."""
    if not left.type.is_tuple:
        return f"{left.code} {sign} {right.code}"
    pairs = [(f"{left.code}.{member(n)}", f"{right.code}.{member(n)}") for n in left.type.fields]
    code = f"0 {sign} 0"
    for one, two in reversed(pairs):
        code = f"({one} != {two} ? {one} {sign} {two} : {code})"
    return code
