"""CP-SAT variables that carry their value in the hinted schedule.

Only a complete hint gives CP-SAT an immediate solution, so each auxiliary variable is made here,
together with its hint. What is already known stays a plain number, and never reaches the model.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from robustsched.shop.calendar import Span

if TYPE_CHECKING:
    from ortools.sat.python.cp_model import Domain, IntervalVar


class Term(NamedTuple):
    expression: Any
    hint: int
    # Its range, where it is a single variable or a number, plus a constant.
    low: int = 0
    high: int = 0

    def plus(self, constant: int) -> Term:
        if not constant:
            return self
        expression, hint, low, high = self
        return Term(expression + constant, hint + constant, low + constant, high + constant)


class Literal(NamedTuple):
    """`expression` is a plain bool when the value is known."""

    expression: Any
    hint: bool

    def negated(self) -> Literal:
        known = isinstance(self.expression, bool)
        return Literal(not self.expression if known else ~self.expression, not self.hint)

    @property
    def never(self) -> bool:
        return self.expression is False

    @property
    def always(self) -> bool:
        return self.expression is True

    def times(self, factor: int = 1) -> Term:
        return Term(self.expression * factor, self.hint * factor)


class Terms:
    true = Literal(True, True)
    false = Literal(False, False)

    def __init__(self) -> None:
        # It takes half a second to load, and a run on MiniZinc may never need it.
        from ortools.sat.python import cp_model

        self.model, self._domains = cp_model.CpModel(), cp_model.Domain
        self._hints: dict[int, int] = {}

    def write_hints(self) -> None:
        """All at once, which is far quicker than one by one."""
        self.model.proto.solution_hint.vars.extend(list(self._hints))
        self.model.proto.solution_hint.values.extend(list(self._hints.values()))

    def constant(self, value: int) -> Term:
        return Term(value, value, value, value)

    def boolean(self, hint: bool) -> Literal:
        variable = self.model.new_bool_var("")
        self._hints[variable.index] = int(hint)
        return Literal(variable, hint)

    def integer(self, low: int, high: int, hint: int) -> Term:
        if low == high:
            return Term(low, low, low, low)
        variable = self.model.new_int_var(low, high, "")
        self._hints[variable.index] = hint = hint if low <= hint <= high else low
        return Term(variable, hint, low, high)

    def within(self, spans: Sequence[Span], hint: int) -> Term:
        low, high = spans[0][0], spans[-1][1]
        if len(spans) == 1:
            return self.integer(low, high, hint)
        domain = self._domain(spans)
        variable = self.model.new_int_var_from_domain(domain, "")
        self._hints[variable.index] = hint = hint if domain.contains(hint) else low
        return Term(variable, hint, low, high)

    def total(self, parts: Sequence[Term]) -> Term:
        return Term(sum(part.expression for part in parts), sum(part.hint for part in parts))

    def at_least(self, floors: Sequence[tuple[Term, Literal]], low: int, high: int) -> Term:
        """A variable that is no less than each term whose literal is true."""
        hint = max([low, *(term.hint for term, literal in floors if literal.hint)])
        result = self.integer(low, high, hint)
        for term, literal in floors:
            self.only_if(result.expression >= term.expression, literal)
        return result

    def selected(self, cases: Sequence[tuple[int, Literal]]) -> Term:
        """The value whose literal is true, and any of them if none is."""
        values = sorted({value for value, _ in cases}) or [0]
        hint = next((value for value, literal in cases if literal.hint), values[0])
        result = self.within([(value, value) for value in values], hint)
        for value, literal in cases:
            self.only_if(result.expression == value, literal)
        return result

    def offset(self, term: Term, other: Term, sign: int) -> Term:
        """`term + sign * other` in a single variable, as an interval needs it."""
        if other.low == other.high:
            return term.plus(sign * other.low)
        least, most = sorted((sign * other.low, sign * other.high))
        result = self.integer(term.low + least, term.high + most, term.hint + sign * other.hint)
        self.model.add(result.expression == term.expression + sign * other.expression)
        return result

    def maximum(self, one: Term, two: Term) -> Term:
        if one.low >= two.high or two.low >= one.high:
            return one if one.low >= two.high else two
        result = self.integer(
            max(one.low, two.low), max(one.high, two.high), max(one.hint, two.hint)
        )
        self.model.add_max_equality(result.expression, [one.expression, two.expression])
        return result

    def minimum(self, one: Term, two: Term) -> Term:
        if one.low >= two.high or two.low >= one.high:
            return two if one.low >= two.high else one
        result = self.integer(
            min(one.low, two.low), min(one.high, two.high), min(one.hint, two.hint)
        )
        self.model.add_min_equality(result.expression, [one.expression, two.expression])
        return result

    def element(self, index: Term, values: Sequence[int]) -> Term:
        result = self.integer(min(values), max(values), values[index.hint])
        if result.low < result.high:
            self.model.add_element(index.expression, list(values), result.expression)
        return result

    def length(self, start: Term, end: Term, shortest: int, longest: int) -> Term:
        """The size of an interval. An absent one's times need not be a length apart."""
        longest = max(shortest, min(longest, end.high - start.low))
        shortest = min(longest, max(shortest, end.low - start.high))
        return self.integer(shortest, longest, end.hint - start.hint)

    def fixed_interval(self, start: int, end: int) -> IntervalVar:
        return self.model.new_fixed_size_interval_var(start, end - start, "")

    def interval(self, start: Term, size: Term, end: Term, present: Literal) -> IntervalVar:
        parts = start.expression, size.expression, end.expression
        if present.always:
            return self.model.new_interval_var(*parts, "")
        return self.model.new_optional_interval_var(*parts, present.expression, "")

    def one_of(self, present: Literal, hints: Sequence[bool]) -> list[Literal]:
        """Literals of which exactly one is true if `present` is, and none otherwise."""
        if len(hints) == 1:
            return [present]
        literals = [self.boolean(hint) for hint in hints]
        everything = [present.negated(), *literals]
        self.model.add_exactly_one([each.expression for each in everything if not each.never])
        return literals

    def either(self, exclusive: Sequence[Literal]) -> Literal:
        """Whether one is true, of literals of which no two are."""
        if len(exclusive) <= 1:
            return exclusive[0] if exclusive else self.false
        literal = self.boolean(any(each.hint for each in exclusive))
        self.model.add_exactly_one([each.expression for each in [literal.negated(), *exclusive]])
        return literal

    def inside(self, term: Term, spans: Sequence[Span], literal: Literal) -> None:
        if term.low == term.high:
            self.only_if(any(start <= term.low <= end for start, end in spans), literal)
        elif not (spans[0][0] <= term.low and term.high <= spans[0][1]):
            rule = self.model.add_linear_expression_in_domain(term.expression, self._domain(spans))
            if not literal.always:
                rule.only_enforce_if(literal.expression)

    def only_if(self, condition: Any, *literals: Literal) -> None:
        if condition is True:
            return
        open_literals = []
        for expression, _ in literals:
            if expression is False:
                return
            if expression is not True:
                open_literals.append(expression)
        constraint = self.model.add(condition)
        if open_literals:
            constraint.only_enforce_if(open_literals)

    def any_of(self, *literals: Literal) -> None:
        open_literals = []
        for expression, _ in literals:
            if expression is True:
                return
            if expression is not False:
                open_literals.append(expression)
        self.model.add_bool_or(open_literals)

    def _domain(self, spans: Sequence[Span]) -> Domain:
        return self._domains.from_intervals([list(span) for span in spans])
