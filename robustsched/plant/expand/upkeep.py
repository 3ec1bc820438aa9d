"""Upkeep in the flat shop: preparations in the recipes, and a job for each run of maintenance."""

from bisect import bisect_left
from collections import Counter, defaultdict
from collections.abc import Iterable, Iterator, Sequence
from functools import cached_property, partial
from itertools import count, takewhile
from typing import NamedTuple

from attrs import evolve

from robustsched.core.paths import NO_LIMIT
from robustsched.plant import plan as rows
from robustsched.plant.expand.equipment import Equipment
from robustsched.plant.expand.resources import Resources, calendar_of
from robustsched.plant.plan import Row, Upkeep, UpkeepKind
from robustsched.plant.problem import Maintenance
from robustsched.plant.problem import Task as PlantTask
from robustsched.shop.domains import as_planned, narrowed_to, within
from robustsched.shop.model import (
    Choice,
    Job,
    Placement,
    Planned,
    Preparation,
    Recipe,
    Shop,
    Task,
    Use,
    end_of,
    start_of,
)
from robustsched.shop.presolve.horizon import allowance, calendar_limits, horizon

# So many runs of repeating maintenance cost a search little. Beyond that, a plan is taken to end
# within so many times the work of its busiest unit.
_FEW_RUNS, _LIKELY = 100, 4


class Run(NamedTuple):
    """One run of a maintenance, in its window."""

    unit: str
    maintenance: Maintenance
    opens: int
    closes: int
    planned: Upkeep | None


