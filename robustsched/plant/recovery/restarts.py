"""Works out which tasks that have begun must be run again."""

from collections.abc import Collection, Iterable, Iterator, Mapping
from functools import cached_property

from robustsched.plant.material import flow_of
from robustsched.plant.plan import Row
from robustsched.plant.problem import Product
from robustsched.plant.recovery.underway import earliest_spans

_WAITS = [2**power for power in range(24)]


class Batch:
    """One order's tasks that have begun. `promoted` are the backups that replace some of them."""

    def __init__(
        self,
        product: Product,
        begun: Mapping[str, Row],
        lost: Collection[str],
        promoted: Mapping[str, Row],
        now: int,
    ) -> None:
        self.product, self.flow, self.now = product, flow_of(product), now
        self.begun, self.lost, self.promoted = begun, lost, promoted

    @cached_property
    def spoilt(self) -> frozenset[str]:
        """The lost tasks that no backup replaces, all that went into them, and all made of them."""
        made = self.flow.downstream(self.lost) & self.begun.keys()
        return self._with_dependants({*self.lost, *made})

    def contaminated(self, sources: Collection[str]) -> set[str]:
        """These, what has been made of them, and the tasks whose vessels they were in."""
        tasks = {*sources, *(self.flow.downstream(sources) & self.begun.keys())}
        return tasks | {holder for task in tasks for holder, _ in self.flow.holds_around[task]}

    def _with_dependants(self, tasks: Iterable[str]) -> frozenset[str]:
        """A task that runs again needs fresh inputs and vessels, and what follows must wait."""
        flow, gone = self.flow, set[str]()
        more = set(tasks)
        while more := {t for t in more - gone if t in self.begun or t in self.lost} - {
            *self.promoted
        }:
            gone |= more
            # Nothing goes into a cleaning.
            filled = [task for task in more if not self.product.task[task].cleanup]
            more = {
                *flow.upstream(filled, self.promoted),
                *(holder for task in filled for holder, _ in flow.holds_around[task]),
                *(later for task in more for later in flow.later[task]),
                *self._emptied_after(more),
            }
        return frozenset(gone)

    def _emptied_after(self, tasks: Collection[str]) -> Iterable[str]:
        """Those that held a unit until one of these tasks, and have let it go since."""
        for name, row in self.begun.items():
            for need, use in zip(self.product.task[name].needs, row.uses, strict=True):
                if need.until in tasks and use.end < self.now:
                    yield name

    def restart_sets(self, allowed: Mapping[tuple[str, str], int]) -> Iterator[frozenset[str]]:
        """Ever larger sets to run again: from the least that the links permit, to all.

        Each is what the links' maxima would force if the rest had to wait ever longer for units.
        """
        gone = self._too_old(self.spoilt, self.now, allowed)
        yield gone
        kept = self.flow.upstream(self.promoted)
        everything = self._with_dependants(self.begun.keys() - kept) | self.spoilt
        for wait in _WAITS:
            if (
                gone != everything
                and (more := self._too_old(gone, self.now + wait, allowed)) != gone
            ):
                yield (gone := more)
        if not everything <= gone:
            yield everything | gone

    def _too_old(
        self, gone: frozenset[str], soonest: int, allowed: Mapping[tuple[str, str], int]
    ) -> frozenset[str]:
        limited = [link for link in self.product.links if link.max is not None]
        while True:
            kept = {t: row for t, row in self.begun.items() if t not in gone} | dict(self.promoted)
            waiting = [x for x in limited if x.from_task in kept and x.to_task not in kept]
            if not waiting:
                return gone
            floors = dict.fromkeys(self.product.task, soonest)
            spans = earliest_spans(self.product, kept, floors, allowed)
            stale = {
                link.from_task
                for link in waiting
                if spans[link.to_task][0] - spans[link.from_task][link.waits_for_end]
                > (link.max or 0) + allowed.get((link.to_task, "link"), 0) * link.is_hold_limit
            }
            if (more := self._with_dependants(gone | stale)) == gone:
                return gone
            gone = more
