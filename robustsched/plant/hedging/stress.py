"""A stress test: each culture is lost alone, and its batch is fitted in again.

Plans of equal lateness and equal backups differ much in how well they take a loss: in whether a
vessel is free for the new culture, and in whom the delay then falls on. No weights express that.
"""

from collections.abc import Iterator

from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.plan import PlantPlan
from robustsched.plant.risk.campaign import Conditions, Simulator, chance_of_loss
from robustsched.plant.risk.mending import Mender
from robustsched.plant.risk.rig import Rig, without_backups
from robustsched.plant.risk.upsets import Upset
from robustsched.shop.model import Placement, Schedule
from robustsched.shop.objectives import backup_counts
from robustsched.shop.search.incumbent import changed_jobs

# A job, and the number of one of its tasks.
Culture = tuple[int, int]


class StressTest:
    """For one thread, and for schedules of an expansion in which nothing has begun.

    `plan` is any one of them.
    """

    def __init__(self, expansion: Expansion, plan: PlantPlan, conditions: Conditions) -> None:
        self._expansion, self._rate = expansion, conditions.rate
        self._rig = rig = Rig(without_backups(plan))
        self._simulator = Simulator(rig, conditions)
        self._mender = Mender(rig, self._simulator.steering)
        self._loaded: Schedule = ()
        self._planned = 0.0

    def load(self, schedule: Schedule) -> float:
        """Returns its lateness as planned."""
        changes = changed_jobs(self._loaded, schedule)
        self._rig.replace({job: self._bare(job, each) for job, each in changes.items()})
        self._loaded, self._planned = schedule, self._simulator.lateness()
        return self._planned

    def exposed(self) -> Iterator[Culture]:
        """The cultures that may be lost, and have no backup."""
        for index, job in enumerate(self._expansion.shop.jobs):
            counts = backup_counts(job.recipe, self._loaded[index])
            for task, count in zip(job.recipe.cultures, counts, strict=True):
                if not count and self._chance((index, task)):
                    yield index, task

    def _chance(self, culture: Culture) -> float:
        job, task = culture
        return chance_of_loss(self._rig.batches[job].product.tasks[task], self._rate)

    def _bare(self, job: int, placement: Placement) -> Placement:
        """The same times and units, for the recipe that has no room for backups."""
        full, bare = self._expansion.recipes[job], self._rig.expansion.recipes[job]
        options = [0] * len(bare.recipe.choices)
        for task, uses in bare.uses.items():
            for use, own in zip(uses, full.uses[task], strict=True):
                options[use.choice] = placement.options[own.choice]
        return Placement(placement.times[: 2 * len(bare.recipe.tasks)], tuple(options))

    def risk(self, culture: Culture) -> float | None:
        """Its chance times the lateness that its loss adds. None if nothing repairs that."""
        job, task = culture
        batch = self._rig.batches[job]
        self._rig.reset()
        if self._mender.first_aid(Upset(batch, self._rig.floor.span(batch.tasks[task])[1], [task])):
            cost: float | None = self._simulator.lateness() - self._planned
        else:
            cost = self._simulator.cost_of_losing(batch, task)
        return None if cost is None else self._chance(culture) * cost
