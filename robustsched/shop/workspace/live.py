"""A schedule that is being carried out: time passes, and work is discarded or takes longer."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.moves import repairs
from robustsched.shop.kernel.records import NEVER, NONE
from robustsched.shop.objectives import Goal
from robustsched.shop.workspace.layout import Blocks, Layout, Numbers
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
    """A span on a timeline: one of the shop's units or, after those, of its resources."""

    timeline: int
    start: int
    end: int
    family: int = 0
    amount: int = 0


class Snapshot(NamedTuple):
    tables: list[Any]
    departures: dict[int, tuple[_Departure, ...]]


class LiveSchedule(Workspace):
    """Tasks and backups are numbered through the shop: see `task`. Remnants need spare claims.

    Changes to a job's tasks leave the schedule unsound until `refit` has succeeded for that job.
    """

    def __init__(self, layout: Layout, goal: Goal | None = None) -> None:
        super().__init__(layout, goal or Goal({}))
        self.counts_moves = True
        tables = self._tables
        self._blocks, self._tasks, self._events = tables.blocks, tables.tasks, tables.events
        self._choices, self._claims, self._slots = tables.choices, tables.claims, tables.slots
        self._spares: dict[int, list[int]] = defaultdict(list)
        for number in np.flatnonzero(layout.kernel.tables["claims"]["spare"]).tolist():
            self._spares[self._claims[number].timeline].append(number)
        self._departures: dict[int, tuple[_Departure, ...]] = {}
        self._pending: list[int] = []
        # The tables number only the families that the shop has.
        self._family_at = layout.kernel.equipment.family_at
        self._families = list(self._family_at)
        self._changing = [self.kernel.numbers[name] for name in _CHANGING]

    def save(self) -> Snapshot:
        return Snapshot([table.copy() for table in self._changing], dict(self._departures))

    def restore(self, snapshot: Snapshot) -> None:
        for table, saved in zip(self._changing, snapshot.tables, strict=True):
            table[:] = saved
        self._departures, self._pending = dict(snapshot.departures), []

    @property
    def now(self) -> int:
        return self._state.now

    def task(self, job: int, task: int) -> int:
        return self.layout.kernel.task_row(job, task)

    def backup(self, job: int, backup: int) -> int:
        return self.layout.kernel.backup_row(job, backup)

    def task_of_backup(self, backup: int) -> int:
        return self._tables.backups[backup].task

    def is_grown(self, backup: int) -> bool:
        return bool(self._tables.backups[backup].grown)

    def block_of(self, task: int) -> int:
        return self._tasks[task].block

    def starts(self, tasks: Numbers) -> Numbers:
        """ABSENT for those that are."""
        starts: Numbers = self._times[self.layout.kernel.tables["events"]["source"][2 * tasks]]
        return starts

    def job_spans(self, count: int) -> tuple[Numbers, Numbers]:
        """The first and the last time of each of the first jobs."""
        *firsts, stop = self._first_event[: count + 1]
        times = self._times[:stop]
        ends = np.maximum.reduceat(times, firsts)
        return np.minimum.reduceat(np.where(times == NONE, ends.max(), times), firsts), ends

    def stays(self, task: int) -> list[Stay]:
        """Its uses in their order, without the room kept for switches, and then its demands."""
        return [
            self._stay(claim, self._events[slot.end].time if slot.task == NONE else claim.end)
            for slot, claim in self._claims_of(task)
        ]

    def stays_on(self, timeline: int) -> list[Stay]:
        return [self._stay(claim, claim.end) for claim in self._booked_on(timeline)]

    def remnants(self) -> list[Stay]:
        claims = (self._claims[each] for numbers in self._spares.values() for each in numbers)
        return [self._stay(claim, claim.end) for claim in claims if claim.booked]

    def _stay(self, claim: rows.Claim, end: int) -> Stay:
        family = self._families[claim.family] if self._families else 0
        return Stay(claim.timeline, claim.start, end, family, claim.amount)

    def jobs_behind(self, stay: Stay) -> set[int]:
        """Those that are to start on its timeline before it, and a changeover, are over."""
        until = stay.end + self._tables.timelines[stay.timeline].longest_gap
        claims = (each for each in self._booked_on(stay.timeline) if each.block != NONE)
        return {self._blocks[each.block].job for each in claims if self.now <= each.start < until}

    def excuse_begun_work(self, job: int) -> None:
        """From the precedences into this job and out of it: what has begun waits for nothing."""
        for link in self._precedences.get(job, ()):
            link.least = -rows.FORBIDDEN if self.is_pinned(link.after >> 1) else 0

    @cached_property
    def _precedences(self) -> dict[int, list[rows.Link]]:
        found = defaultdict(list)
        for link in (*self._tables.links_in, *self._tables.links_out):
            jobs = self._blocks[link.source].job, self._blocks[link.target].job
            if jobs[0] != jobs[1] and self._tasks[link.after >> 1].backup == NONE:
                for job in jobs:
                    found[job].append(link)
        return found

    def advance(self, now: int) -> None:
        self.change(repairs.advance, now)

    def span(self, task: int) -> tuple[int, int]:
        return self._events[2 * task].time, self._events[2 * task + 1].time

    def is_pinned(self, task: int) -> bool:
        return self._events[2 * task].earliest == self._events[2 * task].latest

    def options(self, task: int) -> tuple[int, ...]:
        row = self._tasks[task]
        return tuple(each.option for each in self._choices[row.first_choice : row.stop_choice])

    def duration(self, task: int) -> int:
        """In working steps, on the units that it has."""
        row = self._tasks[task]
        if row.choice == NONE:
            return row.shortest
        return int(self._tables.durations[row.first_duration + self._choices[row.choice].option])

    def after_working(self, task: int, steps: int) -> int:
        if not self._tasks[task].pausable:
            return self._events[2 * task].time + steps
        return self.kernel.run(repairs.end_of_work, task, steps)

    def _claims_of(self, task: int) -> Iterator[tuple[rows.Slot, rows.Claim]]:
        row = self._tasks[task]
        for choice in self._choices[row.first_choice : row.stop_choice]:
            for slot in self._slots[choice.first_slot : choice.stop_slot]:
                if choice.option != NONE:
                    alternative = self._tables.alternatives[slot.first_alternative + choice.option]
                    for claim in self._claims[alternative.first_claim : alternative.stop_claim]:
                        yield slot, claim

    def _booked_on(self, timeline: int) -> list[rows.Claim]:
        line = self._tables.timelines[timeline]
        return [self._claims[number] for number in self._tables.entries[line.first : line.stop]]

    def pin(self, task: int, start: int, options: Sequence[int]) -> None:
        self._note_place(task, start, options)
        self.change(repairs.pin, task)

    def _note_place(self, task: int, start: int, options: Sequence[int]) -> None:
        row = self._tasks[task]
        row.stood = start
        for position, choice in enumerate(self._choices[row.first_choice : row.stop_choice]):
            choice.stood = options[position] if position < len(options) else 0

    def discard(self, task: int) -> None:
        """It is to be run again, by its recipe. That is no move."""
        for record, name, value in reversed(self._departures.pop(task, ())):
            setattr(record, name, value)
        row = self._tasks[task]
        row.planned = NONE
        for choice in self._choices[row.first_choice : row.stop_choice]:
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
        row, (start, old_end) = self._tasks[task], self.span(task)
        shortfall = max(0, self.duration(task) - steps)
        self.pin(task, start, self.options(task))
        for copy in (row, *self._duplicates(task)):
            self._depart(task, copy, choice=NONE, shortest=steps, longest=steps)
            self._depart(task, self._tables.arcs[copy.least_arc], least=steps)
            if copy.most_arc != NONE:
                self._depart(task, self._tables.arcs[copy.most_arc], least=-steps)
        self._depart(task, self._events[2 * task + 1], windows=NONE, earliest=0)
        if not row.pausable:
            self._depart(task, row, stop_site=row.first_site)
        end, block = self.after_working(task, steps), self._blocks[row.block]
        self._state.last_end = max(self._state.last_end, end)
        for other in filter(self.is_pinned, range(block.first_task, block.stop_task)):
            for slot, claim in self._claims_of(other) if self._tasks[other].backup == NONE else ():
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
        block = self._blocks[self._tasks[task].block]
        return [
            self._tasks[member.duplicate >> 1]
            for backup in self._tables.backups[block.first_backup : block.stop_backup]
            for member in self._tables.members[backup.first_duplicate : backup.stop_duplicate]
            if member.event == 2 * task
        ]

    def take_as_fact(self, task: int) -> None:
        """Its times and units stand as they are, whatever the recipe and the hours say."""
        start, end = self.span(task)
        for slot, claim in self._claims_of(task):
            if slot.task != NONE and claim.end > self.now and not claim.excused:
                self.leave(Stay(claim.timeline, claim.start, claim.end, 0, claim.amount))
            if slot.task != NONE:
                self._depart(task, claim, amount=0, excused=NEVER)
            else:
                self._depart(task, slot, length=0, open_for=NONE)
                self._depart(task, claim, excused=claim.end)
        self.waive_windows(task)
        self._depart(task, self._tasks[task], pausable=0)
        self.set_duration(task, end - start)

    def waive_windows(self, task: int) -> None:
        for event in self._events[2 * task : 2 * task + 2]:
            self._depart(task, event, windows=NONE)

    def loosen_lags(self, blocks: Sequence[int]) -> None:
        """The lags that their times break give way as far as they must."""
        for arc in (each for block in blocks for each in self._lags_of(block)):
            before, after = self._events[arc.before].time, self._events[arc.after].time
            if NONE not in (before, after) and before + arc.least > after:
                later = arc.before if before > after else arc.after
                self._depart(later >> 1, arc, least=after - before)

    def allow_wait(self, since: int, task: int, most: int) -> None:
        """The task may start so long after this event, until it is discarded."""
        for block in {self.block_of(task), self.block_of(since >> 1)}:
            for arc in self._lags_of(block):
                if (arc.before, arc.after) == (2 * task, since):
                    self._depart(task, arc, least=-most)

    def _lags_of(self, number: int) -> list[rows.Arc | rows.Link]:
        block, tables = self._blocks[number], self._tables
        return [
            *tables.arcs[block.first_arc : block.stop_arc],
            *tables.links_in[block.first_in : block.stop_in],
            *tables.links_out[block.first_out : block.stop_out],
        ]

    def _settle_demands(self, longer: rows.Claim, start: int, end: int) -> None:
        """All that has begun on the resource becomes remnants, which break no rule."""
        for claim in self._booked_on(longer.timeline) if end > self.now else ():
            if claim.block == NONE or not claim.fixed or claim.excused:
                continue
            task = self._slots[claim.slot].task
            own = claim.slot == longer.slot
            if own or (claim.end > self.now and self._tasks[task].backup == NONE):
                since, until = (start, end) if own else (claim.start, claim.end)
                self.leave(Stay(claim.timeline, max(self.now, since), until, 0, claim.amount))
                self._depart(task, claim, amount=0, excused=NEVER)

    def leave(self, stay: Stay) -> None:
        """A remnant, which the next `refit`, `shed` or `book_remnants` books."""
        if self._tables.timelines[stay.timeline].imaginary:
            return
        spares = [each for each in self._spares[stay.timeline] if each not in self._pending]
        number = next((each for each in spares if not self._claims[each].booked), None)
        if number is None:
            number, waiting = min(spares, key=lambda each: self._claims[each].end), self._pending
            self._pending = [number]
            self.book_remnants()
            self._pending = waiting
        claim = self._claims[number]
        claim.start, claim.end, claim.amount = stay.start, stay.end, stay.amount
        claim.family = self._family_at.get(stay.family, 0)
        self._pending.append(number)
        self._state.last_end = max(self._state.last_end, stay.end)

    def take_back(self, stay: Stay) -> None:
        """The remnant that begins as this stay does, if it is still there."""
        for number in self._spares[stay.timeline]:
            claim = self._claims[number]
            same = claim.start == stay.start and claim.family == self._family_at.get(stay.family, 0)
            if same and claim.booked and (claim.end > claim.start or stay.end == stay.start):
                self._pending.insert(0, number)
                return

    def _hand_over_remnants(self) -> None:
        self._tables.remnants[: len(self._pending)] = self._pending
        self._state.remnants, self._pending = len(self._pending), []

    def book_remnants(self) -> None:
        """Whatever else is there."""
        self._hand_over_remnants()
        self.change(repairs.book_remnants)

    def refit(self, job: int, lead: int = 0, sheds: bool = True, setback: int = 0) -> bool:
        """No planned task of the job comes more than `lead` sooner. A failure changes nothing."""
        self._hand_over_remnants()
        return self.change(repairs.refit, job, lead, setback, sheds)

    def shed(self, blocks: Blocks, *, begun: bool) -> bool:
        """Blocks with a backup that has `begun` come one at a time, with its remnants."""
        self.set_agenda(blocks)
        self._hand_over_remnants()
        return self.change(repairs.shed_agenda, begun) > 0

    def restore_backup(self, backup: int, start: int, options: Sequence[int]) -> bool:
        task = self._tables.backups[backup].task
        self._note_place(task, start, options)
        grown = self.change(repairs.restore_backup, backup)
        self._tasks[task].stood = NONE
        return grown

    def regrow(self, blocks: Blocks) -> None:
        self.set_agenda(blocks)
        self.change(repairs.regrow)
