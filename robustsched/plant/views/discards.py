"""What must be thrown away after a repair: which contents, from which vessel, and why."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from robustsched.files.wording import listed
from robustsched.plant.clock import format_duration, format_time
from robustsched.plant.contents import Kind, Vessel, flow_of, held_for_cleanup, units_of
from robustsched.plant.plan import PlantPlan, Row


class Action(NamedTuple):
    """Work for the operators that is no run of a task."""

    kind: str
    start: int
    end: int
    order: str
    task: str | None
    units: tuple[str, ...]
    text: str


def in_units(units: Sequence[str], word: str = "in") -> str:
    return f" {word} {listed(units)}" if units else ""


def discards(plan: PlantPlan) -> Iterator[Action]:
    """Those of the latest repair. An interrupted cleaning discards nothing."""
    groups: dict[tuple[str, int, int], dict[str, Row]] = defaultdict(dict)
    for row in _recently_lost(plan):
        groups[row.order, row.found or 0, row.backup][row.task] = row
    for (order, found, backup), rows in groups.items():
        for row in rows.values() if backup else ():
            units = tuple(use.unit for use in row.uses if use.end >= found)
            if units or row.end >= found:
                text = f"Discard backup {backup} of {order}/{row.task}{in_units(units)}"
                why = ": it is contaminated" * row.contaminated
                yield Action("discard", found, found, order, row.task, units, f"{text}{why}.")
        if not backup:
            yield from _LostWork(plan, rows).actions()


def _recently_lost(plan: PlantPlan) -> Iterator[Row]:
    """A replan at the very time of a repair does not repeat what that said."""
    changes = plan.changes
    if changes is not None:
        orders = {each.order for each in (*changes.switched, *changes.restarted)}
        orders |= {*changes.cancelled, *(row.order for row in changes.backups_dropped)}
        orders |= {each.order for each in plan.blocked}
        since = plan.changed_from or 0
        yield from (
            x for x in plan.lost if x.found is not None and x.found >= since and x.order in orders
        )


def decontaminations(plan: PlantPlan) -> Iterator[Action]:
    for row in (each for each in plan.lost if each.contaminated):
        for use in row.uses:
            extra = plan.problem.unit[use.unit].decontamination
            if extra and use.end - extra >= (row.found or 0):
                text = f"Decontaminate {use.unit}, until {format_time(plan.problem, use.end)}."
                start = use.end - extra
                yield Action("decontamination", start, use.end, row.order, None, (use.unit,), text)


def washed_by(plan: PlantPlan, row: Row, rows: Mapping[str, Row]) -> str:
    """A cleaning, by the vessels that it cleans."""
    flow = flow_of(plan.problem.recipe(row.order))
    vessels = held_for_cleanup(plan, row) if row in plan.cleanups else flow.vessels(row, rows)
    return f"The wash of {listed(vessels)}" if vessels else f"The cleaning {row.label}"


class _LostWork:
    """What one order has lost at one time."""

    def __init__(self, plan: PlantPlan, lost: Mapping[str, Row]) -> None:
        first = next(iter(lost.values()))
        self.plan, self.plant, self.lost = plan, plan.problem, lost
        self.order, self.found = first.order, first.found or 0
        self.flow = flow_of(self.plant.recipe(self.order))
        self.live = {x.task: x for x in plan.tasks if x.order == self.order and not x.backup}
        self.begun = {t: row for t, row in self.live.items() if row.start < self.found} | dict(lost)

    def actions(self) -> Iterator[Action]:
        """A task's product is still there until a task that is made from it has begun."""
        kind, batch = self.flow.kind, dict[str, Row]()
        for task, row in self.lost.items():
            fed = [each for each in self.flow.outputs[task] if kind[each] is not Kind.CLEANING]
            is_used_up = fed and self.begun.keys() >= set(fed) and not self._is_replaced(task)
            # What has gone into stock is discarded by its lot.
            is_stored = self.flow.product.task[task].makes and row.end < self.found
            if kind[task] is Kind.CLEANING or is_used_up or (is_stored and not self._units(row)):
                continue
            if kind[task] is Kind.BATCH and not self._is_replaced(task):
                batch[task] = row
            elif fed or self._units(row):
                yield self._action([row])
        if batch:
            yield self._action(list(batch.values()))

    def _is_replaced(self, task: str) -> bool:
        switched = self.plan.changes.switched if self.plan.changes else ()
        return any((each.order, each.task) == (self.order, task) for each in switched)

    def _vessels(self, row: Row) -> list[Vessel]:
        """Those that are still held for what it has made."""
        own = (Vessel(row.task, at) for at in range(len(row.uses)))
        held = (*self.flow.containers(row.task), *(x for x in own if x in self.flow.inside))
        # A row that was cut short seems to have ended.
        time = self.found - (row.end >= self.found)
        return [
            vessel
            for vessel in held
            if vessel.holder in self.begun
            if self.begun[vessel.holder].uses[vessel.position].end >= self.found
            if not self.flow.is_emptied(vessel, self.begun, time)
        ]

    def _units(self, row: Row) -> tuple[str, ...]:
        held = units_of(self._vessels(row), self.begun)
        return held or (row.units[:1] if row.end >= self.found else ())

    def _action(self, rows: Sequence[Row]) -> Action:
        row, units = rows[-1], tuple(dict.fromkeys(u for each in rows for u in self._units(each)))
        kind, named = self.flow.kind[row.task], self.flow.product.task[row.task].contents
        if self._is_replaced(row.task):
            text = f"Discard {row.label}{in_units(units)}"
        elif kind is Kind.BATCH:
            text = (
                f"Discard the batch of {self.order}{f' ({named})' * bool(named)}{in_units(units)}"
            )
        elif kind is Kind.SEED:
            text = (
                f"Discard {self.order}'s {named or f'seed culture ({row.task})'}{in_units(units)}"
            )
        else:
            verb = "Drain" if units else "Discard"
            text = f"{verb} {self.order}'s {self._supply(row)}{in_units(units, 'from')}"
        why = self._why(next((each for each in rows if each.contaminated), row), units)
        return Action(
            "discard", self.found, self.found, self.order, row.task, units, f"{text}: {why}."
        )

    def _supply(self, row: Row) -> str:
        """By its own name or that of what it was made from, or else by what filled its vessel."""
        tasks = self.flow.product.task
        sources = (self.lost[t] for t in self.flow.upstream([row.task]) if t in self.lost)
        chain = [row, *sorted(sources, key=lambda each: -each.start)]
        named = (tasks[x.task].contents for x in chain if self.flow.kind[x.task] is Kind.SUPPLY)
        holders = [vessel.holder for vessel in self._vessels(row)]
        return next(filter(None, named), holders[-1] if holders else row.task)

    def _why(self, row: Row, units: Sequence[str]) -> str:
        plan, plant = self.plan, self.plant
        if row.contaminated:
            return "it is contaminated"
        for down in plan.down:
            if down.unit in (*units, *row.units) and down.end > self.found:
                if down.start <= self.found:
                    return f"{down.unit} is down"
                if self.flow.kind[row.task] is not Kind.BATCH and not self._past_hold(row):
                    return f"{down.unit} goes down at {format_time(plant, down.start)}"
        if self.order not in plant.order:
            if any(each.order == self.order for each in plan.blocked):
                return "the order is blocked"
            return "the order is cancelled"
        if self.flow.kind[row.task] is Kind.BATCH and any(
            x.order == self.order for x in plan.scrapped
        ):
            return "it cannot be finished within its rules"
        if past := self._past_hold(row):
            return (
                self._too_long(row) or f"it would be {format_duration(plant, past)} past its hold"
            )
        return self._in_the_way(units) or "it cannot be kept for the new plan"

    def _too_long(self, row: Row) -> str | None:
        """Where a culture is grown again, the new start says nothing of how near a miss it was."""
        kind = self.flow.kind
        dearest = max(kind[task] for task in self.lost)
        if kind[row.task] < dearest:
            return f"it cannot wait for the new {'seed' if dearest is Kind.SEED else 'batch'}"
        links = (
            x for x in self.flow.product.links if x.from_task == row.task and x.max is not None
        )
        link = next((x for x in links if x.to_task not in self.begun), None)
        if link is None or dearest is Kind.SUPPLY:
            return None
        hold = format_duration(self.plant, link.max or 0)
        return f"{link.to_task} cannot start within its hold of {hold}"

    def _past_hold(self, row: Row) -> int:
        """When what it was made for is now to start."""
        sources = {row.task, *self.flow.upstream([row.task])} & self.lost.keys()
        passed = (
            self.live[link.to_task].start
            - (old.end if link.waits_for_end else old.start)
            - link.max
            for link in self.flow.product.links
            if link.from_task in sources and link.max is not None and link.to_task in self.live
            if link.to_task not in self.begun and not self.flow.product.is_dirty_hold(link)
            for old in [self.lost[link.from_task]]
        )
        return max([0, *passed])

    def _in_the_way(self, units: Sequence[str]) -> str | None:
        rows = (x for x in self.plan.tasks if x.start >= self.found and set(units) & set(x.units))
        first = min(rows, key=lambda each: each.start, default=None)
        if first is None or first.order == self.order:
            return None
        return f"{listed(u for u in units if u in first.units)} is needed for {first.order}"
