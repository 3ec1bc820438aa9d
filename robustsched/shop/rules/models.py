"""Both models of a shop whose bounds are tightened, from one list of its rules.

A constraint in CP-SAT has the name of its twin in `models/shop.mzn`.
"""

from collections.abc import Callable
from typing import NamedTuple

from robustsched.shop.model import Schedule, Shop, end_of, start_of
from robustsched.shop.objectives import Goal
from robustsched.shop.rules import backups, objectives, stocks, tasks, upkeep
from robustsched.shop.rules.encoding.tables import Tables
from robustsched.shop.rules.encoding.variables import Variables
from robustsched.shop.rules.hours import encodings as hours
from robustsched.shop.rules.resources import encodings as resources
from robustsched.shop.rules.units import constraints as unit_constraints
from robustsched.shop.rules.units import rows as unit_rows
from robustsched.solving.watch import Watch, unwatched


class Rule(NamedTuple):
    cpsat: Callable[[Variables], None]
    minizinc: Callable[[Tables], None]


# Each may use what those before it have made: the modes, then the times, then the measures' parts.
RULES = (
    Rule(hours.cpsat, hours.minizinc),
    Rule(tasks.cpsat, tasks.minizinc),
    Rule(unit_constraints.cpsat, unit_rows.minizinc),
    Rule(upkeep.cpsat, upkeep.minizinc),
    Rule(resources.cpsat, resources.minizinc),
    Rule(stocks.cpsat, stocks.minizinc),
    Rule(backups.cpsat, backups.minizinc),
    Rule(objectives.cpsat, objectives.minizinc),
)


def in_cpsat(
    shop: Shop, goal: Goal, hint: Schedule | None = None, watch: Watch = unwatched
) -> Variables:
    variables = Variables(shop, goal, hint, watch)
    for rule in RULES:
        rule.cpsat(variables)
    if hint is not None:
        variables.terms.write_hints()
    return variables


def in_minizinc(
    shop: Shop, goal: Goal, hint: Schedule | None, watch: Watch, *, guided_search: bool
) -> Tables:
    tables = Tables(shop, goal, watch, guided_search=guided_search)
    for rule in RULES:
        rule.minizinc(tables)
    _add_hint(tables, hint or ())
    return tables


def _add_hint(tables: Tables, hint: Schedule) -> None:
    times, taken, grown = list[int](), list[bool](), list[bool]()
    for numbers, placement in zip(tables.jobs, hint, strict=False):
        job = numbers.job
        for event in (each for task in numbers.task for each in (start_of(task), end_of(task))):
            times.append(min(max(placement.times[event], job.earliest[event]), job.latest[event]))
        taken += [placement.options[choice] == option for choice, option in numbers.option]
        grown += [placement.has(job.recipe.backups[each].task) for each in numbers.backup]
    tables.data |= {"hint_time": times, "hint_taken": taken, "hint_grown": grown}
