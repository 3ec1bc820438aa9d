"""Turns a draft of a `Sketch` into a schedule that keeps all the rules."""

from collections import defaultdict
from collections.abc import Iterator, Sequence

from robustsched.shop.domains import narrowed_to, span_of, with_required_backups
from robustsched.shop.model import Job, Placement, Schedule
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.construction import Builder, required_of
from robustsched.shop.search.sketch import Draft, Sketch
from robustsched.shop.solvers.solve import solve_shop
from robustsched.solving.run import Run

# A solver mends this many jobs together. The last few are left to be mended again with the next.
_STRETCH, _OVERLAP = 28, 10
_WORK_PER_STRETCH = 0.15


def realise(sketch: Sketch, draft: Draft, run: Run) -> Schedule | None:
    """Job by job. A loose draft is mended as it goes, before one delay can cause the next."""
    realiser = _Realiser(sketch, draft)
    waiting = sorted(range(len(draft)), key=lambda index: draft[index][1])
    while waiting and sketch.loose and not run.expired:
        is_last = len(waiting) <= _STRETCH + _OVERLAP
        stretch = waiting if is_last else waiting[:_STRETCH]
        placements = realiser.mend(stretch, run)
        if placements is None:
            return None
        settled = len(stretch) if is_last else _STRETCH - _OVERLAP
        for index, placement in zip(stretch[:settled], placements, strict=False):
            realiser.builder.put(index, placement)
        waiting = waiting[settled:]
    return realiser.builder.schedule() if all(map(realiser.place, waiting)) else None


class _Realiser:
    def __init__(self, sketch: Sketch, draft: Draft) -> None:
        self.sketch, self.draft = sketch, draft
        self.builder = Builder(sketch.shop)
        self._shares: dict[int, list[tuple[int, int]]] = defaultdict(list)
        for index, choice, option in self._share_out_pools():
            self._shares[index].append((choice, option))

    def _in_lane(self, index: int) -> Job:
        outline = self.sketch.jobs[index].outline
        job = with_required_backups(self.sketch.shop.jobs[index], self.sketch.goal)
        lane = self.draft[index][0]
        return narrowed_to(job, options=[(outline.use.choice, outline.ways[lane].option)])

    def place(self, index: int) -> bool:
        """As drafted where that fits, else as close to it as can be."""
        outline, due, _, _ = self.sketch.jobs[index]
        harvest, shares, in_lane = self.draft[index][1], self._shares[index], self._in_lane(index)
        times = [(event, harvest + offset) for event, offset in outline.offsets.items()]
        on_time = [(due.harvest, harvest)]
        attempts = (
            narrowed_to(in_lane, earliest=times, latest=on_time, options=shares),
            narrowed_to(in_lane, earliest=on_time, options=shares),
            in_lane,
            with_required_backups(self.sketch.shop.jobs[index], self.sketch.goal),
        )
        return any(self.builder.place(index, job) for job in attempts)

    def mend(self, stretch: Sequence[int], run: Run) -> Sequence[Placement] | None:
        """The best times for these jobs in their lanes. They are left off the board."""
        builder, worst_moves = self.builder, self.builder.worst_moves
        if not all(map(self.place, stretch)):
            return None
        hint = tuple(builder.placed.pop(index) for index in stretch)
        for index, placement in zip(stretch, hint, strict=True):
            builder.board.remove(index, placement)
        builder.worst_moves = worst_moves
        jobs = []
        low = high = span_of(hint[0])[0]
        for index, placement in zip(stretch, hint, strict=True):
            start, end = span_of(placement)
            harvest, turn = self.sketch.jobs[index].due.harvest, end - start
            drafted, placed = self.draft[index][1], placement.times[harvest]
            earliest, latest = min(placed, drafted - turn // 12), max(placed, drafted + turn // 4)
            jobs.append(
                narrowed_to(
                    self._in_lane(index), earliest=[(harvest, earliest)], latest=[(harvest, latest)]
                )
            )
            low, high = min(low, earliest - 2 * turn), max(high, latest + turn)
        part = builder.shop_of(dict(zip(stretch, jobs, strict=True)), low, high)
        goal = Goal({Measure.LATENESS: 8, Measure.FINISH: 1}, required_of(self.sketch.goal, part))
        return solve_shop(part, goal, run, hint, work_limit=_WORK_PER_STRETCH).solution or hint

    def _share_out_pools(self) -> Iterator[tuple[int, int, int]]:
        """Taken in order of their starts, claims that fit a pool's size also fit its units."""
        claims = [
            (harvest + claim.start, harvest + claim.end, index, claim)
            for index, (_, harvest) in enumerate(self.draft)
            for claim in self.sketch.jobs[index].outline.claims
            if len(claim.pool) > 1
        ]
        units = self.sketch.shop.units
        free_from: dict[int, int] = defaultdict(int)
        for start, end, index, claim in sorted(claims, key=lambda each: each[:3]):
            free = [
                unit
                for unit in sorted(claim.pool)
                if free_from[unit] <= start and not units[unit].downtime.clash_end(start, end)
            ]
            if free:
                unit = max(free, key=free_from.__getitem__)
                free_from[unit] = end
                if (unit,) in claim.use.units:
                    yield index, claim.use.choice, claim.use.units.index((unit,))
