"""Settles the running batches, before any search: what is run again, waived, scrapped or thawed."""

import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress

from attrs import evolve, field, frozen

from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.files.values.times import spell_length
from robustsched.files.wording import listed
from robustsched.plant.clock import format_time
from robustsched.plant.expand.expansion import Expansion, Situation, TaskKey
from robustsched.plant.plan import Departure, Row, Scrapped
from robustsched.plant.problem import Order
from robustsched.plant.repair import waivers
from robustsched.plant.repair.conflicts import explain
from robustsched.plant.repair.incident import Incident, Promotions, key_of, meets, place_of
from robustsched.plant.repair.lost_work import cut_short
from robustsched.plant.repair.parameters import REPAIR, Policy
from robustsched.plant.repair.starts import HeadStart, head_start_of, placed_somehow
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.solvers.solve import solve_shop
from robustsched.shop.tables.layout import Layout
from robustsched.solving.run import Run


@frozen
class Settlement:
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

    def rerunning(self, order: str, tasks: frozenset[str]) -> "Settlement":
        return evolve(self, rerun={**self.rerun, order: tasks})


@frozen
class _Trial:
    """The orders that cannot wait, as if the others did not exist."""

    settlement: Settlement
    expansion: Expansion
    schedule: Schedule | None
    # Whether it is proven that there is no schedule.
    refuted: bool = False
    by_solver: bool = False

    @property
    def rows(self) -> tuple[Row, ...]:
        return self.expansion.rows(self.schedule or ())


def _urgent(settlement: Settlement) -> tuple[Situation, list[Order]]:
    plant, situation = settlement.incident.plan.problem, settlement.situation()
    names = {order for order, _ in situation.fixed}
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


def _try(settlement: Settlement, run: Run, *, doubtful: bool = False) -> _Trial:
    """Where a schedule is `doubtful`, the solver refutes sooner than the placing gives up."""
    expansion = Expansion(settlement.incident.plan.problem, *_urgent(settlement))
    patiently = not (doubtful and run.backend.starts_quickly)
    layout = Layout(expansion.shop)
    if (placed := placed_somehow(layout, len(expansion.orders), patiently=patiently)) is not None:
        return _Trial(settlement, expansion, placed)
    answer = solve_shop(expansion.shop, Goal({}), run)
    return _Trial(
        settlement, expansion, answer.solution, answer.complete and answer.solution is None, True
    )


def settle(
    incident: Incident, promotions: Promotions, policy: Policy, run: Run, *, give_up: bool = False
) -> Settlement | None:
    """None if these backups cannot be used. With `give_up`, a batch that was hit starts afresh."""
    bare = evolve(incident, held=frozenset(), kept_out=frozenset())
    trial = _Settler(Settlement(bare, promotions), policy, run).settle(give_up=give_up)
    if trial is None:
        return None
    if incident.held or incident.kept_out:
        trial = _with_pins_and_freeze(trial, incident, run)
    shop, schedule = trial.expansion.shop, trial.schedule
    assert schedule is not None
    if run.backend.limits_work and trial.by_solver:
        goal = Goal({Measure.LATENESS: 1, Measure.MOVES: trial.expansion.weight_scale})
        work = REPAIR.head_start_work
        better = solve_shop(shop, goal, run, schedule, work_limit=work, needs_proof=False)
        schedule = better.solution or schedule
    return evolve(trial.settlement, head_start=head_start_of(trial.expansion, schedule))


def _with_grace(run: Run) -> Run:
    return evolve(run, deadline=max(run.deadline, time.monotonic()) + REPAIR.settling_grace_seconds)


