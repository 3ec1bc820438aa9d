"""Turns a product into a recipe of the flat shop, with its backups and their duplicates."""

from collections.abc import Callable, Mapping, Sequence
from itertools import combinations, product

from attrs import evolve, frozen

from robustsched.plant.expand.resources import Resources, calendar_of
from robustsched.plant.problem import Product, Robustness
from robustsched.plant.problem import Task as PlantTask
from robustsched.shop.model import (
    Backup,
    Choice,
    Demand,
    Event,
    Exclusion,
    Lag,
    Recipe,
    Task,
    Use,
    end_of,
    start_of,
    task_of,
)


@frozen
class BackupSlot:
    """Room for one backup of the culture with this number among the product's tasks."""

    culture: int
    # Whether it is grown only with the slot before it, and used after it.
    chained: bool = False
    # For a backup that has begun: each unit, and how long it was held if the backup is dropped.
    held_if_dropped: tuple[tuple[str, int], ...] = ()
    # Its length, pauses included, if its working hours and loads are settled.
    settled: int | None = None


@frozen
class PlantRecipe:
    """The recipe's first tasks are the product's, in order."""

    recipe: Recipe
    # For each task of the recipe, the product's task that it copies; None for a dropped backup.
    originals: tuple[int | None, ...]
    # For the product's tasks and their backups: the use of each need.
    uses: Mapping[int, tuple[Use, ...]]

    def ends_of(self, task: int) -> list[Event]:
        """The end of one of the product's tasks, as planned and after each switch."""
        end = end_of(task)
        return list(dict.fromkeys([end, *(_switched(each, end) for each in self.recipe.backups)]))


@frozen
class Departures:
    """How one order's tasks differ from the product's, each by its name."""

    # The extra time of each task that overruns.
    overruns: frozenset[tuple[str, int]] = frozenset()
    # The length, pauses included, of each task whose working hours and loads are settled.
    settled: frozenset[tuple[str, int]] = frozenset()


