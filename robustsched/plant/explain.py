"""Why a plant has no plan: a few of its rules, in its own names, that cannot hold together."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import timedelta

from attrs import evolve

from robustsched.plant.clock import format_amount, format_duration, format_time, to_datetime
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.explain_materials import material_rules, materials_with_only
from robustsched.plant.problem import (
    Changeover,
    Demand,
    Link,
    Need,
    Order,
    Plant,
    Product,
    Robustness,
    Shift,
    Task,
    Window,
)
from robustsched.plant.windows import LONG_LIST, window_list
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.feasibility import is_feasible
from robustsched.solving.conflict import Conflict, minimal_conflict
from robustsched.solving.run import Run

Rule = tuple[Hashable, ...]


def explain(plant: Plant, require_robust: bool, run: Run) -> Conflict[str]:
    """A task or a recipe that cannot be done even alone is the plainest cause, and tried first."""
    trials = run.share(0.5)
    for part in _lone_parts(plant):
        if is_feasible(Expansion(part).shop, Goal({}), trials.share(0.25)) is False:
            return _conflict(part, False, run)
        if trials.expired:
            break
    return _conflict(plant, require_robust, run)


def _lone_parts(plant: Plant) -> Iterator[Plant]:
    """Relaxations with one order: each task that hours may hinder, and then each recipe."""
    # The order that is due last has the most room.
    orders = {each.product: each for each in sorted(plant.orders, key=lambda o: o.due or 0)}

    def alone(product: Product, order: Order, horizon: int | None) -> Plant:
        tasks = *product.tasks, *plant.upkeep
        needed = {unit for task in tasks for need in task.needs for unit in need.units}
        return evolve(
            plant,
            # Other orders' uses could shorten a changeover, part a forbidden succession, or spare
            # a refresh.
            units=tuple(
                evolve(unit, initial=None, clean_hold=None)
                for unit in plant.units
                if unit.name in needed
            ),
            changeovers=(),
            products=(product,),
            orders=(evolve(order, after=()),),
            horizon=horizon,
            robustness=Robustness(0, 0),
            harvest_spacing=None,
            materials=(),
        )

    tried = set()
    for name, order in orders.items():
        for task in plant.product[name].tasks:
            units = [plant.unit[unit] for need in task.needs for unit in need.units]
            if task not in tried and (
                task.demands or any(u.unavailable or u.closed for u in units)
            ):
                tried.add(task)
                lone = evolve(
                    task, needs=tuple(evolve(need, until=None) for need in task.needs), stores=()
                )
                yield alone(Product(name, (lone,), task.name), evolve(order, earliest=None), None)
    for name, order in orders.items() if len(plant.orders) > 1 else ():
        yield alone(plant.product[name], order, plant.horizon)


def _conflict(plant: Plant, require_robust: bool, run: Run) -> Conflict[str]:
    sentences = dict(rules_of(plant, require_robust))

    def feasible(rules: Sequence[Rule]) -> bool | None:
        if run.expired:
            return None
        kept = set(rules)
        shop = Expansion(with_only(plant, kept)).shop
        robust = ("robust",) in kept and any(job.recipe.cultures for job in shop.jobs)
        goal = Goal({}, {Measure.MIN_BACKUPS: plant.robustness.a} if robust else {})
        return is_feasible(shop, goal, run.share(0.25))

    conflict = minimal_conflict(list(sentences), feasible)
    return Conflict(tuple(sentences[rule] for rule in conflict.rules), conflict.minimal)


def rules_of(plant: Plant, require_robust: bool) -> Iterator[tuple[Rule, str]]:
    """Orders come first, and the last of them first: fewer orders make every later test quick."""
    for order in sorted(plant.orders, key=lambda order: -(order.due or 0)):
        yield ("order", order.name), f"order {order.name} of {order.product} must be made"
    for order in plant.orders:
        if order.release:
            yield (
                ("release", order.name),
                f"{order.name} is released at {format_time(plant, order.release)}",
            )
        if order.earliest:
            when = format_time(plant, order.earliest)
            yield ("earliest", order.name), f"the harvest of {order.name} ends at {when} or later"
        if order.latest is not None:
            when = format_time(plant, order.latest)
            yield ("latest", order.name), f"the harvest of {order.name} ends by {when}"
        for name in order.after:
            yield ("after", order.name, name), f"{order.name} starts after the harvest of {name}"
    for unit in plant.units:
        for state, windows in (("unavailable", unit.unavailable), ("closed", unit.closed)):
            for index, group in enumerate(_groups(windows)):
                yield (state, unit.name, index), f"{unit.name} is {state} {_windows(plant, group)}"
        if hold := unit.clean_hold:
            most, refresh = format_duration(plant, hold.max), _work(plant, hold.refresh)
            yield ("clean_hold", unit.name), f"after {most} empty, {unit.name} needs {refresh}"
        for each in unit.maintenance:
            window = _window(plant, Window(each.opens, each.closes, each.every))
            rule = "maintenance", unit.name, each.work.name
            yield rule, f"{unit.name} has {_work(plant, each.work)}, {window}"
        if unit.initial:
            yield ("initial", unit.name), f"{unit.name} starts set up for {unit.initial}"
    for index, changeover in enumerate(plant.changeovers):
        if changeover.time or changeover.forbidden:
            work = f", for {_work(plant, changeover.work)}" if changeover.work else ""
            yield ("changeover", index), _changeover(plant, changeover) + work
    for product in plant.products:
        yield from _recipe_rules(plant, product)
    yield from material_rules(plant)
    if spacing := plant.harvest_spacing:
        products, gap = " and ".join(spacing.products), format_duration(plant, spacing.gap)
        yield ("spacing",), f"harvests of {products} end at least {gap} apart"
    if plant.horizon is not None:
        yield ("horizon",), f"everything ends by the horizon, {format_time(plant, plant.horizon)}"
    if require_robust:
        yield (
            ("robust",),
            f"--require-robust asks for {plant.robustness.a} backup(s) of every culture",
        )


def _recipe_rules(plant: Plant, product: Product) -> Iterator[tuple[Rule, str]]:
    name = product.name
    for task in product.tasks:
        for edge, windows in (("start", task.start_windows), ("end", task.end_windows)):
            if windows:
                spans = _windows(plant, windows)
                yield (edge, name, task.name), f"in {name}, {task.name} must {edge} {spans}"
        for index, need in enumerate(task.needs):
            yield ("need", name, task.name, index), f"in {name}, {_need(plant, task, need)}"
        for demand in task.demands:
            rule = "demand", name, task.name, demand.resource
            yield rule, f"in {name}, {_demand(plant, task, demand)}"
        for each in task.stores:
            amount = f"{format_amount(each.amount)} of {each.resource}"
            rule = "demand", name, task.name, each.resource
            yield rule, f"in {name}, {task.name} keeps {amount} until {each.until} ends"
    for index, link in enumerate(product.links):
        yield ("link", name, index), f"in {name}, {_link(plant, product, link)}"
        if link.margin:
            yield (
                ("margin", name, index),
                f"in {name}, the link from {link.from_task} to {link.to_task} keeps a margin of"
                f" {format_duration(plant, link.margin)}",
            )
    if product.max_lateness is not None:
        limit = format_duration(plant, product.max_lateness)
        yield ("max_lateness", name), f"orders of {name} may be at most {limit} late (max_lateness)"
    if product.max_earliness is not None:
        limit = format_duration(plant, product.max_earliness)
        yield ("max_earliness", name), f"orders of {name} may be at most {limit} early"


def _work(plant: Plant, work: Task) -> str:
    takes = [" or ".join(need.units) for need in work.needs]
    takes += [f"{format_amount(each.amount)} of {each.resource}" for each in work.demands]
    takes += ["its start windows"] * bool(work.start_windows)
    return _takes(plant, work) + f" with {' and '.join(takes)}" * bool(takes)


def _groups(windows: Sequence[Window]) -> list[Sequence[Window]]:
    """Each is a rule. Hours in local time are thousands of windows, and one rule to the user."""
    return [windows] if len(windows) > LONG_LIST else [[window] for window in windows]


def _windows(plant: Plant, windows: Sequence[Window]) -> str:
    if len(windows) <= LONG_LIST:
        return " or ".join(_window(plant, window) for window in windows)
    first = sorted(windows, key=lambda window: window.start)[:3]
    return f"{', '.join(_window(plant, window) for window in first)} and so on"


def _window(plant: Plant, window: Window) -> str:
    first, last = (to_datetime(plant, step) for step in (window.start, window.end))
    days = (window.every or 0) * plant.step / timedelta(days=1)
    # With a time zone the hours of a fixed period drift, and a later one has no earlier repeats.
    is_regular = not plant.timezone and window.start < (window.every or 0)
    if first and last and is_regular and days == 1:
        return f"daily from {first:%H:%M} to {last:%H:%M}"
    if first and last and is_regular and days == 7:
        return f"from {first:%a %H:%M} to {last:%a %H:%M}"
    every = f", and so every {format_duration(plant, window.every)}" if window.every else ""
    return f"from {format_time(plant, window.start)} to {format_time(plant, window.end)}{every}"


def _changeover(plant: Plant, changeover: Changeover) -> str:
    if changeover.forbidden:
        first, second = (
            p or "any product" for p in (changeover.from_product, changeover.to_product)
        )
        return f"on {changeover.unit}, {second} may not come straight after {first}"
    before = f" from {changeover.from_product}" if changeover.from_product else ""
    after = f" to {changeover.to_product}" if changeover.to_product else ""
    time = format_duration(plant, changeover.time)
    return f"a changeover of {changeover.unit}{before}{after} takes {time}"


def _takes(plant: Plant, task: Task) -> str:
    least = "at least " * bool(task.durations) + format_duration(
        plant, min(task.durations_possible)
    )
    return f"{task.name} ({least}{' and its pauses' * task.pausable})"


def _demand(plant: Plant, task: Task, demand: Demand) -> str:
    resource = plant.resource[demand.resource]
    parts = " and".join(
        f" in its {side} {format_duration(plant, steps)}"
        for side, steps in (("first", demand.first), ("last", demand.last))
        if steps
    )
    shifts = "".join(
        f", or {format_amount(shift.capacity, resource.unit)} {_shift(plant, shift)}"
        for shift in resource.shifts
    )
    amount, capacity = (
        format_amount(each, resource.unit) for each in (demand.amount, resource.capacity)
    )
    return (
        f"{_takes(plant, task)} demands {amount} of {resource.name}{parts};"
        f" the capacity is {capacity}{shifts}"
    )


def _shift(plant: Plant, shift: Shift) -> str:
    if shift.name or len(shift.when) != 1:
        return f"in the shift {shift.name}" if shift.name else "in a shift"
    return _window(plant, shift.when[0])


def _need(plant: Plant, task: Task, need: Need) -> str:
    until = f" until {need.until} ends" if need.until else ""
    return f"{_takes(plant, task)} holds {' or '.join(need.units)}{until}"


def _link(plant: Plant, product: Product, link: Link) -> str:
    least = format_duration(plant, link.min)
    if link.max is None:
        lag = f"at least {least} after" if link.min else "after"
    elif link.min == link.max:
        lag = f"{least} after" if link.min else "when"
    else:
        lag = f"{least} to {format_duration(plant, link.max)} after"
    edge = "ends" if link.waits_for_end else "starts"
    first, second = (_takes(plant, product.task[name]) for name in (link.from_task, link.to_task))
    return f"{second} starts {lag} {first} {edge}"


def with_only(plant: Plant, kept: set[Rule]) -> Plant:
    def windows(all_: Sequence[Window], rule: str, unit: str) -> tuple[Window, ...]:
        groups = (x for index, x in enumerate(_groups(all_)) if (rule, unit, index) in kept)
        return window_list(window for group in groups for window in group)

    return evolve(
        plant,
        orders=tuple(
            evolve(
                order,
                release=order.release if ("release", order.name) in kept else 0,
                earliest=order.earliest if ("earliest", order.name) in kept else None,
                latest=order.latest if ("latest", order.name) in kept else None,
                after=tuple(
                    name
                    for name in order.after
                    if ("after", order.name, name) in kept and ("order", name) in kept
                ),
            )
            for order in plant.orders
            if ("order", order.name) in kept
        ),
        units=tuple(
            evolve(
                unit,
                initial=unit.initial if ("initial", unit.name) in kept else None,
                unavailable=windows(unit.unavailable, "unavailable", unit.name),
                closed=windows(unit.closed, "closed", unit.name),
                clean_hold=unit.clean_hold if ("clean_hold", unit.name) in kept else None,
                maintenance=tuple(
                    x for x in unit.maintenance if ("maintenance", unit.name, x.work.name) in kept
                ),
            )
            for unit in plant.units
        ),
        # Leaving a row out would bring back a less specific one, which may take longer.
        changeovers=tuple(
            each
            if ("changeover", index) in kept
            else evolve(each, time=0, forbidden=False, work=None)
            for index, each in enumerate(plant.changeovers)
        ),
        products=tuple(_product_with_only(product, kept) for product in plant.products),
        materials=tuple(materials_with_only(plant, kept)),
        harvest_spacing=plant.harvest_spacing if ("spacing",) in kept else None,
        horizon=plant.horizon if ("horizon",) in kept else None,
    )


def _product_with_only(product: Product, kept: set[Rule]) -> Product:
    name = product.name

    def relaxed(task: Task) -> Task:
        needs = [need for i, need in enumerate(task.needs) if ("need", name, task.name, i) in kept]
        if task.durations and ("need", name, task.name, 0) not in kept:
            task = evolve(task, duration=min(task.durations_possible), durations=())
        return evolve(
            task,
            needs=tuple(needs),
            stores=tuple(x for x in task.stores if ("demand", name, task.name, x.resource) in kept),
            demands=tuple(
                d for d in task.demands if ("demand", name, task.name, d.resource) in kept
            ),
            start_windows=task.start_windows if ("start", name, task.name) in kept else (),
            end_windows=task.end_windows if ("end", name, task.name) in kept else (),
        )

    return evolve(
        product,
        tasks=tuple(map(relaxed, product.tasks)),
        links=tuple(
            link if ("margin", name, i) in kept else evolve(link, margin=0)
            for i, link in enumerate(product.links)
            if ("link", name, i) in kept
        ),
        max_lateness=product.max_lateness if ("max_lateness", name) in kept else None,
        max_earliness=product.max_earliness if ("max_earliness", name) in kept else None,
    )
