"""Expands a plant, or what is left of its plan in a repair, to the flat shop, and reads it back."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from attrs import field, frozen

from robustsched.core.plans import Value
from robustsched.plant import plan as rows
from robustsched.plant.expand.recipes import BackupSlot, PlantRecipe, RecipeBuilder, calendar_of
from robustsched.plant.plan import Downtime, Overrun, ReservedMove, Row
from robustsched.plant.problem import Order, Plant, Product, Window
from robustsched.plant.problem import Unit as PlantUnit
from robustsched.shop.model import (
    NO_LIMIT,
    Booking,
    Due,
    Job,
    Placement,
    Planned,
    Schedule,
    Shop,
    Unit,
    end_of,
    start_of,
)
from robustsched.shop.objectives import moved_by_switch
from robustsched.shop.presolve.sequencing import is_shortcut, with_sequencing

# An order's name and a task's.
TaskKey = tuple[str, str]


@frozen(kw_only=True)
class Situation:
    """What a repair starts from. The default is an empty plant at time 0."""

    now: int = 0
    # Tasks that keep their start and units, and tasks that may move but would rather not.
    fixed: Mapping[TaskKey, Row] = field(factory=dict)
    planned: Mapping[TaskKey, Row] = field(factory=dict)
    # Backups that are kept as they are, or dropped.
    backups: Mapping[TaskKey, Sequence[Row]] = field(factory=dict)
    # None when no backup may be added.
    new_backups_from: int | None = 0
    # Rows that only take up room.
    booked: Sequence[Row] = ()
    down: Sequence[Downtime] = ()
    overruns: Sequence[Overrun] = ()
    # Pairs of an order and a limit that no longer binds it.
    waived: frozenset[tuple[str, str]] = frozenset()
    # Whether any order may miss `max_lateness` or the horizon, at the price of a flag.
    may_flag: bool = False


class Expansion:
    """A plant as a flat shop, with a job for each order, or for each of `orders`."""

    def __init__(
        self,
        plant: Plant,
        situation: Situation | None = None,
        orders: Sequence[Order] | None = None,
    ) -> None:
        self.plant = plant
        self.situation = situation or Situation()
        self.orders = plant.orders if orders is None else tuple(orders)
        self._family = {product.name: index for index, product in enumerate(plant.products)}
        self._unit_number = {unit.name: index for index, unit in enumerate(plant.units)}
        self._units = [self._unit(unit) for unit in plant.units]
        if plant.harvest_spacing:
            self._units.append(Unit(changeovers={(0, 0): plant.harvest_spacing.gap}))
        # The solvers take whole numbers only.
        places = (-int(Decimal(order.weight).as_tuple().exponent) for order in plant.orders)
        self._weight_scale: int = 10 ** max([0, *places])
        self._built: dict[object, PlantRecipe] = {}
        self._slots = [self._backup_slots(order) for order in self.orders]
        self.recipes = [
            self._recipe(order, tuple(slot for slot, _ in slots))
            for order, slots in zip(self.orders, self._slots, strict=True)
        ]
        self.shop = with_sequencing(
            Shop(
                units=tuple(self._units),
                jobs=tuple(map(self._job, range(len(self.orders)))),
                bookings=tuple(self._bookings()),
                losses=plant.robustness.a,
                switch_moves=plant.robustness.b,
            )
        )

    def lateness(self, scaled: int) -> Value:
        whole, rest = divmod(scaled, self._weight_scale)
        return Decimal(scaled) / self._weight_scale if rest else whole

    def scaled(self, lateness: Value) -> int:
        return int(lateness * self._weight_scale)

    def _unit(self, unit: PlantUnit) -> Unit:
        down = [
            Window(each.start, each.end) for each in self.situation.down if each.unit == unit.name
        ]
        applicable = sorted(
            (each for each in self.plant.changeovers if each.unit in (unit.name, unit.type)),
            key=lambda each: (
                each.unit == unit.name,
                bool(each.from_product),
                bool(each.to_product),
            ),
        )
        families = self._family
        changeovers = {
            (before, after): each.time
            for each in applicable
            for before in (
                [families[each.from_product]] if each.from_product else families.values()
            )
            for after in ([families[each.to_product]] if each.to_product else families.values())
        }
        return Unit(calendar_of([*unit.unavailable, *down]), changeovers)

    def _spacing_unit(self, product: Product) -> int | None:
        spacing = self.plant.harvest_spacing
        return len(self.plant.units) if spacing and product.name in spacing.products else None

    def _bookings(self) -> Iterator[Booking]:
        for number, unit in enumerate(self.plant.units):
            if unit.initial is not None:
                yield Booking(-1, 0, self._family[unit.initial], number)
        for row in self.situation.booked:
            family = self._family[self.plant.order[row.order].product]
            for use in row.uses:
                yield Booking(use.start, use.end, family, self._unit_number[use.unit])
        left_out = set(self.plant.order) - {order.name for order in self.orders}
        for (order, task), row in {**self.situation.fixed, **self.situation.planned}.items():
            if order in left_out:
                product = self.plant.recipe(order)
                spacing_unit = self._spacing_unit(product)
                if spacing_unit is not None and task == product.harvest:
                    yield Booking(row.end, row.end, 0, spacing_unit)

    def _backup_slots(self, order: Order) -> list[tuple[BackupSlot, Row | None]]:
        """Each slot, with the backup that already stands in it."""
        situation, robustness = self.situation, self.plant.robustness
        slots: list[tuple[BackupSlot, Row | None]] = []
        for number, task in enumerate(self.plant.product[order.product].tasks):
            if not task.culture:
                continue
            for position, row in enumerate(situation.backups.get((order.name, task.name), ())):
                uses = row.uses if row.start < situation.now else ()
                held = tuple((use.unit, min(use.end, situation.now) - use.start) for use in uses)
                slots.append((BackupSlot(number, position > 0 and robustness.b > 0, held), row))
            grown = situation.fixed.get((order.name, task.name))
            since = situation.new_backups_from
            if since is not None and (grown is None or grown.end > since):
                slots += [(BackupSlot(number, rank > 0), None) for rank in range(robustness.a)]
        return slots

    def _recipe(self, order: Order, slots: tuple[BackupSlot, ...]) -> PlantRecipe:
        product = self.plant.product[order.product]
        overruns: Counter[str] = Counter()
        for overrun in self.situation.overruns:
            if overrun.order == order.name:
                overruns[overrun.task] += overrun.extra
        key = product.name, slots, frozenset(overruns.items())
        if key not in self._built:
            family = self._family[product.name]
            self._built[key] = RecipeBuilder(product, family, self._unit_number, overruns).build(
                slots,
                self.plant.robustness,
                self._spacing_unit(product),
                lambda unit, length: is_shortcut(self._units[unit], family, length),
            )
        return self._built[key]

    def _job(self, index: int) -> Job:
        order, built, situation = self.orders[index], self.recipes[index], self.situation
        product, recipe = self.plant.product[order.product], built.recipe
        harvest = [task.name for task in product.tasks].index(product.harvest)
        earliest = [max(order.release, situation.now)] * (2 * len(recipe.tasks))
        latest = [NO_LIMIT] * len(earliest)
        options = [tuple(range(choice.size)) for choice in recipe.choices]
        targets = []
        for task, original in enumerate(built.originals):
            if original == harvest:
                earliest[end_of(task)] = max(order.earliest or 0, order.release)
            else:
                earliest[end_of(task)] = order.release
            limit = NO_LIMIT if original is None else self._limit(order, original == harvest)
            if situation.may_flag and task < len(product.tasks):
                targets += [(end_of(task), limit)] if limit < NO_LIMIT else []
            else:
                latest[end_of(task)] = limit

        def fix(task: int, row: Row) -> None:
            earliest[start_of(task)] = latest[start_of(task)] = row.start
            for choice, option in self._options_of(built, task, row):
                options[choice] = (option,)

        planned = []
        for number, details in enumerate(product.tasks):
            key = order.name, details.name
            if key in situation.fixed:
                fix(number, situation.fixed[key])
            elif key in situation.planned:
                row = situation.planned[key]
                planned.append(Planned(number, row.start, self._options_of(built, number, row)))
        for slot, (backup, (_, old)) in enumerate(
            zip(recipe.backups, self._slots[index], strict=True)
        ):
            for _, duplicate in backup.duplicates:
                earliest[start_of(duplicate)] = order.release
            if old is None:
                earliest[start_of(backup.task)] = max(
                    order.release, situation.new_backups_from or 0
                )
            else:
                fix(backup.task, old)
                for stub, each in enumerate(recipe.tasks):
                    if each.backup == slot and not each.if_grown:
                        earliest[start_of(stub)] = latest[start_of(stub)] = old.start
                        earliest[end_of(stub)] = latest[end_of(stub)] = (
                            old.start + each.durations[0]
                        )
        return Job(
            recipe=recipe,
            earliest=tuple(earliest),
            latest=tuple(latest),
            options=tuple(options),
            grown=(None,) * len(recipe.backups),
            due=Due(end_of(harvest), order.due, self.scaled(order.weight)),
            planned=tuple(planned),
            targets=tuple(targets),
        )

    def _limit(self, order: Order, is_harvest: bool) -> int:
        limits, waived = [NO_LIMIT], self.situation.waived
        if self.plant.horizon is not None and (order.name, "horizon") not in waived:
            limits.append(self.plant.horizon)
        allowed = self.plant.product[order.product].max_lateness
        if is_harvest and allowed is not None and (order.name, "max_lateness") not in waived:
            limits.append(order.due + allowed)
        return min(limits)

    def _options_of(self, built: PlantRecipe, task: int, row: Row) -> tuple[tuple[int, int], ...]:
        return tuple(
            (use.choice, use.units.index((self._unit_number[unit],)))
            for use, unit in zip(built.uses[task], row.units, strict=True)
        )

    def rows(self, schedule: Schedule) -> tuple[Row, ...]:
        return tuple(row for index, each in enumerate(schedule) for row in self._rows(index, each))

    def _rows(self, index: int, placement: Placement) -> Iterator[Row]:
        order, built = self.orders[index], self.recipes[index]
        names = [task.name for task in self.plant.product[order.product].tasks]
        times = placement.times

        def row(task: int, name: str, backup: int, moves: tuple[ReservedMove, ...] | None) -> Row:
            uses = tuple(
                rows.Use(
                    self.plant.units[use.units[placement.options[use.choice]][0]].name,
                    times[use.start],
                    times[use.end],
                )
                for use in built.uses[task]
            )
            return Row(
                order.name, name, backup, times[start_of(task)], times[end_of(task)], uses, moves
            )

        for task, name in enumerate(names):
            yield row(task, name, 0, None)
            grown = [b for b in built.recipe.backups if b.culture == task and placement.has(b.task)]
            for number, backup in enumerate(grown, start=1):
                moves = tuple(
                    ReservedMove(names[moved], start)
                    for moved, start in moved_by_switch(backup, placement)
                )
                yield row(backup.task, name, number, moves if self.plant.robustness.b else None)
