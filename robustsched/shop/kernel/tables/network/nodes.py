"""Joins the events that lie a fixed time apart into nodes, and turns the arcs into their lags."""

from collections import defaultdict
from collections.abc import Iterator
from typing import NamedTuple, TypeVar

from robustsched.core.paths import propagated
from robustsched.shop.kernel import records as rows
from robustsched.shop.kernel.network.records import Node, Point
from robustsched.shop.kernel.records import NEVER, NONE
from robustsched.shop.kernel.tables.layout import TableLayout

_Row = TypeVar("_Row")


class Lag(NamedTuple):
    """`before + least + sign * duration <= after`, with the duration of `task`, if that varies."""

    before: int
    after: int
    least: int
    task: int = NONE
    sign: int = 0


class ShopRows:
    """The placing routine's tables as records, with no backup grown."""

    def __init__(self, layout: TableLayout) -> None:
        def records(name: str, kind: type[_Row]) -> list[_Row]:
            return [kind(*row) for row in layout.tables[name].tolist()]

        self.jobs, self.blocks = records("jobs", rows.Job), records("blocks", rows.Block)
        self.tasks, self.events = records("tasks", rows.Task), records("events", rows.Event)
        self.arcs, self.links = records("arcs", rows.Arc), records("links_in", rows.Link)
        self.choices = records("choices", rows.Choice)
        self.options, self.members = (
            records("options", rows.Option),
            records("members", rows.Member),
        )
        self.slots, self._claims = records("slots", rows.Slot), records("claims", rows.Claim)
        self._alternatives = records("alternatives", rows.Alternative)
        self.timelines = records("timelines", rows.Timeline)
        self.durations: list[int] = layout.tables["durations"].tolist()
        self.present = [task.backup == NONE or not task.if_grown for task in self.tasks]
        # For each choice, the tasks whose durations it decides.
        self.timed: dict[int, list[int]] = defaultdict(list)
        for number, task in enumerate(self.tasks):
            if task.choice != NONE and self.present[number]:
                self.timed[task.choice].append(number)

    def block_of(self, event: int) -> rows.Block:
        return self.blocks[self.tasks[event // 2].block]

    def job_of(self, event: int) -> int:
        return self.block_of(event).job

    def claims(self, slot: rows.Slot, option: int) -> list[rows.Claim]:
        row = self._alternatives[slot.first_alternative + option]
        return self._claims[row.first_claim : row.stop_claim]

    def loosest(self, lag: Lag) -> int:
        """Its least length under any option."""
        if lag.task == NONE:
            return lag.least
        task = self.tasks[lag.task]
        return lag.least + (task.shortest if lag.sign > 0 else -task.longest)


class Nodes:
    """Each job's nodes stand together, in time order."""

    def __init__(self, shop: ShopRows) -> None:
        self._shop = shop
        self._arcs = list(self._arcs_between_events())
        # The ends of tasks with a varying duration that nothing else can delay.
        self.free_ends = self._find_free_ends()
        own = (x for x in self._arcs if shop.job_of(x.before) == shop.job_of(x.after))
        arcs = sorted((x.before, x.after, shop.loosest(x)) for x in own)
        # For each event, the least time after the start of its job.
        self.soonest = propagated([0] * len(shop.events), arcs)
        self.nodes = [Node(head=-NEVER, tail=-NEVER, position=NONE)]
        self.points: list[Point] = []
        self.point_at: dict[int, int] = {}
        for offsets in sorted(self._rigid_groups(), key=self._rank):
            self._add_node(offsets)
        for event, number in self.point_at.items():
            task = shop.tasks[event // 2]
            self.points[number].other = self.point_at[event ^ 1]
            if task.pausable or task.first_site < task.stop_site:
                self.points[number].task = event // 2
        self.lags = self._lags_between_nodes()
        self._add_charges()

    def point(self, event: int) -> Point:
        return self.points[self.point_at[event]]

    def _arcs_between_events(self) -> Iterator[Lag]:
        shop, varying = self._shop, dict[int, tuple[int, int, int]]()
        for number in (task for tasks in shop.timed.values() for task in tasks):
            task = shop.tasks[number]
            varying |= {task.least_arc: (0, number, 1), task.most_arc: (0, number, -1)}
        arcs: list[rows.Arc | rows.Link] = [*shop.arcs, *shop.links]
        for number, arc in enumerate(arcs):
            if shop.present[arc.before // 2] and shop.present[arc.after // 2]:
                yield Lag(arc.before, arc.after, *varying.get(number, (arc.least,)))

    def _find_free_ends(self) -> set[int]:
        tasks = self._shop.tasks
        ends = {2 * own[0] + 1 for own in self._shop.timed.values() if len(own) == 1}
        ends -= {arc.after for arc in self._arcs if arc.task == NONE}
        for slot in (each for each in self._shop.slots if each.task == NONE):
            ends -= {slot.start, slot.end if tasks[slot.end // 2].choice != slot.choice else NONE}
        return {end for end in ends if tasks[end // 2].most_arc != NONE}

    def _rigid_groups(self) -> Iterator[dict[int, int]]:
        """The events of each node, with their offsets. A free end goes with its start."""
        shop, tightest = self._shop, dict[tuple[int, int], int]()
        for before, after, least, task, _ in self._arcs:
            if task == NONE and shop.job_of(before) == shop.job_of(after):
                tightest[before, after] = max(least, tightest.get((before, after), least))
        tied: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for (before, after), least in tightest.items():
            if tightest.get((after, before)) == -least:
                tied[before].append((after, least))
        for end in self.free_ends:
            tied[end - 1].append((end, shop.tasks[end // 2].shortest))
        seen: set[int] = set()
        for root in range(len(shop.events)):
            if shop.present[root // 2] and root not in seen:
                offsets, waiting = {root: 0}, [root]
                for event in waiting:
                    for other, least in (each for each in tied[event] if each[0] not in offsets):
                        offsets[other] = offsets[event] + least
                        waiting.append(other)
                seen.update(offsets)
                first = min(offsets.values())
                yield {event: offset - first for event, offset in offsets.items()}

    def _rank(self, offsets: dict[int, int]) -> tuple[int, int]:
        return self._shop.job_of(min(offsets)), min(self.soonest[event] for event in offsets)

    def _add_node(self, offsets: dict[int, int]) -> None:
        node = Node(job=self._shop.job_of(min(offsets)), first_point=len(self.points))
        for event, offset in offsets.items():
            row, self.point_at[event] = self._shop.events[event], len(self.points)
            limits = row.earliest, row.latest
            self.points.append(Point(event, len(self.nodes), offset, *limits, windows=row.windows))
        node.stop_point, node.length = len(self.points), max(offsets.values())
        self.nodes.append(node)

    def _lags_between_nodes(self) -> list[Lag]:
        """One from a free end has that task's duration in it."""
        fixed: dict[tuple[int, int], int] = {}
        varying = []
        for before, after, least, task, sign in self._arcs:
            if 2 * task + 1 in self.free_ends:
                continue
            if before in self.free_ends:
                before, task, sign = before - 1, before // 2, 1
            one, two = self.point(before), self.point(after)
            pair, least = (one.node, two.node), one.offset + least - two.offset
            if task != NONE:
                varying.append(Lag(*pair, least, task, sign))
            elif one.node != two.node:
                fixed[pair] = max(least, fixed.get(pair, least))
        return [*(Lag(*pair, least) for pair, least in fixed.items()), *varying]

    def _add_charges(self) -> None:
        """To the nodes that finish a job, or that may end the schedule."""
        shop = self._shop
        for job in shop.jobs:
            event = shop.blocks[job.stop_block - 1].finish if job.harvest == NONE else job.harvest
            block, point = shop.block_of(event), self.point(event)
            node, point.due = self.nodes[point.node], block.due
            node.finish, node.weight, node.charged = self.point_at[event], block.weight, 1
        passed = {arc.before for arc in self._arcs if shop.loosest(arc) > 0}
        passed |= {x.before for x in self._arcs if shop.loosest(x) == 0 and x.after in passed}
        for event in self.point_at.keys() - passed:
            self.nodes[self.point(event).node].charged = 1
