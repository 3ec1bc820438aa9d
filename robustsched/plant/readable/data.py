"""Writes a plant as the data of `plant.mzn`: tables in the user's own names."""

import json
import textwrap
from collections.abc import Iterable, Iterator, Sequence
from decimal import Decimal
from pathlib import Path

from robustsched.core.shipped import shipped
from robustsched.plant.io.write import needs_format_2, needs_format_3, problem_data
from robustsched.plant.problem import Amount, Need, Order, Plant, Window
from robustsched.plant.readable.coverage import keys_lacking
from robustsched.plant.readable.identifiers import Identifiers
from robustsched.shop.model import Schedule, Shop
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.presolve.horizon import horizon
from robustsched.shop.presolve.tightening import tighten
from robustsched.solving.minizinc.data import code_of, export_with_text
from robustsched.solving.run import Run
from robustsched.solving.watch import unwatched

_WIDTH = 100
_NO_LIMIT, _ONCE, _ANYTHING = "no_limit", "once", "anything"

_Row = Sequence[object]


def export_readable(
    plant: Plant, shop: Shop, required: Goal, known: Schedule | None, folder: Path, run: Run
) -> Sequence[Path]:
    """A `known` schedule keeps the horizon short, which solvers need."""
    if lacking := keys_lacking(plant, shop):
        run.on_warning(f"plant.mzn is not written, since it lacks: {', '.join(lacking)}.")
        return []
    model = shipped("models") / "plant.mzn"
    data = _Data(plant, Identifiers(code_of(model)))
    last = _horizon(shop, known) if plant.horizon is None else plant.horizon
    text = data.text(last, required.limits.get(Measure.MIN_BACKUPS, 0))
    return export_with_text(model, text, folder)


def _horizon(shop: Shop, known: Schedule | None) -> int:
    """Twice what a best plan can need, to leave room for a rule that the user adds."""
    limits = {Measure.LATENESS: value_of(Measure.LATENESS, shop, known)} if known else {}
    narrowed = tighten(shop, Goal({Measure.BACKUPS: 1}, limits), unwatched) or shop
    return min(horizon(shop), 2 * horizon(narrowed))


