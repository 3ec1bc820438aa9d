"""A plan laid out once on the placing routine's tables, ready for any number of runs."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.restore import restore
from robustsched.plant.expand.situation import Situation
from robustsched.plant.material import flow_of
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Order, Product, Robustness
from robustsched.plant.risk.parameters import SIMULATION
from robustsched.shop.kernel.records import FORBIDDEN, NONE
from robustsched.shop.kernel.tables.layout import Layout
from robustsched.shop.model import (
    NO_LIMIT,
    Job,
    Placement,
    Precedence,
    Recipe,
    end_of,
    start_of,
    task_of,
)
from robustsched.shop.objectives import Goal
from robustsched.shop.workspace.live import Floor


@frozen(eq=False)
class Batch:
    """An order's rows in the tables. Its tasks are numbered as in its product."""

    job: int
    order: Order
    product: Product
    recipe: Recipe
    blocks: range
    # For each task: its row, the rows of its backups, and the tasks that go straight into it.
    tasks: Sequence[int]
    backups: Sequence[Sequence[int]]
    inputs: Sequence[frozenset[int]]
    # For each task: those that hold a vessel for it, and those that a link makes follow it.
    holders: Sequence[frozenset[int]]
    followers: Sequence[frozenset[int]]
    # For each cleanup task, the job that stands for its run after a loss.
    cleanups: dict[int, int]


def without_backups(plan: PlantPlan) -> PlantPlan:
    """Nor are any added later."""
    problem = evolve(plan.problem, robustness=Robustness(0, plan.problem.robustness.b))
    return evolve(plan, problem=problem, tasks=tuple(row for row in plan.tasks if not row.backup))


class Rig:
    """For one thread. `reset` puts the plan back as it was given."""

    def __init__(self, plan: PlantPlan) -> None:
        self.plan, self.plant = plan, plan.problem
        self.expansion = expansion = _expansion(plan)
        shop = expansion.shop
        cleanups = {
            (order.product, number): _alone(job.recipe, number)
            for order, job in zip(self.plant.orders, shop.jobs, strict=True)
            for number, task in enumerate(self.plant.product[order.product].tasks)
            if task.cleanup
        }
        self._cleanup_job = {key: job for job, key in enumerate(cleanups, start=len(shop.jobs))}
        shop = evolve(
            shop, jobs=(*shop.jobs, *cleanups.values()), precedences=tuple(self._precedences())
        )
        self.layout = layout = Layout(shop, SIMULATION.spare_claims)
        self.floor = Floor(layout)
        self.batches = [self._batch(job) for job in range(len(self.plant.orders))]
        self._waits = self._links_between_jobs()
        self._load()
        # Moves count from the plan, which the shop itself does not know of.
        layout.is_repair = True
        self._start = self.floor.save()

    def reset(self) -> None:
        self.floor.restore(self._start)

    def keep_as_start(self) -> None:
        self._start = self.floor.save()

    def replace(self, placements: Mapping[int, Placement]) -> None:
        """These jobs stand otherwise from the start. For a plan in which nothing has begun."""
        self.reset()
        self.floor.put(placements)
        self.floor.advance(0)
        self.keep_as_start()

    def _precedences(self) -> Iterator[Precedence]:
        """To every task, since any may be the first that has not begun."""
        recipes, number = self.expansion.recipes, {n: i for i, n in enumerate(self.plant.order)}
        for job, order in enumerate(self.plant.orders):
            for name in order.after:
                product = self.plant.recipe(name)
                ends = recipes[number[name]].ends_of(list(product.task).index(product.harvest))
                for end in ends:
                    for task in recipes[job].uses:
                        yield Precedence(number[name], end, job, start_of(task), 0)

    def _batch(self, job: int) -> Batch:
        order, layout = self.plant.orders[job], self.layout
        product, template = self.plant.product[order.product], layout.templates[job]
        recipe, numbers = layout.shop.jobs[job].recipe, range(len(product.tasks))
        first_task, first_backup = (int(layout.first[name][job]) for name in ("tasks", "backups"))
        number = dict(zip(product.task, numbers, strict=True))
        flow, backups = flow_of(product), defaultdict(list)
        for index, backup in enumerate(recipe.backups):
            backups[backup.culture].append(first_backup + template.backup_at[index])
        return Batch(
            job,
            order,
            product,
            recipe,
            range(*layout.first["blocks"][job : job + 2].tolist()),
            [first_task + template.task_at[task] for task in numbers],
            [backups[task] for task in numbers],
            [frozenset(number[each] for each in flow.inputs[name]) for name in number],
            [frozenset(number[each] for each, _ in flow.holds_around[name]) for name in number],
            [frozenset(number[each] for each in flow.later[name]) for name in number],
            {n: self._cleanup_job[product.name, n] for n in numbers if product.tasks[n].cleanup},
        )

    def _links_between_jobs(self) -> dict[int, list[Any]]:
        floor, links = self.floor, defaultdict(list)
        for link in (*floor.links_in, *floor.links_out):
            jobs = floor.blocks[link.source].job, floor.blocks[link.target].job
            if jobs[0] != jobs[1] and floor.tasks[task_of(link.after)].backup == NONE:
                for job in jobs:
                    links[job].append(link)
        return links

    def excuse_begun_work(self, job: int) -> None:
        """From the `after` rules into this job and out of it: what has begun waits for nothing."""
        for link in self._waits.get(job, ()):
            link.least = -FORBIDDEN if self.floor.is_pinned(task_of(link.after)) else 0

    def waiting_for(self, job: int) -> set[int]:
        return {self.floor.blocks[link.target].job for link in self._waits.get(job, ())} - {job}

    def _load(self) -> None:
        """Each backup is placed where it stands, which works out the room for its switch anew."""
        floor, plan = self.floor, self.plan
        schedule = restore(self.expansion, without_backups(plan), Goal({}))
        if schedule is None:
            raise InputError(
                "This plan has work on units that its recipes no longer name, so it cannot be "
                "simulated. Archive the finished orders first."
            )
        floor.put(dict(enumerate(schedule)))
        floor.advance(plan.now or 0)
        for batch in self.batches:
            if plan.now is not None:
                self._accept_departures(batch)
            self.excuse_begun_work(batch.job)
        floor.look_ahead(SIMULATION.rounds)
        by_name = {batch.order.name: batch for batch in self.batches}
        for row in sorted((row for row in plan.tasks if row.backup), key=lambda row: row.backup):
            self._load_backup(by_name[row.order], row)

    def _accept_departures(self, batch: Batch) -> None:
        """What has happened, or has been waived, stands until the task is run again."""
        floor = self.floor
        waived = {each.task for each in self.plan.waivers if each.order == batch.order.name}
        for name, row in zip(batch.product.task, batch.tasks, strict=True):
            if name in waived:
                floor.waive_windows(row)
            start, end = floor.span(row)
            if start < floor.now or end != floor.after_working(row, floor.duration(row)):
                floor.take_as_fact(row)
        floor.loosen_lags(batch.blocks)
        floor.exchange()

    def _load_backup(self, batch: Batch, row: Row) -> None:
        needs = batch.product.task[row.task].needs
        options = [need.units.index(unit) for need, unit in zip(needs, row.units, strict=True)]
        slots = batch.backups[list(batch.product.task).index(row.task)]
        free = next(each for each in slots if not self.floor.backups[each].grown)
        self.floor.restore_backup(free, row.start, options)

    def sources(self, events: Sequence[int]) -> Any:
        """Their places in `Floor.times`."""
        return self.layout.tables["events"]["source"][np.array(events, np.int64)]


