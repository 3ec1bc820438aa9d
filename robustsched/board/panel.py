"""What the side panel says of one run, and of its batch."""

from collections.abc import Iterator

from robustsched import api
from robustsched.board.answers import section
from robustsched.board.sitting import Json
from robustsched.core.errors import InputError
from robustsched.files.wording import listed
from robustsched.plant.clock import format_amount, format_duration
from robustsched.plant.contents import flow_of
from robustsched.plant.plan import PlantPlan, Row, Upkeep
from robustsched.plant.views import why
from robustsched.plant.views.occupancy import moment
from robustsched.report.spelling import spell


def panel_data(plan: PlantPlan, key: str) -> Json:
    for run in (each for each in plan.upkeep if each.key == key):
        return {"title": run.label, "facts": list(_times(plan, run)), "batch": None, "sections": []}
    row = next((each for each in plan.tasks if each.label == key), None)
    if row is None:
        raise InputError(f"The plan no longer has {key}.")
    product = plan.problem.recipe(row.order)
    rows = {x.task: x for x in plan.tasks if x.order == row.order and not x.backup}
    flow, answer = flow_of(product), api.why(plan, row.order, search=False)
    tasks = [
        {
            "key": x.label,
            "task": x.task,
            "unit": next(iter((*x.units, *flow.vessels(x, rows))), None),
        }
        for x in sorted(rows.values(), key=lambda each: each.start)
    ]
    links = [[rows[each.from_task].label, rows[each.to_task].label] for each in product.links]
    title = "Why it is late" if answer.lateness else "What it waits for"
    return {
        "title": f"{row.order} · {row.task}" + f", backup {row.backup}" * bool(row.backup),
        "facts": [("Product", product.name), *_times(plan, row), *_details(plan, row)],
        "batch": {"order": row.order, "task": row.task, "backup": row.backup}
        | {"tasks": tasks, "links": links, "late": bool(answer.lateness)},
        "sections": [
            section("", [why.headline(answer)], tone="bad" if answer.lateness else "plain"),
            section(title, why.waits(answer)),
        ],
    }


def _times(plan: PlantPlan, run: Row | Upkeep) -> Iterator[tuple[str, str]]:
    yield "Starts", spell(moment(plan.problem, run.start))
    yield "Ends", spell(moment(plan.problem, run.end))
    if run.units:
        yield "Takes", listed(run.units)


def _details(plan: PlantPlan, row: Row) -> Iterator[tuple[str, str]]:
    plant, run = plan.problem, (row.order, row.task, row.backup)
    entries = api.worklist(plan, start=row.start, duration=1).rows
    entry = next((x for x in entries if (x.order, x.task, x.backup) == run), None)
    if entry and entry.vessel:
        yield "Vessel", listed(entry.vessel)
    if entry and row.start >= (plan.now or 0):
        slack, last = "No hold or window limits it", entry.latest_start
        if last is not None:
            slack = f"{format_duration(plant, last - row.start)}, to {spell(moment(plant, last))}"
        yield "Slack", slack
    for each in (draw for draw in plan.draws if draw.run == (*run, None)):
        amount = format_amount(each.amount, plant.material[each.material].unit)
        yield "Lot", f"{each.material} from {each.lot}: {amount}"
    task = plant.recipe(row.order).task[row.task]
    for material, made in task.makes:
        yield "Makes", f"{material}: {format_amount(made, plant.material[material].unit)}"
    if task.instruction:
        yield "Instruction", task.instruction
