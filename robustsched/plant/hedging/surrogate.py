"""What the searches minimise in place of the simulation: lateness, and the prices of the risks."""

import math
from collections.abc import Callable, Mapping
from functools import cached_property

from attrs import evolve, frozen

from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.hedging.parameters import HEDGE
from robustsched.plant.plan import PlantPlan
from robustsched.shop.domains import drop_backups, has_begun
from robustsched.shop.model import Job, Schedule
from robustsched.shop.objectives import Goal, Measure, values_of
from robustsched.shop.presolve.tightening import backups_matter
from robustsched.shop.workspace.layout import Layout

# The models take whole numbers, so a risk is counted in such parts of one step of lateness.
_PARTS = 50


@frozen(kw_only=True)
class Question:
    """What is to be hedged: a plant, or what is left of its plan."""

    expansion: Expansion
    to_plan: Callable[[Schedule], PlantPlan]
    rate: float | None
    # What every candidate must keep to, and the steps of lateness at weight 1 that a move is worth.
    limits: Mapping[Measure, int]
    move_cost: float = 0.0
    is_replan: bool = False


@frozen(slots=False)
class Surrogate:
    layout: Layout
    goal: Goal
    # The goal's cost for one step of lateness at weight 1.
    unit: int
    # What any order's finishing one step sooner is expected to save, in steps of its lateness.
    # It decides between schedules. In the goal it would only keep the solver from a proof.
    earliness: float = 0.0

    def estimate(self, schedule: Schedule) -> float:
        """Of the expected lateness, but for a constant."""
        dues = zip((job.due for job in self.layout.shop.jobs), schedule, strict=True)
        ends = sum(due.weight * each.times[due.harvest] for due, each in dues if due)
        return (self.cost(schedule) + self.earliness * _PARTS * ends) / self.unit

    def cost(self, schedule: Schedule) -> int:
        return self.goal.cost(values_of(self.goal, self.layout.shop, schedule))

    @cached_property
    def coarse(self) -> "Surrogate":
        """Without the cheap backups, for the search of the sequences.

        At the heat that this needs they come and go by chance, and stand in the way of every move.
        """
        layout, goal = self.layout, self.goal
        # A backup may have begun, be required, or keep two uses apart that may not meet.
        unpriced = Goal({}, goal.limits)
        is_replan = layout.is_repair or any(map(has_begun, layout.shop.jobs))
        if is_replan or backups_matter(layout.shop, unpriced):
            return self
        turn = _PARTS * layout.amount_per_turn[Measure.LATENESS]
        dearest = max((risk for job in layout.shop.jobs for risk in job.risks), default=0)
        least = HEDGE.cheap_backup * turn if dearest >= HEDGE.dear_backup * turn else math.inf
        jobs = tuple(_without_cheap_backups(job, least) for job in layout.shop.jobs)
        if jobs == layout.shop.jobs:
            return self
        if not any(any(job.risks) for job in jobs):
            goal = evolve(goal, weights={Measure.LATENESS: _PARTS})
        return evolve(self, layout=Layout(evolve(layout.shop, jobs=jobs)), goal=goal)

    def admissible(self, schedule: Schedule) -> Schedule:
        """A job that has a backup which is barred here loses all of its own."""
        return tuple(
            drop_backups(job, placement)
            if any(
                grown is False and placement.has(backup.task)
                for backup, grown in zip(job.recipe.backups, job.grown, strict=True)
            )
            else placement
            for job, placement in zip(self.layout.shop.jobs, schedule, strict=True)
        )


def priced(
    question: Question,
    risks: Mapping[TaskKey, float],
    buffers: Mapping[str, float],
    earliness: float = 0.0,
) -> Surrogate:
    """Each culture without a backup costs its risk, and each order is due sooner by its buffer."""
    expansion, unit = question.expansion, _PARTS * question.expansion.scaled(1)
    jobs = list(expansion.shop.jobs)
    for index, order in enumerate(expansion.orders):
        job, tasks = jobs[index], expansion.plant.product[order.product].tasks
        jobs[index] = evolve(
            job,
            due=job.due and evolve(job.due, time=job.due.time - round(buffers.get(order.name, 0))),
            risks=tuple(
                max(1, round(unit * risks.get((order.name, tasks[culture].name), 0)))
                for culture in job.recipe.cultures
            ),
        )
    weights = {Measure.LATENESS: _PARTS, Measure.RISK: 1}
    if price := round(question.move_cost * unit):
        weights[Measure.MOVES] = price
    layout = Layout(evolve(expansion.shop, jobs=tuple(jobs)))
    return Surrogate(layout, Goal(weights, question.limits), unit, earliness)


def _without_cheap_backups(job: Job, least: float) -> Job:
    """Of a dear culture's backups only the first is kept, since the others have no price."""
    risks = dict(zip(job.recipe.cultures, job.risks, strict=False))
    grown = tuple(
        grown if risks.get(backup.culture, 0) >= least and backup.previous is None else False
        for backup, grown in zip(job.recipe.backups, job.grown, strict=True)
    )
    return evolve(job, grown=grown, risks=tuple(risk * (risk >= least) for risk in job.risks))
