"""A plant and its orders, with every time in whole steps and every pool resolved to units."""

from datetime import datetime, timedelta
from decimal import Decimal
from functools import cached_property
from typing import ClassVar, Literal

from attrs import frozen


@frozen
class Window:
    """A period from `start` to `end`. With `every`, it recurs at that interval for ever."""

    start: int
    end: int
    every: int | None = None


@frozen
class Unit:
    name: str
    type: str | None = None
    initial: str | None = None
    # Half-open, unlike the windows of a task.
    unavailable: tuple[Window, ...] = ()


@frozen
class Changeover:
    """`unit` is a unit's name or a type. A product of None means any."""

    unit: str
    time: int
    from_product: str | None = None
    to_product: str | None = None


@frozen
class Need:
    """One of `units`, held from the task's start to its end, or to the end of `until`."""

    units: tuple[str, ...]
    until: str | None = None
    # The type that `units` stands for, if the need was given as one.
    type: str | None = None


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


@frozen
class Product:
    name: str
    tasks: tuple[Task, ...]
    harvest: str
    links: tuple[Link, ...] = ()
    max_lateness: int | None = None

    @cached_property
    def task(self) -> dict[str, Task]:
        return {task.name: task for task in self.tasks}


@frozen
class Order:
    name: str
    product: str
    due: int
    earliest: int | None = None
    release: int = 0
    weight: int | Decimal = 1


@frozen
class Robustness:
    a: int = 1
    b: int = 0


@frozen
class HarvestSpacing:
    """The harvests of these products end at least `gap` steps apart."""

    products: tuple[str, ...]
    gap: int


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

    @cached_property
    def unit(self) -> dict[str, Unit]:
        return {unit.name: unit for unit in self.units}

    @cached_property
    def product(self) -> dict[str, Product]:
        return {product.name: product for product in self.products}

    @cached_property
    def order(self) -> dict[str, Order]:
        return {order.name: order for order in self.orders}

    def recipe(self, order: str) -> Product:
        return self.product[self.order[order].product]
