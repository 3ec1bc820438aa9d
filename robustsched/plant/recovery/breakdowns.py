"""What a breakdown spoils: whatever is in the unit when it begins."""

from collections.abc import Iterator, Mapping

from robustsched.plant.contents import Flow, Kind, Vessel
from robustsched.plant.plan import Downtime, Row


def meets(row: Row, down: Downtime) -> bool:
    return any(u.unit == down.unit and u.start < down.end and down.start < u.end for u in row.uses)


def spoilt_by(down: Downtime, row: Row, flow: Flow, begun: Mapping[str, Row]) -> Iterator[Row]:
    """Of a begun row that `meets` the breakdown, and the other `begun` rows of its order."""
    vessel = Vessel(row.task, row.units.index(down.unit))
    if row.backup or vessel not in flow.inside:
        yield row
        return
    inside = [begun[task] for task in sorted(flow.inside[vessel]) if task in begun]
    running = [each for each in inside if each.end > down.start and each.start < down.end]
    if flow.is_emptied(vessel, begun, down.start):
        yield from running
    elif vessel in flow.batch_vessels:
        yield from (row, *inside)
    elif not is_drawn(vessel, flow, begun) or row.end > down.start:
        yield from (row, *(each for each in running if flow.kind[each.task] <= Kind.SUPPLY))


def is_drawn(vessel: Vessel, flow: Flow, begun: Mapping[str, Row]) -> bool:
    """Whether the batch alone still works from a supply's vessel, and nothing else waits for it."""
    users = flow.fillers(vessel) | flow.takers(vessel)
    last = max(users & begun.keys(), key=lambda task: begun[task].end, default=vessel.holder)
    return users <= begun.keys() and flow.kind[last] > Kind.SUPPLY
