"""A schedule that is being carried out: time passes, and work is discarded or takes longer."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.moves import repairs
from robustsched.shop.kernel.records import NEVER, NONE
from robustsched.shop.kernel.tables.layout import Layout, Table
from robustsched.shop.objectives import Goal
from robustsched.shop.workspace.workspace import Workspace

# The others never change, or hold nothing from one call to the next.
_CHANGING = (
    *("state", "blocks", "tasks", "events", "arcs", "choices", "options", "slots", "claims"),
    *("backups", "links_in", "links_out", "timelines", "totals", "operators"),
    *("entries", "times", "picks", "last_of_kind"),
)
# A row, one of its fields, and the value that this has by the recipe.
_Departure = tuple[Any, str, int]


class Stay(NamedTuple):
    """A claim's values."""

    timeline: int
    start: int
    end: int
    family: int = 0
    amount: int = 0


class Snapshot(NamedTuple):
    tables: list[Any]
    departures: dict[int, tuple[_Departure, ...]]


class Floor(Workspace):
    """Tasks, blocks and backups are given by their rows. Remnants need the layout's spare claims.

    Changes to a job's tasks leave the schedule unsound until `refit` has succeeded for that job.
    """

    def __init__(self, layout: Layout, goal: Goal | None = None) -> None:
        super().__init__(layout, goal or Goal({}))
        self.blocks = self.tables.blocks
        self.tasks = self.tables.tasks
        self.events = self.tables.events
        self.arcs = self.tables.arcs
        self.choices = self.tables.choices
        self.claims = self.tables.claims
        self.backups = self.tables.backups
        self.timelines = self.tables.timelines
        self.links_in = self.tables.links_in
        self.links_out = self.tables.links_out
        self._slots = self.tables.slots
        self._members = self.tables.members
        self._ways = self.tables.alternatives
        self._spares: dict[int, list[int]] = defaultdict(list)
        for number in np.flatnonzero(layout.tables["claims"]["spare"]).tolist():
            self._spares[self.claims[number].timeline].append(number)
        self._departures: dict[int, tuple[_Departure, ...]] = {}
        self._pending: list[int] = []
        self._changing = [self.kernel.numbers[name] for name in _CHANGING]

    def save(self) -> Snapshot:
        return Snapshot([table.copy() for table in self._changing], dict(self._departures))

    def restore(self, snapshot: Snapshot) -> None:
        for table, saved in zip(self._changing, snapshot.tables, strict=True):
            table[:] = saved
        self._departures, self._pending = dict(snapshot.departures), []

    @property
    def now(self) -> int:
        return self.state.now

    @property
    def times(self) -> Table:
        """As published: by `Event.source`."""
        return self._times

    def advance(self, now: int) -> None:
        self.change(repairs.advance, now)

    def span(self, task: int) -> tuple[int, int]:
        return self.events[2 * task].time, self.events[2 * task + 1].time

    def is_pinned(self, task: int) -> bool:
        return self.events[2 * task].earliest == self.events[2 * task].latest

    def options(self, task: int) -> tuple[int, ...]:
        row = self.tasks[task]
        return tuple(each.option for each in self.choices[row.first_choice : row.stop_choice])

    def duration(self, task: int) -> int:
        """In working steps, on the units that it has."""
        row = self.tasks[task]
        if row.choice == NONE:
            return row.shortest
        return int(self.tables.durations[row.first_duration + self.choices[row.choice].option])

    def after_working(self, task: int, steps: int) -> int:
        if not self.tasks[task].pausable:
            return self.events[2 * task].time + steps
        return self.kernel.run(repairs.end_of_work, task, steps)

    def claims_of(self, task: int) -> Iterator[tuple[rows.Slot, rows.Claim]]:
        row = self.tasks[task]
        for choice in self.choices[row.first_choice : row.stop_choice]:
            for slot in self._slots[choice.first_slot : choice.stop_slot]:
                if choice.option != NONE:
                    alternative = self._ways[slot.first_alternative + choice.option]
                    for claim in self.claims[alternative.first_claim : alternative.stop_claim]:
                        yield slot, claim

    def booked_on(self, timeline: int) -> list[rows.Claim]:
        line = self.timelines[timeline]
        return [self.claims[number] for number in self.tables.entries[line.first : line.stop]]

    def pin(self, task: int, start: int, options: Sequence[int]) -> None:
        self._note_place(task, start, options)
        self.change(repairs.pin, task)

    def _note_place(self, task: int, start: int, options: Sequence[int]) -> None:
        row = self.tasks[task]
        row.stood = start
        for position, choice in enumerate(self.choices[row.first_choice : row.stop_choice]):
            choice.stood = options[position] if position < len(options) else 0

    def discard(self, task: int) -> None:
        """It is to be run again, by its recipe. That is no move."""
        for record, name, value in reversed(self._departures.pop(task, ())):
            setattr(record, name, value)
        row = self.tasks[task]
        row.planned = NONE
        for choice in self.choices[row.first_choice : row.stop_choice]:
            choice.planned = NONE
        self.change(repairs.unpin, task)

    def _depart(self, task: int, record: object, **values: int) -> None:
        """Until the task is discarded."""
        old = ((record, name, getattr(record, name)) for name in values)
        self._departures[task] = (*self._departures.get(task, ()), *old)
        for name, value in values.items():
            setattr(record, name, value)

    def set_duration(self, task: int, steps: int) -> None:
        """Of a task that has begun. It ends when it ends, whatever the hours and the capacities."""
        row, (start, old_end) = self.tasks[task], self.span(task)
        shortfall = max(0, self.duration(task) - steps)
        self.pin(task, start, self.options(task))
        for copy in (row, *self._duplicates(task)):
            self._depart(task, copy, choice=NONE, shortest=steps, longest=steps)
            self._depart(task, self.arcs[copy.least_arc], least=steps)
            if copy.most_arc != NONE:
                self._depart(task, self.arcs[copy.most_arc], least=-steps)
        self._depart(task, self.events[2 * task + 1], windows=NONE, earliest=0)
        if not row.pausable:
            self._depart(task, row, stop_site=row.first_site)
        end, block = self.after_working(task, steps), self.blocks[row.block]
        self.state.last_end = max(self.state.last_end, end)
        for other in filter(self.is_pinned, range(block.first_task, block.stop_task)):
            for slot, claim in self.claims_of(other) if self.tasks[other].backup == NONE else ():
                if shortfall:
                    self._depart(other, slot, length=0, open_for=NONE)
                elif slot.task == NONE and claim.end >= old_end:
                    self._depart(other, claim, excused=max(end, claim.excused))
                elif slot.task == task and slot.first != NONE and claim.amount:
                    until = self.after_working(task, min(slot.first, steps))
                    self._settle_demands(claim, start, until)
                elif slot.task == task and claim.amount:
                    last = slot.last if slot.last != NONE and not row.pausable else end - start
                    self._settle_demands(claim, max(start, end - last), end)

    def _duplicates(self, task: int) -> list[rows.Task]:
        block = self.blocks[self.tasks[task].block]
        return [
            self.tasks[member.duplicate >> 1]
            for backup in self.backups[block.first_backup : block.stop_backup]
            for member in self._members[backup.first_duplicate : backup.stop_duplicate]
            if member.event == 2 * task
        ]

    def take_as_fact(self, task: int) -> None:
        """Its times and units stand as they are, whatever the recipe and the hours say."""
        start, end = self.span(task)
        for slot, claim in self.claims_of(task):
            if slot.task != NONE and claim.end > self.now and not claim.excused:
                self.leave(Stay(claim.timeline, claim.start, claim.end, 0, claim.amount))
            if slot.task != NONE:
                self._depart(task, claim, amount=0, excused=NEVER)
            else:
                self._depart(task, slot, length=0, open_for=NONE)
                self._depart(task, claim, excused=claim.end)
        self.waive_windows(task)
        self._depart(task, self.tasks[task], pausable=0)
        self.set_duration(task, end - start)

    def waive_windows(self, task: int) -> None:
        for event in self.events[2 * task : 2 * task + 2]:
            self._depart(task, event, windows=NONE)

    def loosen_lags(self, blocks: Sequence[int]) -> None:
        """The lags that their times break give way as far as they must."""
        for block in (self.blocks[number] for number in blocks):
            arcs: list[rows.Arc | rows.Link] = [*self.arcs[block.first_arc : block.stop_arc]]
            arcs += self.links_in[block.first_in : block.stop_in]
            for arc in (*arcs, *self.links_out[block.first_out : block.stop_out]):
                before, after = self.events[arc.before].time, self.events[arc.after].time
                if NONE not in (before, after) and before + arc.least > after:
                    later = arc.before if before > after else arc.after
                    self._depart(later >> 1, arc, least=after - before)

    def _settle_demands(self, longer: rows.Claim, start: int, end: int) -> None:
        """All that has begun on the resource becomes remnants, which break no rule."""
        for claim in self.booked_on(longer.timeline) if end > self.now else ():
            if claim.block == NONE or not claim.fixed or claim.excused:
                continue
            task = self._slots[claim.slot].task
            own = claim.slot == longer.slot
            if own or (claim.end > self.now and self.tasks[task].backup == NONE):
                since, until = (start, end) if own else (claim.start, claim.end)
                self.leave(Stay(claim.timeline, max(self.now, since), until, 0, claim.amount))
                self._depart(task, claim, amount=0, excused=NEVER)

    def leave(self, stay: Stay) -> None:
        """A remnant, which the next `refit`, `shed` or `exchange` books."""
        if self.timelines[stay.timeline].imaginary:
            return
        spares = [each for each in self._spares[stay.timeline] if each not in self._pending]
        number = next((each for each in spares if not self.claims[each].booked), None)
        if number is None:
            number, waiting = min(spares, key=lambda each: self.claims[each].end), self._pending
            self._pending = [number]
            self.exchange()
            self._pending = waiting
        claim = self.claims[number]
        _, claim.start, claim.end, claim.family, claim.amount = stay
        self._pending.append(number)
        self.state.last_end = max(self.state.last_end, stay.end)

    def take_back(self, stay: Stay) -> None:
        """The remnant that begins as this stay does, if it is still there."""
        for number in self._spares[stay.timeline]:
            claim = self.claims[number]
            same = claim.start == stay.start and claim.family == stay.family
            if same and claim.booked and (claim.end > claim.start or stay.end == stay.start):
                self._pending.insert(0, number)
                return

    @property
    def pending(self) -> list[rows.Claim]:
        return [self.claims[number] for number in self._pending]

    def _hand_over_remnants(self) -> None:
        self.tables.remnants[: len(self._pending)] = self._pending
        self.state.remnants, self._pending = len(self._pending), []

    def exchange(self) -> None:
        """Books the remnants, whatever else is there."""
        self._hand_over_remnants()
        self.change(repairs.book_remnants)

    def refit(self, job: int, lead: int = 0, sheds: bool = True, setback: int = 0) -> bool:
        """No planned task of the job comes more than `lead` sooner. A failure changes nothing."""
        self._hand_over_remnants()
        return self.change(repairs.refit, job, lead, setback, sheds)

    def shed(self, blocks: Sequence[int] | Table, *, begun: bool) -> bool:
        """Blocks with a backup that has `begun` come one at a time, with its remnants."""
        self.set_agenda(blocks)
        self._hand_over_remnants()
        return self.change(repairs.shed_agenda, begun) > 0

    def restore_backup(self, backup: int, start: int, options: Sequence[int]) -> bool:
        task = self.backups[backup].task
        self._note_place(task, start, options)
        grown = self.change(repairs.restore_backup, backup)
        self.tasks[task].stood = NONE
        return grown

    def regrow(self, blocks: Sequence[int] | Table) -> None:
        self.set_agenda(blocks)
        self.change(repairs.regrow)