def _expansion(plan: PlantPlan) -> Expansion:
    """With every task free, since any may be run again, and a slot for each backup it may get."""
    plant, counts = plan.problem, Counter((row.order, row.task) for row in plan.tasks if row.backup)
    robustness = evolve(plant.robustness, a=max([plant.robustness.a, *counts.values()]))
    # Repairs may use the margins up.
    products = tuple(
        evolve(each, links=tuple(evolve(link, margin=0) for link in each.links))
        for each in plant.products
    )
    situation = Situation(
        booked=(*plan.lost, *plan.cleanups),
        unit_states=plan.unit_states,
        paused=plan.paused,
        down=plan.down,
        outages=plan.outages,
        waived=frozenset((flag.order, flag.limit) for flag in plan.flagged),
        may_flag=True,
    )
    return Expansion(evolve(plant, robustness=robustness, products=products), situation)


def _alone(recipe: Recipe, task: int) -> Job:
    """A job of this one task, which holds no unit beyond its end."""
    choices = {
        old: new
        for new, old in enumerate(n for n, each in enumerate(recipe.choices) if each.task == task)
    }
    own = [n for n, use in enumerate(recipe.uses) if use.choice in choices]
    details = recipe.tasks[task]
    alone = Recipe(
        tasks=(
            evolve(
                details,
                choice=None if details.choice is None else choices[details.choice],
                works_in=tuple(map(own.index, details.works_in)),
            ),
        ),
        choices=tuple(evolve(recipe.choices[old], task=0) for old in choices),
        uses=tuple(
            evolve(
                use, start=start_of(0), end=end_of(0), choice=choices[use.choice], reserved_until=()
            )
            for use in (recipe.uses[number] for number in own)
            if use.start == start_of(task)
        ),
        lags=(),
        demands=tuple(evolve(each, task=0) for each in recipe.demands if each.task == task),
    )
    options = tuple(tuple(range(each.size)) for each in alone.choices)
    return Job(alone, (0, 0), (NO_LIMIT, NO_LIMIT), options)
