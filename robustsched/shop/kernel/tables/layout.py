"""Lays a shop out: a copy of its recipe's rows for each job, with the job's own domains."""

from collections.abc import Iterable, Sequence
from functools import cache
from itertools import chain
from operator import attrgetter
from typing import Any, TypeAlias, get_args, get_type_hints

import numpy as np
from attrs import fields
from numpy.typing import NDArray

from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.records import NONE, Tables
from robustsched.shop.kernel.tables.equipment import Equipment
from robustsched.shop.kernel.tables.stocks import fixed_flows, stock_rows
from robustsched.shop.kernel.tables.template import Template
from robustsched.shop.model import Booking, Job, Load, Shop, task_of
from robustsched.shop.objectives import no_moves_yet
from robustsched.solving.watch import Watch

_OF_EACH_JOB = (
    *("jobs", "blocks", "tasks", "events", "arcs", "choices", "options"),
    *("slots", "alternatives", "claims", "backups", "members", "links", "flows"),
)
# The journal's room for one move, besides that for the largest job.
_CHANGES = 4096
# So many jobs are laid out at a time, which keeps their rows in the processor's cache.
_JOBS_AT_ONCE = 64
OPERATORS = 48

Table: TypeAlias = NDArray[Any]


@cache
def row_types(tables: type) -> dict[str, Any]:
    """The class of each table's rows; `int` for a plain vector."""
    return {name: (get_args(hint) or (hint,))[0] for name, hint in get_type_hints(tables).items()}


@cache
def dtype_of(row_type: type) -> np.dtype[Any]:
    if row_type is int:
        return np.dtype(np.int64)
    return np.dtype(
        [(each.name, "f8" if each.type is float else "i8") for each in fields(row_type)]
    )


def table_of(row_type: type, records: Iterable[Any]) -> Table:
    dtype = dtype_of(row_type)
    if row_type is int:
        return np.array(list(records), dtype)
    return np.array(list(map(attrgetter(*dtype.names or ()), records)), dtype)


def blank(row_type: type, size: int) -> Table:
    return np.repeat(table_of(row_type, [row_type()]), size)


