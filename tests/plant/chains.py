"""Chains of random repairs and replans on random plants, and all that must hold along them."""

import csv
import json
import tempfile
import threading
from collections import Counter
from fractions import Fraction
from pathlib import Path
from random import Random

from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, InputError, NoPlanError
from robustsched.dispatch.planfile import json_text, plan_data
from robustsched.plant.io.write import problem_data
from robustsched.plant.plan import Downtime
from tests.plant.brute_force_saving import can_be_finished
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.material_plants import bad_draws, news_of_materials, with_materials
from tests.plant.process_plants import process_plant
from tests.plant.random_news import random_day, random_trouble, with_aftermath
from tests.plant.staffed_plants import staffed_late_backup_plant, staffed_plant
from tests.plant.upkeep_plants import with_upkeep

STEPS = 6
QUIET = {"workers": 1, "on_warning": lambda _: None}
_ABSTRACT = staffed_plant, staffed_late_backup_plant, late_backup_plant


def _plant(seed, draw):
    """Two in five have upkeep and storage, and one in three has materials."""
    plant = _bare_plant(seed, draw)
    plant = with_materials(plant, seed) if seed % 3 == 0 else plant
    return with_upkeep(plant, seed, storage=True) if seed % 5 < 2 else plant


def _bare_plant(seed, draw):
    if seed % 2:
        return process_plant(seed)
    return evolve(with_aftermath(_ABSTRACT[seed // 2 % 3](seed), draw), horizon=None)


def _limits_passed(plan):
    waived = (x for x in plan.waivers if x.rule in ("maintenance", "storage"))
    return len({x.order for x in plan.flagged}) + len(list(waived))


def _ends_in_a_window_of_maintenance(plan):
    """A first plan need not leave room for that repeat, but a replan does."""
    end = max((row.end for row in plan.tasks), default=0)
    served = {(row.unit, row.name): row.start for row in plan.upkeep}
    return any(
        served.get((unit.name, each.work.name), -1) < opens < end <= closes
        for unit in plan.problem.units
        for each in unit.maintenance
        if each.every
        for opens, closes in map(each.window, range(end))
    )


def _is_full_of_maintenance(plant):
    """Then one late run delays all after it, and a replan weighs those beyond its end too."""
    repeats = [each for unit in plant.units for each in unit.maintenance if each.every]
    loads = Counter()
    for each in repeats:
        for need in each.work.needs:
            loads[need.units] += Fraction(each.work.duration, each.every * len(need.units))
    return any(load >= 1 for load in loads.values())


class Chain:
    """`seen` counts what was met. `faults` has a sentence for all that should not have been."""

    def __init__(self, seed, time_limit=20, *, bare=False):
        self.generate = _bare_plant if bare else _plant
        self.seed, self.draw = seed, Random(f"chain {seed}")
        self.seen, self.faults = Counter(), []
        self.settings = {"workers": 1, "time_limit": time_limit, "on_warning": self._hear}
        self.plan, self.now, self.step = None, 0, "solve"
        # The one that the first fault began from. The clock decides which a seed comes to.
        self.plan_at_fault = None

    def _hear(self, warning):
        if "refute" in warning or "defect" in warning:
            self._fault(warning)

    def _fault(self, what):
        self.plan_at_fault = self.plan_at_fault or self.plan
        self.faults.append(f"Seed {self.seed}, {self.step}: {what}")

    def run(self):
        try:
            # The reader refuses some of the margins that the generators draw.
            plant = robustsched.load_problem(problem_data(self.generate(self.seed, self.draw)))
            self.plan = robustsched.solve(plant, **self.settings)
        except (InputError, InfeasibleError, NoPlanError):
            return self
        self.seen["chains"] += 1
        for _ in range(STEPS):
            self.now += self.draw.randint(1, 4 if self.seed % 2 else 2)
            try:
                self._take_a_step()
            except Exception as error:
                self._fault(repr(error))
                break
        return self

    def _take_a_step(self):
        draw, plan, kind = self.draw, self.plan, self.draw.random()
        self.seen["steps"] += 1
        if kind < 0.15:
            self.step = f"its own export at {self.now}"
            try:
                self._accept(self._replan_from_export(), {})
            except InfeasibleError:
                # A blocked order is offered again, and its windows may have passed meanwhile.
                if all(each.order in plan.problem.order for each in plan.blocked):
                    raise
                self.seen["no repair"] += 1
            return
        command = robustsched.repair if kind < 0.65 else robustsched.replan
        news = (random_trouble if kind < 0.65 else random_day)(draw, plan, self.now)
        if plan.problem.materials:
            news |= news_of_materials(draw, plan, self.now, is_replan=kind >= 0.65)
        self.step = f"{command.__name__} at {self.now} with {news}"
        try:
            self._accept(self._call(command, **news), news)
        except InputError:
            self.seen["refused as input"] += 1
        except InfeasibleError as error:
            # No batch is scrapped for a pin, so a loss may well make room for one.
            if error.message.startswith("No plan keeps the pins"):
                self.seen["pins that cannot hold"] += 1
            else:
                self.seen["no repair"] += 1
                self._try_worse_news(command, news, str(error))

    def _call(self, command, **news):
        """A step that a short limit cuts off is counted, and gets the usual time for one plan."""
        try:
            return command(self.plan, at=self.now, **news, **self.settings)
        except NoPlanError:
            self.seen["needed more time"] += 1
        found = threading.Event()
        patient = {"time_limit": 60, "stop": found, "on_progress": lambda _: found.set()}
        try:
            return command(self.plan, at=self.now, **news, **self.settings | patient)
        except NoPlanError:
            # The first progress was that of a switch, which came to nothing.
            return command(self.plan, at=self.now, **news, **self.settings | {"time_limit": 20})

    def _replan_from_export(self):
        """All went as planned, so nothing may change."""
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "progress.csv")
            robustsched.export_table(self.plan, path)
            with path.open(newline="", encoding="utf-8-sig") as file:
                rows = list(csv.DictReader(file))
            for row in rows:
                has_begun = int(row["start_step"]) < self.now
                row["actual_start"] = row["start"] if has_begun else ""
                row["actual_end"] = (
                    row["end"] if has_begun and int(row["end_step"]) <= self.now else ""
                )
            with path.open("w", newline="", encoding="utf-8") as file:
                writer = csv.DictWriter(file, list(rows[0]) if rows else ["order", "task"])
                writer.writeheader()
                writer.writerows(rows)
            progress = path if rows else None
            after = self._call(robustsched.replan, progress=progress, prefer="stable")
        changes = after.changes
        # A limit that can be kept after all comes before stability.
        if _limits_passed(after) < _limits_passed(self.plan):
            return after
        # An order that was left out gets another chance, and a blocked task has not begun.
        if changes.added or any(
            each.order in self.plan.problem.order for each in self.plan.blocked
        ):
            return after
        # Overdue maintenance gives way to the repeats that come into view.
        is_overdue = any(each.rule == "maintenance" for each in self.plan.waivers)
        moves = changes.moved if is_overdue else changes.moves
        if _ends_in_a_window_of_maintenance(self.plan) or _is_full_of_maintenance(after.problem):
            moves = 0
        if moves or changes.restarted or set(after.cleanups) != set(self.plan.cleanups):
            self._fault(f"it changed {changes.moved}, {changes.restarted}, {after.cleanups}")
        return after

    def _try_worse_news(self, command, news, conflict):
        """With everything lost that is under way, or each order of it."""
        running = [x for x in self.plan.tasks if x.start < self.now <= x.end and not x.backup]
        # A finished batch that is lost is one batch more, which may part a forbidden pair.
        if "may not come straight after" in conflict:
            unfinished = {x.order for x in self.plan.tasks if x.end > self.now}
            running = [x for x in running if x.order in unfinished]
        for rows in (running, *([row] for row in running)):
            lost = {row.label for row in rows} | {news.get("contaminated")} - {None}
            try:
                after = self._call(command, **news | {"contaminated": sorted(lost)})
            except (InfeasibleError, InputError):
                continue
            # A plan that lacks one of the conflict's orders, which is blocked, is no repair of it.
            left_out = {order.name for order in after.problem.left_out}
            if any(f"- order {name} " in conflict for name in left_out):
                continue
            self._fault(f"no repair, but there is one if {sorted(lost)} are lost too")
            return

    def _accept(self, after, news):
        saved = json.loads(json_text(plan_data(after)))
        for violation in robustsched.check(saved):
            self._fault(f"{violation}")
        if robustsched.load_plan(saved) != after:
            self._fault("the saved plan reads back as another")
        for fault in bad_draws(saved):
            self._fault(fault)
        for row in self._changed_past(after, news):
            self._fault(f"the past of {row.label} has changed")
        robustsched.show(after)
        robustsched.worklist(after)
        keys = (
            "scrapped",
            "waivers",
            "cleanups",
            "deviations",
            "upkeep",
            "spoiled",
            "remakes",
            "blocked",
        )
        self.seen.update([key for key in keys if getattr(after, key)] + ["plans"])
        self.plan = after

    def _changed_past(self, after, news):
        """What had begun by the plan's own `now` is certain, unless the news is about it."""
        before = self.plan
        rows = (*after.tasks, *after.lost, *after.cleanups)
        places = {(row.order, row.task, row.start, row.units) for row in rows}
        open_ = {f"{x['order']}/{x['task']}" for x in news.get("progress", ())}
        open_ |= set(after.changes.not_begun)
        is_reported = "progress" in news
        for row in (*before.tasks, *before.lost, *before.cleanups):
            # Nothing lists what a cancelled order had not begun after all.
            is_cancelled = row.order in after.changes.cancelled
            if is_cancelled and is_reported:
                continue
            # The operators were told not to go on with a blocked order.
            is_blocked = any(each.order == row.order for each in before.blocked)
            is_in_doubt = is_reported or is_cancelled or is_blocked
            is_past = row.start < ((before.now or 0) if is_in_doubt else self.now)
            is_kept = row.order in after.problem.on_record and not row.backup
            is_there = (row.order, row.task, row.start, row.units) in places
            if is_past and is_kept and not is_there and row.label not in open_:
                yield row
        yield from (
            row
            for row in after.tasks
            for change in (*after.changes.moved, *after.changes.restarted)
            if (row.order, row.task, 0) == (change.order, change.task, row.backup)
            if row.start < self.now
        )


def needless_scrapping(seed):
    """Breakdowns of one plain plant: how many batches they scrap, and those that could be saved."""
    draw, scrapped, faults = Random(f"scrapping {seed}"), 0, []
    plan = robustsched.solve(process_plant(seed, plain=True), workers=1)
    end = max(row.end for row in plan.tasks)
    for _ in range(STEPS):
        unit, now = draw.choice(("spin1", "hold1", "column1", "skid1")), draw.randint(3, end)
        down = Downtime(unit, now, now + draw.randint(2, 9))
        after = robustsched.repair(plan, down=f"{unit}:{now}..{down.end}", **QUIET)
        again = {each.order for each in after.changes.restarted if each.task == "ferment"}
        growing = {row.order for row in plan.tasks if row.task == "ferment" and row.start < now}
        kept = sorted(growing - again)
        # Brute force must at least find what the repair has found.
        if not can_be_finished(plan, down, kept):
            faults.append(f"Seed {seed}, {down}: brute force cannot finish {kept}")
        for each in after.scrapped:
            scrapped += 1
            if can_be_finished(plan, down, [*kept, each.order]):
                faults.append(f"Seed {seed}, {down}: {each.order} could have been saved")
        in_it = {x.order for x in plan.tasks if unit in x.units and x.start < now < x.end}
        if unlisted := again - in_it - {each.order for each in after.scrapped}:
            faults.append(f"Seed {seed}, {down}: {unlisted} is made again, and not listed")
    return scrapped, faults
