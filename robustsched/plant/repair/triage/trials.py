"""A way to finish the running batches, and the test of whether it has a schedule."""

from collections.abc import Collection, Iterator, Mapping

from attrs import evolve, field, frozen

from robustsched.core.errors import NoPlanError
from robustsched.plant.expand.expansion import Expansion, Situation, TaskKey
from robustsched.plant.expand.readback import task_rows
from robustsched.plant.expand.situation import EXTENDED, MAY_BE_LATE
from robustsched.plant.plan import Departure, Row, Scrapped
from robustsched.plant.problem import Order
from robustsched.plant.recovery.damage import Promotions
from robustsched.plant.recovery.excesses import excesses
from robustsched.plant.recovery.lost_work import cut_short
from robustsched.plant.recovery.underway import by_order
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.starts import HeadStart, placed_somehow
from robustsched.plant.repair.supplies.needs import at_their_best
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
    # Whether a vessel that waits to be cleaned may stand through its unavailable hours.
    stand_dirty: bool = False
    # Only while it is open how late they must be: how late any running batch's cleanings may be.
    late_cleanings: int = 0
    # Of those with an `else`: the ones for which `allowances` already says whether they are late.
    decided: frozenset[TaskKey] = frozenset()
    # Whether its trials need the orders that could wait too.
    all_orders: bool = False
    head_start: HeadStart | None = None
    # One of the whole plan, if settling its materials has found one.
    schedule: Schedule | None = None
    scrapped: tuple[Scrapped, ...] = ()
    # Whether more time might have spared a part of a batch that was hit.
    in_doubt: bool = False
    warnings: tuple[str, ...] = ()

    @property
    def restarted(self) -> frozenset[TaskKey]:
        keys = {(order, task) for order, tasks in self.rerun.items() for task in tasks}
        return frozenset(keys | self.incident.lost_tasks.keys() - self.promotions.keys())

    def situation(self, *, may_flag: bool = True) -> Situation:
        allowances = (*self.allowances, *self.every_cleaning(self.late_cleanings))
        return self.incident.situation(
            self.promotions,
            self.restarted,
            allowances,
            may_flag=may_flag,
            stand_dirty=self.stand_dirty,
        )

    def every_cleaning(self, by: int) -> Iterator[Departure]:
        """Allowances for the dirty holds that are still open in the orders that have begun."""
        incident = self.incident
        for order in incident.running if by else ():
            product = incident.plan.problem.recipe(order)
            kept = incident.begun(order).keys() - self.rerun.get(order, ())
            for link in filter(product.is_dirty_hold, product.links if kept else ()):
                if link.to_task not in kept and (order, link.to_task) not in self.decided:
                    yield Departure(order, link.to_task, MAY_BE_LATE if link.extend else "link", by)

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
        return task_rows(self.expansion, self.schedule or ())

    def passed(self) -> list[Departure]:
        """The limits that the tasks still to come pass in it."""
        situation, plant = self.expansion.situation, self.expansion.plant
        return [
            each
            for order, rows in by_order(self.rows).items()
            for each in excesses(plant.recipe(order), rows)
            if not situation.has_begun((order, each.task))
        ]


def urgent(recovery: Recovery, also: Collection[str] = ()) -> tuple[Situation, list[Order]]:
    plant, situation = recovery.incident.plan.problem, recovery.situation()
    names = {*(plant.order if recovery.all_orders else also), *(o for o, _ in situation.fixed)}
    names |= {each.order for each in situation.wishes}
    waiting = list(names)
    while waiting:
        earlier = set(plant.order[waiting.pop()].after) - names
        names |= earlier
        waiting += earlier
    orders = [order for order in situation.open_orders(plant) if order.name in names]
    planned = {key: row for key, row in situation.planned.items() if key[0] in names}
    others = (row for key, rows in situation.backups.items() if key[0] not in names for row in rows)
    dropped = (cut_short(row, situation.now) for row in others if row.start < situation.now)
    situation = at_their_best(situation, plant, orders, recovery.incident.remaking_delay)
    return evolve(situation, planned=planned, booked=(*situation.booked, *dropped)), orders


def attempt(recovery: Recovery, run: Run, *, doubtful: bool = False) -> Trial:
    """Where a schedule is `doubtful`, the solver refutes sooner than the placing gives up."""
    trial = _attempt(recovery, (), run, doubtful=doubtful)
    if trial.refuted and (parting := _in_between(trial)) and not _is_hopeless(trial, run):
        trial = _attempt(recovery, parting, run, doubtful=doubtful)
    if trial.schedule is None or not recovery.late_cleanings:
        return trial
    known = {(x.order, x.task) for x in trial.expansion.situation.allowances if x.rule == EXTENDED}
    short = (x for x in trial.passed() if x.rule == EXTENDED and (x.order, x.task) not in known)
    if (late := next(short, None)) is None:
        return trial
    # A late cleaning has been given too little time. So it gets more, or else it is not late.
    on_time = evolve(recovery, decided=recovery.decided | {(late.order, late.task)})
    allowed = (*recovery.allowances, evolve(late, by=recovery.late_cleanings))
    refuted = True
    for case in (evolve(on_time, allowances=allowed), on_time):
        trial = attempt(case, run, doubtful=doubtful)
        refuted &= trial.refuted
        if trial.schedule is not None:
            break
    return evolve(trial, recovery=recovery, refuted=refuted)


def certain(recovery: Recovery, run: Run) -> Trial:
    """One with a schedule, or with the proof that there is none."""
    trial = attempt(recovery, run)
    if trial.schedule is None and not trial.refuted:
        raise NoPlanError(
            "The time ran out before it was known whether the running batches can be finished,"
            " and none is scrapped for lack of time. Raise --time-limit."
        )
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


def _is_hopeless(trial: Trial, run: Run) -> bool:
    """Whether it is refuted even if neighbours do not matter, so that no other order can help."""
    plant = trial.expansion.plant
    units = tuple(evolve(unit, clean_hold=None) for unit in plant.units)
    bare = Expansion(evolve(plant, units=units, changeovers=()), *urgent(trial.recovery))
    answer = solve_shop(bare.shop, Goal({}), run.share(0.5))
    return answer.complete and answer.solution is None


def _attempt(recovery: Recovery, also: Collection[str], run: Run, *, doubtful: bool) -> Trial:
    expansion = Expansion(recovery.incident.plan.problem, *urgent(recovery, also))
    patiently = not (doubtful and backend_of(run).starts_quickly)
    layout = Layout(expansion.shop)
    if (placed := placed_somehow(layout, len(expansion.orders), patiently=patiently)) is not None:
        return Trial(recovery, expansion, placed)
    # No batch is saved by a plan that ends thousands of the calendars' periods from now.
    answer = solve_shop(expansion.shop, Goal({}), run, within_reach=True)
    return Trial(
        recovery, expansion, answer.solution, answer.complete and answer.solution is None, True
    )


def with_grace(run: Run) -> Run:
    return evolve(run, deadline=run.deadline + REPAIR.triage_grace_seconds)
