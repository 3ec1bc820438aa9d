"""Where a plan is exposed: what the loss of each culture costs, and how late each harvest runs."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from random import Random
from statistics import fmean

from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.hedging.parameters import HEDGE
from robustsched.plant.outcomes import order_outcomes
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Plant
from robustsched.plant.risk.campaign import Campaign, Conditions, Simulator, chance_of_loss
from robustsched.plant.risk.loaded_plan import LoadedPlan, without_backups
from robustsched.solving.run import Run


class Exposure:
    """Means over the plans that it has seen, since a search will change the plan once more."""

    def __init__(self, plant: Plant, conditions: Conditions) -> None:
        self._plant, self._conditions = plant, conditions
        self._costs: dict[TaskKey, list[float]] = defaultdict(list)
        self._delays: dict[str, list[float]] = defaultdict(list)
        self._slips: list[float] = []

    def try_losses(self, plan: PlantPlan, run: Run) -> None:
        """Loses each culture alone, with no backup to help, in a random order while time lasts."""
        if run.expired:
            return
        simulator = Simulator(LoadedPlan(without_backups(plan)), self._conditions)
        cultures = [
            (batch, task.name)
            for batch in simulator.loaded.batches
            for task in batch.product.tasks
            if task.culture and chance_of_loss(task, self._conditions.rate)
        ]
        Random(len(self._costs)).shuffle(cultures)
        for batch, name in cultures:
            if not run.expired and (cost := simulator.cost_of_losing(batch, name)) is not None:
                self._costs[batch.order.name, name].append(cost)

    def note_delays(self, plan: PlantPlan, campaigns: Sequence[Campaign]) -> None:
        enough = len(campaigns) >= HEDGE.fewest_runs
        for index, outcome in enumerate(order_outcomes(plan) if enough else ()):
            planned = outcome.harvest_end or 0
            delay = fmean(max(0, each.harvest_ends[index] - planned) for each in campaigns)
            self._delays[outcome.order.name].append(delay)
            late = fmean(not each.on_time[index] for each in campaigns)
            self._slips.append(0.0 if outcome.order.lateness(planned) else late)

    def chance_of_slipping(self) -> float:
        """For any order: that it is planned on time, and ends late."""
        return fmean(self._slips or [0.0])

    def delays(self) -> dict[str, float]:
        """For each order, the mean delay of its harvest."""
        means = {name: fmean(each) for name, each in self._delays.items()}
        return self._smoothed(means, HEDGE.delay_shrinkage)

    def risks(self) -> dict[TaskKey, float]:
        """For each culture, the expected lateness that a backup would save."""
        costs: dict[str, dict[str, float]] = defaultdict(dict)
        for (order, task), each in self._costs.items():
            costs[task][order] = max(0.0, fmean(each))
        risks = {}
        for task, known in costs.items():
            for order, cost in self._smoothed(known, HEDGE.risk_shrinkage).items():
                if details := self._plant.recipe(order).task.get(task):
                    chance = chance_of_loss(details, self._conditions.rate)
                    # The backup may be lost too.
                    risks[order, task] = chance * (1 - chance) * cost
        return risks

    def _smoothed(self, known: Mapping[str, float], shrinkage: float) -> dict[str, float]:
        """Drawn towards the orders due at about the same time, which also fill the gaps."""
        orders = sorted(self._plant.orders, key=lambda order: order.due or 0)
        values = [known[order.name] for order in orders if order.name in known]
        smoothed, position = {}, 0
        for order in orders if values else ():
            usual = fmean(values[max(0, position - HEDGE.peers) : position + HEDGE.peers + 1])
            own = known.get(order.name, usual)
            smoothed[order.name] = own + shrinkage * (usual - own)
            position += order.name in known
        return smoothed
