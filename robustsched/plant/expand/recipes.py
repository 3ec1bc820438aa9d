"""Turns a product into a recipe of the flat shop, with its backups and their duplicates."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

from attrs import evolve, field, frozen

from robustsched.files.limits import MAX_STEPS
from robustsched.plant.expand.equipment import Equipment
from robustsched.plant.expand.resources import Resources, calendar_of
from robustsched.plant.expand.situation import EXTENDED, MAY_BE_LATE, Fact
from robustsched.plant.expand.upkeep import UpkeepExpansion
from robustsched.plant.expand.vessels import ClearOf
from robustsched.plant.problem import Link, Product, Robustness, Window
from robustsched.plant.problem import Task as PlantTask
from robustsched.shop.model import (
    Backup,
    Choice,
    Condition,
    Demand,
    Event,
    Exclusion,
    Lag,
    Recipe,
    Task,
    Unit,
    Use,
    end_of,
    start_of,
    task_of,
)
from robustsched.shop.rules.units.sequencing import is_shortcut


@frozen
class BackupSlot:
    """Room for one backup of the culture with this number among the product's tasks."""

    culture: int
    # Whether it is grown only with the slot before it, and used after it.
    chained: bool = False
    # For a backup that has begun: each unit, and how long it was held if the backup is dropped.
    held_if_dropped: tuple[tuple[str, int], ...] = ()
    fact: Fact | None = None


@frozen
class PlantRecipe:
    """The recipe's first tasks are the product's, in order."""

    recipe: Recipe
    # For each task of the recipe, the product's task that it copies; None if it only takes room.
    originals: tuple[int | None, ...]
    # For the product's tasks and their backups: the use of each need.
    uses: Mapping[int, tuple[Use, ...]]
    # Pairs of a task that keeps room for a decontamination, and the task at whose end it starts.
    decontaminations: tuple[tuple[int, int], ...] = ()
    # For each task that spans a time of storage: the task that stores, and the one that frees it.
    storage: Mapping[int, tuple[int, int]] = field(factory=dict)

    def ends_of(self, task: int) -> list[Event]:
        """The end of one of the product's tasks, as planned and after each switch."""
        end = end_of(task)
        return list(dict.fromkeys([end, *(_switched(each, end) for each in self.recipe.backups)]))


@frozen
class Departures:
    """How one order's tasks differ from the product's, each by its name."""

    # The extra time of each task that overruns.
    overruns: frozenset[tuple[str, int]] = frozenset()
    facts: frozenset[Fact] = frozenset()
    # A task, a rule of it, and by how much the task may pass that.
    allowances: frozenset[tuple[str, str, int]] = frozenset()
    # The cultures that need no backups any more.
    spent: frozenset[str] = frozenset()
    # A supply that is made again, and when its last run was discarded.
    remade: frozenset[tuple[str, int]] = frozenset()
    clear_of: tuple[ClearOf, ...] = ()
    # Whether no switch may move a task.
    rigid: bool = False
    keep_margins: bool = False