class _Settler:
    """A batch is restarted only as far as it must be, and a healthy one only on proof of that."""

    def __init__(self, start: Settlement, policy: Policy, run: Run) -> None:
        self.start, self.incident, self.policy, self.run = start, start.incident, policy, run
        self.patient = _with_grace(run)
        self.plant = start.incident.plan.problem
        self._carried = start.situation().allowances
        self._in_doubt = False

    def _ladder(self, order: str) -> tuple[list[frozenset[str]], int]:
        allowed = {(x.task, x.rule): x.by for x in self._carried if x.order == order}
        return self.incident.batch(order, self.start.promotions).ladder(allowed)

    def settle(self, *, give_up: bool) -> _Trial | None:
        ladders = {order: self._ladder(order) for order in sorted(self.incident.hit)}
        least = {order: sets[-1 if give_up else first] for order, (sets, first) in ladders.items()}
        best: _Trial | None = self._certain(evolve(self.start, rerun=least))
        if best and best.schedule is None and self.incident.plan.cleanups:
            self.start = evolve(self.start, incident=evolve(self.incident, cleanups_stay=False))
            best = self._certain(evolve(self.start, rerun=least))
        if best and best.schedule is None:
            running = (o.name for o in best.expansion.orders if self.incident.begun(o.name))
            ladders |= {order: self._ladder(order) for order in running}
            best = self._spare(ladders, give_up)
        if best is None:
            return None
        for order, (sets, _) in ladders.items():
            if order in self.policy.waive and best.settlement.rerun.get(order, sets[0]) != sets[0]:
                spared = best.settlement.rerunning(order, sets[0])
                best = self._least_waiver(spared, order, self.policy.waive[order]) or best
        healthy = (
            o for o, tasks in best.settlement.rerun.items() if tasks and o not in self.incident.hit
        )
        scrapped = tuple(self._scrapped(best.settlement, order) for order in healthy)
        return evolve(
            best, settlement=evolve(best.settlement, scrapped=scrapped, in_doubt=self._in_doubt)
        )

    def _certain(self, settlement: Settlement) -> _Trial:
        trial = _try(settlement, self.patient)
        if trial.schedule is None and not trial.refuted:
            raise NoPlanError(
                "The time ran out before it was known whether the running batches can be finished,"
                " and none is scrapped for lack of time. Raise --time-limit."
            )
        return trial

    def _spare(
        self, ladders: Mapping[str, tuple[list[frozenset[str]], int]], give_up: bool
    ) -> _Trial | None:
        """From all given up, each in turn: the healthy first, and of those the oldest."""
        hit, rows = self.incident.hit, self.incident.rows
        top = {order: sets[-1] for order, (sets, _) in ladders.items()}
        best = (
            self._certain(evolve(self.start, rerun={o: top[o] for o in top if o in hit}))
            if hit
            else None
        )
        waiting = sorted(top, key=lambda o: (o in hit, min(r.start for r in rows[o].values())))
        if best is None or best.schedule is None:
            best = self._certain(evolve(self.start, rerun=top))
        else:
            waiting = [order for order in waiting if order in hit]
        if best.schedule is None:
            return None
        for order in (each for each in waiting if not (give_up and each in hit)):
            sets, first = ladders[order]
            for tasks in sets[first:-1]:
                settlement = best.settlement.rerunning(order, tasks)
                if tasks or order in hit:
                    trial = _try(settlement, self.run.share(REPAIR.spare_share))
                else:
                    trial = self._certain(settlement)
                if trial.schedule is not None:
                    best = trial
                    break
                self._in_doubt |= not trial.refuted
        return best

    def _least_waiver(self, settlement: Settlement, order: str, most: int) -> _Trial | None:
        """First the least that serves for all of the order's rules, and then for each alone."""
        product = self.plant.recipe(order)
        run = _with_grace(self.run.share(REPAIR.waiver_share))
        run = evolve(run, deadline=min(run.deadline, self.patient.deadline))
        own = settlement.allowances

        def given(allowances: Sequence[Departure]) -> Settlement:
            return evolve(settlement, allowances=(*own, *allowances))

        def needed(trial: _Trial) -> list[Departure]:
            situation = trial.expansion.situation
            rows = {row.task: row for row in trial.rows if row.order == order and not row.backup}
            passed = waivers.excesses(product, rows)
            return [each for each in passed if not situation.has_begun((order, each.task))]

        def lowered(best: _Trial, high: int, allowing: Callable[[int], list[Departure]]) -> _Trial:
            # What the placing needed is often the least already.
            low, middle = 0, high - 1
            while low < high and not run.expired:
                trial = _try(given(allowing(middle)), run, doubtful=True)
                if trial.schedule is None:
                    low = middle + 1
                else:
                    best, high = trial, middle
                middle = (low + high) // 2
            return best

        def each_rule(by: int) -> list[Departure]:
            return list(waivers.every_rule(product, order, by))

        best = (
            self._certain(given(each_rule(most)))
            if order in self.policy.waive
            else _try(given(each_rule(most)), run)
        )
        if best.schedule is None:
            return None
        best = lowered(best, max((each.by for each in needed(best)), default=0), each_rule)
        for task, rule in [(each.task, each.rule) for each in needed(best)]:
            others = [each for each in needed(best) if (each.task, each.rule) != (task, rule)]
            high = max((x.by for x in needed(best) if (x.task, x.rule) == (task, rule)), default=0)

            def this_rule(
                by: int, rest: list[Departure] = others, key: tuple[str, str] = (task, rule)
            ) -> list[Departure]:
                return [*rest, Departure(order, *key, by)]

            best = lowered(best, high, this_rule)
        # The schedule must be one of the very shop that these allowances give.
        final = _try(given(needed(best)), self.patient)
        return final if final.schedule is not None else best

    def _scrapped(self, settlement: Settlement, order: str) -> Scrapped:
        plant, now = self.plant, self.incident.now
        rows = [self.incident.rows[order][task] for task in sorted(settlement.rerun[order])]
        units = tuple(dict.fromkeys(u.unit for row in rows for u in row.uses if u.end >= now))
        spared = settlement.rerunning(order, frozenset())
        if (saved := self._least_waiver(spared, order, self._longest_wait())) is not None:
            needed = saved.settlement.allowances[len(spared.allowances) :]
            if by := max((each.by for each in needed), default=0):
                found = {
                    row.task: row for row in saved.rows if row.order == order and not row.backup
                }
                passed = sorted((each for each in needed if each.by), key=lambda each: -each.by)
                reason = "; ".join(waivers.limit(plant, each, found) for each in passed[:2])
                return Scrapped(order, units, reason, f"{order}:{spell_length(by * plant.step)}")
        return Scrapped(order, units, self._reason(spared, rows), None)

    def _longest_wait(self) -> int:
        """By then all that is known to be in the way is over, and the others could be done."""
        plan, now = self.incident.plan, self.incident.now
        ends = [each.end for each in (*plan.down, *plan.paused)] + [row.end for row in plan.tasks]
        ends += [each.end for each in plan.outages]
        ends += [window.end for unit in self.plant.units for window in unit.unavailable]
        return 2 * max(1, max(ends, default=now) - now)

    def _reason(self, spared: Settlement, rows: Sequence[Row]) -> str:
        plant = self.plant
        for down in self.incident.plan.down:
            if down.end > self.incident.now and any(meets(row, down) for row in rows):
                when = format_time(plant, down.start)
                return f"it is still in {down.unit} when that goes down, at {when}"
        run = self.run.share(REPAIR.spare_share).within(REPAIR.reason_seconds)
        conflict = explain(plant, *_urgent(spared), run)
        if conflict.minimal:
            return "these cannot hold together: " + "; ".join(conflict.rules)
        return "it has no way to keep its rules; with a longer --time-limit, the rule is named"


