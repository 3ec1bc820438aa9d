"""Whether a wait is true of a saved plan, step by step. It shares no code with the explanation."""

from itertools import pairwise

from tests.plant.brute_force import _capacity, _covers, _load, changeover_row, in_windows


def faults(plan, order, wait):
    """What is untrue of it. A thing that is free too briefly for the task counts as taken."""
    plant = plan.problem
    row = next(x for x in plan.tasks if (x.order, x.task, x.backup) == (order, wait.task, 0))
    task = plant.recipe(order).task[wait.task]
    if not 0 <= wait.start < wait.end <= (row.end if row.pauses else row.start):
        return ["it is not before the task"]
    reach = max([row.end, *(use.end for use in row.uses)]) - row.start
    steps = range(wait.start, wait.end + reach)
    units = [
        plant.unit[name]
        for need in task.needs
        if wait.name in (need.type, ", ".join(need.units))
        for name in need.units
    ]
    facts = _Facts(plan, row, task, wait, steps, units)
    is_true = getattr(facts, wait.cause, lambda: True)()
    return [] if is_true else [f"{wait} of {order} is not true"]


class _Facts:
    def __init__(self, plan, row, task, wait, steps, units):
        self.plan, self.plant, self.row, self.task = plan, plan.problem, row, task
        self.wait, self.steps, self.units = wait, steps, units
        self.others = [x for x in (*plan.tasks, *plan.lost, *plan.cleanups) if x != row]

    def _meets(self, start, end, before=0):
        return (start < self.steps.stop + before and end > self.steps.start) or (
            start == end and start in self.steps
        )

    def _stays(self, unit):
        uses = ((use, x) for x in (*self.others, self.row) for use in x.uses)
        return sorted((use.start, use.end, x.order) for use, x in uses if use.unit == unit.name)

    def unit(self):
        longest = max([0, *(each.time for each in self.plant.changeovers)])
        held = {x[2] for u in self.units for x in self._stays(u) if self._meets(*x[:2], longest)}
        return bool(held) and held >= set(self.wait.behind)

    def changeover(self):
        for unit in self.units:
            stays = [(0, 0, None), *self._stays(unit)]
            for before, _ in pairwise([*stays, None]):
                was = self.plant.recipe(before[2]).name if before[2] else unit.initial
                rows = (changeover_row(self.plant, unit, was, x.name) for x in self.plant.products)
                time = max(row.time if row and was else 0 for row in rows)
                if time and self._meets(before[1], before[1] + time):
                    return True
        return False

    def upkeep(self):
        names = {unit.name for unit in self.units}
        runs = (x for x in self.plan.upkeep if names & {x.unit, *x.units})
        return any(self._meets(each.start, each.end) for each in runs)

    def _amount(self):
        demands = (*self.task.demands, *self.task.stores)
        return max(each.amount for each in demands if each.resource == self.wait.name)

    def resource(self):
        name, load = self.wait.name, 0
        for step in self.steps:
            load = sum(
                _load(self.plant, [x for x in self.plan.tasks if x.order == order])[name, step]
                for order in self.plant.order
            ) + sum(
                demand.amount
                for run in self.plan.upkeep
                for demand in run.work_in(self.plant).demands
                if demand.resource == name and run.start <= step < run.end
            )
            if load and load + self._amount() > _capacity(self.plant, name, step):
                return True
        return False

    def hours(self):
        wait, task = self.wait, self.task
        if wait.name in self.plant.resource:
            return any(_capacity(self.plant, wait.name, x) < self._amount() for x in self.steps)
        if self.units:
            shut = [window for x in self.units for window in (*x.closed, *x.unavailable)]
            return any(_covers(shut, step) for step in self.steps)
        length = self.row.end - self.row.start
        return not any(
            in_windows(task.start_windows, step) and in_windows(task.end_windows, step + length)
            for step in range(wait.start, wait.end)
        )

    def material(self):
        """Its draw, one step sooner, would overdraw the stock or use an expired lot."""
        name, plant, time = self.wait.name, self.plant, self.wait.end - 1
        lots = [(x.at, x.amount, x.expires) for x in plant.material[name].lots]
        drawn, life = 0, plant.material[name].shelf_life
        for row in self.plan.tasks:
            task = plant.recipe(row.order).task[row.task]
            made = dict(task.makes).get(name, 0) * (not row.backup)
            lots.append((row.end, made, None if life is None else row.end + life))
            drawn += dict(task.consumes).get(name, 0) * (row.start <= time)
        come = sum(amount for at, amount, _ in lots if at <= time)
        expired = sum(amount for _, amount, last in lots if last is not None and last < time)
        return come - expired - drawn < dict(self.task.consumes)[name]

    def release(self):
        order, end = self.plant.order[self.row.order], self.wait.end + self.row.end - self.row.start
        return self.wait.end <= order.release or end <= max(order.earliest or 0, order.due or 0)

    def after(self):
        return bool(self.wait.behind) and (
            self.wait.name == "harvest_spacing"
            or set(self.wait.behind) <= set(self.plant.order[self.row.order].after)
        )
