"""Each rule of a plant, with the sentence that states it."""

from collections.abc import Hashable, Iterator, Sequence
from datetime import timedelta

from robustsched.plant.clock import format_amount, format_duration, format_time, to_datetime
from robustsched.plant.explain.materials import material_rules
from robustsched.plant.problem import (
    Changeover,
    Demand,
    Link,
    Need,
    Plant,
    Product,
    Shift,
    Task,
    Window,
)
from robustsched.plant.windows import LONG_LIST

Rule = tuple[Hashable, ...]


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
            for index, group in enumerate(window_groups(windows)):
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


def window_groups(windows: Sequence[Window]) -> list[Sequence[Window]]:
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