def _with_pins_and_freeze(settled: _Trial, incident: Incident, run: Run) -> _Trial:
    """Pins hold or are refused. Of the frozen tasks as few as possible are let go."""
    plant, patient = incident.plan.problem, _with_grace(run)
    base = evolve(incident, cleanups_stay=settled.settlement.incident.cleanups_stay)
    pinned = evolve(base, held=frozenset(), kept_out=frozenset()).with_pins()

    def attempt(variant: Incident) -> _Trial:
        return _try(evolve(settled.settlement, incident=variant), patient)

    if (trial := attempt(base)).schedule is not None:
        return trial
    if (trial := attempt(pinned)).schedule is None:
        if not trial.refuted:
            raise NoPlanError("The time ran out before a plan with the pins was found.")
        conflict = explain(plant, *_urgent(trial.settlement), patient)
        raise InfeasibleError(
            "No plan keeps the pins; `replan --unpin` lifts one. These cannot hold together"
            + ("" if conflict.minimal else " (not proven minimal: some may play no part)")
            + ":",
            conflict.rules,
        )
    frozen_tasks = base.held - pinned.held
    for variant in _thawings(base, pinned, trial):
        with suppress(NoPlanError):
            return _fewest_thawed(
                evolve(settled.settlement, incident=variant), frozen_tasks, patient
            )
    return _warned(
        trial, "The freeze is lifted: no plan that keeps a part of it was found in time."
    )


def _thawings(base: Incident, pinned: Incident, settled: _Trial) -> Iterator[Incident]:
    """With no frozen task held: first none may come in, then those of running orders may."""
    running = {order.name for order in settled.expansion.orders}
    yield evolve(base, held=pinned.held)
    yield evolve(
        base, held=pinned.held, kept_out=frozenset(k for k in base.kept_out if k[0] not in running)
    )


def _fewest_thawed(settlement: Settlement, frozen_tasks: frozenset[TaskKey], run: Run) -> _Trial:
    incident = settlement.incident
    plant, everything = incident.plan.problem, evolve(incident, held=incident.held | frozen_tasks)
    _, orders = _urgent(evolve(settlement, incident=everything))
    situation = settlement.situation()
    planned = {key: row for key, row in situation.planned.items() if key in frozen_tasks}
    expansion = Expansion(plant, evolve(situation, planned=planned), orders)
    start = placed_somehow(Layout(expansion.shop), len(orders))
    share = run.share(REPAIR.spare_share)
    schedule = solve_shop(expansion.shop, Goal({Measure.MOVES: 1}), share, start).solution or start
    schedule = schedule or solve_shop(expansion.shop, Goal({}), run).solution
    if schedule is None:
        raise NoPlanError("No plan was found.")
    rows = (row for row in expansion.rows(schedule) if not row.backup and key_of(row) in planned)
    moved = [row for row in rows if place_of(row) != place_of(planned[key_of(row)])]
    held = evolve(everything, held=everything.held - set(map(key_of, moved)))
    trial = _try(evolve(settlement, incident=held), run)
    if trial.schedule is None:
        raise NoPlanError("No plan was found.")
    labels = listed(row.label for row in moved) or "tasks of the running orders into it"
    return _warned(trial, f"No plan keeps the freeze, so these may move: {labels}.")


def _warned(trial: _Trial, warning: str) -> _Trial:
    settlement = trial.settlement
    return evolve(trial, settlement=evolve(settlement, warnings=(*settlement.warnings, warning)))
