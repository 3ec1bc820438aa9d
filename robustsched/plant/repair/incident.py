"""What has gone wrong with a plan, and the situation that this leaves to a search."""

from collections import defaultdict
from collections.abc import Collection, Iterator, Mapping, Sequence
from functools import cached_property

from attrs import evolve, frozen

from robustsched.plant.contents import Kind, flow_of
from robustsched.plant.expand.resources import Resources, spans_within
from robustsched.plant.expand.situation import EXTENDED, Situation, TaskKey, Wish
from robustsched.plant.plan import Departure, PlantPlan, Row, Upkeep
from robustsched.plant.problem import Amount, Material
from robustsched.plant.recovery.damage import Damage, Loss, Promotions
from robustsched.plant.recovery.excesses import excesses
from robustsched.plant.recovery.lost_work import cut_short, fits_recipe, pending_cleanups
from robustsched.plant.recovery.underway import (
    earliest_spans,
    is_in_begun_hold,
    key_of,
    remade_supplies,
)
from robustsched.plant.recovery.upkeep import begun_upkeep


@frozen
class Incident(Damage):
    """News that is dealt with together.

    The plan lists all disruptions but the losses already. It may well break rules: that is what
    there is to mend.
    """

    # Whether anything but losses has happened, and whether begun work may depart from its recipe.
    disturbed: bool = False
    irregular: bool = False
    added: frozenset[str] = frozenset()
    # Tasks that must stay where they are, and those that may not start before a freeze ends.
    held: frozenset[TaskKey] = frozenset()
    kept_out: frozenset[TaskKey] = frozenset()
    frozen_until: int = 0
    wishes: tuple[Wish, ...] = ()
    freezes_upkeep: bool = False
    cleanups_stay: bool = True
    # What orders are planned without, and how much more than its capacity each store may hold.
    lacking: tuple[tuple[tuple[str, str], Amount], ...] = ()
    cleanups_lack: tuple[tuple[str, Amount], ...] = ()
    more_room: tuple[tuple[str, Amount | None], ...] = ()
    # Whether a task that goes without is kept from starting sooner than it was to.
    awaits_purchases: bool = True
    # For triage: how much longer than its recipe it takes to make an intermediate again.
    remaking_delay: int = 0

    @staticmethod
    def of_losses(plan: PlantPlan, losses: Collection[Loss]) -> "Incident":
        """A lost backup calls for no action, so the past ends with the first other loss."""
        times = [loss.found for loss in losses if not loss.row.backup]
        now = min(times) if times else max(each.found for each in losses)
        return Incident(plan, now, tuple(losses)).traced().with_pins()

    def with_pins(self) -> "Incident":
        pins = set(self.plan.pinned)
        rows = (row for row in self.plan.tasks if row.order in pins or row.label in pins)
        held = (key_of(row) for row in (rows if pins else ()) if not self.has_begun(row))
        return evolve(self, held=self.held | frozenset(held))

    @property
    def last_found(self) -> int:
        return max([self.now, *(loss.found for loss in self.losses)])

    @cached_property
    def running(self) -> list[str]:
        """The orders that have begun and are not over, the oldest first."""
        rows = (each.values() for order, each in self.rows.items() if self.begun(order))
        spans = (
            (min(row.start for row in own), row.order)
            for own in rows
            for row in own
            if row.end >= self.now or row.order in self.hit or not self.has_begun(row)
        )
        return [order for _, order in sorted(set(spans))]

    @cached_property
    def upkeep_begun(self) -> list[Upkeep]:
        plan = self.plan
        cleanups = (row for row in plan.cleanups if row.start < self.now)
        return begun_upkeep(
            plan, self.now, (*filter(self.has_begun, plan.tasks), *plan.lost, *cleanups)
        )

    @cached_property
    def _is_begun_upkeep(self) -> frozenset[Upkeep]:
        return frozenset(self.upkeep_begun)

    def situation(
        self,
        promotions: Promotions,
        rerun: Collection[TaskKey] = (),
        allowances: Sequence[Departure] = (),
        *,
        may_flag: bool = False,
        stand_dirty: bool = False,
    ) -> Situation:
        """`rerun` are tasks that have begun and are discarded, besides the lost ones."""
        plan, now = self.plan, self.now
        gone = {loss.row.label for loss in self.losses if loss.row.backup}
        replaced = {*self.lost_tasks, *rerun, *promotions}
        fixed: dict[TaskKey, Row] = dict(promotions)
        planned: dict[TaskKey, Row] = {}
        copies: dict[TaskKey, list[Row]] = defaultdict(list)
        for row in plan.tasks:
            key = row.order, row.task
            if row.backup:
                if row != promotions.get(key) and not (gone and row.label in gone):
                    copies[key].append(row)
            elif key in replaced:
                continue
            elif self.has_begun(row) or key in self.held or key in self._interrupted:
                fixed[key] = row
            elif not self.irregular or fits_recipe(plan.problem, row):
                planned[key] = row
        restarted = {order for order, _ in (*rerun, *promotions)}
        afresh = {
            o for o, task in rerun if flow_of(plan.problem.recipe(o)).kind[task] > Kind.SUPPLY
        }
        interrupted = frozenset(key for key in self._interrupted if key[0] not in restarted)
        for key in self._interrupted - interrupted - self.held:
            planned[key] = fixed.pop(key)
        lost = self.lost_work(promotions, rerun)
        not_before, not_after = self._around_pauses(fixed)
        for key in self.kept_out:
            not_before[key] = max(self.frozen_until, not_before.get(key, 0))
        for key in self._unsupplied() & planned.keys():
            not_before[key] = max(planned[key].start, not_before.get(key, 0))
        overtime = self._overtime(fixed, not_before)
        # An overrun is news of one batch's run, and so it lapses as that batch's waivers do.
        overruns = [
            each
            for each in plan.overruns
            if (key := (each.order, each.task)) not in replaced
            if key in fixed or each.order not in afresh
        ]
        situation = Situation(
            upkeep_begun=self.upkeep_begun,
            upkeep_planned=[row for row in plan.upkeep if row not in self._is_begun_upkeep],
            pinned_upkeep=frozenset(plan.pinned),
            upkeep_frozen_until=self.frozen_until * self.freezes_upkeep,
            now=now,
            fixed=fixed,
            planned=planned,
            started=self.at_now,
            interrupted=interrupted,
            new_backups_from=self.last_found,
            booked=(*plan.lost, *lost.rows, *(row for row in plan.cleanups if row.start < now)),
            unit_states=plan.unit_states,
            cleanups=(*pending_cleanups(plan, now, stay=self.cleanups_stay), *lost.cleanups),
            down=plan.down,
            paused=plan.paused,
            outages=plan.outages,
            overruns=overruns,
            overtime={unit: until for (_, unit), until in overtime.items()},
            allowances=(*self.carried_over(afresh), *allowances),
            stand_dirty=stand_dirty,
            remade=remade_supplies(plan.problem, (*plan.lost, *lost.rows)),
            not_before=not_before,
            not_after=not_after,
            wishes=self.wishes,
            rigid=self._pinned_orders()
            | {each.order for each in self.wishes}
            | {order for order, _ in (*overtime, *interrupted, *not_after)}
            # Its limit holds again once it is in time, and a switch must not pass that.
            | {flag.order for flag in plan.flagged},
            irregular=self.irregular or bool(plan.deviations or plan.paused),
            waived=frozenset((flag.order, flag.limit) for flag in plan.flagged),
            may_flag=may_flag,
            keep_margins=self.added,
            materials=self._materials(replaced, fixed),
            lacking=dict(self.lacking),
            cleanups_lack=dict(self.cleanups_lack),
        )
        return self._with_backups(situation, copies, replaced)

    def _unsupplied(self) -> set[TaskKey]:
        return {
            (order, task.name)
            for (order, material), _ in (self.lacking if self.awaits_purchases else ())
            for task in self.plan.problem.recipe(order).tasks
            if material in dict(task.consumes)
        }

    def _materials(
        self, replaced: Collection[TaskKey], fixed: Mapping[TaskKey, Row]
    ) -> tuple[Material, ...]:
        if not self.plan.problem.materials:
            return ()
        ended = (x for x in fixed.values() if self.has_begun(x) and x.end <= self.now)
        left = self.ledger(replaced).left(self.plan, self.now, (evolve(x, backup=0) for x in ended))
        room = dict(self.more_room)
        return tuple(
            each
            if each.name not in room
            else evolve(each, capacity=None if more is None else (each.capacity or 0) + more)
            for each in left
            for more in [room.get(each.name)]
        )

    def _with_backups(
        self,
        situation: Situation,
        copies: Mapping[TaskKey, Sequence[Row]],
        replaced: Collection[TaskKey],
    ) -> Situation:
        """Those of a culture that is over and has been passed on are only a record."""
        plant, now = self.plan.problem, self.now
        backups, spent, thrown_away = {}, {}, list[Row]()
        for key, culture in situation.fixed.items():
            product = plant.recipe(key[0])
            if culture.end < now and product.task[key[1]].culture and key not in replaced:
                passed_on = (
                    situation.has_begun((key[0], t)) for t in flow_of(product).later[key[1]]
                )
                rows = copies.get(key, ())
                if not rows or (
                    all(passed_on) and all(self._is_over(situation, row) for row in rows)
                ):
                    spent[key] = sorted(rows, key=lambda row: row.backup)
        for key in copies.keys() - spent.keys():
            rows = sorted(copies[key], key=lambda row: row.backup)
            stale = [r for r in rows if self.is_thrown_away(r) and not self._is_over(situation, r)]
            backups[key] = [row for row in rows if row not in stale]
            thrown_away += [cut_short(row, now) for row in stale]
        booked = (*situation.booked, *sorted(thrown_away, key=lambda row: row.label))
        return evolve(situation, backups=backups, spent_backups=spent, booked=booked)

    def _is_over(self, situation: Situation, row: Row) -> bool:
        positions = range(len(row.uses))
        return row.end < self.now and all(
            situation.is_over(self.plan.problem, row, at) for at in positions
        )

    def _pinned_orders(self) -> frozenset[str]:
        pins = set(self.plan.pinned)
        rows = (row for order, task in self.held if (row := self.rows[order].get(task)))
        return frozenset(row.order for row in rows if row.order in pins or row.label in pins)

    def carried_over(self, restarted: Collection[str] = ()) -> Iterator[Departure]:
        """The waivers that earlier repairs gave to tasks which are still to come."""
        for each in self.plan.waivers:
            row = (
                None
                if each.rule in ("maintenance", "storage", "draw")
                else self.rows[each.order].get(each.task)
            )
            wanted = each.rule != "unavailable" and each.order not in restarted
            if not (wanted and row and not self.has_begun(row)):
                continue
            product, rows = self.plan.problem.recipe(each.order), self.rows[each.order]
            yield each
            if each.rule == "link" and product.extension(each.task):
                passed = excesses(product, rows)
                yield from (x for x in passed if (x.task, x.rule) == (each.task, EXTENDED))

    @cached_property
    def _interrupted(self) -> frozenset[TaskKey]:
        """Tasks still to begin in a unit that their batch is in, and that a pause will stop.

        One whose crew or utility would not last that much longer waits for the pause to end.
        """
        plan, now, found = self.plan, self.now, list[Row]()
        for row in plan.tasks if plan.paused else ():
            is_stopped = row.pauses and row.start >= now
            if is_stopped and is_in_begun_hold(plan, row, self.rows[row.order], now):
                begun = filter(self.has_begun, plan.tasks)
                if Resources(plan.problem, plan.outages).fits(row, [*begun, *found]):
                    found.append(row)
        return frozenset(map(key_of, found))

    def _holds(self, fixed: Mapping[TaskKey, Row]) -> Iterator[tuple[Row, int]]:
        """The uses that have begun and may not be over, each as its row and its position."""
        for row in fixed.values():
            for position, use in enumerate(row.uses):
                if use.end >= self.now and self.has_begun(row):
                    yield row, position

    def _around_pauses(
        self, fixed: Mapping[TaskKey, Row]
    ) -> tuple[dict[TaskKey, int], dict[TaskKey, int]]:
        """A task in a unit that its batch holds already stays on its side of that unit's pause.

        A cleaning may take either side.
        """
        not_before: dict[TaskKey, int] = {}
        not_after: dict[TaskKey, int] = {}
        pauses = [each for each in self.plan.paused if each.end > self.now]
        for holder, position in self._holds(fixed) if pauses else ():
            flow = flow_of(self.plan.problem.recipe(holder.order))
            for pause in (each for each in pauses if each.unit == holder.units[position]):
                for task, row in self.rows[holder.order].items():
                    key = key_of(row)
                    is_inside = (holder.task, position) in flow.holds_around[task]
                    is_settled = key in fixed and (self.has_begun(row) or key in self._interrupted)
                    if is_settled or not is_inside or flow.kind[task] is Kind.CLEANING:
                        continue
                    if self.now <= row.start and row.end <= pause.start:
                        not_after[key] = min(pause.start, not_after.get(key, pause.start))
                    else:
                        not_before[key] = max(pause.end, not_before.get(key, 0))
        return not_before, not_after

    def _overtime(
        self, fixed: Mapping[TaskKey, Row], not_before: Mapping[TaskKey, int]
    ) -> dict[tuple[str, str], int]:
        """By order and unit: the end of the unavailable hours that its work runs into."""
        plan, found = self.plan, {}
        excused = {
            (x.order, x.task) for x in (*plan.waivers, *plan.deviations) if x.rule == "unavailable"
        }
        for row, position in self._holds(fixed) if self.disturbed or excused else ():
            use, product = row.uses[position], plan.problem.recipe(row.order)
            if row.backup or not (windows := plan.problem.unit[use.unit].unavailable):
                continue
            until = product.task[row.task].needs[position].until or row.task
            floors = {t: max(self.now, not_before.get((row.order, t), 0)) for t in product.task}
            end = max(row.end, earliest_spans(product, self.begun(row.order), floors)[until][1])
            end = max(end, use.end) if key_of(row) in excused else end
            if met := spans_within(windows, self.now, end):
                longest = sum(window.end - window.start for window in windows)
                found[row.order, use.unit] = spans_within(windows, met[-1][0], end + longest)[0][1]
        return found
