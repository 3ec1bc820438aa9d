"""All that the operators have to do, in one list: for the shift sheet and for the export."""

from collections import defaultdict
from collections.abc import Callable, Iterator
from typing import NamedTuple

from robustsched.plant.contents import flow_of, held_for_cleanup
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Task
from robustsched.plant.views.discards import Action, decontaminations, discards
from robustsched.plant.views.occupancy import Occupancy


class Work(NamedTuple):
    kind: str
    start: int
    end: int
    order: str
    task: str | None
    vessels: tuple[str, ...]
    units: tuple[str, ...]
    instruction: str | None
    # None for work that is no run of a task.
    row: Row | None = None
    # For upkeep, which has its unit for an order.
    upkeep: Task | None = None


def role_of(plan: PlantPlan, row: Row, lost: bool = False) -> str:
    if lost:
        return "lost"
    return "backup" if row.backup else "cleanup" if row in plan.cleanups else "task"


def vessels_in(plan: PlantPlan) -> Callable[[Row], tuple[str, ...]]:
    """What a row is in: the units that are held for it, and those that it holds for later tasks."""
    plant, main = plan.problem, defaultdict[str, dict[str, Row]](dict)
    for row in plan.tasks:
        if not row.backup:
            main[row.order][row.task] = row

    def vessels(row: Row) -> tuple[str, ...]:
        if row in plan.cleanups:
            return held_for_cleanup(plan, row) or row.units[:1]
        product = plant.recipe(row.order)
        needs = zip(row.units, product.task[row.task].needs, strict=False)
        own = (unit for unit, need in needs if need.until)
        around = flow_of(product).vessels(row, main[row.order]) if row.found is None else ()
        return (*around, *own) or row.units[:1]

    return vessels


def work_from(occupancy: Occupancy, since: int) -> Iterator[Work]:
    """What is still running then, or is to come. A discard is listed until time has passed it."""
    plan, vessels = occupancy.plan, vessels_in(occupancy.plan)
    for action in (*discards(plan), *decontaminations(plan), *_changeovers(occupancy)):
        if action.end > since or action.start >= since:
            yield Work(*action[:6], action.units, action.text)
    for run, work in occupancy.upkeep.works.items():
        if run.end > since:
            work = work or Task(run.name, 0)
            said = f"Run {occupancy.upkeep.what(run)}. {work.instruction or ''}".strip()
            when = run.kind, run.start, run.end
            yield Work(*when, run.unit, run.name, (run.unit,), run.units, said, upkeep=work)
    for row in (*plan.tasks, *plan.cleanups):
        if row.end > since or row.start >= since:
            text = plan.problem.recipe(row.order).task[row.task].instruction
            what = role_of(plan, row), row.start, row.end, row.order, row.task
            yield Work(*what, vessels(row), row.units, text, row)


def _changeovers(occupancy: Occupancy) -> Iterator[Action]:
    for unit, changeovers in occupancy.changeovers.items():
        for each in changeovers:
            text = f"Change {unit} over from {each.before} to {each.after}."
            if each.before == each.after:
                text = f"Make {unit} ready for the next {each.after}."
            yield Action("changeover", each.start, each.end, each.order, None, (unit,), text)
