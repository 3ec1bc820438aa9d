"""Upkeep: the work that a succession calls for, clean holds, and maintenance's deadlines."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.model import ABSENT, Preparation, Shop, Unit, end_of, start_of, task_of
from robustsched.shop.rules.encoding.tables import Tables
from robustsched.shop.rules.encoding.terms import Literal, Term
from robustsched.shop.rules.encoding.variables import JobVariables, Succession, Variables
from robustsched.shop.rules.objectives import makespan
from robustsched.shop.rules.units.presolve import Slot


class _Call(NamedTuple):
    """One option of a job's preparation."""

    job: int
    preparation: Preparation
    option: int


def _calls(shop: Shop) -> Iterator[tuple[_Call, bool]]:
    """Each with whether it is a refresh."""
    for index, job in enumerate(shop.jobs):
        for each in job.recipe.preparations:
            for option, (unit, work) in enumerate(each.options):
                hold = shop.units[unit].clean_hold
                yield _Call(index, each, option), hold is not None and hold.refresh == work


def _visit(unit: Unit, number: int, first: Slot, second: Slot) -> list[_Call | None]:
    """The changeover work that the succession calls for, and the refresh that it may."""
    work = unit.works.get((first.family, second.family), ABSENT)
    if first.booking and first.booking.readied == work:
        work = ABSENT
    offered = {
        pair: _Call(second.job or 0, each, option)
        for each in second.preparations
        for option, pair in enumerate(each.options)
    }
    refresh = unit.clean_hold.refresh if unit.clean_hold else ABSENT
    return [None if each == ABSENT else offered[number, each] for each in (work, refresh)]


def _fresh_time(slot: Slot) -> int:
    return slot.booking.end + slot.booking.fresh_after if slot.booking else 0


def cpsat(variables: Variables) -> None:
    callers: dict[_Call, list[Literal]] = defaultdict(list)
    for succession in variables.successions:
        variables.watch()
        unit, first, second, follows, _ = succession
        calls = _visit(variables.shop.units[unit], unit, first, second)
        for call in filter(None, calls):
            callers[call].append(follows)
        _visits(variables, succession, *calls)
    for call, _ in _calls(variables.shop):
        variables.terms.any_of(_taken(variables, call).negated(), *callers[call])
    for job in variables.jobs:
        for each in job.recipe.preparations:
            end, start = job.times[end_of(each.task)], job.times[job.recipe.uses[each.use].start]
            job.terms.only_if(end.expression <= start.expression, job.present[each.task])
    _deadlines(variables)


def _taken(variables: Variables, call: _Call) -> Literal:
    return variables.jobs[call.job].picks[call.preparation.choice][call.option]


def _visits(
    variables: Variables, succession: Succession, work: _Call | None, refresh: _Call | None
) -> None:
    terms, (unit, first, second, follows, free) = variables.terms, succession
    job, fresh = variables.jobs[second.job or 0], terms.constant(_fresh_time(first))
    if first.job is not None and first.use:
        fresh = variables.jobs[first.job].times[first.use.end]
    if work:
        task = work.preparation.task
        terms.any_of(follows.negated(), _taken(variables, work))
        terms.only_if(job.times[start_of(task)].expression >= free.expression, follows)
        free = fresh = job.times[end_of(task)]
    if refresh and (hold := variables.shop.units[unit].clean_hold):
        task, taken = refresh.preparation.task, _taken(variables, refresh)
        needed = _latest_start(job, second).expression - hold.most
        terms.only_if(fresh.expression >= needed, follows, taken.negated())
        terms.only_if(fresh.expression < needed, follows, taken)
        terms.only_if(job.times[start_of(task)].expression >= free.expression, follows, taken)
        terms.only_if(job.times[end_of(task)].expression >= needed, follows, taken)


def _latest_start(job: JobVariables, slot: Slot) -> Term:
    assert slot.use
    start = job.times[slot.use.start]
    later = [(job.times[x], job.present[task_of(x)]) for x in slot.use.later_starts]
    if not later:
        return start
    if slot.use not in job.latest_starts:
        high = max(start.high, *(term.high for term, _ in later))
        parts = [start]
        for term, present in later:
            parts.append(job.terms.integer(0, high, term.hint if present.hint else 0))
            job.terms.only_if(parts[-1].expression == term.expression, present)
            job.terms.only_if(parts[-1].expression == 0, present.negated())
        latest = job.latest_starts[slot.use] = job.terms.integer(
            0, high, max(x.hint for x in parts)
        )
        job.terms.model.add_max_equality(latest.expression, [each.expression for each in parts])
    return job.latest_starts[slot.use]


def _deadlines(variables: Variables) -> None:
    terms, jobs = variables.terms, [x for x in variables.jobs if x.job.deadline < NO_LIMIT]
    last = makespan(variables) if jobs else terms.constant(0)
    for each in jobs:
        end, deadline = each.times[end_of(0)], each.job.deadline
        in_time = terms.boolean(end.hint <= deadline)
        terms.only_if(end.expression <= deadline, in_time)
        terms.only_if(last.expression <= deadline, in_time.negated())


def minizinc(tables: Tables) -> None:
    tables.declare(
        visit="succession work refresh refresh_option fresh_event fresh_time hold starts",
        call="option successions always",
        deadline="event time",
    )

    def task(call: _Call | None) -> int:
        return tables.jobs[call.job].task[call.preparation.task] if call else 0

    def option(call: _Call | None) -> int:
        return tables.jobs[call.job].option[call.preparation.choice, call.option] if call else 0

    callers: dict[_Call, set[int]] = defaultdict(set)
    for number, first, second, succession in tables.successions:
        tables.watch()
        unit, numbers = tables.shop.units[number], tables.jobs[second.job or 0]
        work, refresh = _visit(unit, number, first, second)
        for call in filter(None, (work, refresh)):
            callers[call].add(succession)
        if (work or refresh) and second.use:
            fresh = tables.jobs[first.job or 0].event(first.use.end) if first.use else 0
            events = second.use.start, *second.use.later_starts
            tables.row(
                "visit",
                *(
                    succession,
                    task(work),
                    task(refresh),
                    option(refresh),
                    fresh,
                    _fresh_time(first),
                ),
                unit.clean_hold.most if unit.clean_hold else 0,
                {numbers.event(event) for event in events if task_of(event) in numbers.task},
            )
    for call, is_refresh in _calls(tables.shop):
        tables.row("call", option(call), callers[call], not is_refresh)
    for numbers in (each for each in tables.jobs if each.job.deadline < NO_LIMIT):
        tables.row("deadline", numbers.event(end_of(0)), numbers.job.deadline)
