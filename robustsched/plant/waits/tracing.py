"""An order's waits: its batch starts as early as its recipe allows, and is pushed to where it is.

Hold limits drag the earlier tasks along with a push. So a wait is that of the task which met the
obstacle, and counts only as far as it puts off the harvest.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import cache, cached_property
from itertools import pairwise

from attrs import evolve, frozen

from robustsched.core.paths import longest_paths
from robustsched.plant.hours import joined
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Order
from robustsched.plant.waits.obstacles import Cause, Moving, Obstacle, Obstacles, Reason, until

# Where several hold at once on the units of a pool, the first of these names the wait.
_TELLING: tuple[Cause, ...] = ("upkeep", "changeover", "unit", "resource")


@frozen
class Wait:
    """Why the task started no sooner. The times are half-open."""

    task: str
    start: int
    end: int
    cause: Cause
    # The unit, pool, resource or material; for a task's own windows, `PRODUCT/TASK`.
    name: str | None = None
    behind: tuple[str, ...] = ()


class Waits:
    def __init__(self, plan: PlantPlan) -> None:
        self.plan, self.plant = plan, plan.problem
        self.rows: dict[str, dict[str, Row]] = defaultdict(dict)
        for row in (each for each in plan.tasks if not each.backup):
            self.rows[row.order][row.task] = row
        self._known: dict[str, tuple[Wait, ...]] = {}

    @cached_property
    def obstacles(self) -> Obstacles:
        return Obstacles(self.plan)

    def harvest(self, order: str) -> Row:
        return self.rows[order][self.plant.recipe(order).harvest]

    def of(self, order: str) -> tuple[Wait, ...]:
        """In time order."""
        if order not in self._known:
            found = _Trace(self, self.plant.order[order]).waits()
            self._known[order] = tuple(_merged(sorted(found, key=lambda x: (x.start, x.end))))
        return self._known[order]


class _Trace:
    def __init__(self, waits: Waits, order: Order) -> None:
        self._all, self._plan, self._order = waits, waits.plan, order
        self._rows, self._product = waits.rows[order.name], waits.plant.recipe(order.name)
        self._lost = [x for x in waits.plan.lost if x.order == order.name and not x.backup]
        now = waits.plan.now or 0
        has_a_past = self._lost or any(row.start < now for row in self._rows.values())
        self._origin = 0 if has_a_past else now
        self._lengths = {name: row.end - row.start for name, row in self._rows.items()}
        self._distances = cache(lambda task: self._paths(task, self._lengths))
        self._starts = dict.fromkeys(self._rows, self._origin)
        for task in self._rows:
            self._push(task, self._origin)

    def _paths(self, source: str, lengths: Mapping[str, int]) -> dict[str, int]:
        """The least time from its start to each other one. A link that is broken binds as it is."""
        number, rows = {name: at for at, name in enumerate(self._rows)}, self._rows
        lags = []
        for link in self._product.links:
            first, second = link.from_task, link.to_task
            gap = rows[second].start - (
                rows[first].end if link.waits_for_end else rows[first].start
            )
            lead = lengths[first] * link.waits_for_end
            lags.append((number[first], number[second], lead + min(link.min, gap)))
            if link.max is not None:
                lags.append((number[second], number[first], -lead - max(link.max, gap)))
        found = zip(number, longest_paths(len(number), lags, number[source]), strict=True)
        return {name: distance for name, distance in found if distance is not None}

    def _delay(self, task: str, start: int) -> int:
        """Of the harvest, if the task starts then. Negative if it has room to spare."""
        harvest = self._product.harvest
        return start + self._distances(task)[harvest] - self._starts[harvest]

    def _push(self, task: str, start: int) -> None:
        for other, distance in self._distances(task).items():
            self._starts[other] = max(self._starts[other], start + distance)

    def _pushed(self, obstacle: Obstacle, start: int) -> Iterator[Wait]:
        task = obstacle.task
        since = max(self._starts[task], start - self._delay(task, start))
        self._push(task, start)
        return _in_parts(obstacle, since, start)

    def _cleared(self, obstacle: Obstacle) -> int:
        task = obstacle.task
        return min(self._rows[task].start, obstacle.first_start(self._starts[task]))

    def waits(self) -> Iterator[Wait]:
        harvest = self._product.harvest
        rows = [row for row in self._rows.values() if harvest in self._distances(row.task)]
        rows.sort(key=lambda row: row.start)
        for group in self._dates(rows):
            yield from self._past(group)
        batch = [x for row in rows for x in self._met(row, self._is_own)]
        yield from self._past([*batch, *self._spacing()])
        for row in rows:
            yield from self._rest(row)
            yield from self._pauses(row)

    def _is_own(self, row: Row) -> bool:
        return row.order == self._order.name and row.found is None

    def _past(self, obstacles: Sequence[Obstacle]) -> Iterator[Wait]:
        """Until none is in the way. Of several, that which explains most of the delay is named."""

        def blame(obstacle: Obstacle) -> float:
            delay = self._delay(obstacle.task, self._cleared(obstacle))
            return delay * obstacle.density if delay > 0 else delay

        while met := [x for x in obstacles if self._cleared(x) > self._starts[x.task]]:
            worst = max(met, key=blame)
            yield from self._pushed(worst, self._cleared(worst))

    def _dates(self, rows: Sequence[Row]) -> Iterator[list[Obstacle]]:
        """What no more units or people would change, in turns."""
        order, plant, harvest = self._order, self._all.plant, self._product.harvest
        soonest = max(order.earliest or 0, plant.earliest_harvest(order.name) or 0)
        yield [
            *(until(row.task, order.release, "release", None) for row in rows),
            until(harvest, soonest - self._lengths[harvest], "release", None),
        ]
        ends = {name: self._all.harvest(name).end for name in order.after if name in plant.order}
        yield [until(x.task, end, "after", name, name) for x in rows for name, end in ends.items()]
        pins = self._plan.pinned
        yield [until(x.task, x.start, "pin", None) for x in rows if {x.order, x.label} & {*pins}]
        yield [
            Obstacle(x.task, None, [(0, x.found)], [Reason(x.start, x.found, "loss")])
            for x in self._lost
            if x.found and x.task in self._rows and self._rows[x.task] in rows
        ]

    def _met(self, row: Row, moving: Moving) -> Iterator[Obstacle]:
        task, ahead = self._product.task[row.task], self._distances(row.task)
        holds = [
            max(self._lengths[row.task], ahead.get(last, 0) + self._lengths[last])
            for need in task.needs
            for last in [need.until or row.task]
        ]
        return self._all.obstacles.of(row, self._starts[row.task], holds, moving)

    def _spacing(self) -> Iterator[Obstacle]:
        plant, harvest = self._all.plant, self._product.harvest
        if (spacing := plant.harvest_spacing) and self._product.name in spacing.products:
            others = (x for x in plant.orders if x.product in spacing.products and x != self._order)
            ends = {x.name: self._all.harvest(x.name).end - self._lengths[harvest] for x in others}
            reasons = [
                Reason(end - spacing.gap + 1, end + spacing.gap, "after", name)
                for name, end in ends.items()
            ]
            yield Obstacle(harvest, "harvest_spacing", joined(x[:2] for x in reasons), reasons)

    def _rest(self, row: Row) -> Iterator[Wait]:
        """The batch as a whole had room. The task may have waited for another of its own."""
        if self._delay(row.task, row.start) > 0:
            yield from self._past(list(self._met(row, lambda x: x == row)))
        now = self._plan.now or 0
        if self._lost and self._starts[row.task] < now <= row.start:
            yield from self._pushed(until(row.task, now, "loss", None), now)
        yield from self._pushed(until(row.task, row.start, "choice", None), row.start)

    def _pauses(self, row: Row) -> Iterator[Wait]:
        """Those without which the harvest would end sooner."""
        harvest, paused = self._product.harvest, row.end - row.start - row.working_time
        if not paused:
            return
        shorter = self._lengths | {row.task: row.working_time}
        reach = self._distances(row.task)[harvest]
        is_felt = row.task == harvest or self._paths(row.task, shorter)[harvest] < reach
        if is_felt and row.start + reach > self._rows[harvest].start - paused:
            for start, end in row.pauses:
                yield Wait(row.task, start, end, "hours", self._all.obstacles.stopping(row, start))


def _in_parts(obstacle: Obstacle, start: int, end: int) -> Iterator[Wait]:
    """By cause. A time in which it was free, but too briefly, goes with what took it next."""
    if start >= end:
        return
    edges: dict[int, list[int]] = defaultdict(list)
    for number, each in enumerate(obstacle.reasons):
        if max(start, each.start) < min(end, each.end):
            edges[max(start, each.start)].append(number)
            edges[min(end, each.end)].append(number)
    under_way, parts = set[int](), list[Wait]()
    for since, till in pairwise(sorted(edges)):
        under_way.symmetric_difference_update(edges[since])
        if present := [obstacle.reasons[number] for number in sorted(under_way)]:
            causes = {each.cause for each in present}
            cause = next((each for each in _TELLING if each in causes), present[0].cause)
            behind = dict.fromkeys(x.order for x in present if x.order and x.cause == cause)
            begins = parts[-1].end if parts else since if cause == "loss" else start
            parts.append(Wait(obstacle.task, begins, till, cause, obstacle.name, tuple(behind)))
    if parts:
        yield from (*parts[:-1], evolve(parts[-1], end=end))
    elif later := [each for each in obstacle.reasons if each.end > end]:
        # It was free, but the task would have needed it beyond then.
        reason = min(later, key=lambda each: each.start)
        behind_it = (reason.order,) if reason.order else ()
        yield Wait(obstacle.task, start, end, reason.cause, obstacle.name, behind_it)


def _merged(waits: Sequence[Wait]) -> list[Wait]:
    found: list[Wait] = []
    for wait in waits:
        last = found[-1] if found else None
        if last and evolve(last, start=last.end, end=wait.end, behind=wait.behind) == wait:
            behind = tuple(dict.fromkeys((*last.behind, *wait.behind)))
            found[-1] = evolve(last, end=wait.end, behind=behind)
        else:
            found.append(wait)
    return found
