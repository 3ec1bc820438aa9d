"""What discarded work leaves behind: units to be cleaned, and units to be decontaminated."""

from collections import Counter, defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence

from attrs import evolve

from robustsched.files.wording import listed
from robustsched.plant.contents import Kind, cleanup_holds, cleanups_after, flow_of
from robustsched.plant.expand.situation import Cleanup, Hold
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Plant


def cut_short(row: Row, time: int) -> Row:
    """The row as discarded work, which frees its units at `time`."""
    uses = tuple(evolve(use, end=min(use.end, time)) for use in row.uses)
    pauses = tuple((start, min(end, time)) for start, end in row.pauses if start < time)
    return evolve(row, end=min(row.end, time), uses=uses, moves=None, pauses=pauses)


def fits_recipe(plant: Plant, row: Row) -> bool:
    """Whether the plant, which may have changed, still has this task on these units."""
    task = plant.recipe(row.order).task.get(row.task)
    return (
        task is not None
        and len(task.needs) == len(row.uses)
        and all(use.unit in need.units for use, need in zip(row.uses, task.needs, strict=True))
    )


class LostWork:
    """Takes the rows as they were planned, each with `found` and `contaminated` set."""

    def __init__(self, plan: PlantPlan, discarded: Sequence[Row], undone: Collection[str]) -> None:
        """`undone` are the labels of the tasks that were reported lost, or have not begun."""
        self.plan, self.plant, self._undone = plan, plan.problem, undone
        self.rows: list[Row] = []
        self.cleanups: list[Cleanup] = []
        self.warnings: list[str] = []
        groups: dict[tuple[str, int], list[Row]] = defaultdict(list)
        for row in discarded:
            groups[row.order, row.backup].append(row)
        for (order, _), rows in groups.items():
            self._discard(order, rows)

    def _discard(self, order: str, rows: Sequence[Row]) -> None:
        product, found = self.plant.recipe(order), max(row.found or 0 for row in rows)
        done = {
            row.task: row.end
            for row in (*self.plan.tasks, *rows)
            if row.order == order and not row.backup and row.start < found >= row.end
            if row.label not in self._undone
        }
        holds, uncleaned, kinds = [], [], flow_of(product).kind
        has_batch = any(kinds[row.task] > Kind.SUPPLY for row in rows)
        for planned in rows:
            row = self._cut(planned)
            self.rows.append(row)
            for position, need in enumerate(product.task[row.task].needs):
                use, until = planned.uses[position], need.until
                if until is None or until == row.task or use.end < (row.found or 0):
                    continue
                # A cleaning that was over before the work in the vessel has not cleaned it.
                if until in done and (done[until] >= row.end or not product.task[until].cleanup):
                    continue
                extra = self.plant.unit[use.unit].decontamination
                if product.task[until].cleanup:
                    holds.append(Hold(row, position, until, extra * row.contaminated))
                elif not extra and (has_batch or row.contaminated):
                    uncleaned.append(f"{use.unit} until {until}")
        unheld = cleanups_after(product, [row.task for row in rows], held=False)
        wanted = {hold.until for hold in holds} | (set(unheld) - done.keys())
        if tasks := tuple(name for name in product.task if name in wanted):
            self.cleanups.append(Cleanup(order, tasks, found, tuple(holds)))
        if uncleaned:
            self.warnings.append(
                f"The lost work of {order} held {listed(uncleaned)}, which is not run for it: the"
                " next batch may go in uncleaned. Mark the task that cleans with 'cleanup: true',"
                " or give the unit a 'decontamination' time."
            )

    def _cut(self, planned: Row) -> Row:
        found = planned.found or 0
        row = cut_short(planned, found)
        if not row.contaminated:
            return row
        uses = []
        for use in row.uses:
            extra = self.plant.unit[use.unit].decontamination
            if extra and (later := self._used_since(use.unit, use.end, found)):
                self.warnings.append(
                    f"{use.unit} held the contaminated {row.label}, and has been used since, for"
                    f" {later.label}, with no decontamination."
                )
            elif extra:
                use = evolve(use, end=found + extra)
            uses.append(use)
        return evolve(row, uses=tuple(uses))

    def _used_since(self, unit: str, since: int, until: int) -> Row | None:
        rows = (*self.plan.tasks, *self.plan.cleanups, *self.plan.lost)
        later = (r for r in rows for u in r.uses if u.unit == unit and since <= u.start < until)
        return next(later, None)


def pending_cleanups(plan: PlantPlan, now: int, *, stay: bool) -> list[Cleanup]:
    """Those of earlier repairs that have not begun."""
    groups: dict[tuple[str, int], list[Row]] = defaultdict(list)
    runs = Counter[tuple[str, str]]()
    for row in sorted(plan.cleanups, key=lambda row: row.start):
        if row.start >= now:
            groups[row.order, runs[row.order, row.task]].append(row)
            runs[row.order, row.task] += 1
    found = []
    for (order, _), rows in groups.items():
        holds = tuple(hold for hold, cleanup in _holds(plan, order) if cleanup in rows)
        begun = (row.end for row in plan.cleanups if row.order == order and row.start < now)
        stays = stay and all(fits_recipe(plan.problem, row) for row in rows)
        soonest = now if stays else max([now, *begun])
        tasks = tuple(row.task for row in rows)
        found.append(Cleanup(order, tasks, soonest, holds, tuple(rows) if stays else ()))
    return found


def with_cleanup_moved(plan: PlantPlan, old: Row, new: Row) -> PlantPlan:
    """The units that wait for the cleanup are held until its new end."""
    ends = {
        (h.row, h.position): new.end + h.tail for h, run in _holds(plan, old.order) if run == old
    }
    cleanups = tuple(new if row == old else row for row in plan.cleanups)
    return evolve(plan, cleanups=cleanups, lost=tuple(held_until(row, ends) for row in plan.lost))


def held_until(row: Row, ends: Mapping[tuple[Row, int], int]) -> Row:
    """`ends` has new ends for uses, each by its row and its position."""
    uses = (evolve(use, end=ends.get((row, at), use.end)) for at, use in enumerate(row.uses))
    return evolve(row, uses=tuple(uses)) if ends else row


def _holds(plan: PlantPlan, order: str) -> Iterator[tuple[Hold, Row]]:
    """Each hold of the order's lost work, with the cleanup that ends it."""
    for lost, position, cleanup in cleanup_holds(plan, order):
        yield Hold(lost, position, cleanup.task, lost.uses[position].end - cleanup.end), cleanup
