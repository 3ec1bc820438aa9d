"""The least waits with which one vessel can make a load.

Read backwards in time this is the classic single machine, on a circle: each job has a release
(the latest end of its preparation), a deadline, and the sum of the delays is to be least.
"""

from collections.abc import Iterable
from functools import cached_property

from robustsched.buffers.instance import Design, Instance, Load, members
from robustsched.buffers.parameters import STAGES

CLASH = -1
_MAX_REMEMBERED = 1_500_000


class Timetables:
    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self._release = [
            -(start + length) % instance.cycle
            for start, length in zip(instance.latest, instance.length, strict=True)
        ]
        self._known: dict[int, int | None] = {0: 0}
        # Loads whose search was cut short: a better timetable may exist, so they prove nothing.
        self.guessed: set[int] = set()

    def wait(self, buffers: int) -> int | None:
        """The least sum of waits; None if one vessel cannot make these buffers."""
        known = self._known
        if buffers not in known:
            if len(known) > _MAX_REMEMBERED:
                known.clear()
            waits = self._waits(buffers)
            known[buffers] = None if waits is None else sum(waits.values())
        return known[buffers]

    def hasty_wait(self, buffers: int) -> int | None:
        """As `wait`, but a crowded vessel keeps the order of its queue, so None proves nothing."""
        if buffers in self._known or buffers.bit_count() <= STAGES.few_jobs:
            return self.wait(buffers)
        instance = self.instance
        if sum(instance.length[job] for job in members(buffers)) > instance.capacity:
            return None
        waits = self.queue(buffers) if instance.timed else {}
        in_time = all(wait <= instance.slack[job] for job, wait in waits.items())
        return sum(waits.values()) if in_time else None

    def total_wait(self, loads: Iterable[Load]) -> int:
        return sum(self.wait(load.buffers) or 0 for load in loads)

    def design(self, loads: Iterable[Load]) -> Design:
        used = tuple(load for load in loads if load.buffers)
        waits: dict[int, int] = {}
        for load in used:
            timetable = self._waits(load.buffers)
            assert timetable is not None
            waits |= timetable
        return Design(used, tuple(waits[buffer] for buffer in range(len(self._release))))

    @cached_property
    def overlaps(self) -> list[list[int]]:
        """For how long two preparations overlap if neither waits; `CLASH` if no waits part them.

        The overlaps within a load add up to no more than its waits: whichever of two jobs runs
        second waits for at least their overlap while the other runs.
        """
        count = len(self._release)
        table = [[0] * count for _ in range(count)]
        for campaign in self.instance.campaigns:
            for first in members(campaign):
                for second in members(campaign & ((1 << first) - 1)):
                    table[first][second] = table[second][first] = self._overlap(first, second)
        return table

    def _overlap(self, first: int, second: int) -> int:
        instance = self.instance
        one, other = instance.length[first], instance.length[second]
        if one + other > instance.capacity:
            return CLASH
        if not instance.timed:
            return 0
        gap = (self._release[second] - self._release[first]) % instance.cycle
        if gap < one:
            ahead, behind = first, second
        elif instance.cycle - gap < other:
            ahead, behind, gap = second, first, instance.cycle - gap
        else:
            return 0
        length, slack = instance.length, instance.slack
        if length[ahead] - gap > slack[behind] and length[behind] + gap > slack[ahead]:
            return CLASH
        return min(length[ahead] - gap, length[behind])

    def queue(self, buffers: int) -> dict[int, int]:
        """The waits if the jobs run in the order of their releases, whatever their deadlines.

        No order has a shorter longest stay, and with equal lengths none has a smaller sum.
        """
        cycle, length, releases = self.instance.cycle, self.instance.length, self._release
        jobs = sorted(members(buffers), key=releases.__getitem__)
        waits = {}
        free = 0
        # The second lap starts with what the first leaves over.
        for _ in range(2):
            free -= cycle
            for job in jobs:
                release = releases[job]
                if free < release:
                    free = release
                waits[job] = free - release
                free += length[job]
        return waits

    def _waits(self, buffers: int) -> dict[int, int] | None:
        instance = self.instance
        length, slack = instance.length, instance.slack
        jobs = list(members(buffers))
        lengths = [length[job] for job in jobs]
        if sum(lengths) > instance.capacity:
            return None
        if not instance.timed:
            return dict.fromkeys(jobs, 0)
        waits = self.queue(buffers)
        in_time = all(waits[job] <= slack[job] for job in jobs)
        if in_time and (len(set(lengths)) <= 1 or not any(waits.values())):
            return waits
        if max(waits[j] + length[j] for j in jobs) > max(slack[j] + length[j] for j in jobs):
            return None
        search = _OrderSearch(instance, self._release, waits if in_time else None)
        search.run(list(waits))
        if search.steps > STAGES.timetable_steps:
            self.guessed.add(buffers)
        return search.best


class _OrderSearch:
    """Branch and bound over the orders. Some job does not wait, and the circle is cut there."""

    def __init__(self, instance: Instance, release: list[int], best: dict[int, int] | None) -> None:
        self.instance = instance
        self.release = release
        self.best = best
        self.least = sum(instance.slack) + 1 if best is None else sum(best.values())
        self.steps = 0
        self._waits: dict[int, int] = {}
        self._seen: dict[tuple[tuple[int, int], ...], tuple[int, int]] = {}

    def run(self, jobs: list[int]) -> None:
        cycle, release = self.instance.cycle, self.release
        for first in jobs:
            self._waits[first] = 0
            self._seen.clear()
            others = sorted(((release[j] - release[first]) % cycle, j) for j in jobs if j != first)
            work = sum(self.instance.length[job] for _, job in others)
            self._extend(tuple(others), self.instance.length[first], work, 0)

    def _extend(self, left: tuple[tuple[int, int], ...], free: int, work: int, waited: int) -> None:
        """`left` holds releases and jobs, which take `work` in all and can start at `free`."""
        if not left:
            self.best, self.least = dict(self._waits), waited
            return
        seen = self._seen.get(left)
        if seen and seen[0] <= free and seen[1] <= waited:
            return
        self._seen[left] = free, waited
        self.steps += 1
        if self.steps > STAGES.timetable_steps:
            return
        cycle, length, slack = self.instance.cycle, self.instance.length, self.instance.slack
        choices = []
        bound, earliest_end = waited, cycle
        for position, (release, job) in enumerate(left):
            if release <= free:
                if free - release > slack[job]:
                    return
                bound += free - release
                choices.append((free - release, free, position))
                earliest_end = min(earliest_end, free + length[job])
                continue
            # Idling pays only if no other job fits in the gap.
            if release < earliest_end and release + work <= cycle:
                choices.append((0, release, position))
                earliest_end = min(earliest_end, release + length[job])
            # It can also run now, on its release of the cycle before.
            carried = free - release + cycle
            if carried <= slack[job]:
                choices.append((carried, free, position))
            if release + length[job] > cycle:
                if carried > slack[job]:
                    return
                bound += carried
        for wait, start, position in choices:
            if bound < self.least and waited + wait < self.least:
                job = left[position][1]
                self._waits[job] = wait
                rest = left[:position] + left[position + 1 :]
                self._extend(rest, start + length[job], work - length[job], waited + wait)
