"""Tests the definition of an (a,b) super-solution on a plan, whatever made the plan."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from itertools import combinations

from attrs import evolve

from robustsched.plant.check import check_plan
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.formulate import with_robustness
from robustsched.plant.outcomes import order_outcomes, total_lateness
from robustsched.plant.plan import PlantPlan, Row, Use
from robustsched.plant.recovery.damage import Loss
from robustsched.plant.recovery.underway import key_of
from robustsched.plant.repair.changes import change
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.switching import Switch, exact_switch, quick_switch
from robustsched.plant.results import Certificate, Play
from robustsched.plant.timelines import draws_of
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

# What a plan says of itself, and what `certify` finds out afresh.
CLAIMS = frozenset({"objective", "backup_switch"})

Losses = tuple[Row, ...]


def certify(plan: PlantPlan, run: Run, *, robust: tuple[int, int] | None = None) -> Certificate:
    wanted = with_robustness(plan.problem, robust).robustness
    certificate = Certificate(problem=plan.problem, a=wanted.a, b=wanted.b, holds=None)
    broken = tuple(each.message for each in check_plan(plan) if each.rule not in CLAIMS)
    if broken:
        return evolve(certificate, holds=False, counterexample=(), violations=broken)
    certifier = _Certifier(plan, wanted.a, wanted.b, run)
    holds, counterexample = certifier.verdict()
    return evolve(
        certificate,
        holds=holds,
        counterexample=None if counterexample is None else tuple(r.label for r in counterexample),
        playbook=tuple(map(certifier.play, certifier.cultures)),
        lateness=certifier.lateness,
    )


class _Certifier:
    """Losses in different orders are independent if their quick switches keep clear of each other.

    So each order's losses are solved once, and only the combinations that collide, or that add up
    to too many moves, go to a solver together.
    """

    def __init__(self, plan: PlantPlan, a: int, b: int, run: Run) -> None:
        self.plan, self.a, self.b, self.run = plan, a, b, run
        self.lateness = total_lateness(order_outcomes(plan))
        plant, now = plan.problem, plan.now or 0
        # A culture that ended before a repair's `now` is known to be clean.
        self.cultures = [
            row
            for row in sorted(plan.tasks, key=lambda row: row.end)
            if plant.recipe(row.order).task[row.task].culture and not row.backup and row.end >= now
        ]
        at_risk = set(map(key_of, self.cultures))
        self._copies: dict[str, list[Row]] = defaultdict(list)
        self._rows: dict[str, list[Row]] = defaultdict(list)
        for row in plan.tasks:
            self._rows[row.order].append(row)
            if key_of(row) in at_risk and row.end >= now:
                self._copies[row.order].append(row)
        shop = Expansion(plant).shop
        self._sequenced = {
            u.name for u, each in zip(plant.units, shop.units, strict=False) if each.sequenced
        }
        self._margin = max(
            (max(each.changeovers.values(), default=0) for each in shop.units), default=0
        )
        self._quick: dict[Losses, Switch | None] = {}
        self._exact: dict[Losses, Answer[Switch]] = {}
        self._footprints: dict[Losses, list[Use]] = {}

    def verdict(self) -> tuple[bool | None, Losses | None]:
        if (short := self._too_few_backups()) is not None:
            return False, short
        within_orders = [each for rows in self._copies.values() for each in self._subsets(rows)]
        verdict = self._test(sorted(within_orders, key=len))
        if verdict[0] is not True or self.a < 2:
            return verdict
        # An order whose switches change nothing cannot add to another's trouble...
        involved = {each[0].order for each in within_orders if not self._drop_in(each)}
        verdict = self._test(self._subsets([r for o in sorted(involved) for r in self._copies[o]]))
        if verdict[0] is not True or not self._exact:
            return verdict
        # ...unless a solver has moved its tasks or dropped its backups to make room.
        return self._test(self._subsets([row for rows in self._copies.values() for row in rows]))

    def _too_few_backups(self) -> Losses | None:
        copies = [
            tuple(row for row in self._rows[culture.order] if row.task == culture.task)
            for culture in self.cultures
        ]
        fewest = min(copies, key=len, default=None)
        return fewest if fewest is not None and len(fewest) <= self.a else None

    def _subsets(self, rows: Sequence[Row]) -> Iterator[Losses]:
        """Losing only backups calls for no repair, unless their units must then be cleaned."""
        for size in range(1, self.a + 1):
            for losses in combinations(rows, size):
                if self._matter(losses):
                    yield losses

    def _matter(self, losses: Losses) -> bool:
        plant = self.plan.problem
        return any(
            not row.backup
            or any(task.cleanup for task in plant.recipe(row.order).tasks)
            or any(plant.unit[unit].decontamination for unit in row.units)
            for row in losses
        )

    def _test(self, cases: Iterable[Losses]) -> tuple[bool | None, Losses | None]:
        for losses in cases:
            if self.run.expired:
                return None, None
            if not self._independent(losses):
                answer = self._solve(losses)
                if answer.solution is None:
                    return (False, losses) if answer.complete else (None, None)
        return True, None

    def _independent(self, losses: Losses) -> bool:
        by_order: dict[str, Losses] = {}
        for row in losses:
            by_order[row.order] = (*by_order.get(row.order, ()), row)
        parts = [each for each in by_order.values() if self._matter(each)]
        switches = [self._quick_switch(each) for each in parts]
        if None in switches or sum(len(each.moved) for each in switches if each) > self.b:
            return False
        return not any(
            one.unit == two.unit
            and (
                one.unit in self._sequenced
                or (one.start <= two.end + self._margin and two.start <= one.end + self._margin)
            )
            for first, second in combinations(parts, 2)
            for one in self._footprints[first]
            for two in self._footprints[second]
        )

    def _drop_in(self, losses: Losses) -> bool:
        switch = self._quick_switch(losses)
        return switch is not None and not switch.moved and not self._footprints[losses]

    def _incident(self, losses: Losses) -> Incident:
        return Incident.of_losses(self.plan, [Loss(row, row.end) for row in losses])

    def _quick_switch(self, losses: Losses) -> Switch | None:
        """Of losses within one order."""
        if losses not in self._quick:
            switch = self._quick[losses] = quick_switch(self._incident(losses), self.b)
            if switch is not None:
                self._footprints[losses] = list(self._footprint(losses, switch))
        return self._quick[losses]

    def _footprint(self, losses: Losses, switch: Switch) -> Iterator[Use]:
        """Room that the switch takes, and places on sequenced units that it may give up.

        A resource counts as a unit here: two switches that take it at one time may collide.
        """
        order = losses[0].order
        old = [use for row in self._rows[order] for use in row.uses]
        for row in switch.rows:
            for use in row.uses:
                if not any(
                    u.unit == use.unit and u.start == use.start and use.end <= u.end for u in old
                ):
                    yield use
            if (
                self.plan.problem.harvest_spacing
                and row.task == self.plan.problem.recipe(order).harvest
            ):
                yield Use("", row.end, row.end)
        yield from switch.aftermath
        for row in (*switch.moved, *switch.cleanups):
            for draw in draws_of(self.plan.problem, row):
                yield Use(draw.resource, draw.start, draw.end)
        used = {*losses, *switch.promotions.values()}
        moved = set(map(key_of, switch.moved))
        for row in self._rows[order]:
            if key_of(row) in moved or (row.backup and row not in used):
                yield from (use for use in row.uses if use.unit in self._sequenced)

    def _solve(self, losses: Losses) -> Answer[Switch]:
        if losses not in self._exact:
            self._exact[losses] = exact_switch(self._incident(losses), self.b, self.run)
        return self._exact[losses]

    def play(self, culture: Row) -> Play:
        play = Play(culture.order, culture.task, culture.end, repairable=None)
        losses = (culture,)
        if not any(row.backup and row.task == culture.task for row in self._rows[culture.order]):
            return evolve(play, repairable=False)
        if self.run.expired and losses not in self._quick:
            return play
        switch = self._quick_switch(losses) or self._solve(losses).solution
        if switch is None:
            return evolve(play, repairable=False if self._solve(losses).complete else None)
        old = {key_of(r): r for row in switch.moved for r in self._rows[row.order] if not r.backup}
        return evolve(
            play,
            repairable=True,
            backup=switch.promotions[key_of(culture)].backup,
            moves=tuple(change(old[key_of(row)], row) for row in switch.moved),
            lateness=self.lateness + switch.added_lateness,
        )