class _Data:
    def __init__(self, plant: Plant, identifiers: Identifiers) -> None:
        self.plant = plant
        ordered = {order.product for order in plant.orders}
        self.recipes = [each for each in plant.products if each.name in ordered]
        self.steps = [(each, task) for each in self.recipes for task in each.tasks]
        self.order = identifiers.of(plant.order, "order")
        self.unit = identifiers.of(plant.unit, "unit")
        self.product = identifiers.of(plant.product, "product")
        self.task = identifiers.of(dict.fromkeys(task.name for _, task in self.steps), "task")
        self.resource = identifiers.of(plant.resource, "resource")
        self.pools = {_pool(x): x.units for _, task in self.steps for x in task.needs}
        self.pool = identifiers.of(self.pools, "pool")
        self.weight_decimals = _decimals(order.weight for order in plant.orders)

    def text(self, last: int, required_backups: int) -> str:
        robustness = self.plant.robustness
        parts = [
            f"% Data for plant.mzn. Times are in steps of {problem_data(self.plant)['step']}.",
            "\n".join(self._enums()),
            f"horizon = {last};"
            + (
                "  % raise it if a rule of your own needs more time"
                if self.plant.horizon is None
                else ""
            ),
            f"losses = {robustness.a}; move_limit = {robustness.b};"
            f" required_backups = {required_backups};",
            "\n".join(self._lists()),
            *self._recipe_tables(),
            *self._equipment_tables(),
            "% The rest is only for the plan file that is printed.\n"
            + "\n".join(self._for_output()),
        ]
        return "\n\n".join(parts) + "\n"

    def _enums(self) -> Iterator[str]:
        enums = self.product, self.task, self.order, self.unit, self.pool, self.resource
        names = "PRODUCT", "TASK", "ORDER", "UNIT", "POOL", "RESOURCE"
        yield from (_list(x, own.values(), "{}") for x, own in zip(names, enums, strict=True))

    def _lists(self) -> Iterator[str]:
        plant, orders, units = self.plant, self.plant.orders, self.plant.units
        yield _list("pool_units", (_set(map(self.unit.get, x)) for x in self.pools.values()))
        yield _list("initial_product", (self._product_or_any(unit.initial) for unit in units))
        yield _list("decontamination", (unit.decontamination for unit in units))
        yield _list("base_capacity", (self._amount(x.name, x.capacity) for x in plant.resources))
        # A product that nobody has ordered is there only for changeovers, and has no recipe.
        own = [each if each in self.recipes else None for each in plant.products]
        cultures = (
            [self.task[x.name] for x in each.tasks if x.culture] if each else [] for each in own
        )
        yield _list("cultures", map(_set, cultures))
        yield _list("harvest_task", (self.task[(x or self.recipes[0]).harvest] for x in own))
        yield _list("product_of", (self.product[order.product] for order in orders))
        yield _list("due_time", (_NO_LIMIT if x.due is None else x.due for x in orders))
        yield _list("weight", (int(x.weight * 10**self.weight_decimals) for x in orders))
        yield _list("release_time", (order.release for order in orders))
        limits = list(map(self._harvest_limits, orders))
        yield _list("earliest_harvest", (soonest for soonest, _ in limits))
        yield _list("latest_harvest", (latest for _, latest in limits))

    def _harvest_limits(self, order: Order) -> tuple[int, int | str]:
        product, due = self.plant.product[order.product], order.due
        soonest = [order.earliest or 0]
        latest = [] if order.latest is None else [order.latest]
        if due is not None and product.max_earliness is not None:
            soonest.append(due - product.max_earliness)
        if due is not None and product.max_lateness is not None:
            latest.append(due + product.max_lateness)
        return max(soonest), min(latest, default=_NO_LIMIT)

    def _product_or_any(self, product: str | None) -> str:
        return _ANYTHING if product is None else self.product[product]

    def _amount(self, resource: str, amount: Amount) -> int:
        """In the resource's last decimal place."""
        demands = (x for _, task in self.steps for x in task.demands if x.resource == resource)
        amounts = *self.plant.resource[resource].capacities, *(each.amount for each in demands)
        return int(amount * 10 ** _decimals(amounts))

    def _recipe_tables(self) -> Iterator[str]:
        name = self.task
        steps = [((self.product[x.name], name[task.name]), task) for x, task in self.steps]
        rows: list[_Row] = [(*key, task.durations_possible[0]) for key, task in steps]
        yield _table("steps", "step", "product task duration", rows)
        rows = [
            (*key, self.pool[_pool(need)], name[need.until or task.name])
            for key, task in steps
            for need in task.needs
        ]
        yield _table("needs", "need", "product task pool until", rows)
        rows = [
            (
                *(self.product[each.name], name[link.from_task]),
                *("END" if link.waits_for_end else "START", name[link.to_task], link.min),
                _NO_LIMIT if link.max is None else link.max - link.margin,
            )
            for each in self.recipes
            for link in each.links
        ]
        yield _table("links", "link", "product from side to min max", rows)
        rows = [
            (*key, side, *_period(window))
            for key, task in steps
            for side, windows in (("START", task.start_windows), ("END", task.end_windows))
            for window in windows
        ]
        yield _table("windows", "window", "product task side from to every", rows)
        rows = [
            (*key, self.resource[each.resource], self._amount(each.resource, each.amount))
            for key, task in steps
            for each in task.demands
        ]
        yield _table("demands", "demand", "product task resource amount", rows)

    def _equipment_tables(self) -> Iterator[str]:
        plant = self.plant
        rows: list[_Row] = [
            (self.unit[x.name], *_period(window)) for x in plant.units for window in x.unavailable
        ]
        yield _table("downtimes", "down", "unit from to every", rows)
        rows = [
            (self.resource[x.name], *_period(window), self._amount(x.name, shift.capacity))
            for x in plant.resources
            for shift in x.shifts
            for window in shift.when
        ]
        yield _table("shifts", "shift", "resource from to every capacity", rows)
        rows = [
            (
                self.unit[x.name],
                *map(self._product_or_any, (row.from_product, row.to_product)),
                row.time,
            )
            for x in plant.units
            for row in plant.changeovers_on(x)
        ]
        yield _table("changeovers", "change", "unit from to time", rows)

    def _for_output(self) -> Iterator[str]:
        plant = self.plant
        version = 3 if needs_format_3(plant) else 2 if needs_format_2(plant) else 1
        yield f"plan_format = {version}; weight_decimals = {self.weight_decimals};"
        for kind, names in (("order", self.order), ("task", self.task), ("unit", self.unit)):
            # As ASCII, and without the quotes that the model puts back.
            yield _list(f"{kind}_json", (json.dumps(json.dumps(name)[1:-1]) for name in names))
        text, size = json.dumps(problem_data(plant), default=float), _WIDTH * 3 // 4
        pieces = (json.dumps(text[at : at + size]) for at in range(0, len(text), size))
        yield "problem_json = [\n  " + ",\n  ".join(pieces) + "];"


def _pool(need: Need) -> str:
    return need.type or " or ".join(need.units)


def _decimals(amounts: Iterable[Amount]) -> int:
    return max([0, *(-int(Decimal(each).normalize().as_tuple().exponent) for each in amounts)])


def _period(window: Window) -> _Row:
    return window.start, window.end, window.every or _ONCE


def _set(members: Iterable[object]) -> str:
    return "{" + ", ".join(map(str, members)) + "}"


def _list(name: str, items: Iterable[object], brackets: str = "[]") -> str:
    # Lines break only between items, since a name may hold spaces.
    words = [str(each).replace(" ", "\0") for each in items]
    line = f"{name} = {brackets[0]}{', '.join(words)}{brackets[1]};"
    lines = textwrap.wrap(
        line, _WIDTH, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )
    return "\n".join(lines).replace("\0", " ")


def _table(name: str, prefix: str, columns: str, rows: Sequence[_Row]) -> str:
    if not rows:
        return f"{name} = array2d(1..0, {prefix.upper()}, []);"
    cells = [[f"{prefix}_{column}:" for column in columns.split()]]
    cells += [[*(f"{cell}," for cell in row[:-1]), str(row[-1])] for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    lines = (" ".join(map(str.ljust, row, widths)).rstrip() for row in cells)
    return f"{name} =\n  [| " + "\n   | ".join(lines) + " |];"
