"""Expands a plant, or what is left of its plan in a repair, to the flat shop."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from decimal import Decimal

from attrs import evolve

from robustsched.core.paths import NO_LIMIT
from robustsched.core.plans import Value
from robustsched.plant import plan as rows
from robustsched.plant.contents import flow_of
from robustsched.plant.expand.campaigns import Campaigns
from robustsched.plant.expand.cleanups import cleanup_product
from robustsched.plant.expand.deadlines import latest_spans
from robustsched.plant.expand.equipment import Equipment
from robustsched.plant.expand.materials import Materials, Settled
from robustsched.plant.expand.recipes import BackupSlot, Departures, PlantRecipe, RecipeBuilder
from robustsched.plant.expand.resources import Resources
from robustsched.plant.expand.situation import Cleanup, Fact, Situation, TaskKey
from robustsched.plant.expand.upkeep import Run, UpkeepExpansion
from robustsched.plant.expand.vessels import HeldVessels
from robustsched.plant.plan import Row
from robustsched.plant.problem import Amount, Order, Plant, Robustness
from robustsched.shop.domains import within
from robustsched.shop.model import (
    Condition,
    Due,
    Job,
    Planned,
    Shop,
    Use,
    end_of,
    start_of,
)
from robustsched.shop.rules.units.sequencing import with_sequencing

__all__ = ["Expansion", "Situation", "TaskKey"]


class Expansion:
    """A plant as a flat shop: a job for each of `orders`, each run of maintenance and each cleanup.

    By default `orders` are all that are not finished. Otherwise the fixed rows of the others are
    booked, and maintenance is left out, since it can wait. A new plan, which has no `situation`,
    may have the junctions of `Campaigns` too.
    """

    def __init__(
        self,
        plant: Plant,
        situation: Situation | None = None,
        orders: Sequence[Order] | None = None,
    ) -> None:
        self.plant, is_new_plan = plant, situation is None
        self.situation = situation = situation or Situation()
        self.orders = tuple(situation.open_orders(plant) if orders is None else orders)
        self._names = {order.name for order in self.orders}
        self.resources = Resources(plant, situation.outages)
        self.materials = Materials(plant, situation)
        # The solvers take whole numbers only.
        places = (-int(Decimal(order.weight).as_tuple().exponent) for order in plant.orders)
        self.weight_scale: int = 10 ** max([0, *places])
        self.facts = [self._facts_of(order) for order in self.orders]
        self.slots = [self._backup_slots(order) for order in self.orders]
        facts = [fact for each in self.facts for fact in each.values()]
        facts += [slot.fact for slots in self.slots for slot, _ in slots if slot.fact]
        booked = self._booked_rows()
        begun = (fact.row for each in self.facts for fact in each.values())
        begun = (row for row in begun if situation.has_begun((row.order, row.task)))
        self._vessels = HeldVessels(plant, situation, begun)
        self.equipment = self._equip(facts, booked)
        self.upkeep = UpkeepExpansion(self.equipment, self.resources)
        self._built: dict[object, PlantRecipe] = {}
        self._overruns: dict[str, Counter[str]] = defaultdict(Counter)
        for overrun in situation.overruns:
            self._overruns[overrun.order][overrun.task] += overrun.extra
        self.recipes = [self._recipe(index) for index in range(len(self.orders))]
        campaigns = Campaigns(plant, situation, self.orders, self.recipes)
        jobs = [campaigns.bounded(index, self._job(index)) for index in range(len(self.orders))]
        # The last of them go without.
        lacking = dict(situation.cleanups_lack)
        self.cleanups = [self._cleanup_job(x, lacking) for x in situation.cleanups[::-1]][::-1]
        shop = with_sequencing(
            Shop(
                units=tuple(self.equipment.units),
                jobs=(*jobs, *(job for job, _ in self.cleanups)),
                bookings=(*self.equipment.bookings, *self.equipment.spaced(self._harvest_ends())),
                resources=self.resources.in_shop,
                loads=(
                    *self.resources.loads([*(fact.row for fact in facts), *booked], situation.now),
                    *self.resources.upkeep_loads(situation.upkeep_begun, situation.now),
                ),
                losses=plant.robustness.a,
                switch_moves=plant.robustness.b,
                stocks=self.materials.in_shop,
            )
        )
        self.runs: list[Run] = []
        shop = self._with_maintenance(shop) if orders is None else shop
        self.shop = campaigns.linked(shop, with_junctions=is_new_plan)
        self.first_cleanup = len(self.shop.jobs) - len(self.cleanups)

    def _with_maintenance(self, shop: Shop) -> Shop:
        """Windows that repeat are spelled out so far, and no work may end after the next closes."""
        if not any(unit.maintenance for unit in self.plant.units):
            return shop
        self.runs, last = self.upkeep.runs(self.upkeep.reach(shop))
        jobs = [within(job, 0, last) if last < NO_LIMIT else job for job in shop.jobs]
        jobs[len(self.orders) : len(self.orders)] = map(self.upkeep.job, self.runs)
        return evolve(shop, jobs=tuple(jobs))

    def lateness(self, scaled: int) -> Value:
        whole, rest = divmod(scaled, self.weight_scale)
        return Decimal(scaled) / self.weight_scale if rest else whole

    def scaled(self, lateness: Value) -> int:
        return int(lateness * self.weight_scale)

    def _fact(self, row: Row, *, begun: bool) -> Fact:
        over = (i for i in range(len(row.uses)) if self.situation.is_over(self.plant, row, i))
        return Fact(row, frozenset(over), begun)

    def _facts_of(self, order: Order) -> dict[str, Fact]:
        """A backup that has been switched to must still fit its links."""
        situation, facts = self.situation, {}
        for task in self.plant.product[order.product].tasks if situation.fixed else ():
            key = order.name, task.name
            if (begun := situation.has_begun(key)) or key in situation.interrupted:
                row = situation.fixed[key]
                facts[task.name] = self._fact(row, begun=begun and not row.backup)
        return facts

    def _booked_rows(self) -> list[Row]:
        situation = self.situation
        return [
            *situation.booked,
            *(row for row in situation.fixed.values() if row.order not in self._names),
            *(row for copies in situation.spent_backups.values() for row in copies),
        ]

    def _equip(self, facts: Sequence[Fact], booked: Sequence[Row]) -> Equipment:
        held = {(h.row, h.position) for each in self.situation.cleanups for h in each.holds}
        uses = [(row, position) for row in booked for position in range(len(row.uses))]
        uses = [each for each in uses if each not in held] if held else uses
        uses += [(fact.row, position) for fact in facts for position in fact.over]
        occupied = {
            unit
            for fact in facts
            for position, unit in enumerate(fact.row.units)
            if position not in fact.over and fact.row.start <= self.situation.now
        }
        occupied |= {u for slots in self.slots for x, _ in slots for u, _ in x.held_if_dropped}
        return Equipment(self.plant, self.situation, occupied, uses, self._vessels.waited_out)

    def _is_spaced(self, order: str) -> bool:
        spacing = self.plant.harvest_spacing
        return spacing is not None and self.plant.order[order].product in spacing.products

    def _spaces_itself(self, order: str) -> bool:
        """Whether its job keeps its harvest's distance. One that has begun can only be booked."""
        key = order, self.plant.recipe(order).harvest
        is_open = not self.situation.has_begun(key) or self.situation.fixed[key].backup > 0
        return order in self._names and (is_open or bool(self.situation.backups.get(key)))

    def _harvest_ends(self) -> Iterator[int]:
        for (order, task), row in {**self.situation.fixed, **self.situation.planned}.items():
            is_harvest = task == self.plant.recipe(order).harvest
            if is_harvest and self._is_spaced(order) and not self._spaces_itself(order):
                yield row.end

    def _backup_slots(self, order: Order) -> list[tuple[BackupSlot, Row | None]]:
        """Each slot, with the backup that already stands in it."""
        situation, robustness = self.situation, self.plant.robustness
        product = self.plant.product[order.product]
        slots: list[tuple[BackupSlot, Row | None]] = []
        for number, task in enumerate(product.tasks):
            if not task.culture:
                continue
            key = order.name, task.name
            for position, row in enumerate(situation.backups.get(key, ())):
                chained = position > 0 and robustness.b > 0
                slots.append((self._standing(number, chained, row), row))
            since = situation.new_backups_from
            if since is None or (key in situation.fixed and situation.fixed[key].end <= since):
                continue
            # A harvest that is only booked could not keep a new backup's distance from others.
            is_booked = self._is_spaced(order.name) and not self._spaces_itself(order.name)
            if is_booked and task.name == product.harvest:
                continue
            # What a culture was started from is used up.
            if not (situation.has_begun(key) and flow_of(product).inputs.get(task.name)):
                slots += [(BackupSlot(number, rank > 0), None) for rank in range(robustness.a)]
        return slots

    def _standing(self, culture: int, chained: bool, row: Row) -> BackupSlot:
        """One that is growing frees its resources if it is dropped, unless it is a fact."""
        situation = self.situation
        if row.start >= situation.now:
            return BackupSlot(culture, chained)
        fact = self._fact(row, begun=False)
        held = tuple(
            (use.unit, situation.now - use.start)
            for position, use in enumerate(row.uses)
            if position not in fact.over
        )
        is_fact = (
            situation.irregular or row.end <= situation.now or self.resources.meets_outage(row)
        )
        return BackupSlot(culture, chained, held, fact if is_fact else None)

    def _recipe(self, index: int) -> PlantRecipe:
        order, situation, facts = self.orders[index], self.situation, self.facts[index]
        product, slots = self.plant.product[order.product], [x for x, _ in self.slots[index]]
        departures = Departures(
            overruns=frozenset(self._overruns[order.name].items()),
            facts=frozenset(facts.values()),
            allowances=frozenset(
                (x.task, x.rule, x.by)
                for x in situation.allowances
                if x.order == order.name and x.by
            ),
            spent=frozenset(
                name for name in facts if (order.name, name) in situation.spent_backups
            ),
            remade=frozenset(
                (name, situation.remade[order.name, name])
                for name in (product.task if facts and situation.remade else ())
                if (order.name, name) in situation.remade
            ),
            clear_of=tuple(
                each for each in self._vessels.clear_of[order.name] if each[0] not in facts
            ),
            rigid=order.name in situation.rigid
            or bool(self._vessels.deadlines[order.name] or self._vessels.clear_of[order.name]),
            keep_margins=situation.keep_margins is None or order.name in situation.keep_margins,
        )
        spaced = self._is_spaced(order.name) and self._spaces_itself(order.name)
        # Each imaginary unit of `clear_of` is one order's own.
        key = product.name, tuple(slots), departures, spaced, departures.clear_of and order.name
        if key not in self._built:
            builder = RecipeBuilder(product, self.equipment, self.resources, departures)
            self._built[key] = builder.build(slots, self.plant.robustness, spaced=spaced)
        if not self.materials.in_shop:
            return self._built[key]
        built, settled = self._built[key], self._settled(index, self._built[key])
        if (key, settled) not in self._built:
            self._built[key, settled] = self.materials.with_flows(built, product, settled)
        return self._built[key, settled]

    def _settled(self, index: int, built: PlantRecipe) -> Settled:
        """What has begun has drawn its materials, and the lot of what has ended is in stock."""
        name, situation = self.orders[index].name, self.situation
        keys = enumerate((name, task) for task in self.plant.recipe(name).task)
        begun = {number: situation.fixed[key] for number, key in keys if situation.has_begun(key)}
        slots = zip(built.recipe.backups, self.slots[index], strict=True)
        growing = (backup.task for backup, (_, row) in slots if row and row.start < situation.now)
        return Settled(
            frozenset((*begun, *growing)),
            frozenset(number for number, row in begun.items() if row.end <= situation.now),
            tuple((key[1], amount) for key, amount in situation.lacking.items() if key[0] == name),
        )

    def _cleanup_job(self, cleanup: Cleanup, lacking: dict[str, Amount]) -> tuple[Job, PlantRecipe]:
        """What it goes without is taken off `lacking`."""
        product, facts = cleanup_product(self.plant.recipe(cleanup.order), cleanup)
        departures = Departures(
            facts=frozenset(facts), clear_of=tuple(self._vessels.of_cleanup(cleanup))
        )
        builder = RecipeBuilder(product, self.equipment, self.resources, departures)
        settled = Settled(lacking=tuple(lacking.items()))
        built = self.materials.with_flows(builder.build((), Robustness(0, 0)), product, settled)
        for material, amount in (each for task in product.tasks for each in task.consumes):
            lacking[material] = max(0, lacking.get(material, 0) - amount)
        earliest = [max(cleanup.not_before, self.situation.now)] * (2 * len(built.recipe.tasks))
        for each in built.recipe.preparations:
            earliest[start_of(each.task)] = earliest[end_of(each.task)] = self.situation.now
        latest = [NO_LIMIT] * len(earliest)
        options = [tuple(range(choice.size)) for choice in built.recipe.choices]
        for row in (*(fact.row for fact in facts), *cleanup.rows):
            task = builder.number[row.task]
            earliest[start_of(task)] = latest[start_of(task)] = earliest[end_of(task)] = row.start
            for choice, option in self._options_of(built, task, row):
                options[choice] = (option,)
        self._bound_storage(built, {builder.number[x.row.task]: x for x in facts}, earliest, latest)
        return Job(built.recipe, tuple(earliest), tuple(latest), tuple(options)), built

    def _bound_storage(
        self, built: PlantRecipe, facts: Mapping[int, Fact], earliest: list[int], latest: list[int]
    ) -> None:
        for span, (task, _) in built.storage.items():
            earliest[start_of(span)] = earliest[end_of(span)] = 0
            if task in facts:
                since = max(self.situation.now, facts[task].row.end)
                earliest[start_of(span)] = latest[start_of(span)] = since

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
                earliest[end_of(task)] = max(self._earliest_harvest(index), order.release)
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
                if (fact := self.facts[index].get(details.name)) and fact.begun:
                    earliest[end_of(number)] = fact.row.end
                if fact:
                    continue
            soonest = situation.not_before.get(key, 0)
            earliest[start_of(number)] = max(earliest[start_of(number)], soonest)
            last = situation.not_after.get(key, NO_LIMIT)
            latest[end_of(number)] = min(latest[end_of(number)], last)
            if key in situation.planned:
                row = situation.planned[key]
                planned.append(Planned(number, row.start, self._options_of(built, number, row)))
        for wish in (each for each in situation.wishes if each.order == order.name):
            start = start_of(number := list(product.task).index(wish.task))
            earliest[start] = max(earliest[start], wish.soonest)
            latest[start] = min(latest[start], wish.latest)
            if wish.unit:
                use, unit = built.uses[number][wish.unit[0]], self.equipment.number[wish.unit[1]]
                options[use.choice] = (use.units.index((unit,)),)
        for slot, (backup, (_, old)) in enumerate(
            zip(recipe.backups, self.slots[index], strict=True)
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
                    if each.condition == Condition(slot, grown=False):
                        earliest[start_of(stub)] = latest[start_of(stub)] = old.start
                        earliest[end_of(stub)] = latest[end_of(stub)] = (
                            old.start + each.durations[0]
                        )
        for event, time in (*self._deadlines(index), *self._vessels.deadlines[order.name]):
            latest[event] = min(latest[event], time)
        for task in (preparation.task for preparation in recipe.preparations):
            earliest[start_of(task)] = earliest[end_of(task)] = situation.now
        facts = {
            at: self.facts[index][x] for at, x in enumerate(product.task) if x in self.facts[index]
        }
        self._bound_storage(built, facts, earliest, latest)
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
            suggested=self.upkeep.suggested(recipe, self._old_uses(index)),
        )

    def _old_uses(self, index: int) -> Iterator[tuple[Use, rows.Use]]:
        name, built, situation = self.orders[index].name, self.recipes[index], self.situation
        keys = ((name, task) for task in self.plant.recipe(name).task)
        old = dict(enumerate(situation.planned.get(x) or situation.fixed.get(x) for x in keys))
        slots = zip(built.recipe.backups, self.slots[index], strict=True)
        for task, row in (old | {backup.task: row for backup, (_, row) in slots}).items():
            yield from zip(built.uses[task], row.uses if row else (), strict=False)

    def _deadlines(self, index: int) -> Iterator[tuple[int, int]]:
        name, situation = self.orders[index].name, self.situation
        may_pause = any(task.pausable for task in self.recipes[index].recipe.tasks)
        if self.facts[index] and may_pause and not situation.interrupted:
            product, overruns = self.plant.recipe(name), self._overruns[name]
            for task, start, end in latest_spans(
                product, name, situation, self.resources, overruns
            ):
                number = list(product.task).index(task)
                yield from ((start_of(number), start), (end_of(number), end))

    def _limit(self, order: Order, is_harvest: bool) -> int:
        limits, waived = [NO_LIMIT], self.situation.waived
        if self.plant.horizon is not None and (order.name, "horizon") not in waived:
            limits.append(self.plant.horizon)
        own = self.plant.harvest_limits(order.name).items() if is_harvest else ()
        return min(limits + [time for limit, time in own if (order.name, limit) not in waived])

    def _earliest_harvest(self, index: int) -> int:
        """An order that has begun, or is held in its place, is flagged rather than scrapped."""
        order, fixed = self.orders[index], self.situation.fixed
        is_free = not any(
            (order.name, task) in fixed for task in self.plant.recipe(order.name).task
        )
        return max(order.earliest or 0, is_free * (self.plant.earliest_harvest(order.name) or 0))

    def _options_of(self, built: PlantRecipe, task: int, row: Row) -> tuple[tuple[int, int], ...]:
        return tuple(
            (use.choice, use.units.index((self.equipment.number[unit],)))
            for use, unit in zip(built.uses[task], row.units, strict=True)
        )
