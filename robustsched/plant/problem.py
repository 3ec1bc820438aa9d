"""A plant and its orders, with every time in whole steps and every pool resolved to units."""

from collections.abc import Collection, Mapping
from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import ClassVar, Literal, NamedTuple, TypeAlias

from attrs import evolve, field, frozen

from robustsched.files.tables.layout import TableFormat

# Of a resource or a product. Decimals are kept exact.
Amount: TypeAlias = int | Decimal
Preference: TypeAlias = Literal["lateness", "balanced", "stable"]


@frozen
class Window:
    """A period from `start` to `end`. With `every`, it recurs at that interval for ever."""

    start: int
    end: int
    every: int | None = None


@frozen
class CleanHold:
    """A use starts at most `max` after the unit was last used, cleaned or refreshed."""

    max: int
    refresh: "Task"


@frozen
class Maintenance:
    """It is run once, wholly inside its window. With `every` the window repeats."""

    work: "Task"
    opens: int
    closes: int
    every: int | None = None

    @property
    def first_window(self) -> int:
        """The number of the first that has room for it after time 0."""
        short = (self.work.duration or 0) - self.closes
        return max(0, -(-short // self.every)) if self.every else 0

    def window(self, number: int) -> tuple[int, int]:
        shift = number * (self.every or 0)
        return self.opens + shift, self.closes + shift


@frozen
class Unit:
    name: str
    type: str | None = None
    initial: str | None = None
    # Half-open, unlike the windows of a task.
    unavailable: tuple[Window, ...] = ()
    # No work is done in these, though the unit may stay full. Half-open too.
    closed: tuple[Window, ...] = ()
    # How long it stays out of use after contaminated work.
    decontamination: int = 0
    clean_hold: CleanHold | None = None
    # When it was last fresh before its first use.
    clean_since: int = 0
    maintenance: tuple[Maintenance, ...] = ()


@frozen
class Shift:
    """Half-open windows in which a resource has another capacity."""

    when: tuple[Window, ...]
    capacity: Amount
    name: str | None = None


@frozen
class Resource:
    """A capacity that tasks share, such as a crew or a utility."""

    name: str
    capacity: Amount
    # Where they overlap, the later one wins.
    shifts: tuple[Shift, ...] = ()
    # What its amounts are measured in, such as L/h.
    unit: str | None = None

    @property
    def capacities(self) -> tuple[Amount, ...]:
        return self.capacity, *(shift.capacity for shift in self.shifts)


def exact(amount: Decimal) -> Amount:
    return int(amount) if amount == int(amount) else amount.normalize()


class Portion(NamedTuple):
    material: str
    amount: Amount


@frozen
class Lot:
    name: str
    amount: Amount
    at: int = 0
    # The last time at which it may be drawn.
    expires: int | None = None

    def keeps_until(self, time: int) -> bool:
        return self.expires is None or time <= self.expires


@frozen
class Material:
    """What tasks consume and make, in lots."""

    name: str
    unit: str | None = None
    stock: tuple[Lot, ...] = ()
    deliveries: tuple[Lot, ...] = ()
    shelf_life: int | None = None
    capacity: Amount | None = None
    # Its place in a file, for a shortage.
    where: str = field(default="", eq=False, repr=False)

    def dated(self, lot: Lot) -> Lot:
        """With the expiry that the shelf life gives it, unless it has its own."""
        if lot.expires is not None or self.shelf_life is None:
            return lot
        return evolve(lot, expires=lot.at + self.shelf_life)

    @cached_property
    def lots(self) -> tuple[Lot, ...]:
        return tuple(map(self.dated, (*self.stock, *self.deliveries)))


@frozen
class Changeover:
    """`unit` is a unit's name or a type. A product of None means any."""

    unit: str
    time: int
    from_product: str | None = None
    to_product: str | None = None
    # The second product may not come straight after the first. `time` is then 0.
    forbidden: bool = False
    # What is done in that time. None for a mere gap.
    work: "Task | None" = None


@frozen
class Need:
    """One of `units`, held from the task's start to its end, or to the end of `until`."""

    units: tuple[str, ...]
    until: str | None = None
    # The type that `units` stands for, if the need was given as one.
    type: str | None = None


@frozen
class Demand:
    """An amount of a resource, taken throughout a task or in its first or last working steps."""

    resource: str
    amount: Amount
    # With both, the task is long enough to keep them apart.
    first: int | None = None
    last: int | None = None


@frozen
class Storage:
    """An amount of a resource, taken from a task's start to the end of the task `until`.

    A backup takes it only while it runs, since its culture's share serves whichever goes on.
    """

    resource: str
    amount: Amount
    until: str


@frozen
class Spread:
    """The least and the greatest that a task's real duration can be."""

    min: int
    max: int


@frozen
class Task:
    name: str
    # None only when `durations` covers every unit of the first need.
    duration: int | None
    durations: tuple[tuple[str, int], ...] = ()
    needs: tuple[Need, ...] = ()
    start_windows: tuple[Window, ...] = ()
    end_windows: tuple[Window, ...] = ()
    culture: bool = False
    contamination: float | None = None
    demands: tuple[Demand, ...] = ()
    # It stops while a unit of its own is closed or a resource that it demands has capacity 0.
    pausable: bool = False
    # It is run for a lost batch too.
    cleanup: bool = False
    varies: Spread | None = None
    # Whether it makes something for the batch, and is no part of it. None leaves it to the links.
    supply: bool | None = None
    # For the operators: what it makes, and what to do.
    contents: str | None = None
    instruction: str | None = None
    # It also stops while a resource has less than it demands. Such a task is `pausable`.
    pauses_if_short: bool = False
    stores: tuple[Storage, ...] = ()
    # At its start, and at its end.
    consumes: tuple[Portion, ...] = ()
    makes: tuple[Portion, ...] = ()

    @property
    def durations_possible(self) -> list[int]:
        """One for each unit of the first need, or a single one."""
        return [self.duration_on(unit) for unit in (self.needs[0].units if self.needs else [None])]

    def duration_on(self, unit: str | None) -> int:
        """The duration when the first need takes `unit`; None for a task without needs."""
        duration = next((time for name, time in self.durations if name == unit), self.duration)
        if duration is None:
            raise KeyError(unit)
        return duration


@frozen
class Link:
    """Bounds on the start of `to_task`. For `start_at_end`, `min` and `max` are both the lag."""

    from_task: str
    to_task: str
    type: Literal["start_at_end", "start_after_end", "start_after_start"]
    min: int = 0
    max: int | None = None
    # A fresh plan keeps this far inside `max`. A repair may use it up.
    margin: int = 0
    # A cleaning that starts past `max` takes this much longer.
    extend: int = 0

    @property
    def waits_for_end(self) -> bool:
        """Whether its bounds count from the end of `from_task`, and not from its start."""
        return self.type != "start_after_start"

    @property
    def is_hold_limit(self) -> bool:
        """Whether it has a `max`, which a fixed lag is not."""
        return self.max is not None and self.type != "start_at_end"


@frozen(cache_hash=True)
class Product:
    name: str
    tasks: tuple[Task, ...]
    harvest: str
    links: tuple[Link, ...] = ()
    max_lateness: int | None = None
    # An order with a quantity is split into batches of this size when it is read.
    batch_size: Amount | None = None
    max_earliness: int | None = None

    @cached_property
    def balance(self) -> Mapping[str, Amount]:
        """For each material, what one batch makes less what it consumes."""
        balance: dict[str, Amount] = {}
        for task in self.tasks:
            for sign, portions in ((-1, task.consumes), (1, task.makes)):
                for material, amount in portions:
                    balance[material] = balance.get(material, 0) + sign * amount
        return balance

    @property
    def is_maker(self) -> bool:
        return any(amount > 0 for amount in self.balance.values())

    @cached_property
    def task(self) -> dict[str, Task]:
        return {task.name: task for task in self.tasks}

    def is_dirty_hold(self, link: Link) -> bool:
        """Whether it limits how late a cleaning starts."""
        return link.max is not None and self.task[link.to_task].cleanup

    def extension(self, cleaning: str) -> int:
        """How much longer it takes if it is late."""
        return sum(link.extend for link in self.links if link.to_task == cleaning)

    def may_pass(self, link: Link) -> bool:
        """Whether a waiver can extend its `max`."""
        return link.is_hold_limit or self.is_dirty_hold(link)


@frozen
class Order:
    name: str
    product: str
    # An order without one is never late.
    due: int | None
    earliest: int | None = None
    release: int = 0
    weight: int | Decimal = 1
    # The orders whose harvests end before any task of this one starts.
    after: tuple[str, ...] = ()
    # Its place in a file, where an error that only `solve` can find may need it.
    where: str = field(default="", eq=False, repr=False)
    # The harvest may not end later.
    latest: int | None = None
    optional: bool = False

    def lateness(self, harvest_end: int) -> int:
        """In steps, without the weight."""
        return 0 if self.due is None else max(0, harvest_end - self.due)


def split_name(name: str) -> tuple[str, int]:
    """`A` and 2 for the batch `A.2`; the name and 0 for any other."""
    whole, _, number = name.rpartition(".")
    return (whole, int(number)) if whole and number.isascii() and number.isdigit() else (name, 0)


@frozen
class Robustness:
    a: int = 1
    b: int = 0


@frozen
class HarvestSpacing:
    """The harvests of these products end at least `gap` steps apart."""

    products: tuple[str, ...]
    gap: int


@frozen
class RepairPolicy:
    """How a repair weighs lateness against moves. None leaves it to the default."""

    prefer: Preference | None = None
    # The lateness, at weight 1, that one move is worth.
    move_cost: int | None = None


@frozen(kw_only=True)
class Plant:
    kind: ClassVar[str] = "plant"

    units: tuple[Unit, ...]
    products: tuple[Product, ...]
    orders: tuple[Order, ...]
    changeovers: tuple[Changeover, ...] = ()
    name: str = ""
    start: datetime | None = None
    step: timedelta = timedelta(hours=1)
    horizon: int | None = None
    robustness: Robustness = Robustness()
    harvest_spacing: HarvestSpacing | None = None
    resources: tuple[Resource, ...] = ()
    repair: RepairPolicy = RepairPolicy()
    # The name of a time zone. `start` then has its offset.
    timezone: str | None = None
    # How its tables of orders and of progress are read, which later tables keep to.
    order_table: TableFormat | None = field(default=None, eq=False)
    progress_table: TableFormat | None = field(default=None, eq=False)
    # Only in a plan: cancelled orders, whose discarded work is still on record.
    withdrawn: tuple[Order, ...] = field(default=(), eq=False)
    materials: tuple[Material, ...] = ()
    # Only in a plan: the orders that it has no place for, since they are dropped or blocked.
    left_out: tuple[Order, ...] = ()

    def without(self, names: Collection[str]) -> "Plant":
        """With these orders left out."""
        orders = tuple(order for order in self.orders if order.name not in names)
        gone = (order for order in self.orders if order.name in names)
        return evolve(self, orders=orders, left_out=(*self.left_out, *gone)) if names else self

    def with_every_order(self) -> "Plant":
        orders = *self.orders, *self.left_out
        return evolve(self, orders=orders, left_out=()) if self.left_out else self

    @cached_property
    def material(self) -> dict[str, Material]:
        return {material.name: material for material in self.materials}

    @cached_property
    def unit(self) -> dict[str, Unit]:
        return {unit.name: unit for unit in self.units}

    @cached_property
    def resource(self) -> dict[str, Resource]:
        return {resource.name: resource for resource in self.resources}

    @cached_property
    def product(self) -> dict[str, Product]:
        return {product.name: product for product in self.products}

    @cached_property
    def order(self) -> dict[str, Order]:
        return {order.name: order for order in self.orders}

    @cached_property
    def on_record(self) -> dict[str, Order]:
        """The orders, those that are left out and the withdrawn ones."""
        return {order.name: order for order in (*self.withdrawn, *self.left_out, *self.orders)}

    @cached_property
    def batches(self) -> dict[str, list[str]]:
        """For each order that was split by its quantity, its batches, by their numbers."""
        numbered: dict[str, list[tuple[int, str]]] = {}
        for name in self.order:
            whole, number = split_name(name)
            if number and whole not in self.order and self.recipe(name).batch_size:
                numbered.setdefault(whole, []).append((number, name))
        return {whole: [name for _, name in sorted(own)] for whole, own in numbered.items()}

    @cached_property
    def upkeep(self) -> tuple[Task, ...]:
        """Each changeover that is work, each refresh and each maintenance."""
        return (
            *(row.work for row in self.changeovers if row.work),
            *(unit.clean_hold.refresh for unit in self.units if unit.clean_hold),
            *(each.work for unit in self.units for each in unit.maintenance),
        )

    def changeovers_on(self, unit: Unit) -> list[Changeover]:
        """Where several match, the last wins."""
        return sorted(
            (row for row in self.changeovers if row.unit in (unit.name, unit.type)),
            key=lambda row: (row.unit == unit.name, bool(row.from_product), bool(row.to_product)),
        )

    def work_called(
        self, kind: str, unit: str, name: str, duration: int, needs: int
    ) -> Task | None:
        """Of a unit's upkeep with this name, the one most like a run, and then the heaviest."""
        if (own := self.unit.get(unit)) is None:
            return None
        works: dict[str, list[Task | None]] = {
            "changeover": [x.work for x in self.changeovers if x.unit in (unit, own.type)],
            "refresh": [own.clean_hold.refresh if own.clean_hold else None],
            "maintenance": [each.work for each in own.maintenance],
        }
        named = (each for each in works[kind] if each and each.name == name)

        def likeness(work: Task) -> tuple[bool, bool, Amount]:
            load = sum(each.amount for each in work.demands)
            return work.duration == duration, len(work.needs) == needs, load

        return max(named, key=likeness, default=None)

    @cached_property
    def has_storage(self) -> bool:
        return any(task.stores for product in self.products for task in product.tasks)

    def recipe(self, order: str) -> Product:
        return self.product[self.on_record[order].product]

    def harvest_limits(self, order: str) -> dict[Literal["max_lateness", "latest"], int]:
        """The latest end of its harvest, by each limit that sets one."""
        own, allowed = self.order[order], self.recipe(order).max_lateness
        limits: dict[Literal["max_lateness", "latest"], int] = {}
        if own.due is not None and allowed is not None:
            limits["max_lateness"] = own.due + allowed
        if own.latest is not None:
            limits["latest"] = own.latest
        return limits

    def latest_harvest(self, order: str) -> int | None:
        return min(self.harvest_limits(order).values(), default=None)

    def earliest_harvest(self, order: str) -> int | None:
        """The limit that `max_earliness` sets, if any."""
        due, allowed = self.order[order].due, self.recipe(order).max_earliness
        return None if due is None or allowed is None else due - allowed
