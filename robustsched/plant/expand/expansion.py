"""Expands a plant, or what is left of its plan in a repair, to the flat shop, and reads it back."""

from collections import Counter
from collections.abc import Iterator, Sequence
from decimal import Decimal

from attrs import evolve

from robustsched.core.plans import Value
from robustsched.plant import plan as rows
from robustsched.plant.expand.campaigns import Campaigns
from robustsched.plant.expand.recipes import BackupSlot, Departures, PlantRecipe, RecipeBuilder
from robustsched.plant.expand.resources import Resources, calendar_of
from robustsched.plant.expand.situation import Situation, TaskKey
from robustsched.plant.plan import ReservedMove, Row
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

__all__ = ["Expansion", "Situation", "TaskKey"]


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
            spacing = {(0, 0): plant.harvest_spacing.gap}
            self._units.append(Unit(changeovers=spacing, imaginary=True))
        self._resources = Resources(plant, self.situation)
        self._settled = self._resources.settled_rows(self.orders)
        # The solvers take whole numbers only.
        places = (-int(Decimal(order.weight).as_tuple().exponent) for order in plant.orders)
        self._weight_scale: int = 10 ** max([0, *places])
        self._built: dict[object, PlantRecipe] = {}
        self._slots = [self._backup_slots(order) for order in self.orders]
        self.recipes = [
            self._recipe(order, tuple(slot for slot, _ in slots))
            for order, slots in zip(self.orders, self._slots, strict=True)
        ]
        campaigns = Campaigns(plant, self.situation, self.orders, self.recipes)
        self.shop = with_sequencing(
            Shop(
                units=tuple(self._units),
                jobs=tuple(campaigns.bounded(i, self._job(i)) for i in range(len(self.orders))),
                bookings=tuple(self._bookings()),
                precedences=tuple(campaigns.precedences()),
                resources=self._resources.in_shop,
                loads=tuple(self._resources.loads(self._settled.values())),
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
        matching = {
            (before, after): each
            for each in applicable
            for before in (
                [families[each.from_product]] if each.from_product else families.values()
            )
            for after in ([families[each.to_product]] if each.to_product else families.values())
        }
        return Unit(
            downtime=calendar_of([*unit.unavailable, *down]),
            changeovers={pair: each.time for pair, each in matching.items() if not each.forbidden},
            closed=calendar_of(unit.closed),
            forbidden=frozenset(pair for pair, each in matching.items() if each.forbidden),
        )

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
                number = self._unit_number[use.unit]
                yield Booking(use.start, use.end, family, number, optional=row.backup > 0)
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
                chained = position > 0 and robustness.b > 0
                slots.append((BackupSlot(number, chained, held, self._settled_length(row)), row))
            grown = situation.fixed.get((order.name, task.name))
            since = situation.new_backups_from
            if since is not None and (grown is None or grown.end > since):
                slots += [(BackupSlot(number, rank > 0), None) for rank in range(robustness.a)]
        return slots

    def _settled_length(self, row: Row) -> int | None:
        settled = self._settled.get(row)
        return None if settled is None else settled.end - settled.start

    def _recipe(self, order: Order, slots: tuple[BackupSlot, ...]) -> PlantRecipe:
        product = self.plant.product[order.product]
        overruns: Counter[str] = Counter()
        for overrun in self.situation.overruns:
            if overrun.order == order.name:
                overruns[overrun.task] += overrun.extra
        settled = (
            (task.name, length)
            for task in (product.tasks if self._settled else ())
            if (row := self.situation.fixed.get((order.name, task.name)))
            and (length := self._settled_length(row)) is not None
        )
        departures = Departures(frozenset(overruns.items()), frozenset(settled))
        key = product.name, slots, departures
        if key not in self._built:
            family = self._family[product.name]
            builder = RecipeBuilder(
                product,
                family,
                self._unit_number,
                self._resources,
                departures,
                keep_margins=self.situation.keep_margins,
            )
            self._built[key] = builder.build(
                slots,
                self.plant.robustness,
                self._spacing_unit(product),
                lambda unit, length: _eases(self._units[unit], family, length),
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
        weight = self.scaled(order.weight)
        return Job(
            recipe=recipe,
            earliest=tuple(earliest),
            latest=tuple(latest),
            options=tuple(options),
            grown=(None,) * len(recipe.backups),
            due=None if order.due is None else Due(end_of(harvest), order.due, weight),
            planned=tuple(planned),
            targets=tuple(targets),
        )

    def _limit(self, order: Order, is_harvest: bool) -> int:
        limits, waived = [NO_LIMIT], self.situation.waived
        if self.plant.horizon is not None and (order.name, "horizon") not in waived:
            limits.append(self.plant.horizon)
        latest = self.plant.latest_harvest(order.name) if is_harvest else None
        if latest is not None and (order.name, "max_lateness") not in waived:
            limits.append(latest)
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
            start, end = times[start_of(task)], times[end_of(task)]
            return self._with_pauses(Row(order.name, name, backup, start, end, uses, moves))

        for task, name in enumerate(names):
            yield row(task, name, 0, None)
            grown = [b for b in built.recipe.backups if b.culture == task and placement.has(b.task)]
            for number, backup in enumerate(grown, start=1):
                moves = tuple(
                    ReservedMove(names[moved], start)
                    for moved, start in moved_by_switch(backup, placement)
                )
                yield row(backup.task, name, number, moves if self.plant.robustness.b else None)

    def _with_pauses(self, row: Row) -> Row:
        task = self.plant.recipe(row.order).task[row.task]
        if not task.pausable:
            return row
        stops = self._resources.hours.stops(task, row.units, row.start, row.end)
        return evolve(row, pauses=tuple(stops))


def _eases(unit: Unit, family: int, length: int) -> bool:
    """Whether such a use may be what lets its neighbours follow each other as they do."""
    parts_them = any(
        (before, family) not in unit.forbidden and (family, after) not in unit.forbidden
        for before, after in unit.forbidden
    )
    return parts_them or is_shortcut(unit, family, length)
