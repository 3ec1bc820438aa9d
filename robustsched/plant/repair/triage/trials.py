"""A way to finish the running batches, and the test of whether it has a schedule."""

from collections.abc import Collection, Mapping

from attrs import evolve, field, frozen

from robustsched.plant.expand.expansion import Expansion, Situation, TaskKey
from robustsched.plant.plan import Departure, Row, Scrapped
from robustsched.plant.problem import Order
from robustsched.plant.recovery.damage import Promotions
from robustsched.plant.recovery.lost_work import cut_short
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.starts import HeadStart, placed_somehow
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run


@frozen
class Recovery:
    """One way to finish the running batches. What is left to decide is only when and where."""

    incident: Incident
    promotions: Promotions
    # For an order, the tasks that have begun and are run again.
    rerun: Mapping[str, frozenset[str]] = field(factory=dict)
    allowances: tuple[Departure, ...] = ()
    head_start: HeadStart | None = None
    scrapped: tuple[Scrapped, ...] = ()
    # Whether more time might have spared a part of a batch that was hit.
    in_doubt: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def restarted(self) -> frozenset[TaskKey]:
        keys = {(order, task) for order, tasks in self.rerun.items() for task in tasks}
        return frozenset(keys | self.incident.lost_tasks.keys() - self.promotions.keys())

    def situation(self, *, may_flag: bool = True) -> Situation:
        return self.incident.situation(
            self.promotions, self.restarted, self.allowances, may_flag=may_flag
        )

    def rerunning(self, order: str, tasks: frozenset[str]) -> "Recovery":
        return evolve(self, rerun={**self.rerun, order: tasks})


@frozen
class Trial:
    """The orders that cannot wait, as if the others did not exist."""

    recovery: Recovery
    expansion: Expansion
    schedule: Schedule | None
    # Whether it is proven that there is no schedule.
    refuted: bool = False
    by_solver: bool = False

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.expansion.rows(self.schedule or ())


def urgent(recovery: Recovery, also: Collection[str] = ()) -> tuple[Situation, list[Order]]:
    plant, situation = recovery.incident.plan.problem, recovery.situation()
    names = {*also, *(order for order, _ in situation.fixed)}
    waiting = list(names)
    while waiting:
        earlier = set(plant.order[waiting.pop()].after) - names
        names |= earlier
        waiting += earlier
    orders = [order for order in situation.open_orders(plant) if order.name in names]
    planned = {key: row for key, row in situation.planned.items() if key[0] in names}
    others = (row for key, rows in situation.backups.items() if key[0] not in names for row in rows)
    dropped = (cut_short(row, situation.now) for row in others if row.start < situation.now)
    return evolve(situation, planned=planned, booked=(*situation.booked, *dropped)), orders


def attempt(recovery: Recovery, run: Run, *, doubtful: bool = False) -> Trial:
    """Where a schedule is `doubtful`, the solver refutes sooner than the placing gives up."""
    trial = _attempt(recovery, (), run, doubtful=doubtful)
    if trial.refuted and (parting := _in_between(trial)):
        return _attempt(recovery, parting, run, doubtful=doubtful)
    return trial


def _in_between(trial: Trial) -> set[str]:
    """The orders that can wait, but are planned before an urgent one where neighbours matter.

    Without them, two others may be a forbidden succession, or need a longer changeover.
    """
    expansion = trial.expansion
    pairs = zip(expansion.plant.units, expansion.shop.units, strict=False)
    units = {unit.name for unit, flat in pairs if flat.sequenced}
    if not units:
        return set()
    known, situation = {order.name for order in expansion.orders}, trial.recovery.situation()
    rows = situation.planned.values()
    uses = [(row.order, use) for row in rows for use in row.uses if use.unit in units]
    last = dict(sorted((use.unit, use.start) for order, use in uses if order in known))
    return {order for order, use in uses if use.start < last.get(use.unit, 0)} - known


def _attempt(recovery: Recovery, also: Collection[str], run: Run, *, doubtful: bool) -> Trial:
    expansion = Expansion(recovery.incident.plan.problem, *urgent(recovery, also))
    patiently = not (doubtful and backend_of(run).starts_quickly)
    layout = Layout(expansion.shop)
    if (placed := placed_somehow(layout, len(expansion.orders), patiently=patiently)) is not None:
        return Trial(recovery, expansion, placed)
    answer = solve_shop(expansion.shop, Goal({}), run)
    return Trial(
        recovery, expansion, answer.solution, answer.complete and answer.solution is None, True
    )


def with_grace(run: Run) -> Run:
    return evolve(run, deadline=run.deadline + REPAIR.triage_grace_seconds)