class RecipeBuilder:
    def __init__(
        self, product: Product, equipment: Equipment, resources: Resources, departures: Departures
    ) -> None:
        self.equipment, self.resources, self.departures = equipment, resources, departures
        self.facts = {fact.row.task: fact for fact in departures.facts}
        self.allowed = {(task, rule): by for task, rule, by in sorted(departures.allowances)}
        overruns, self.remade = dict(departures.overruns), dict(departures.remade)
        self.demands: list[Demand] = []
        self.product, self.family = product, equipment.family[product.name]
        self.number = {task.name: index for index, task in enumerate(product.tasks)}
        self.tasks: list[Task] = []
        self.originals: list[int | None] = []
        self.choices: list[Choice] = []
        self.exclusions: list[Exclusion] = []
        self.backups: list[Backup] = []
        self.uses: dict[int, list[Use]] = {}
        self.other_uses: list[Use] = []
        self.decontaminations: list[tuple[int, int]] = []
        # The choices of the uses that are over, and of those that are in their units already.
        self.over: set[int] = set()
        self.inside: set[int] = set()
        self.cultures = tuple(
            index
            for index, task in enumerate(product.tasks)
            if task.culture and task.name not in departures.spent
        )
        for index, task in enumerate(product.tasks):
            self._add_copy(index, None, overruns.get(task.name, 0), self.facts.get(task.name))
        for name, stops in departures.clear_of:
            index, unit = self.number[name], equipment.closed_for(stops)
            choice = self._add_choice(index, 1)
            self.other_uses.append(Use(start_of(index), end_of(index), choice, ((unit,),), 0))
        # A backup keeps the links as they are written.
        self.links = self._links({})
        begun = {self.number[name] for name, fact in self.facts.items() if fact.begun}
        self.lags = [
            lag
            for lag in self._links(self.allowed)
            if not {task_of(lag.before), task_of(lag.after)} <= begun
        ]

    def build(
        self, slots: Sequence[BackupSlot], robustness: Robustness, *, spaced: bool = False
    ) -> PlantRecipe:
        plain = self._recipe()
        may_move = robustness.b > 0 and not (self.departures.rigid or self.allowed)
        may_move = may_move and not self._backups_bridge(plain, len(slots))
        if spaced:
            self._space_harvest()
        for slot in slots:
            self._add_backup(slot, self._movable(plain, slot.culture) if may_move else [])
        for backup, slot in zip(self.backups, slots, strict=True):
            self._link_backup(backup, several_losses=robustness.a > 1)
            if slot.fact is None or not slot.fact.begun:
                self._link_to_repeats(backup)
        self._reserve_room(several_losses=robustness.a > 1)
        for number, (backup, slot) in enumerate(zip(self.backups, slots, strict=True)):
            culture = self.facts.get(self.product.tasks[slot.culture].name)
            held_on = self._held_on(plain, slot.culture)
            self._reserve_decontamination(number, backup.culture, culture, held_on)
            self._reserve_decontamination(number, backup.task, slot.fact, held_on)
        self._keep_units_apart()
        if spaced:
            self._keep_backup_harvests_spaced()
        uses = {task: tuple(each) for task, each in self.uses.items()}
        storage = dict(self._add_storage(slots))
        recipe = self._prepared(self._recipe())
        originals = (*self.originals, *(None for _ in recipe.preparations))
        return PlantRecipe(recipe, originals, uses, tuple(self.decontaminations), storage)

    def _add_storage(self, slots: Sequence[BackupSlot]) -> Iterator[tuple[int, tuple[int, int]]]:
        """What a fact stores while it runs is a load, so its span begins at its end."""
        facts = {x.task: slot.fact for x, slot in zip(self.backups, slots, strict=True)}
        for task in list(self.uses):
            source = self.product.tasks[self.originals[task] or 0]
            fact = facts[task] if task in facts else self.facts.get(source.name)
            for until in dict.fromkeys(each.until for each in source.stores):
                last = task if task in facts else self.number[until]
                if fact and last == task:
                    continue
                span = self._add_task(
                    Task((0,), may_idle=True, condition=self.tasks[task].condition), None
                )
                self.demands += self.resources.stored(source, until, span)
                ends = {end_of(task), end_of(last)}
                if task not in facts:
                    moved = (x for each in self.backups for x in each.duplicates)
                    ends |= {end_of(copy) for original, copy in moved if original in (task, last)}
                self.lags += [Lag(end, end_of(span)) for end in sorted(ends)]
                # That ties them into one block, which is placed as a whole.
                self.lags.append(Lag(end_of(span), end_of(last), -2 * MAX_STEPS))
                if not fact:
                    self.lags += [
                        Lag(start_of(task), start_of(span)),
                        Lag(start_of(span), start_of(task)),
                    ]
                yield span, (task, last)

    def _prepared(self, recipe: Recipe) -> Recipe:
        """The uses that are still to come get their upkeep."""
        if not self.equipment.works:
            return recipe
        now, coming = self.equipment.situation.now, set[int]()
        for task, uses in self.uses.items():
            fact = (
                self.facts.get(self.product.tasks[task].name)
                if task < len(self.product.tasks)
                else None
            )
            is_ahead = fact and not fact.begun and fact.row.start >= now
            coming |= {
                x.choice for x in uses if is_ahead or x.choice not in {*self.inside, *self.over}
            }
        moved = [pair for backup in self.backups for pair in backup.duplicates]
        later = tuple(
            evolve(
                use,
                later_starts=tuple(
                    start_of(copy) for task, copy in moved if start_of(task) == use.start
                ),
            )
            for use in recipe.uses
        )
        numbers = (number for number, use in enumerate(later) if use.choice in coming)
        upkeep = UpkeepExpansion(self.equipment, self.resources)
        return upkeep.prepared(evolve(recipe, uses=later), numbers)

    def _recipe(self) -> Recipe:
        uses = (use for uses in self.uses.values() for use in uses if use.choice not in self.over)
        return Recipe(
            tasks=tuple(self.tasks),
            choices=tuple(self.choices),
            uses=tuple(map(self._through_gates, (*uses, *self.other_uses))),
            lags=tuple(dict.fromkeys(self.lags)),
            exclusions=tuple(self.exclusions),
            cultures=self.cultures,
            backups=tuple(self.backups),
            demands=tuple(self.demands),
        )

    def _through_gates(self, use: Use) -> Use:
        gate, twin = {} if use.choice in self.inside else self.equipment.gate, self.equipment.twin
        if not (gate or twin):
            return use
        units = ((u, *(each[u] for each in (gate, twin) if u in each)) for (u,) in use.units)
        return evolve(use, units=tuple(units))

    def _add_task(self, task: Task, original: int | None) -> int:
        self.tasks.append(task)
        self.originals.append(original)
        return len(self.tasks) - 1

    def _add_choice(self, task: int, size: int) -> int:
        self.choices.append(Choice(task, size))
        return len(self.choices) - 1

    def _add_copy(self, original: int, backup: int | None, extra: int, fact: Fact | None) -> int:
        """The product's task itself or a backup of it, with choices of its own."""
        source: PlantTask = self.product.tasks[original]
        index, condition = len(self.tasks), None if backup is None else Condition(backup)
        first_use = sum(map(len, self.uses.values())) - len(self.over)
        self.uses[index] = []
        for position, need in enumerate(source.needs):
            units = need.units if fact is None else (fact.row.units[position],)
            choice = self._add_choice(index, len(units))
            numbers = tuple((self.equipment.number[unit],) for unit in units)
            last = self._last_of_hold(index, source.name, need.until, fact)
            self.uses[index].append(
                Use(start_of(index), end_of(last), choice, numbers, self.family)
            )
            if fact is not None:
                (self.over if position in fact.over else self.inside).add(choice)
        if fact is not None:
            return self._add_task(
                Task((fact.row.end - fact.row.start,), condition=condition), original
            )
        is_late = (source.name, EXTENDED) in self.allowed
        longer = extra + (self.product.extension(source.name) if is_late else 0)
        durations = tuple(duration + longer for duration in source.durations_possible)
        if any(durations):
            self.demands += self.resources.demands(source, index)
        by_unit = len(set(durations)) > 1
        early, late = (
            self.allowed.get((source.name, rule), 0) * (backup is None)
            for rule in ("start_window", "end_window")
        )
        task = Task(
            durations=durations if by_unit else durations[:1],
            choice=self.uses[index][0].choice if by_unit else None,
            start_windows=calendar_of(_widened(source.start_windows, early)),
            # An overrun ends when it ends.
            end_windows=calendar_of(() if extra else _widened(source.end_windows, late)),
            condition=condition,
            works_in=tuple(first_use + need for need in self.resources.needs_that_close(source)),
            pausable=self.resources.may_pause(source) and any(durations),
        )
        return self._add_task(task, original)

    def _last_of_hold(self, index: int, name: str, until: str | None, fact: Fact | None) -> int:
        if until is None or until == name:
            return index
        last = self.facts.get(until)
        is_main = index < len(self.product.tasks)
        outlasts = is_main and fact and last and last.begun and last.row.end < fact.row.end
        return index if outlasts or self._has_had(until, name) else self.number[until]

    def _has_had(self, task: str, supply: str) -> bool:
        """Whether the task began on a run of the supply that has been discarded since."""
        fact = self.facts.get(task)
        return bool(fact and fact.begun and fact.row.start <= self.remade.get(supply, -1))

    def _links(self, allowed: Mapping[tuple[str, str], int]) -> list[Lag]:
        links = (x for x in self.product.links if not self._has_had(x.to_task, x.from_task))
        lags = [lag for link in links for lag in self._lags_of(link, allowed)]
        for index, uses in self.uses.items():
            lags += [Lag(end_of(index), use.end) for use in uses if use.end != end_of(index)]
        return lags

    def _lags_of(self, link: Link, allowed: Mapping[tuple[str, str], int]) -> Iterator[Lag]:
        source = self.number[link.from_task]
        before = end_of(source) if link.waits_for_end else start_of(source)
        after = start_of(self.number[link.to_task])
        yield Lag(before, after, link.min)
        if link.max is None:
            return
        rules = (EXTENDED, MAY_BE_LATE) if link.extend else ("link",)
        passed = max(allowed.get((link.to_task, rule), 0) for rule in rules)
        most = link.max - link.margin * self.departures.keep_margins
        yield Lag(after, before, -most - passed * self.product.may_pass(link))
        if link.extend and (link.to_task, EXTENDED) in allowed:
            yield Lag(before, after, link.max + 1)

    def _space_harvest(self) -> None:
        """Each harvest's end touches an imaginary unit whose changeover is the spacing."""
        harvest, unit = self.number[self.product.harvest], self.equipment.spacing
        assert unit is not None
        choice = self._add_choice(harvest, 1)
        self.other_uses.append(Use(end_of(harvest), end_of(harvest), choice, ((unit,),), 0))

    def _keep_backup_harvests_spaced(self) -> None:
        """Room is reserved only after a use, so a backup of the harvest may not end before it."""
        harvest = self.number[self.product.harvest]
        for backup in self.backups:
            if backup.culture == harvest:
                self.lags.append(Lag(end_of(harvest), end_of(backup.task)))

    def _backups_bridge(self, plain: Recipe, slots: int) -> bool:
        """A switch with moves may drop the other backups, so none may ease a changeover."""
        return slots > 1 and any(
            _eases(self.equipment.units[unit], self.family, length)
            for use, length in zip(plain.uses, plain.least_lengths, strict=True)
            if task_of(use.start) in self.cultures
            for unit, *_ in use.units
        )

    def _movable(self, plain: Recipe, culture: int) -> list[int]:
        """The tasks that a late culture can push, and that need not have begun by its end."""
        pushed = {culture}
        for _ in self.product.tasks:
            pushed |= {
                task_of(lag.after)
                for lag in self.links
                if task_of(lag.before) in pushed and task_of(lag.after) not in self.cultures
            }
        return [
            task
            for task in sorted(pushed - {culture})
            if plain.distances_from(start_of(task))[end_of(culture)] <= 0
            and self.product.tasks[task].name not in self.facts
        ]

    def _add_backup(self, slot: BackupSlot, movable: Sequence[int]) -> None:
        number = len(self.backups)
        task = self._add_copy(slot.culture, number, 0, slot.fact)
        if slot.held_if_dropped:
            self.inside.update(use.choice for use in self.uses[task])
        duplicates = tuple(
            (each, self._add_task(evolve(self.tasks[each], condition=Condition(number)), each))
            for each in movable
        )
        duplicate_of = dict(duplicates)
        self.demands += [
            evolve(demand, task=duplicate_of[demand.task], beyond=position)
            for position, demand in enumerate(self.demands)
            if demand.task in duplicate_of
        ]
        previous = number - 1 if slot.chained else None
        losses = 1 if previous is None else self.backups[previous].losses + 1
        self.backups.append(Backup(slot.culture, task, duplicates, previous, losses))
        for unit, length in slot.held_if_dropped:
            stub = self._add_task(Task((length,), condition=Condition(number, grown=False)), None)
            units = ((self.equipment.number[unit],),)
            choice = self._add_choice(stub, 1)
            self.inside.add(choice)
            self.other_uses.append(Use(start_of(stub), end_of(stub), choice, units, self.family))

    def _link_backup(self, backup: Backup, *, several_losses: bool) -> None:
        """The recipe's links once more, as they stand after the switch."""
        for task, duplicate in backup.duplicates:
            self.lags.append(Lag(start_of(task), start_of(duplicate)))
        for lag in self.links:
            switched = _switched_lag(backup, lag)
            before = switched.before
            if switched != lag:
                self.lags.append(switched)
            # Two switches in one order combine as the later of the two times for each task. That
            # keeps every link, unless it pushes a task past the other culture's backup.
            for other in self.backups if several_losses and before != lag.before else ():
                if other.culture == task_of(lag.after) != backup.culture:
                    self.lags.append(Lag(before, _switched(other, lag.after), lag.least))
        self.uses[backup.task] = [
            evolve(use, end=_switched(backup, use.end)) for use in self.uses[backup.task]
        ]

    def _link_to_repeats(self, backup: Backup) -> None:
        """The culture had an earlier run of a task that is repeated. A new backup has not."""
        name = self.product.tasks[backup.culture].name
        for link in self.product.links:
            if link.to_task == name and self._has_had(name, link.from_task):
                self.lags += [_switched_lag(backup, lag) for lag in self._lags_of(link, {})]

    def _reserve_room(self, *, several_losses: bool) -> None:
        """A use keeps its units until it ends after any switch that leaves it standing."""

        def reserved(use: Use, culture: int | None) -> Use:
            original = self.originals[task_of(use.end)]
            if original is None:
                return use
            end = end_of(original)
            ends = [_switched(each, end) for each in self.backups if each.culture != culture]
            return evolve(use, reserved_until=tuple(each for each in ends if each != end))

        for task, uses in self.uses.items():
            if several_losses or not self.tasks[task].optional:
                self.uses[task] = [reserved(use, self.originals[task]) for use in uses]
        self.other_uses = [reserved(use, None) for use in self.other_uses]

    def _held_on(self, plain: Recipe, culture: int) -> list[int]:
        """For each need of a culture: how long any copy keeps the unit after its end, at least."""
        ahead = plain.distances_from(end_of(culture))
        return [0 if self.facts else max(0, ahead[use.end]) for use in self.uses[culture]]

    def _reserve_decontamination(
        self, backup: int, task: int, fact: Fact | None, held_on: Sequence[int]
    ) -> None:
        """With this backup, the task's units have room to be decontaminated if it is lost."""
        if fact is not None and fact.row.end <= self.equipment.situation.now:
            return
        for position, use in enumerate(self.uses[task]):
            times = tuple(self.equipment.plant.units[u].decontamination for (u,) in use.units)
            if max(times) > held_on[position]:
                by_unit = len(set(times)) > 1
                room = Task(
                    times if by_unit else times[:1],
                    use.choice if by_unit else None,
                    condition=Condition(backup),
                )
                index = self._add_task(room, None)
                self.lags += [
                    Lag(end_of(task), start_of(index)),
                    Lag(start_of(index), end_of(task)),
                ]
                until = (*use.reserved_until, end_of(index))
                self.uses[task][position] = evolve(use, reserved_until=until)
                self.decontaminations.append((index, task))

    def _keep_units_apart(self) -> None:
        """What contaminates a unit must not reach two copies of a culture."""
        for culture in self.cultures:
            copies = [culture, *(each.task for each in self.backups if each.culture == culture)]
            takers: dict[tuple[int, ...], list[tuple[int, int, int]]] = defaultdict(list)
            for copy in copies:
                for use in self.uses[copy]:
                    for option, unit in enumerate(use.units):
                        takers[unit].append((copy, use.choice, option))
            self.exclusions += [
                tuple((choice, option) for _, choice, option in own)
                for own in takers.values()
                if own[0][0] != own[-1][0]
            ]


def _widened(windows: Iterable[Window], by: int) -> list[Window]:
    wider = [Window(each.start - by, each.end + by, each.every) for each in windows]
    if by and any(w.every and w.start <= 0 and w.end - w.start + 1 >= w.every for w in wider):
        return []
    return wider


def _eases(unit: Unit, family: int, length: int) -> bool:
    """Whether such a use may be what lets its neighbours follow each other as they do."""
    parts_them = any(
        (before, family) not in unit.forbidden and (family, after) not in unit.forbidden
        for before, after in unit.forbidden
    )
    return parts_them or is_shortcut(unit, family, length)


def _switched_lag(backup: Backup, lag: Lag) -> Lag:
    return Lag(_switched(backup, lag.before), _switched(backup, lag.after), lag.least)


def _switched(backup: Backup, event: Event) -> Event:
    """The event that takes this one's place after the switch."""
    copy = dict(backup.duplicates)
    copy[backup.culture] = backup.task
    return 2 * copy.get(task_of(event), task_of(event)) + event % 2
