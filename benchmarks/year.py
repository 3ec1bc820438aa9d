"""A year of `antibiotics-440` in weekly replans, with losses and early and late finishes.

python -m benchmarks.year [--weeks 52] [--time-limit 5] [--prefer balanced,lateness] [--every-week]

A quarter's orders are in view. Each preference meets the same draws for the same tasks.
Each replan is a command of its own, from the saved plan, so its time and memory are a user's.
"""

import argparse
import csv
import sys
import tempfile
from collections.abc import Callable, Iterator
from pathlib import Path
from random import Random
from statistics import mean
from typing import Any

from attrs import astuple, evolve, frozen

import robustsched
from benchmarks.measure import hardware, markdown_table, measure_robustsched
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Order, Plant

PLANT = Path(__file__).resolve().parent.parent / "instances" / "plant" / "antibiotics-440.yaml"
WEEK = 168
# A task of at least this many steps may end up to so many early or late.
LONG, SPREAD = 24, 3


@frozen
class Week:
    number: int
    orders: int
    added: int
    losses: int
    scrapped: int
    moves: int
    # The orders that left the plan as finished, and their lateness.
    finished: int
    lateness: float
    seconds: float
    peak_mb: float


Replanner = Callable[[PlantPlan, dict[str, Any]], tuple[PlantPlan, float, float]]


def live(
    plant: Plant,
    *,
    weeks: int,
    seed: int = 0,
    view: int = 13,
    loss_rate: float = 0.05,
    replan: Replanner | None = None,
    **settings: Any,
) -> Iterator[Week]:
    """Fails if a plan does not pass `check`, or changes the past. `view` is in weeks."""

    def in_view(now: int) -> list[Order]:
        return [order for order in plant.orders if (order.due or 0) <= now + view * WEEK]

    first = {key: value for key, value in settings.items() if key != "prefer"}
    plan = robustsched.solve(evolve(plant, orders=tuple(in_view(0))), **first)
    for number in range(1, weeks + 1):
        now = number * WEEK
        progress, losses = _what_happened(plan, now, seed, loss_rate)
        book = [_order_row(order) for order in in_view(now)]
        news = {"at": now, "progress": progress, "orders": book, "contaminated": losses}
        if replan:
            after, seconds, peak = replan(plan, news | settings)
        else:
            after, seconds, peak = robustsched.replan(plan, archive=True, **news, **settings), 0, 0
        _verify(plan, after, progress)
        gone = [order for order in plan.problem.orders if order.name not in after.problem.order]
        ends = {(row.order, row.task): row.end for row in plan.tasks if not row.backup}
        late = (o.weight * o.lateness(ends[o.name, plant.recipe(o.name).harvest]) for o in gone)
        changes = after.changes
        yield Week(
            *(number, len(after.problem.orders), len(changes.added), len(losses)),
            *(len(after.scrapped), len(changes.moved), len(gone), float(sum(late)), seconds, peak),
        )
        plan = after


def _order_row(order: Order) -> dict[str, Any]:
    row = {"name": order.name, "product": order.product, "due": order.due, "weight": order.weight}
    return row | {"earliest": order.earliest, "release": order.release}


def _what_happened(
    plan: PlantPlan, now: int, seed: int, loss_rate: float
) -> tuple[list[dict[str, Any]], list[str]]:
    """The week is run to plan, but for the real ends of long tasks.

    Its losses are all found at its end, so they strike the batches that are in work then.
    """
    progress, losses = [], []
    rows = {(row.order, row.task): row for row in plan.tasks if not row.backup}
    for row in rows.values():
        draw = Random(f"{seed}/{row.label}/{sum(x.label == row.label for x in plan.lost)}")
        shift, is_lost = draw.randint(-SPREAD, SPREAD), draw.random() < loss_rate
        if row.end - row.start < LONG or not row.start < now or row.end <= (plan.now or 0):
            continue
        if is_lost and row.end > now:
            losses.append(row.label)
        elif row.end + shift > now >= row.end and not _next_starts(plan, row, rows, now):
            progress.append({"order": row.order, "task": row.task, "start": row.start})
        elif shift and row.end + shift <= now:
            end = min([row.end + shift, *_next_starts(plan, row, rows, now)])
            progress.append({"order": row.order, "task": row.task, "start": row.start, "end": end})
    return progress, losses


