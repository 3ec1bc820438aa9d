"""How far an order's rows pass the limits that can be waived."""

from collections.abc import Iterator, Mapping, Sequence

from robustsched.plant.expand.resources import calendar_of
from robustsched.plant.expand.situation import EXTENDED
from robustsched.plant.plan import Departure, Row
from robustsched.plant.problem import Link, Product, Window


def beyond(link: Link, rows: Mapping[str, Row]) -> int:
    """By how much its `max` is passed. Negative for time in hand."""
    first, second = rows.get(link.from_task), rows.get(link.to_task)
    if link.max is None or first is None or second is None:
        return 0
    return second.start - (first.end if link.waits_for_end else first.start) - link.max


def excesses(product: Product, rows: Mapping[str, Row]) -> Iterator[Departure]:
    for task in (each for each in product.tasks if each.name in rows):
        row = rows[task.name]
        links = [link for link in product.links if link.to_task == task.name]
        amounts = {
            "link": max((beyond(link, rows) for link in links if not link.extend), default=0),
            EXTENDED: max((beyond(link, rows) for link in links if link.extend), default=0),
            "start_window": _distance(task.start_windows, row.start),
            "end_window": _distance(task.end_windows, row.end),
        }
        yield from (Departure(row.order, row.task, r, by) for r, by in amounts.items() if by > 0)


def _distance(windows: Sequence[Window], time: int) -> int:
    calendar = calendar_of(windows)
    nearest = calendar.last_until(time), calendar.first_from(time)
    return min((abs(each - time) for each in nearest if each is not None), default=0)
