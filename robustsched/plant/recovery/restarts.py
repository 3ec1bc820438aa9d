"""Works out which tasks that have begun must be run again, and which may be."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property
from heapq import heappop, heappush

from attrs import field, frozen

from robustsched.plant.contents import Flow, Kind, flow_of
from robustsched.plant.plan import Row
from robustsched.plant.problem import Product
from robustsched.plant.recovery.underway import earliest_spans

# Enough for every choice among five supplies.
_MOST_SETS = 32


@frozen(slots=False)
class Batch:
    """One order's tasks that have begun."""

    product: Product
    begun: Mapping[str, Row]
    now: int
    # The tasks that are reported lost, and those of them that are contaminated.
    lost: Collection[str] = ()
    tainted: Collection[str] = ()
    # The backups that replace some of the tasks.
    promoted: Mapping[str, Row] = field(factory=dict)
    # When an earlier run of a task was discarded. What had begun by then was made from that one.
    remade: Mapping[str, int] = field(factory=dict)
    # The tasks whose units have been used again since they let go of them.
    refilled: Collection[str] = ()

    @cached_property
    def flow(self) -> Flow:
        return flow_of(self.product)

    @cached_property
    def spoilt(self) -> frozenset[str]:
        """The lost tasks that no backup replaces, and all that they take with them."""
        kind = self.flow.kind
        spreading = [task for task in self.lost if task in self.tainted or kind[task] > Kind.SUPPLY]
        return self._with_dependants({*self.lost, *self._made_from(spreading)})

    def _made_from(self, sources: Iterable[str]) -> set[str]:
        made = set()
        for source in sources:
            since = self.remade.get(source, -1) if self.flow.kind[source] <= Kind.SUPPLY else -1
            older = {task for task, row in self.begun.items() if row.start <= since}
            made |= self.flow.downstream([source], older) & self.begun.keys()
        return made

    @cached_property
    def contaminated(self) -> set[str]:
        """The tainted tasks, what has been made of them, and those whose vessels they were in."""
        tasks = {*self.tainted, *self._made_from(self.tainted)}
        return tasks | {holder for task in tasks for holder, _ in self.flow.containers(task)}

    def harm(self, tasks: Iterable[str]) -> tuple[int, ...]:
        """How many of each kind these are, the dearest kind first."""
        kinds = [self.flow.kind[task] for task in tasks]
        return tuple(map(kinds.count, reversed(Kind)))

    def costs(self, tasks: Iterable[str], kind: Kind) -> bool:
        """Whether discarding these gives up healthy work of this kind, where none of it is lost."""
        kinds = self.flow.kind
        return kind in map(kinds.get, tasks) and kind not in map(kinds.get, self.spoilt)

    def _with_dependants(self, tasks: Iterable[str]) -> frozenset[str]:
        gone, waiting = set[str](), list(tasks)
        while waiting:
            task = waiting.pop()
            is_there = task in self.begun or task in self.lost
            if is_there and task not in gone and task not in self.promoted:
                gone.add(task)
                waiting += self._taken_along(task)
        return frozenset(gone)

    def _taken_along(self, task: str) -> Iterator[str]:
        """A task that runs again needs fresh inputs and vessels, and what follows must wait."""
        flow, kind = self.flow, self.flow.kind
        emptied = self._emptied_after(task)
        if kind[task] is Kind.CLEANING:
            yield from (*flow.later[task], *(each for each in emptied if each in self.refilled))
            return
        needed = [*flow.inputs[task], *(holder for holder, _ in flow.holds_around[task])]
        if kind[task] > Kind.SUPPLY:
            yield from (*needed, *flow.later[task], *emptied)
            yield from flow.upstream([task], self.promoted)
            return
        # A supply is made again alone, unless the batch is in its vessel by now.
        yield from (each for each in needed if kind[each] <= Kind.SUPPLY)
        yield from (each for each in flow.later[task] if not self._is_taken_in(each))
        yield from emptied
        for vessel in (each for each in flow.batch_vessels if each.holder == task):
            if not flow.is_emptied(vessel, self.begun, self.now):
                yield from flow.fillers(vessel)

    def _is_taken_in(self, task: str) -> bool:
        made = {task, *self.flow.downstream([task])} & self.begun.keys()
        return any(self.flow.kind[each] > Kind.SUPPLY for each in made)

    def _emptied_after(self, task: str) -> Iterator[str]:
        """Those that held a unit until this task, and have let it go since."""
        for vessel in self.flow.holds_around[task]:
            row = self.begun.get(vessel.holder)
            if row and self.flow.until(vessel) == task and row.uses[vessel.position].end < self.now:
                yield vessel.holder

    def restart_sets(self, allowed: Mapping[tuple[str, str], int]) -> Iterator[frozenset[str]]:
        """The sets to run again, by their `harm`: from the least that the links permit, to all."""
        least = self._too_old(self.spoilt, allowed)
        yield least
        kept = self.flow.upstream(self.promoted)
        everything = self._with_dependants(self.begun.keys() - kept) | least
        given, waiting = [least], list[tuple[tuple[int, ...], list[str]]]()
        seen = {least, everything}
        while len(given) < _MOST_SETS:
            for task in self._at_stake(given[-1] | kept):
                if (more := self._too_old(given[-1] | {task}, allowed)) not in seen:
                    seen.add(more)
                    heappush(waiting, (self.harm(more), sorted(more)))
            if not waiting:
                break
            given.append(frozenset(heappop(waiting)[1]))
            yield given[-1]
        spare = (each for each in seen if not self.costs(each, Kind.BATCH))
        if waiting and (all_spare := frozenset[str]().union(*spare)) not in (*given, everything):
            yield all_spare | least
        if everything != least:
            yield everything

    def _at_stake(self, gone: Collection[str]) -> Iterator[str]:
        """The tasks that still bind what is to come: by a unit, or by a link's `max`."""
        left, kind = self.begun.keys() - gone, self.flow.kind
        limited = (x for x in self.product.links if x.max is not None and x.to_task not in left)
        waited_for = {link.from_task for link in limited}
        for task in left:
            row, fed = self.begun[task], self.flow.outputs[task]
            is_wanted = any(x not in left and kind[x] > Kind.CLEANING for x in fed)
            # A supply that the batch has had, or is drawing, is not made again for nothing.
            if kind[task] is Kind.SUPPLY and fed and not is_wanted and self._is_taken_in(task):
                continue
            if task in waited_for or max([row.end, *(use.end for use in row.uses)]) >= self.now:
                yield task

    def _too_old(
        self, tasks: Iterable[str], allowed: Mapping[tuple[str, str], int]
    ) -> frozenset[str]:
        """With all that could not wait for these, even in an empty plant."""
        product, gone = self.product, self._with_dependants(tasks)
        limited = [x for x in product.links if x.max is not None and not product.is_dirty_hold(x)]
        while True:
            kept = {t: row for t, row in self.begun.items() if t not in gone} | dict(self.promoted)
            waiting = [x for x in limited if x.from_task in kept and x.to_task not in kept]
            if not waiting:
                return gone
            spans = earliest_spans(product, kept, dict.fromkeys(product.task, self.now), allowed)
            stale = {
                link.from_task
                for link in waiting
                if spans[link.to_task][0] - spans[link.from_task][link.waits_for_end]
                > (link.max or 0) + allowed.get((link.to_task, "link"), 0) * link.is_hold_limit
            }
            if (more := self._with_dependants(gone | stale)) == gone:
                return gone
            gone = more
