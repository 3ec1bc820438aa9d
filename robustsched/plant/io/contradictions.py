"""Links of one recipe that cannot hold together, whichever units its tasks take."""

from collections.abc import Iterator
from datetime import timedelta
from typing import Literal, TypeAlias

from attrs import frozen

from robustsched.core.paths import earliest_times
from robustsched.plant.clock import spell_steps
from robustsched.plant.problem import Link, Product, Task

_Event: TypeAlias = tuple[str, Literal["start", "end"]]


@frozen
class Contradiction:
    # Positions in the recipe's links. The first is the one that the message blames.
    links: tuple[int, ...]
    message: str


@frozen
class _Gap:
    """`after` is at least `least` steps later than `before`, by a link or by a duration."""

    before: _Event
    after: _Event
    least: int
    reason: str
    link: int | None = None
    is_limit: bool = False


def find_contradiction(product: Product, step: timedelta) -> Contradiction | None:
    gaps = [gap for task in product.tasks for gap in _duration_gaps(task, step)]
    for index, link in enumerate(product.links):
        gaps += _link_gaps(index, link, step)
    cycle = _positive_cycle(gaps)
    if not cycle:
        return None

    # A stated maximum is what a planner is most likely to have set too low.
    def suspicion(gap: _Gap) -> tuple[bool, bool, int]:
        if gap.link is None:
            return False, False, -1
        return gap.is_limit and product.links[gap.link].type != "start_at_end", True, gap.link

    at = cycle.index(max(cycle, key=suspicion))
    blamed, *others = cycle[at:] + cycle[:at]
    links = tuple(gap.link for gap in (blamed, *others) if gap.link is not None)
    link = product.links[links[0]]
    subject = "link"
    if suspicion(blamed)[0]:
        subject = f"{spell_steps(step, -blamed.least)} limit"
    *reasons, final = (gap.reason for gap in others)
    because = f"{', '.join(reasons)} and {final}" if reasons else final
    excess = spell_steps(step, sum(gap.least for gap in cycle))
    return Contradiction(
        links,
        f"in {product.name}, the {subject} from {link.from_task} to {link.to_task} cannot hold,"
        f" because {because}; it is missed by {excess}",
    )


def _duration_gaps(task: Task, step: timedelta) -> Iterator[_Gap]:
    least, most = min(task.durations_possible), max(task.durations_possible)
    start: _Event = (task.name, "start")
    end: _Event = (task.name, "end")
    low, high = ("", "") if least == most else ("at least ", "at most ")
    yield _Gap(start, end, least, f"{task.name} takes {low}{spell_steps(step, least)}")
    if not task.pausable:
        yield _Gap(end, start, -most, f"{task.name} takes {high}{spell_steps(step, most)}")


def _link_gaps(index: int, link: Link, step: timedelta) -> Iterator[_Gap]:
    origin: _Event = (link.from_task, "end" if link.waits_for_end else "start")
    start: _Event = (link.to_task, "start")

    def reason(lag: int, bound: str, at_zero: str) -> str:
        if link.min == link.max:
            bound, at_zero = "", "when"
        when = f"{bound}{spell_steps(step, lag)} after" if lag else at_zero
        return f"{link.to_task} starts {when} {link.from_task} {origin[1]}s"

    yield _Gap(origin, start, link.min, reason(link.min, "at least ", "no earlier than"), index)
    if link.max is not None:
        words = reason(link.max, "at most ", "no later than")
        yield _Gap(start, origin, -link.max, words, index, is_limit=True)


def _positive_cycle(gaps: list[_Gap]) -> list[_Gap]:
    events: dict[_Event, int] = {}

    def node(event: _Event) -> int:
        return events.setdefault(event, len(events))

    lags = [(node(gap.before), node(gap.after), gap.least) for gap in gaps]
    return [gaps[index] for index in earliest_times(len(events), lags)[1]]
