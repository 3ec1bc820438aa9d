"""One simulated campaign: contaminations are drawn, and repaired as they are found."""

import threading
import time
from collections import Counter, OrderedDict
from collections.abc import Sequence
from random import Random

from attrs import evolve, frozen

from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.plant.expand.expansion import TaskKey
from robustsched.plant.outcomes import objective_values, order_outcomes
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Robustness
from robustsched.plant.repair.disruptions import Disruptions
from robustsched.plant.repair.formulation import Effort
from robustsched.plant.repair.incident import key_of, place_of
from robustsched.plant.repair.mend import mend
from robustsched.solving.run import Run

# A task that is lost this often is given up, or a certain contamination would never end.
_MOST_LOSSES = 8
# Campaigns often begin with the same losses, so each worker keeps its recent repairs, up to this
# many orders in all.
_REMEMBERED_ORDERS = 16_000
_SECONDS_PER_REPAIR = 20.0

_repairs: OrderedDict[object, PlantPlan | None] = OrderedDict()
_repairs_lock = threading.Lock()


@frozen
class Experiment:
    """All that a worker needs, on this machine or another."""

    # Tells this experiment's repairs from those of others on the same worker.
    token: str
    plan: PlantPlan
    rate: float | None
    seed: int
    solver: str


@frozen
class Campaign:
    lateness: float
    moves: int
    contaminations: int
    repaired: bool
    on_time: tuple[bool, ...]


def without_backups(plan: PlantPlan) -> PlantPlan:
    """Nor are any added later."""
    problem = evolve(plan.problem, robustness=Robustness(0, plan.problem.robustness.b))
    return evolve(plan, problem=problem, tasks=tuple(row for row in plan.tasks if not row.backup))


def chance_of_loss(plan: PlantPlan, row: Row, rate: float | None) -> float:
    task = plan.problem.recipe(row.order).task[row.task]
    return rate if task.culture and rate is not None else task.contamination or 0.0


def run_campaigns(
    experiment: Experiment, number: int, seconds: float
) -> tuple[Campaign, Campaign] | None:
    """The numbered run with backups and without; None unless it ends within `seconds`."""
    # The clock only calls a run off. It never shortens a repair, which would change the result.
    run = Run(deadline=time.monotonic() + 1e7, solver=experiment.solver, workers=1)
    timer = threading.Timer(seconds, run.stop.set)
    timer.daemon = True
    timer.start()
    try:
        protected = _campaign(experiment, experiment.plan, number, run)
        bare = _campaign(experiment, without_backups(experiment.plan), number, run)
    finally:
        timer.cancel()
    return None if run.expired else (protected, bare)


class _Fates:
    """Which runs of a task are doomed. Its n-th run has the same draw in every plan."""

    def __init__(self, experiment: Experiment, number: int) -> None:
        self._name = f"{experiment.seed}/{number}"
        self._rate = experiment.rate
        self._draws: Counter[tuple[TaskKey, bool]] = Counter()
        self._doomed: dict[object, bool] = {}

    def doomed(self, plan: PlantPlan, row: Row) -> bool:
        identity = _identity(row)
        if identity not in self._doomed:
            chance = chance_of_loss(plan, row, self._rate)
            series = key_of(row), row.backup > 0
            self._draws[series] += 1
            name = f"{self._name}/{series!r}/{self._draws[series]}"
            self._doomed[identity] = chance > 0 and Random(name).random() < chance
        return self._doomed[identity]

    def follow(self, repaired: PlantPlan, lost: Sequence[Row]) -> None:
        """What is run again gets a new draw. A promoted backup keeps its own."""
        assert repaired.changes is not None
        for row in (*lost, *repaired.changes.backups_dropped):
            self._doomed.pop(_identity(row), None)
        for each in repaired.changes.restarted:
            self._doomed.pop((each.order, each.task), None)
        for each in repaired.changes.switched:
            key = each.order, each.task
            self._doomed[key] = self._doomed.pop((key, each.start, each.units), False)


def _identity(row: Row) -> object:
    """A task may move, while a backup is only kept or dropped."""
    return place_of(row) if row.backup else key_of(row)


def _campaign(experiment: Experiment, plan: PlantPlan, number: int, run: Run) -> Campaign:
    fates = _Fates(experiment, number)
    history: tuple[object, ...] = (experiment.token, plan.problem.robustness.a)
    losses: Counter[TaskKey] = Counter()
    moves = contaminations = 0
    repaired = True
    while repaired and not run.expired:
        doomed = [
            row for row in plan.tasks if row.end >= (plan.now or 0) and fates.doomed(plan, row)
        ]
        if not doomed:
            break
        found = min(row.end for row in doomed)
        lost = tuple(row for row in doomed if row.end == found)
        contaminations += len(lost)
        losses.update(key_of(row) for row in lost if not row.backup)
        history += (tuple(row.label for row in lost),)
        hopeless = max(losses.values(), default=0) >= _MOST_LOSSES
        mended = None if hopeless else _repair(history, plan, lost, run)
        if mended is None or mended.changes is None:
            repaired = False
        else:
            fates.follow(mended, lost)
            plan, moves = mended, moves + len(mended.changes.moved)
    # An order whose loss could not be repaired is never on time.
    failed = set() if repaired else {row.order for row in lost}
    on_time = tuple(
        each.lateness == 0 and each.order.name not in failed for each in order_outcomes(plan)
    )
    lateness = float(objective_values(plan)["lateness"])
    return Campaign(lateness, moves, contaminations, repaired, on_time)


def _repair(history: object, plan: PlantPlan, lost: tuple[Row, ...], run: Run) -> PlantPlan | None:
    with _repairs_lock:
        if history in _repairs:
            _repairs.move_to_end(history)
            return _repairs[history]
    limited = run if run.backend.limits_work else run.within(_SECONDS_PER_REPAIR)
    try:
        repaired = mend(plan, Disruptions(lost), limited, effort=Effort.SAMPLED)
    except (InfeasibleError, NoPlanError):
        repaired = None
    with _repairs_lock:
        _repairs[history] = repaired
        while len(_repairs) * len(plan.problem.orders) > _REMEMBERED_ORDERS:
            _repairs.popitem(last=False)
    return repaired