def _numbers(table: Table) -> Table:
    """The same memory with a column for each field, which NumPy copies many times faster."""
    return table.view(np.int64).reshape(len(table), table.itemsize // 8)


def _joined(*tables: Table) -> Table:
    return np.concatenate([_numbers(each) for each in tables]).reshape(-1).view(tables[0].dtype)


def _starts(sizes: Sequence[int] | Table) -> Table:
    """Where each part begins and, last, where they all end."""
    return np.concatenate(([0], np.cumsum(sizes, dtype=np.int64)))


class TableLayout:
    """The tables of an empty shop. Each workspace gets its own copy.

    Each timeline gets at least `spares` claims for remnants, if any are asked for.
    """

    def __init__(self, shop: Shop, spares: int, watch: Watch) -> None:
        self.shop = shop
        self.equipment = equipment = Equipment(shop)
        recipes = dict.fromkeys(job.recipe for job in shop.jobs)
        number = {recipe: index for index, recipe in enumerate(recipes)}
        self._distinct = [Template(recipe, equipment) for recipe in recipes]
        self._which = np.array([number[job.recipe] for job in shop.jobs], np.int64)
        self.templates = [self._distinct[index] for index in self._which]
        # For each table, the first row of each job.
        self.first = {name: _starts(self._sizes(name)[self._which]) for name in _OF_EACH_JOB}
        self.first_pick = _starts([len(job.recipe.choices) for job in shop.jobs])
        self.tables: dict[str, Table] = {name: self._copies(name, watch) for name in _OF_EACH_JOB}
        self._fill_domains()
        self._fill_links()
        watch()
        self._fill_timelines(spares)
        watch()
        self._fill_stocks()
        self._fill_scratch()

    def event_row(self, job: int, event: int) -> int:
        return int(self.first["events"][job] + self.templates[job].event_at(event))

    def task_row(self, job: int, task: int) -> int:
        return int(self.first["tasks"][job] + self.templates[job].task_at[task])

    def backup_row(self, job: int, backup: int) -> int:
        return int(self.first["backups"][job] + self.templates[job].backup_at[backup])

    def _sizes(self, name: str) -> Table:
        return np.array([len(getattr(each, name)) for each in self._distinct], np.int64)

    def _per_row(self, name: str, of_job: Table) -> Table:
        return np.repeat(of_job[: len(self._which)], np.diff(self.first[name]))

    def _copies(self, name: str, watch: Watch) -> Table:
        row_type, first = row_types(Tables).get(name, rows.Link), self.first[name]
        originals = table_of(
            row_type, chain.from_iterable(getattr(t, name) for t in self._distinct)
        )
        shift = _starts(self._sizes(name))[self._which] - first[:-1]
        references = [
            (each.name, self.first[target])
            for each in (fields(row_type) if len(self._which) > 1 else ())
            for target in getattr(each.type, "__metadata__", ())
        ]
        table = np.empty(first[-1], originals.dtype)
        for start in range(0, len(self._which), _JOBS_AT_ONCE):
            watch()
            bounds = first[start : start + _JOBS_AT_ONCE + 1]
            job = np.repeat(np.arange(start, start + len(bounds) - 1), np.diff(bounds))
            part = table[bounds[0] : bounds[-1]]
            _numbers(part)[:] = _numbers(originals)[np.arange(bounds[0], bounds[-1]) + shift[job]]
            for field, firsts in references:
                part[field] += np.where(part[field] == NONE, 0, firsts[job])
        return table

    def _fill_domains(self) -> None:
        jobs, tables = self.shop.jobs, self.tables
        events, blocks, choices = tables["events"], tables["blocks"], tables["choices"]
        for name in ("earliest", "latest"):
            given = np.fromiter(chain.from_iterable(map(attrgetter(name), jobs)), np.int64)
            events[name] = given[events["source"]]
        choices["source"] += np.where(
            choices["source"] == NONE, 0, self._per_row("choices", self.first_pick)
        )
        kinds: dict[object, int] = {}
        first_kind, kind_count = [], 0
        for index, (job, template) in enumerate(zip(jobs, self.templates, strict=True)):
            kind = kinds.setdefault((job.recipe, job.options, job.grown), kind_count)
            kind_count += len(template.blocks) if kind == kind_count else 0
            first_kind.append(kind - self.first["blocks"][index])
            self._fill_job(index, job, template)
        blocks["kind"] = np.arange(len(blocks)) + self._per_row("blocks", np.array(first_kind))
        tables["last_of_kind"] = np.full(kind_count, NONE)
        start = tables["slots"]["start"][tables["claims"]["slot"]]
        tables["claims"]["fixed"] = events["earliest"][start] == events["latest"][start]

    def _fill_job(self, index: int, job: Job, template: Template) -> None:
        tables, first = self.tables, self.first

        def row(name: str, number: int) -> Any:
            return tables[name][first[name][index] + number]

        def block_of(task: int) -> Any:
            return row("blocks", template.tasks[template.task_at[task]].block)

        preparations, suggested = job.recipe.preparations, dict(job.suggested)
        own = job.earliest[: 2 * (len(job.recipe.tasks) - len(preparations))]
        row("jobs", 0)["release"] = min(own, default=0)
        for each in preparations:
            block_of(each.task)["not_before"] = job.earliest[2 * each.task]
            block_of(each.task)["suggested"] = suggested.get(each.task, NONE)
        if job.aside:
            block_of(0)["aside"] = 1
            row("events", 1)["latest"] = min(job.latest[1], job.deadline)
        if job.due:
            block = block_of(task_of(job.due.harvest))
            harvest = self.event_row(index, job.due.harvest)
            row("jobs", 0)["harvest"] = block["finish"] = harvest
            block["due"], block["weight"] = job.due.time, job.due.weight
        for number, options in enumerate(job.options):
            choice = template.choices[template.choice_at[number]]
            for option in range(choice.size) if len(options) < choice.size else ():
                row("options", choice.first_option + option)["allowed"] = option in options
        risks = dict(zip(job.recipe.cultures, job.risks, strict=False))
        for number, (backup, grown) in enumerate(zip(job.recipe.backups, job.grown, strict=True)):
            if grown is not None or risks:
                record = row("backups", template.backup_at[number])
                record["required"] = NONE if grown is None else grown
                record["risk"] = risks.get(backup.culture, 0)
        for planned in job.planned:
            row("tasks", template.task_at[planned.task])["planned"] = planned.start
            block_of(planned.task)["planned"] = 1
            for number, option in planned.options:
                row("choices", template.choice_at[number])["planned"] = option
        for event, time in job.targets:
            record = row("events", template.event_at(event))
            record["target"] = min(time, record["target"])
            block_of(task_of(event))["targeted"] = 1

    def _links_between_jobs(self) -> Table:
        """An order of many batches after another gives very many."""
        given = np.fromiter(chain.from_iterable(self.shop.precedences), np.int64).reshape(-1, 5)
        links, events = blank(rows.Link, len(given)), self.tables["events"]
        row_of = np.argsort(events["source"])
        for end, block, column in (("before", "source", 0), ("after", "target", 2)):
            links[end] = row_of[self.first["events"][given[:, column]] + given[:, column + 1]]
            links[block] = self.tables["tasks"]["block"][links[end] // 2]
        links["least"] = given[:, 4]
        return links

    def _fill_links(self) -> None:
        tables, blocks = self.tables, self.tables["blocks"]
        links = np.concatenate((tables.pop("links"), self._links_between_jobs()))
        for side, end in (("in", "target"), ("out", "source")):
            tables[f"links_{side}"] = links[np.argsort(links[end], kind="stable")]
            starts = _starts(np.bincount(links[end], minlength=len(blocks)))
            blocks[f"first_{side}"], blocks[f"stop_{side}"] = starts[:-1], starts[1:]

    def _fill_timelines(self, spares: int) -> None:
        shop, equipment, tables = self.shop, self.equipment, self.tables
        standing = [
            rows.Claim(
                each.unit,
                family=equipment.family_at[each.family],
                optional=each.optional,
                fresh_after=each.fresh_after,
                readied=each.readied,
            )
            for each in shop.bookings
        ]
        standing += [rows.Claim(len(shop.units) + x.resource, amount=x.amount) for x in shop.loads]
        given: list[Booking | Load] = [*shop.bookings, *shop.loads]
        for claim, each in zip(standing, given, strict=True):
            claim.start, claim.end, claim.fixed = each.start, each.end, 1
        standing.sort(key=attrgetter("start", "end"))
        counts = np.bincount(tables["claims"]["timeline"], minlength=len(equipment.timelines))
        for number, line in enumerate(equipment.timelines if spares else ()):
            # Elsewhere old remnants are of no consequence, and few are current at once.
            more = counts[number] if line.sequenced or line.capacity != NONE else 0
            standing += [rows.Claim(number, fixed=1, spare=1)] * (spares + more)
        tables["remnants"] = np.zeros(sum(claim.spare for claim in standing), np.int64)
        claims = tables["claims"] = _joined(tables["claims"], table_of(rows.Claim, standing))
        timelines = tables["timelines"] = table_of(rows.Timeline, equipment.timelines)
        starts = _starts(np.bincount(claims["timeline"], minlength=len(timelines)))
        timelines["first"] = timelines["stop"] = timelines["cursor"] = starts[:-1]
        tables["entries"] = np.zeros(len(claims), np.int64)
        tables["gaps"] = np.concatenate([np.zeros(0, np.int64), *equipment.squares])
        tables["durations"] = np.array(equipment.durations, np.int64)
        for name in ("shifts", "calendars", "spans"):
            tables[name] = table_of(row_types(Tables)[name], getattr(equipment, name))

    def _fill_stocks(self) -> None:
        tables = self.tables
        tables["stocks"] = table_of(rows.Stock, stock_rows(self.shop))
        flows = _joined(tables["flows"], table_of(rows.Flow, fixed_flows(self.shop)))
        is_lot = flows["amount"] > 0
        for name, lots, draws, first in (
            ("need", "latest", "soonest", is_lot),
            ("room", "soonest", "latest", ~is_lot),
        ):
            times = np.where(is_lot, flows[lots], flows[draws])
            tables[f"by_{name}"] = np.lexsort((~first, times, flows["stock"])).astype(np.int64)
            flows[f"{name}_at"] = np.argsort(tables[f"by_{name}"])
        tables["flows"], tables["by_expiry"] = flows, np.zeros(len(flows), np.int64)

    def _fill_scratch(self) -> None:
        shop, tables, blocks = self.shop, self.tables, self.tables["blocks"]
        claims = tables["claims"]["block"]
        margin = 2 * int(np.bincount(claims[claims != NONE]).max(initial=0))
        largest_job = int(self._sizes("claims").max(initial=0))
        state = rows.State(len(self.equipment.family_at), shop.losses, shop.switch_moves, margin)
        state.any_sequenced = any(each.sequenced for each in self.equipment.timelines)
        state.any_upkeep = bool((blocks["serves"] != NONE).any())
        if state.any_upkeep:
            # A block is lifted with its upkeep, and that is tried in several ways.
            state.margin = margin = 4 * largest_job
        tables["state"] = table_of(rows.State, [state])
        tables["totals"] = blank(rows.Total, rows.TOTALS)
        tables["operators"] = blank(rows.Operator, OPERATORS)
        room = _CHANGES if state.any_upkeep or shop.stocks else min(_CHANGES, 8 * len(claims))
        tables["journal"] = blank(rows.Change, room + margin + 8 * largest_job + 1)
        slots = int((blocks["stop_slot"] - blocks["first_slot"]).max(initial=0))
        tasks = int((blocks["stop_task"] - blocks["first_task"]).max(initial=0))
        tables["orderings"] = blank(rows.Arc, 16 * slots + tasks)
        tables["times"] = np.full(len(tables["events"]), NONE)
        tables["picks"] = np.full(self.first_pick[-1], NONE)
        for name in ("agenda", "touched", "queue", "unpublished", "open_gaps"):
            tables[name] = np.zeros(len(blocks), np.int64)
        most_choices = (blocks["stop_choice"] - blocks["first_choice"]).max(initial=0)
        tables["group"] = np.zeros(most_choices, np.int64)
        tables["drawn"] = np.zeros(OPERATORS, np.int64)
        tables["moves_elsewhere"] = np.array(no_moves_yet(shop), np.int64)
        tables["scratch"] = np.zeros(256 + 2 * shop.losses, np.int64)
