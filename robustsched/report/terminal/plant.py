"""A plant's plan in the terminal."""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from string import ascii_uppercase

from rich.console import Group, RenderableType
from rich.text import Text

from robustsched.files.wording import listed
from robustsched.plant.clock import format_duration, format_time, to_datetime
from robustsched.plant.outcomes import Outcome, order_outcomes
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant, Unit, Window
from robustsched.report.terminal.changes import instructions
from robustsched.report.terminal.gantt import Bar, Gantt, Lane, colour, letter
from robustsched.report.terminal.text import (
    MOST_ROWS,
    add_row,
    bullets,
    counted,
    heading,
    plain,
    table,
    text,
)


def lead(plan: PlantPlan) -> list[RenderableType]:
    """After a repair, what the operators need comes before everything else."""
    if plan.changes is None:
        return []
    title, *lines = what_to_do(plan)
    return [heading(title), bullets(lines)]


def what_to_do(plan: PlantPlan) -> list[str]:
    """A title, then the instructions."""
    assert plan.changes is not None
    plant = plan.problem
    first = plan.changed_from
    since = "" if first is None else f", from {format_time(plant, first)}"
    lines = instructions(plan.changes, plant)
    if plan.changes.moved:
        lines.append(f"That is {counted(len(plan.changes.moved), 'move')}. All else stays.")
    else:
        lines.append("No other task moves." if lines else "Nothing: the plan holds as it is.")
    return [f"What to do differently{since}", *lines]


def view(plan: PlantPlan) -> RenderableType:
    outcomes = order_outcomes(plan)
    return Group(
        heading("Summary"),
        *summary(plan, outcomes),
        *guarantee(plan),
        *flags(plan),
        heading("Orders"),
        *_orders(plan, outcomes),
        heading("Units"),
        _gantt(plan),
    )


def summary(plan: PlantPlan, outcomes: list[Outcome]) -> Iterator[Text]:
    plant = plan.problem
    lateness = sum(each.order.weight * each.lateness for each in outcomes)
    late = sum(each.lateness > 0 for each in outcomes)
    end = max((row.end for row in plan.tasks), default=0)
    yield text(
        f"{counted(len(outcomes), 'order')}, {late or 'none'} late. Lateness {plain(lateness)}, "
        f"in steps of {format_duration(plant, 1)}. The work ends at {format_time(plant, end)}."
    )
    if plan.edd_lateness is not None:
        before = plan.edd_lateness
        gain = before - lateness  # type: ignore[operator]
        if gain > 0:
            verdict = f"this one gains {plain(gain)} ({float(gain) / float(before):.0%})"
        else:
            verdict = f"this one has {plain(-gain)} more" if gain else "the same as this one"
        yield text(f"The due-date plan has lateness {plain(before)}: {verdict}.")


def guarantee(plan: PlantPlan) -> Iterator[Text]:
    plant = plan.problem
    cultures = [
        row
        for row in plan.tasks
        if not row.backup
        and plant.recipe(row.order).task[row.task].culture
        and (plan.now is None or row.end > plan.now)
    ]
    if not cultures:
        return
    backups = Counter((row.order, row.task) for row in plan.tasks if row.backup)
    bare = [row.label for row in cultures if not backups[row.order, row.task]]
    fewest = min(backups[row.order, row.task] for row in cultures)
    which = "" if plan.now is None else " still to come"
    if bare:
        yield text(
            f"Protected cultures{which}: {len(cultures) - len(bare)} of {len(cultures)}. "
            f"No backup for {listed(bare)}.",
            "yellow",
        )
        return
    every = f"Every culture{which} has at least {counted(fewest, 'backup')}"
    b = plant.robustness.b
    # These are the cases in which the checker has verified every switch.
    if b == 0 or all(row.moves is not None for row in plan.tasks if row.backup):
        yield text(f"{every}: a ({fewest},{b}) super-solution.", "green")
    else:
        yield text(f"{every}. `robustsched certify` tests whether they can be switched to.")


def flags(plan: PlantPlan) -> Iterator[Text]:
    for flag in plan.flagged:
        limit = "the horizon" if flag.limit == "horizon" else "its max_lateness"
        yield text(f"Flagged: {flag.order} can no longer meet {limit}.", "bold red")


def _orders(plan: PlantPlan, outcomes: list[Outcome]) -> Iterator[RenderableType]:
    plant = plan.problem
    marks = _marks(plan)
    shown = outcomes
    if len(outcomes) > MOST_ROWS:
        latest_first = sorted(outcomes, key=lambda each: -each.order.weight * each.lateness)
        shown = [each for each in latest_first[:MOST_ROWS] if each.lateness]
    orders = table("", "Order", "Product", ">Due", ">Harvest ends", ">Late", ">Backups")
    for each in shown:
        order = each.order
        weight = f" x {plain(order.weight)}" if order.weight != 1 else ""
        add_row(
            orders,
            text(*marks[order.name]),
            order.name,
            order.product,
            format_time(plant, order.due),
            format_time(plant, each.harvest_end or 0),
            text(f"{each.lateness}{weight}", "red") if each.lateness else 0,
            sum(each.backups.values()),
        )
    if shown:
        yield orders
    if len(shown) < len(outcomes):
        which = f"These are the {len(shown)} latest of" if shown else "On time: all"
        yield text(f"{which} {len(outcomes)} orders; --json has every one.", "dim")


def _lettered_by_order(plan: PlantPlan) -> bool:
    return len(plan.problem.orders) <= len(ascii_uppercase)


def _marks(plan: PlantPlan) -> dict[str, tuple[str, str]]:
    """Each order's letter and colour. The letter is its product's when there are too few."""
    products = {product.name: index for index, product in enumerate(plan.problem.products)}
    return {
        order.name: (
            letter(index if _lettered_by_order(plan) else products[order.product]),
            colour(products[order.product]),
        )
        for index, order in enumerate(plan.problem.orders)
    }


def _gantt(plan: PlantPlan) -> Gantt:
    plant, marks = plan.problem, _marks(plan)
    bars: dict[str, list[Bar]] = {unit.name: [] for unit in plant.units}
    for row in plan.tasks:
        mark, style = marks[row.order]
        look = (mark.lower(), style) if row.backup else (mark, f"bold {style}")
        for use in row.uses:
            bars[use.unit].append(Bar(use.start, use.end, *look))
    for row in plan.lost:
        for use in row.uses:
            bars[use.unit].append(Bar(use.start, use.end, "!", "bold red"))

    def lane(unit: Unit) -> Lane:
        down = [Window(each.start, each.end) for each in plan.down if each.unit == unit.name]
        windows = [*unit.unavailable, *down]
        return Lane(unit.name, bars[unit.name], lambda time: any(_in(w, time) for w in windows))

    if _lettered_by_order(plan):
        letters = "a letter is an order"
    else:
        letters = listed(f"{letter(i)} {product.name}" for i, product in enumerate(plant.products))
    legend = f"{letters}; lower case, a backup" + ("; ! lost" if plan.lost else "")
    lanes = [lane(unit) for unit in plant.units]
    return Gantt(lanes, legend, partial(_tick, plant), partial(format_duration, plant), plan.now)


def _tick(plant: Plant, step: int) -> str:
    moment = to_datetime(plant, step)
    return str(step) if moment is None else moment.strftime("%d %b %H:%M")


def _in(window: Window, time: int) -> bool:
    since = time - window.start
    return (
        since >= 0 and (since % window.every if window.every else since) < window.end - window.start
    )