def _next_starts(
    plan: PlantPlan, row: Row, rows: dict[tuple[str, str], Row], now: int
) -> list[int]:
    links = plan.problem.recipe(row.order).links
    starts = (rows[row.order, link.to_task].start for link in links if link.from_task == row.task)
    return [start for start in starts if start < now]


def _verify(before: PlantPlan, after: PlantPlan, progress: list[dict[str, Any]]) -> None:
    assert robustsched.check(after) == []
    changes = after.changes
    excused = {(x.order, x.task) for x in (*changes.switched, *changes.restarted)}
    ends = {(x["order"], x["task"]): x["end"] for x in progress if "end" in x}
    new = {(row.order, row.task): row for row in after.tasks if not row.backup}
    for row in before.tasks:
        key = row.order, row.task
        if row.backup or key not in new or key in excused:
            continue
        if row.start < after.now and row.label not in changes.not_begun:
            assert (new[key].start, new[key].units) == (row.start, row.units), row.label
        else:
            assert new[key].start >= after.now, row.label
        if key in ends or row.end <= (before.now or 0):
            assert new[key].end == ends.get(key, row.end), row.label


def by_command(plan: PlantPlan, news: dict[str, Any]) -> tuple[PlantPlan, float, float]:
    with tempfile.TemporaryDirectory() as name:
        path, arguments = Path(name, "plan.json"), ["--archive"]
        robustsched.save_plan(plan, path)
        for key, value in news.items():
            if key in ("progress", "orders"):
                columns = ("order", "task", "start", "end") if key == "progress" else value[0]
                with Path(name, f"{key}.csv").open("w", newline="") as file:
                    writer = csv.DictWriter(file, columns)
                    writer.writeheader()
                    writer.writerows(value)
                value = Path(name, f"{key}.csv")
            for each in value if isinstance(value, list) else [value]:
                arguments += [f"--{key.replace('_', '-')}", each]
        result = measure_robustsched("replan", path, *arguments, "--out", path)
        if result.exit_code:
            sys.exit(f"The replan at {news['at']} failed:\n{result.stderr}")
        return robustsched.load_plan(path), result.seconds, result.peak_mb


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--weeks", type=int, default=52)
    parser.add_argument("--time-limit", type=float, default=5)
    parser.add_argument("--prefer", default="balanced,lateness")
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--workers", type=int)
    parser.add_argument("--every-week", action="store_true", help="print a row for each week too")
    given = parser.parse_args()
    plant, rows = robustsched.load_problem(PLANT), []
    settings = {"time_limit": given.time_limit} | (
        {"workers": given.workers} if given.workers else {}
    )
    for prefer in given.prefer.split(","):
        weeks = list(
            live(
                plant,
                weeks=given.weeks,
                seed=given.seed,
                replan=by_command,
                prefer=prefer,
                **settings,
            )
        )
        if given.every_week:
            headers = (
                "Week",
                "Orders",
                "Added",
                "Losses",
                "Scrapped",
                "Moves",
                "Finished",
                "Their lateness",
                "Seconds",
                "Peak MB",
            )
            print(f"{prefer}:\n\n{markdown_table(headers, map(astuple, weeks))}\n")
        early, last = weeks[min(4, len(weeks) - 1)], weeks[-1]
        rows.append(
            (
                *(prefer, sum(w.finished for w in weeks), sum(w.losses for w in weeks)),
                *(sum(w.scrapped for w in weeks), mean(w.lateness for w in weeks)),
                *(float(mean(w.moves for w in weeks)), max(w.seconds for w in weeks)),
                f"{early.seconds:.1f} s, {early.peak_mb:.0f} MB",
                f"{last.seconds:.1f} s, {last.peak_mb:.0f} MB",
            )
        )
    headers = ("Prefer", "Orders finished", "Losses", "Scrapped", "Lateness a week", "Moves a week")
    print(
        markdown_table(
            (*headers, "Longest, s", f"Week {early.number}", f"Week {last.number}"), rows
        )
    )
    print(f"\n{hardware()}")


if __name__ == "__main__":
    main()
