"""Warnings about work that a repair lets go on, though the planner may know better."""

from collections.abc import Iterator

from robustsched.plant.clock import format_time
from robustsched.plant.contents import Kind, flow_of
from robustsched.plant.repair.triage.trials import Recovery


def notices(recovery: Recovery) -> Iterator[str]:
    yield from _begun_after_a_loss(recovery)
    yield from _drawing_from_a_breakdown(recovery)


def _begun_after_a_loss(recovery: Recovery) -> Iterator[str]:
    incident, plant = recovery.incident, recovery.incident.plan.problem
    lost = {order for order, task in recovery.restarted if task == plant.recipe(order).harvest}
    for order in plant.orders if lost else ():
        for name in lost.intersection(order.after):
            if kept := incident.begun(order.name).keys() - recovery.rerun.get(order.name, ()):
                last = max(kept, key=lambda task: incident.rows[order.name][task].start)
                yield (
                    f"{order.name} comes after {name}, whose harvest is lost, and has already"
                    f" begun. It is taken to go on. If it was made from {name}, report"
                    f" --contaminated {order.name}/{last}."
                )


def _drawing_from_a_breakdown(recovery: Recovery) -> Iterator[str]:
    incident, plant, now = recovery.incident, recovery.incident.plan.problem, recovery.incident.now
    stops = [down for down in incident.plan.down if down.end > now]
    for order in incident.running if stops else ():
        flow, begun = flow_of(plant.recipe(order)), incident.begun(order)
        for row in (
            each for each in begun.values() if (order, each.task) not in recovery.restarted
        ):
            for down in (
                flow.stoppages(row, begun, stops) if flow.kind[row.task] > Kind.SUPPLY else ()
            ):
                if max(now, down.start) < row.end:
                    yield (
                        f"{row.label} draws from {down.unit}, which is down from"
                        f" {format_time(plant, down.start)}. It is taken to go on. If it must wait,"
                        " report an --overrun; if it is lost, report it as --contaminated."
                    )
