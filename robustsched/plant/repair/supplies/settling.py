"""Gives a recovery its materials: as few batches again, and as few orders blocked, as will do."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import accumulate

from attrs import evolve

from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.plan import Blocked
from robustsched.plant.problem import Amount, Order
from robustsched.plant.recovery.lost_work import pending_cleanups
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.starts import first_schedules
from robustsched.plant.repair.supplies.needs import (
    Caution,
    Haste,
    Needs,
    Supply,
    consumed_by,
    maker_of,
)
from robustsched.plant.repair.triage.trials import Recovery, with_grace
from robustsched.shop.objectives import Goal
from robustsched.shop.search.feasibility import is_feasible
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.run import Run

# For each material: how much more than its capacity the store may hold, or None for any amount.
_Room = Mapping[str, Amount | None]
# The first so many steps of a ladder are all tried, and after that each second, fourth and so on.
_CLOSE_STEPS = 4


def with_supplies(
    recoveries: Sequence[Recovery], triage_again: Callable[[], Sequence[Recovery]], run: Run
) -> list[Recovery]:
    """`triage_again` takes it that nothing can be made or bought in time for the running batches.

    Its recoveries are taken only if they scrap no more. Otherwise a batch that cannot wait for an
    intermediate is listed as blocked, and the planner decides.
    """
    if found := _settled(recoveries, run):
        return found
    scrapped = min((len(each.scrapped) for each in recoveries), default=0)
    others = [each for each in triage_again() if len(each.scrapped) <= scrapped]
    found = _settled(others, run) or _settled(recoveries, run, may_go_without=True)
    return found or [_Settlement(each, run).plain() for each in recoveries]


def _settled(
    recoveries: Sequence[Recovery], run: Run, *, may_go_without: bool = False
) -> list[Recovery]:
    found = [_Settlement(each, run).least(may_go_without=may_go_without) for each in recoveries]
    costs = [
        (
            len(x.incident.plan.problem.left_out),
            len(x.incident.lacking) + len(x.incident.cleanups_lack),
            len(x.incident.plan.remakes),
        )
        for x in found
        if x
    ]
    return [
        each for each, cost in zip(filter(None, found), costs, strict=True) if cost == min(costs)
    ]


class _Settlement:
    """It gives up all that could help, and then takes back what it can."""

    def __init__(self, recovery: Recovery, run: Run) -> None:
        self._recovery, self._run, self._plant = recovery, run, recovery.incident.plan.problem
        self._needs = Needs(recovery.incident.plan, recovery.situation())
        self._tried: dict[object, Recovery | None] = {}
        self._supplies: dict[object, Supply] = {}
        self._in_doubt = False

    def plain(self) -> Recovery:
        return _supplied(self._recovery, self._supply({}), {})

    def _supply(self, cautions: Mapping[str, Caution]) -> Supply:
        """What an order that is left out has begun needs cleaning, which may take materials too."""
        cleaning = consumed_by(self._plant, self._needs.situation.cleanups)
        while True:
            supply = self._needs.supply(cautions, cleaning)
            if not any(self._recovery.incident.begun(name) for name in supply.left_out):
                return supply
            cleanups = _supplied(self._recovery, supply, {}).situation().cleanups
            more = {m: x for m, x in consumed_by(self._plant, cleanups).items() if x > cleaning[m]}
            if not more:
                return supply
            cleaning |= more

    def least(self, *, may_go_without: bool) -> Recovery | None:
        if found := self._feasible({}, {}):
            return found
        if self._fails_with_any_stock():
            return None
        ladders = {
            x: list(self._cautions(x, may_go_without=may_go_without)) for x in self._plant.material
        }
        cautions = {name: ladder[-1] for name, ladder in ladders.items()}
        room: dict[str, Amount | None] = {
            each.name: None for each in self._plant.materials if each.capacity is not None
        }
        if self._feasible({}, room):
            cautions = {}
        elif not self._feasible(cautions, room):
            return None
        for name in list(cautions):
            cautions[name] = next(
                x for x in ladders[name] if self._feasible(cautions | {name: x}, room)
            )
        for name in list(room):
            steps = (0, *(self._largest_lot(name) * times for times in (1, 2, 4)), None)
            room[name] = next(x for x in steps if self._feasible(cautions, room | {name: x}))
        found = self._feasible(cautions, room)
        return found and evolve(found, in_doubt=found.in_doubt or self._in_doubt)

    def _fails_with_any_stock(self) -> bool:
        """Blocking an order might then give a plan, but nothing that is bought would help it."""
        *_, freest = _ever_freer(_supplied(self._recovery, self._supply({}), {}))
        shop = Expansion(freest.incident.plan.problem, freest.situation()).shop
        share = with_grace(self._run.share(REPAIR.supply_share))
        return is_feasible(evolve(shop, stocks=()), Goal({}), share) is False

    def _largest_lot(self, material: str) -> Amount:
        made = (each.balance.get(material, 0) for each in self._plant.products)
        return max([*made, *(lot.amount for lot in self._needs.materials[material].lots)])

    def _cautions(self, material: str, *, may_go_without: bool) -> Iterator[Caution]:
        """Ever more: a batch at a time if it is made, and else a lot at a time."""
        lots, maker = self._needs.perishable(material), maker_of(self._plant, material)
        steps = list(accumulate(lots, initial=0))
        if maker:
            size = maker.balance[material]
            steps = [size * number for number in range(int(-(-steps[-1] // size)) + 1)]
            steps[-1] = sum(lots)
        for number, amount in enumerate(steps):
            if number < _CLOSE_STEPS or number.bit_count() == 1 or number == len(steps) - 1:
                yield Caution(amount)
        extremes = dict.fromkeys((0, steps[-1]))
        if self._needs.is_awaited(material) and (may_go_without or not maker):
            yield from (Caution(amount, Haste.URGENT) for amount in extremes)
        if may_go_without and self._needs.on_order(material):
            yield from (Caution(amount, Haste.IMMEDIATE) for amount in extremes)

    def _feasible(self, cautions: Mapping[str, Caution], room: _Room) -> Recovery | None:
        if (asked := frozenset(cautions.items())) not in self._supplies:
            self._supplies[asked] = self._supply(cautions)
        supply = self._supplies[asked]
        room = {name: more for name, more in room.items() if more != 0}
        if (key := (supply, frozenset(room.items()))) not in self._tried:
            recovery = _supplied(self._recovery, supply, room)
            trials = map(self._with_schedule, _ever_freer(recovery))
            self._tried[key] = next(filter(None, trials), None)
        return self._tried[key]

    def _with_schedule(self, recovery: Recovery) -> Recovery | None:
        expansion = Expansion(recovery.incident.plan.problem, recovery.situation())
        placed = first_schedules(expansion, Layout(expansion.shop), recovery.head_start, self._run)
        if (schedule := next((each for each in placed if each is not None), None)) is None:
            share = with_grace(self._run.share(REPAIR.supply_share))
            answer = solve_shop(expansion.shop, Goal({}), share)
            self._in_doubt |= not answer.complete and answer.solution is None
            schedule = answer.solution
        return None if schedule is None else evolve(recovery, schedule=schedule)


def _ever_freer(recovery: Recovery) -> Iterator[Recovery]:
    """Then with its cleanups free to wait for a lot, and with its purchases needed sooner."""
    yield recovery
    incident, plan = recovery.incident, recovery.incident.plan
    pending = pending_cleanups(plan, incident.now, stay=True) if incident.cleanups_stay else ()
    if consumed_by(plan.problem, pending):
        incident = evolve(incident, cleanups_stay=False)
        yield evolve(recovery, incident=incident, head_start=None)
    if incident.lacking:
        yield evolve(recovery, incident=evolve(incident, awaits_purchases=False))


def _supplied(recovery: Recovery, supply: Supply, room: _Room) -> Recovery:
    incident = recovery.incident
    blocked = _with_followers(incident, supply)
    left_out = supply.left_out | {each.order for each in blocked}
    gone = left_out | supply.needless
    incident = evolve(
        _without(incident, supply.added, gone, left_out, blocked),
        lacking=supply.lacking,
        cleanups_lack=supply.cleanups_lack,
        more_room=tuple(room.items()),
    )
    return evolve(
        recovery,
        incident=incident,
        # Its cleanups are known by their places.
        head_start=recovery.head_start
        if incident.abandoned == recovery.incident.abandoned
        else None,
        promotions={key: row for key, row in recovery.promotions.items() if key[0] not in gone},
        rerun={order: tasks for order, tasks in recovery.rerun.items() if order not in gone},
        allowances=tuple(each for each in recovery.allowances if each.order not in gone),
    )


def _with_followers(incident: Incident, supply: Supply) -> tuple[Blocked, ...]:
    """An order that comes after a blocked one waits for the same, unless it has begun."""
    found = list(supply.blocked)
    for each in found:
        found += [
            evolve(each, order=order.name, amount=0)
            for order in incident.plan.problem.orders
            if each.order in order.after and not incident.begun(order.name)
            if all(order.name != other.order for other in found)
        ]
    return tuple(found)


def _without(
    incident: Incident,
    added: Sequence[Order],
    gone: frozenset[str],
    left_out: frozenset[str],
    blocked: tuple[Blocked, ...],
) -> Incident:
    """What has begun of the orders that go is discarded, as if they were cancelled."""
    plan, plant = incident.plan, incident.plan.problem.without(left_out)
    abandoned = [
        evolve(row, contaminated=row.label in incident.tainted)
        for row in plan.tasks
        if row.order in gone and incident.has_begun(row)
    ]
    on_record = {row.order for row in (*abandoned, *plan.lost, *plan.cleanups)}
    kept = (order for order in plant.orders if order.name not in gone)
    plant = evolve(
        plant,
        orders=(
            *(evolve(x, after=tuple(n for n in x.after if n not in gone)) for x in kept),
            *added,
        ),
        withdrawn=(*plant.withdrawn, *(x for x in plant.orders if x.name in gone & on_record)),
    )
    names, still_out = [order.name for order in added], {order.name for order in plant.left_out}
    labels = {row.label for row in plan.tasks if row.order in gone}
    plan = evolve(
        plan,
        problem=plant,
        tasks=tuple(row for row in plan.tasks if row.order not in gone),
        overruns=tuple(each for each in plan.overruns if each.order not in gone),
        pinned=tuple(each for each in plan.pinned if each not in gone | labels),
        blocked=(*(x for x in plan.blocked if x.order in still_out - left_out), *blocked),
        remakes=(*(name for name in plan.remakes if name not in gone - left_out), *names),
    )
    return evolve(
        incident,
        plan=plan,
        losses=tuple(loss for loss in incident.losses if loss.row.order not in gone),
        troubled=tuple(row for row in incident.troubled if row.order not in gone),
        abandoned=(*incident.abandoned, *abandoned),
        added=incident.added.union(names) - gone,
        held=frozenset(key for key in incident.held if key[0] not in gone),
    )