class RecipeBuilder:
    def __init__(
        self,
        product: Product,
        family: int,
        unit_number: Mapping[str, int],
        resources: Resources,
        departures: Departures,
        *,
        keep_margins: bool,
    ) -> None:
        self.resources, self.keep_margins = resources, keep_margins
        self.settled, overruns = dict(departures.settled), dict(departures.overruns)
        self.demands: list[Demand] = []
        self.product, self.family, self.unit_number = product, family, unit_number
        self.number = {task.name: index for index, task in enumerate(product.tasks)}
        self.tasks: list[Task] = []
        self.originals: list[int | None] = []
        self.choices: list[Choice] = []
        self.exclusions: list[Exclusion] = []
        self.backups: list[Backup] = []
        self.uses: dict[int, list[Use]] = {}
        self.other_uses: list[Use] = []
        self.cultures = tuple(index for index, task in enumerate(product.tasks) if task.culture)
        for index, task in enumerate(product.tasks):
            self._add_copy(index, None, overruns.get(task.name, 0), self.settled.get(task.name))
        self.links = self._links()
        self.lags = list(self.links)

    def build(
        self,
        slots: Sequence[BackupSlot],
        robustness: Robustness,
        spacing_unit: int | None,
        is_shortcut: Callable[[int, int], bool],
    ) -> PlantRecipe:
        """`is_shortcut` says if a use of some length can ease a changeover on a unit."""
        plain = self._recipe()
        may_move = robustness.b > 0 and not self._backups_bridge(plain, len(slots), is_shortcut)
        if spacing_unit is not None:
            self._space_harvest(spacing_unit)
        for slot in slots:
            self._add_backup(slot, self._movable(plain, slot.culture) if may_move else [])
        for backup in self.backups:
            self._link_backup(backup, several_losses=robustness.a > 1)
        self._reserve_room(several_losses=robustness.a > 1)
        self._keep_units_apart()
        if spacing_unit is not None:
            self._keep_backup_harvests_spaced()
        uses = {task: tuple(each) for task, each in self.uses.items()}
        return PlantRecipe(self._recipe(), tuple(self.originals), uses)

    def _recipe(self) -> Recipe:
        return Recipe(
            tasks=tuple(self.tasks),
            choices=tuple(self.choices),
            uses=(*(use for uses in self.uses.values() for use in uses), *self.other_uses),
            lags=tuple(dict.fromkeys(self.lags)),
            exclusions=tuple(self.exclusions),
            cultures=self.cultures,
            backups=tuple(self.backups),
            demands=tuple(self.demands),
        )

    def _add_task(self, task: Task, original: int | None) -> int:
        self.tasks.append(task)
        self.originals.append(original)
        return len(self.tasks) - 1

    def _add_choice(self, task: int, size: int) -> int:
        self.choices.append(Choice(task, size))
        return len(self.choices) - 1

    def _add_copy(self, original: int, backup: int | None, extra: int, settled: int | None) -> int:
        """The product's task itself or a backup of it, with choices of its own."""
        source: PlantTask = self.product.tasks[original]
        index, first_use = len(self.tasks), sum(map(len, self.uses.values()))
        self.uses[index] = [
            Use(
                start=start_of(index),
                end=end_of(
                    index if need.until in (None, source.name) else self.number[need.until or ""]
                ),
                choice=self._add_choice(index, len(need.units)),
                units=tuple((self.unit_number[unit],) for unit in need.units),
                family=self.family,
            )
            for need in source.needs
        ]
        durations = tuple(duration + extra for duration in source.durations_possible)
        works_in = tuple(first_use + need for need in self.resources.needs_that_close(source))
        pausable = self.resources.may_pause(source) and any(durations)
        # An overrun ends when it ends, and so does work that has begun.
        end_windows = () if extra or settled is not None else source.end_windows
        if settled is not None:
            durations, works_in, pausable = (settled,), (), False
        elif any(durations):
            self.demands += self.resources.demands(source, index)
        by_unit = len(set(durations)) > 1
        task = Task(
            durations=durations if by_unit else durations[:1],
            choice=self.uses[index][0].choice if by_unit else None,
            start_windows=calendar_of(source.start_windows),
            end_windows=calendar_of(end_windows),
            backup=backup,
            works_in=works_in,
            pausable=pausable,
        )
        return self._add_task(task, original)

    def _links(self) -> list[Lag]:
        lags = []
        for link in self.product.links:
            source = self.number[link.from_task]
            before = start_of(source) if link.type == "start_after_start" else end_of(source)
            after = start_of(self.number[link.to_task])
            lags.append(Lag(before, after, link.min))
            if link.max is not None:
                most = link.max - link.margin if self.keep_margins else link.max
                lags.append(Lag(after, before, -most))
        for index, uses in self.uses.items():
            lags += [Lag(end_of(index), use.end) for use in uses if use.end != end_of(index)]
        return lags

    def _space_harvest(self, unit: int) -> None:
        """Each harvest's end touches an imaginary unit whose changeover is the spacing."""
        harvest = self.number[self.product.harvest]
        choice = self._add_choice(harvest, 1)
        self.other_uses.append(Use(end_of(harvest), end_of(harvest), choice, ((unit,),), 0))

    def _keep_backup_harvests_spaced(self) -> None:
        """Room is reserved only after a use, so a backup of the harvest may not end before it."""
        harvest = self.number[self.product.harvest]
        for backup in self.backups:
            if backup.culture == harvest:
                self.lags.append(Lag(end_of(harvest), end_of(backup.task)))

    def _backups_bridge(
        self, plain: Recipe, slots: int, is_shortcut: Callable[[int, int], bool]
    ) -> bool:
        """A switch with moves may drop the other backups, so none may ease a changeover."""
        return slots > 1 and any(
            is_shortcut(unit, length)
            for use, length in zip(plain.uses, plain.least_lengths, strict=True)
            if task_of(use.start) in self.cultures
            for (unit,) in use.units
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
            and self.product.tasks[task].name not in self.settled
        ]

    def _add_backup(self, slot: BackupSlot, movable: Sequence[int]) -> None:
        number = len(self.backups)
        task = self._add_copy(slot.culture, number, 0, slot.settled)
        duplicates = tuple(
            (each, self._add_task(evolve(self.tasks[each], backup=number), each))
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
            stub = self._add_task(Task((length,), backup=number, if_grown=False), None)
            units = ((self.unit_number[unit],),)
            choice = self._add_choice(stub, 1)
            self.other_uses.append(Use(start_of(stub), end_of(stub), choice, units, self.family))

    def _link_backup(self, backup: Backup, *, several_losses: bool) -> None:
        """The recipe's links once more, as they stand after the switch."""
        for task, duplicate in backup.duplicates:
            self.lags.append(Lag(start_of(task), start_of(duplicate)))
        for lag in self.links:
            before, after = _switched(backup, lag.before), _switched(backup, lag.after)
            self.lags.append(Lag(before, after, lag.least))
            # Two switches in one order combine as the later of the two times for each task. That
            # keeps every link, unless it pushes a task past the other culture's backup.
            for other in self.backups if several_losses and before != lag.before else ():
                if other.culture == task_of(lag.after) != backup.culture:
                    self.lags.append(Lag(before, _switched(other, lag.after), lag.least))
        self.uses[backup.task] = [
            evolve(use, end=_switched(backup, use.end)) for use in self.uses[backup.task]
        ]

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
            if several_losses or self.tasks[task].backup is None:
                self.uses[task] = [reserved(use, self.originals[task]) for use in uses]
        self.other_uses = [reserved(use, None) for use in self.other_uses]

    def _keep_units_apart(self) -> None:
        """What contaminates a unit must not reach two copies of a culture."""
        for culture in self.cultures:
            copies = [culture, *(each.task for each in self.backups if each.culture == culture)]
            for one, two in combinations(copies, 2):
                for use, other in product(self.uses[one], self.uses[two]):
                    self.exclusions += [
                        Exclusion(
                            use.choice, option, other.choice, frozenset([other.units.index(unit)])
                        )
                        for option, unit in enumerate(use.units)
                        if unit in other.units
                    ]


def _switched(backup: Backup, event: Event) -> Event:
    """The event that takes this one's place after the switch."""
    copy = dict(backup.duplicates)
    copy[backup.culture] = backup.task
    return 2 * copy.get(task_of(event), task_of(event)) + event % 2
