"""The holds that a plan leaves at their very limits, which the least slip would break."""

from collections.abc import Iterator

from robustsched.files.wording import counted
from robustsched.plant.clock import format_duration
from robustsched.plant.outcomes import holds_at_their_limits
from robustsched.plant.plan import PlantPlan
from robustsched.plant.views.occupancy import moment
from robustsched.report.blocks import Line
from robustsched.report.content import Section, Table


def summary(plan: PlantPlan) -> Iterator[Line]:
    tight, count = holds_at_their_limits(plan)
    if tight:
        said = f"Holds at their limit: {len(tight)} of {count}. The report lists them."
        yield Line(said, "warning")
    elif count:
        yield Line(f"Holds at their limit: none of {count}.")


def table(plan: PlantPlan) -> Table:
    plant = plan.problem
    rows = [
        (x.order, first.task, x.task, format_duration(plant, limit), moment(plant, x.start))
        for first, x, limit in sorted(holds_at_their_limits(plan)[0], key=lambda x: x.second.start)
    ]
    return Table("Holds at their limit", ("order", "after", "task", "limit", "must_start"), rows)


def sections(plan: PlantPlan) -> Iterator[Section]:
    if (listed := table(plan)).rows:
        note = (
            f"{counted(len(listed.rows), 'task')} cannot start any later without breaking a hold."
        )
        yield Section(listed.name, note, table=listed)
