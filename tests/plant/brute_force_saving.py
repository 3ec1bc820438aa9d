"""Tries every way to finish a batch of a plain process plant, after a breakdown that begins now.

Seeds can be grown again and tanks washed at leisure, so only these compete: the harvests and
captures of the running batches, their buffers, and the rinses that free a buffer's vessel.
"""

from itertools import pairwise, product
from typing import NamedTuple

# No hold of these plants is longer, so nothing that matters starts later after the breakdown.
_ROOM = 14


class Job(NamedTuple):
    key: tuple[str, str]
    duration: int
    units: tuple[str, ...]


def can_be_finished(plan, down, orders):
    """Whether all these orders can keep the fermentations that `plan` has begun."""
    now = down.start
    begun = {(row.order, row.task): row for row in plan.tasks if row.start < now}
    waiting = [o for o, task in begun if task == "buffer" and (o, "capture") not in begun]
    for choice in product((False, True), repeat=len(waiting)):
        drained = {o for o, drain in zip(waiting, choice, strict=True) if drain}
        if drained >= set(waiting) - set(orders) and _Search(plan, down, orders, drained).run():
            return True
    return False


class _Search:
    def __init__(self, plan, down, orders, drained):
        self.plant, self.down, self.now = plan.problem, down, down.start
        begun = [row for row in plan.tasks if row.start < self.now]
        # A rinse that the breakdown stops is repeated.
        vessels = {row.order: row.units[0] for row in begun if row.task == "buffer"}
        begun = [
            row
            for row in begun
            if row.task != "rinse"
            or row.end <= self.now
            or down.unit not in (row.units[0], vessels[row.order])
        ]
        # Each is a start, an end and a unit.
        self.at = {(row.order, row.task): (row.start, row.end, row.units[0]) for row in begun}
        for order in drained:
            start, _, unit = self.at.pop((order, "buffer"))
            self.at[order, "old buffer"] = start, self.now, unit
        given_up = {row.order for row in begun} - set(orders)
        # What is lost or given up leaves its unit at once.
        for (order, task), (start, end, unit) in list(self.at.items()):
            if order in given_up and task in ("harvest", "capture"):
                self.at[order, task] = start, min(end, self.now), unit
        steps = ("harvest", "capture", "buffer")
        keys = [(order, task) for task in steps for order in orders]
        keys += [(order, "old rinse") for order in drained if self._is_rinsed(order)]
        keys += [
            (order, "rinse")
            for order in (*orders, *given_up)
            if self._is_rinsed(order) and (order in orders or (order, "buffer") in self.at)
        ]
        self.jobs = [self._job(key) for key in keys if key not in self.at]

    def _is_rinsed(self, order):
        return "rinse" in self.plant.recipe(order).task

    def _job(self, key):
        task = self.plant.recipe(key[0]).task[key[1].removeprefix("old ")]
        return Job(key, task.duration, task.needs[0].units)

    def run(self, done=0):
        if not self._holds():
            return False
        if done == len(self.jobs):
            return True
        job = self.jobs[done]
        last = self.down.end + _ROOM * (1 + ("rinse" in job.key[1]))
        for start, unit in product(range(self.now, last), job.units):
            self.at[job.key] = start, start + job.duration, unit
            if self.run(done + 1):
                return True
        del self.at[job.key]
        return False

    def _holds(self):
        return all(map(self._keeps_links, {o for o, _ in self.at})) and self._units_are_free()

    def _keeps_links(self, order):
        for link in self.plant.recipe(order).links:
            first, second = (self.at.get((order, x)) for x in (link.from_task, link.to_task))
            is_dirty_hold = link.to_task in ("wash", "rinse")
            if first and second and not (first[0] < self.now > second[0]):
                wait = second[0] - first[1]
                if wait < 0 or (not is_dirty_hold and wait > link.max):
                    return False
        return True

    def _units_are_free(self):
        uses = []
        for (order, task), (start, end, unit) in self.at.items():
            if task in ("seed", "ferment"):
                continue
            if task.endswith("buffer"):
                end = self._held_until(order, task, end)
            is_new = start >= self.now
            if unit == self.down.unit and start < self.down.end:
                # A vessel may stand dirty through the breakdown, but not full.
                capture = self.at.get((order, "capture"))
                if is_new or (task == "buffer" and capture and capture[0] >= self.now):
                    return False
            elif "rinse" in task and is_new and self._vessel_is_down(order, task, start):
                return False
            uses.append((unit, start, end))
        uses.sort()
        return not any(a[0] == b[0] and b[1] < a[2] for a, b in pairwise(uses))

    def _vessel_is_down(self, order, rinse, start):
        vessel = self.at.get((order, rinse.replace("rinse", "buffer")))
        return vessel is not None and vessel[2] == self.down.unit and start < self.down.end

    def _held_until(self, order, buffer, end):
        """As far as that is known yet."""
        capture = self.at.get((order, "capture")) if buffer == "buffer" else None
        emptied = max(end, capture[1]) if capture else end
        if not self._is_rinsed(order):
            return emptied
        if rinse := self.at.get((order, buffer.replace("buffer", "rinse"))):
            return rinse[1]
        return max(emptied, self.now) + self.plant.recipe(order).task["rinse"].duration
