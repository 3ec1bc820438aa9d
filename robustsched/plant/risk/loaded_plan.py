"""A plan laid out once as a live schedule, ready for any number of runs."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.core.paths import NO_LIMIT
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.restore import restore
from robustsched.plant.expand.situation import Situation
from robustsched.plant.expand.upkeep import by_next_use
from robustsched.plant.plan import PlantPlan, Row, Use
from robustsched.plant.problem import Order, Product, Robustness
from robustsched.plant.risk.parameters import SIMULATION
from robustsched.shop.model import Job, Precedence, Recipe, end_of, start_of
from robustsched.shop.objectives import Goal
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.live import LiveSchedule, Stay
from robustsched.shop.workspace.workspace import Placing


@frozen(eq=False)
class LiveBatch:
    """An order in the live schedule."""

    job: int
    order: Order
    product: Product
    blocks: Sequence[int]
    # By the name of a task: its number in the live schedule, and those of its backups.
    tasks: Mapping[str, int]
    backups: Mapping[str, Sequence[int]]
    # For each cleanup task, the job that stands for its run after a loss.
    cleanups: Mapping[str, int]


def without_backups(plan: PlantPlan) -> PlantPlan:
    """Nor are any added later."""
    problem = evolve(plan.problem, robustness=Robustness(0, plan.problem.robustness.b))
    before = by_next_use(plan.upkeep, plan.tasks)
    uses = (use for row in plan.tasks if row.backup for use in row.uses)
    theirs = {each for use in uses for each in before.get((use.unit, use.start), ())}
    return evolve(
        plan,
        problem=problem,
        tasks=tuple(row for row in plan.tasks if not row.backup),
        upkeep=tuple(row for row in plan.upkeep if row not in theirs),
        draws=tuple(each for each in plan.draws if not each.backup or each.start is not None),
    )


class LoadedPlan:
    """For one thread. `reset` puts the plan back as it was given."""

    def __init__(self, plan: PlantPlan) -> None:
        self.plan, self.plant = plan, plan.problem
        self.expansion = expansion = _expansion(plan)
        shop = expansion.shop
        cleanups = {
            (order.product, task.name): _alone(job.recipe, number)
            for order, job in zip(self.plant.orders, shop.jobs, strict=False)
            for number, task in enumerate(self.plant.product[order.product].tasks)
            if task.cleanup
        }
        self._cleanup_job = {key: job for job, key in enumerate(cleanups, start=len(shop.jobs))}
        shop = evolve(
            shop, jobs=(*shop.jobs, *cleanups.values()), precedences=tuple(self._precedences())
        )
        self.live = LiveSchedule(Layout(shop, SIMULATION.spare_claims))
        self.batches = [self._batch(job) for job in range(len(self.plant.orders))]
        self.batch = {batch.order.name: batch for batch in self.batches}
        self._load()
        self._start = self.live.save()

    def reset(self) -> None:
        self.live.restore(self._start)

    def keep_as_start(self) -> None:
        self._start = self.live.save()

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

    def _batch(self, job: int) -> LiveBatch:
        order, live = self.plant.orders[job], self.live
        product = self.plant.product[order.product]
        names = list(product.task)
        backups: dict[str, list[int]] = {name: [] for name in names}
        for index, backup in enumerate(live.shop.jobs[job].recipe.backups):
            backups[names[backup.culture]].append(live.backup(job, index))
        return LiveBatch(
            job,
            order,
            product,
            live.layout.blocks_of([job]),
            {name: live.task(job, number) for number, name in enumerate(names)},
            backups,
            {x.name: self._cleanup_job[product.name, x.name] for x in product.tasks if x.cleanup},
        )

    def row(self, batch: LiveBatch, task: str, number: int, backup: int = 0) -> Row:
        """The task or a backup of it, by its number in the live schedule, as a plan lists it."""
        units = self.plant.units
        stays = (each for each in self.live.stays(number) if each.timeline < len(units))
        uses = tuple(Use(units[each.timeline].name, each.start, each.end) for each in stays)
        return Row(batch.order.name, task, backup, *self.live.span(number), uses)

    def rows(self, batch: LiveBatch) -> list[Row]:
        """Without its backups."""
        return [self.row(batch, task, number) for task, number in batch.tasks.items()]

    def stays(self, row: Row) -> list[Stay]:
        family = self.expansion.equipment.family[self.plant.order[row.order].product]
        equipment = self.expansion.equipment
        stays = [Stay(equipment.number[use.unit], use.start, use.end, family) for use in row.uses]
        twins = [
            Stay(equipment.twin[x.timeline], x.start, x.end, family)
            for x in stays
            if x.timeline in equipment.twin
        ]
        return stays + twins

    def options(self, row: Row) -> list[int]:
        needs = self.plant.recipe(row.order).task[row.task].needs
        return [need.units.index(unit) for need, unit in zip(needs, row.units, strict=True)]

    def _load(self) -> None:
        """Each backup is placed where it stands, which works out the room for its switch anew."""
        live, plan = self.live, self.plan
        schedule = restore(self.expansion, without_backups(plan), Goal({}), as_it_is=True)
        if schedule is None:
            raise InputError(
                "This plan has work on units that its recipes no longer name, so it cannot be "
                "simulated. Archive the finished orders first."
            )
        live.put(dict(enumerate(schedule)))
        for job in range(len(schedule), self.expansion.first_cleanup):
            _ = live.place(job, Placing.AS_PLANNED) or live.place(job)
        live.advance(plan.now or 0)
        for batch in self.batches:
            if plan.now is not None:
                self._accept_departures(batch)
            live.excuse_begun_work(batch.job)
        live.look_ahead(SIMULATION.rounds)
        for row in sorted((row for row in plan.tasks if row.backup), key=lambda row: row.backup):
            self.restore_backup(row)
        live.mend_upkeep()
        live.look_ahead(SIMULATION.rounds)

    def restore_backup(self, row: Row) -> bool:
        """Grows it where it stood, if it fits there."""
        slots = self.batch[row.order].backups[row.task]
        free = next((each for each in slots if not self.live.is_grown(each)), None)
        return free is not None and self.live.restore_backup(free, row.start, self.options(row))

    def _accept_departures(self, batch: LiveBatch) -> None:
        """What has happened, or has been waived, stands until the task is run again."""
        live = self.live
        waived = {each.task for each in self.plan.waivers if each.order == batch.order.name}
        for name, task in batch.tasks.items():
            if name in waived:
                live.waive_windows(task)
            start, end = live.span(task)
            if start < live.now or end != live.after_working(task, live.duration(task)):
                live.take_as_fact(task)
        live.loosen_lags(batch.blocks)
        live.book_remnants()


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
        upkeep_planned=[row for row in plan.upkeep if row.kind == "maintenance"],
        paused=plan.paused,
        down=plan.down,
        outages=plan.outages,
        waived=frozenset((flag.order, flag.limit) for flag in plan.flagged),
        may_flag=True,
        # `restocking` simulates plans with materials. Here they only serve the hedge's estimates.
        materials=(),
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
                use,
                start=start_of(0),
                end=end_of(0),
                choice=choices[use.choice],
                reserved_until=(),
                later_starts=(),
            )
            for use in (recipe.uses[number] for number in own)
            if use.start == start_of(task)
        ),
        lags=(),
        demands=tuple(evolve(each, task=0) for each in recipe.demands if each.task == task),
    )
    options = tuple(tuple(range(each.size)) for each in alone.choices)
    return Job(alone, (0, 0), (NO_LIMIT, NO_LIMIT), options)