class UpkeepExpansion:
    def __init__(self, equipment: Equipment, resources: Resources) -> None:
        self._equipment, self._resources = equipment, resources
        self._plant, self._situation = equipment.plant, equipment.situation
        self._maintenance: dict[tuple[str, Maintenance], Recipe] = {}

    def prepared(self, recipe: Recipe, uses: Iterable[int]) -> Recipe:
        """With a task for each kind of work that may have to come before one of these uses."""
        equipment = self._equipment
        for number in uses:
            use = recipe.uses[number]
            # Rows that differ in their time alone share a task.
            kinds: dict[object, dict[tuple[int, int], PlantTask]] = defaultdict(dict)
            for unit, *_ in use.units:
                for work in equipment.works_before(unit, use.family):
                    kind, task = equipment.works[work]
                    kinds[kind, evolve(task, duration=0)][unit, work] = task
            for options in kinds.values():
                new = Preparation(number, len(recipe.tasks), len(recipe.choices), tuple(options))
                units = [unit for unit, _ in options]
                recipe = self._with_work(recipe, list(options.values()), units, on_demand=True)
                recipe = evolve(recipe, preparations=(*recipe.preparations, new))
        return recipe

    def _with_work(
        self, recipe: Recipe, works: Sequence[PlantTask], units: Sequence[int], *, on_demand: bool
    ) -> Recipe:
        """Its first choice is of one of these works, each on its unit. The others are its needs."""
        equipment, work, index = self._equipment, works[0], len(recipe.tasks)
        pools = [units, *([equipment.number[unit] for unit in need.units] for need in work.needs)]
        uses = [
            Use(start_of(index), end_of(index), choice, tuple(map(equipment.for_upkeep, pool)), 0)
            for choice, pool in enumerate(pools, start=len(recipe.choices))
        ]
        closing = [
            number
            for number, pool in enumerate(pools, start=len(recipe.uses))
            if any(self._plant.units[unit].closed for unit in pool)
        ]
        durations = tuple(each.duration or 0 for each in works)
        is_timed = len(set(durations)) > 1
        task = Task(
            durations if is_timed else durations[:1],
            len(recipe.choices) if is_timed else None,
            start_windows=calendar_of(work.start_windows),
            works_in=tuple(closing),
            pausable=work.pausable and bool(closing or self._resources.may_pause(work)),
            on_demand=on_demand,
        )
        return evolve(
            recipe,
            tasks=(*recipe.tasks, task),
            choices=(*recipe.choices, *(Choice(index, len(pool)) for pool in pools)),
            uses=(*recipe.uses, *uses),
            demands=(*recipe.demands, *self._resources.demands(work, index)),
        )

    def suggested(
        self, recipe: Recipe, old: Iterable[tuple[Use, rows.Use]]
    ) -> tuple[tuple[int, int], ...]:
        """For the preparations of these uses, the starts that the plan had for them."""
        found = []
        for use, was in old if recipe.preparations else ():
            planned = self._planned_before.get((was.unit, was.start), ())
            for each in (x for x in recipe.preparations if recipe.uses[x.use].choice == use.choice):
                works = (self._equipment.works[work] for _, work in each.options)
                names = {(kind, task.name, task.duration) for kind, task in works}
                found += [
                    (each.task, x.start)
                    for x in planned
                    if (x.kind, x.name, x.working_time) in names
                ]
        return tuple(found)

    @cached_property
    def _planned_before(self) -> dict[tuple[str, int], list[Upkeep]]:
        """By the unit and the start of the use that it was to ready it for."""
        situation = self._situation
        backups = (row for copies in situation.backups.values() for row in copies)
        cleanups = (row for each in situation.cleanups for row in each.rows)
        coming = (*situation.planned.values(), *situation.fixed.values(), *backups, *cleanups)
        upkeep = (each for each in situation.upkeep_planned if each.start >= situation.now)
        return by_next_use(upkeep, coming)

    def reach(self, shop: Shop) -> int:
        """A time by which a best plan ends or, if that takes too many runs, any likely one."""
        situation, limit = self._situation, self._plant.horizon
        if limit is not None and not (situation.may_flag or situation.waived or situation.cleanups):
            return max([limit, *(row.end for row in situation.fixed.values())])
        periods = [x.every for unit in self._plant.units for x in unit.maintenance if x.every]
        last = max((x.closes for unit in self._plant.units for x in unit.maintenance), default=0)
        safe = 2 * max(horizon(shop), last)
        if sum((safe - self._situation.now) // period for period in periods) <= _FEW_RUNS:
            return safe
        dates = [last, self._situation.now, *(each.end for each in self._situation.down)]
        dates += [max(job.earliest, default=0) for job in shop.jobs]
        dates += [each.start for job in shop.jobs for each in job.planned]
        pairs = ((job.recipe, use) for job in shop.jobs for use in enumerate(job.recipe.uses))
        loads = Counter[int]()
        for recipe, (number, use) in pairs:
            for unit, *_ in () if recipe.is_optional(use) else use.units:
                turn = recipe.least_lengths[number] + shop.units[unit].longest_changeover
                loads[unit] += -(-turn // len(use.units))
        longest = max((allowance(job.recipe, 0) for job in shop.jobs), default=0)
        return min(
            safe,
            max(dates)
            + _LIKELY * (max(loads.values(), default=0) + longest + calendar_limits(shop)[1]),
        )

    def runs(self, reach: int) -> tuple[list[Run], int]:
        """Those to come whose windows close by `reach`, and when the first of the rest does."""
        situation, runs, next_closes = self._situation, [], NO_LIMIT
        for unit in self._plant.units:
            for each in unit.maintenance:
                every = (*situation.upkeep_begun, *situation.upkeep_planned)
                own = [
                    x
                    for x in every
                    if (x.kind, x.unit, x.name) == ("maintenance", unit.name, each.work.name)
                ]
                known = _by_window(each, own, situation.now)
                for number in count(each.first_window) if each.every else [0]:
                    (opens, closes), row = each.window(number), known.get(number)
                    if each.every and closes > reach and number > max(known, default=-1):
                        next_closes = min(next_closes, closes)
                        break
                    # A window that has passed with nothing planned was no concern of that plan's.
                    is_past = (
                        row in situation.upkeep_begun
                        if row
                        else each.every and closes <= situation.now
                    )
                    if not is_past:
                        runs.append(Run(unit.name, each, opens, closes, row))
        return runs, next_closes

    def job(self, run: Run) -> Job:
        """A repair may let it pass its window, at the price of a flag."""
        situation, number, work = self._situation, self._equipment.number, run.maintenance.work
        if (key := (run.unit, run.maintenance)) not in self._maintenance:
            empty = Recipe((), (), (), ())
            self._maintenance[key] = self._with_work(
                empty, [work], [number[run.unit]], on_demand=False
            )
        recipe, soonest = self._maintenance[key], max(run.opens, situation.now)
        options = tuple(tuple(range(choice.size)) for choice in recipe.choices)
        job = Job(recipe, (soonest, soonest), (NO_LIMIT, NO_LIMIT), options, aside=True)
        if old := run.planned:
            needs = zip(work.needs, old.units, strict=False)
            taken = tuple(
                (at, x.units.index(unit))
                for at, (x, unit) in enumerate(needs, 1)
                if unit in x.units
            )
            job = evolve(job, planned=(Planned(0, old.start, taken),))
            frozen_until = situation.upkeep_frozen_until
            if old.label in situation.pinned_upkeep or situation.now <= old.start < frozen_until:
                job = as_planned(job)
            elif old.start >= frozen_until:
                job = within(job, frozen_until, NO_LIMIT)
        if situation.may_flag:
            return evolve(job, targets=((end_of(0), run.closes),))
        if old and old.end > run.closes:
            return job
        if run.maintenance.every and not old:
            return evolve(job, deadline=run.closes)
        return narrowed_to(job, latest=[(end_of(0), run.closes)])

    def preparations(self, recipe: Recipe, placement: Placement) -> Iterator[Upkeep]:
        for each in (x for x in recipe.preparations if placement.has(x.task)):
            unit, work = each.options[placement.options[each.choice]]
            kind, task = self._equipment.works[work]
            yield self._row(
                kind, task, self._plant.units[unit].name, placement, each.task, each.choice
            )

    def options_of(self, preparation: Preparation, row: Upkeep) -> list[int]:
        """Those under which it would be this run; none if it cannot be."""
        for option, (unit, number) in enumerate(preparation.options):
            kind, work = self._equipment.works[number]
            own = kind, self._plant.units[unit].name, work.name, work.duration, len(work.needs)
            if own == (row.kind, row.unit, row.name, row.working_time, len(row.uses)):
                needs = list(zip(work.needs, row.units, strict=True))
                if all(name in need.units for need, name in needs):
                    return [option, *(need.units.index(name) for need, name in needs)]
        return []

    def maintenance(self, run: Run, placement: Placement) -> Upkeep:
        return self._row("maintenance", run.maintenance.work, run.unit, placement, 0, 0)

    def _row(
        self,
        kind: UpkeepKind,
        work: PlantTask,
        unit: str,
        placement: Placement,
        task: int,
        choice: int,
    ) -> Upkeep:
        start, end = placement.times[start_of(task)], placement.times[end_of(task)]
        options = zip(work.needs, placement.options[choice + 1 :], strict=False)
        uses = tuple(rows.Use(need.units[option], start, end) for need, option in options)
        stops = self._resources.stops(work, (unit, *(use.unit for use in uses)), start, end)
        return Upkeep(kind, work.name, unit, start, end, uses, tuple(stops))


def by_next_use(
    upkeep: Iterable[Upkeep], others: Iterable[Row]
) -> dict[tuple[str, int], list[Upkeep]]:
    """Changeover work and refreshes, by the unit and the start of the use that comes next there."""
    starts: dict[str, list[int]] = defaultdict(list)
    for start, unit in sorted((use.start, use.unit) for row in others for use in row.uses):
        starts[unit].append(start)
    found: dict[tuple[str, int], list[Upkeep]] = defaultdict(list)
    for each in (row for row in upkeep if row.kind != "maintenance"):
        for start in starts[each.unit][bisect_left(starts[each.unit], each.end) :][:1]:
            found[each.unit, start].append(each)
    return found


def _by_window(maintenance: Maintenance, runs: Iterable[Upkeep], now: int) -> dict[int, Upkeep]:
    """A run serves the first window that it lies in or that is still open, or else the last."""

    def has_opened(run: Upkeep, number: int) -> bool:
        return maintenance.window(number)[0] <= run.start

    found: dict[int, Upkeep] = {}
    for run in sorted(runs, key=lambda each: each.start):
        numbers = count(maintenance.first_window) if maintenance.every else [0]
        opened = [n for n in takewhile(partial(has_opened, run), numbers) if n not in found]
        unserved = [n for n in opened if maintenance.window(n)[1] > min(run.end - 1, now)]
        if opened:
            found[unserved[0] if unserved else opened[-1]] = run
        elif run.start < now:
            found[max(found, default=maintenance.first_window - 1) + 1] = run
    return found
