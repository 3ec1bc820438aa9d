"""CP-SAT variables that carry their value in the hinted schedule.

Only a complete hint gives CP-SAT an immediate solution, so each auxiliary variable is made here,
together with its hint.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

from ortools.sat.python import cp_model


class Term(NamedTuple):
    expression: Any
    hint: int


class Literal(NamedTuple):
    """`expression` is a plain bool when the value is known."""

    expression: Any
    hint: bool

    def negated(self) -> "Literal":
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

    def __init__(self, *, hinted: bool) -> None:
        self.model = cp_model.CpModel()
        self._hinted = hinted

    def constant(self, value: int) -> Term:
        return Term(value, value)

    def boolean(self, hint: bool) -> Literal:
        variable = self.model.new_bool_var("")
        if self._hinted:
            self.model.add_hint(variable, hint)
        return Literal(variable, hint)

    def integer(self, low: int, high: int, hint: int) -> Term:
        return self.within([(low, high)], hint)

    def within(self, spans: Sequence[tuple[int, int]], hint: int) -> Term:
        if spans[0][0] == spans[-1][1]:
            return self.constant(spans[0][0])
        domain = cp_model.Domain.from_intervals([list(span) for span in spans])
        variable = self.model.new_int_var_from_domain(domain, "")
        if not domain.contains(hint):
            hint = spans[0][0]
        if self._hinted:
            self.model.add_hint(variable, hint)
        return Term(variable, hint)

    def total(self, parts: Sequence[Term]) -> Term:
        return Term(sum(part.expression for part in parts), sum(part.hint for part in parts))

    def at_least(self, floors: Sequence[tuple[Term, Literal]], low: int, high: int) -> Term:
        """A variable that is no less than each term whose literal is true."""
        hint = max([low, *(term.hint for term, literal in floors if literal.hint)])
        result = self.integer(low, high, hint)
        for term, literal in floors:
            self.only_if(result.expression >= term.expression, literal)
        return result

    def only_if(self, condition: Any, *literals: Literal) -> None:
        if condition is True or any(literal.never for literal in literals):
            return
        constraint = self.model.add(condition)
        open_literals = [literal.expression for literal in literals if not literal.always]
        if open_literals:
            constraint.only_enforce_if(open_literals)

    def any_of(self, *literals: Literal) -> None:
        if not any(literal.always for literal in literals):
            self.model.add_bool_or([each.expression for each in literals if not each.never])
