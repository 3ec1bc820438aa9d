"""The flat shop in CP-SAT. Each rule has the name of its twin in `models/shop.mzn`."""

from itertools import groupby, islice, pairwise, permutations

from ortools.sat.python import cp_model

from robustsched.shop.model import Schedule, Shop, task_of
from robustsched.shop.objectives import Goal, Measure, no_moves_yet
from robustsched.shop.presolve.capacities import cumulatives
from robustsched.shop.presolve.clock import Watch, unwatched
from robustsched.shop.presolve.disjunctions import Chain, Disjunctions, Slot, reserving
from robustsched.shop.presolve.modes import Hours
from robustsched.shop.solvers.cpsat.job import JobVariables, last_end
from robustsched.shop.solvers.cpsat.resources import Capacities
from robustsched.shop.solvers.cpsat.terms import Literal, Term, Terms
from robustsched.solving.backend import Values

# How many orders of uses of length 0 at one instant are tried for the hint.
_ORDERS_TRIED = 120


class ShopModel:
    """The CP-SAT model. The shop's bounds must be tightened first. `hint` sets every variable."""

    def __init__(
        self, shop: Shop, goal: Goal, hint: Schedule | None = None, watch: Watch = unwatched
    ) -> None:
        self.shop, self._watch = shop, watch
        self.disjunctions = Disjunctions(shop, Measure.CHANGEOVER_TIME in goal.measures, watch)
        self.terms = Terms()
        self.model = self.terms.model
        hours, regimes = Hours(shop), []
        self.jobs: list[JobVariables] = []
        for index, job in enumerate(shop.jobs):
            watch()
            regimes.append(hours.regimes(job))
            placement = hint[index] if hint else None
            self.jobs.append(JobVariables(self.terms, job, regimes[-1], placement, shop.losses))
        self._spans = {slot.index: self._span(slot) for slot in self.disjunctions.slots}
        self._on: dict[tuple[Slot, int], Literal] = {}
        self._intervals: dict[tuple[Slot, int, int], cp_model.IntervalVar] = {}
        for unit, slots in self.disjunctions.on_unit.items():
            rivals = self._around_fixed(unit, slots)
            self._no_overlap(unit, rivals)
            self._downtime(unit, rivals)
        self._changeover_times: list[Term] = []
        for chain in self.disjunctions.chains():
            self._sequence(chain)
        self._changeovers()
        self._precedences()
        self._pool_capacity()
        capacities = Capacities(self.terms, self.jobs, watch)
        for cumulative in cumulatives(shop, hours, regimes, watch):
            capacities.add(cumulative)
        self._move_budget()
        self._objective(goal)
        if hint is not None:
            self.terms.write_hints()

    def read(self, solver: Values) -> Schedule:
        return tuple(job.read(solver) for job in self.jobs)

    def _span(self, slot: Slot) -> tuple[Term, Term, Term]:
        """Start, length and end, room kept for switches included."""
        terms = self.terms
        if slot.job is None or slot.use is None:
            start, end = slot.earliest_start, slot.earliest_end
            return terms.constant(start), terms.constant(end - start), terms.constant(end)
        self._watch()
        use, job = slot.use, self.jobs[slot.job]
        start_term, end_term = job.times[use.start], job.times[use.end]
        if reserved := reserving(job.job, use):
            ends = [(end_term, self._present(slot))]
            ends += [(job.times[event], job.present[task_of(event)]) for event in reserved]
            end_term = terms.at_least(ends, slot.earliest_end, slot.latest_end)
        size = terms.length(start_term, end_term, slot.least_length, slot.greatest_length)
        return start_term, size, end_term

    def _takes(self, slot: Slot, unit: int) -> Literal:
        if slot.job is None or slot.use is None:
            return self.terms.true
        if (slot, unit) not in self._on:
            job = self.jobs[slot.job]
            self._on[slot, unit] = job.takes_any(slot.use.choice, slot.options_on[unit])
        return self._on[slot, unit]

    def _interval(self, slot: Slot, present: Literal, stretch: int = 0) -> cp_model.IntervalVar:
        key = slot, id(present.expression), stretch
        if key not in self._intervals:
            start, size, end = self._spans[slot.index]
            self._intervals[key] = self.terms.interval(
                start, size.plus(stretch), end.plus(stretch), present
            )
        return self._intervals[key]

    def _around_fixed(self, unit: int, slots: list[Slot]) -> list[Slot]:
        """Keeps uses clear of fixed ones by their domains. Returns those that can still meet."""
        if not self.disjunctions.around_fixed.get(unit):
            return slots
        terms, rivals, stretching = self.terms, [], False
        for slot in (each for each in slots if not each.fixed):
            self._watch()
            start, size, end = self._spans[slot.index]
            starts, takes = self.disjunctions.free_starts(unit, slot), self._takes(slot, unit)
            if not starts:
                terms.any_of(takes.negated())
                self._on[slot, unit] = terms.false
                continue
            rivals.append(slot)
            terms.inside(start, starts, takes)
            if size.high > slot.least_length:
                terms.inside(end.plus(-slot.least_length), starts, takes)
                # It must not stretch from one free span into another.
                stretching = stretching or len(starts) > 1
        return rivals + self.disjunctions.around_fixed[unit] if stretching else rivals

    def _no_overlap(self, unit: int, slots: list[Slot]) -> None:
        """Each use is stretched by the changeover that follows it in any case."""
        self._watch()
        if len(slots) > 1:
            gap = self.disjunctions.least_gap
            self.model.add_no_overlap(
                [self._interval(slot, self._takes(slot, unit), gap(unit, slot)) for slot in slots]
            )

    def _downtime(self, unit: int, slots: list[Slot]) -> None:
        """Apart from `_no_overlap`, because a changeover may run during downtime."""
        spans = self.disjunctions.downtime(unit)
        if spans and slots:
            fixed = self.model.new_fixed_size_interval_var
            intervals = [fixed(start, end - start, "") for start, end in spans]
            intervals += [
                self._interval(slot, self._takes(slot, unit))
                for slot in slots
                if slot.job is not None
            ]
            self.model.add_no_overlap(intervals)

    def _changeovers(self) -> None:
        crowded = self.disjunctions.crowded_units()
        for unit in crowded:
            self._changeovers_by_family(unit)
        for pair in self.disjunctions.pairs(beyond_least_gap=True, leaving_out=crowded):
            self._watch()
            first, second = pair.first, pair.second
            shared = [(self._takes(first, unit), self._takes(second, unit)) for unit in pair.units]
            shared = [(one, two) for one, two in shared if not (one.never or two.never)]
            if not shared:
                continue
            meet = any(one.hint and two.hint for one, two in shared)
            orders = []
            if pair.can_keep_order:
                orders.append(self._precedes(first, second, pair.gap, meet))
            if pair.can_swap:
                orders.append(self._precedes(second, first, pair.reverse_gap, meet))
            for one, two in shared:
                self.terms.any_of(one.negated(), two.negated(), *orders)

    def _changeovers_by_family(self, unit: int) -> None:
        """No use of a family meets the changeover to that family that trails each use.

        The changeovers may overlap each other, so each takes 1 of a capacity of which a use takes
        all. That grows with the uses times the families, where pairs grow with the uses squared.
        """
        terms, slots = self.terms, self.disjunctions.on_unit[unit]
        for family in sorted({slot.family for slot in slots}):
            self._watch()
            uses, trails = [], []
            for slot in slots:
                end, takes = self._spans[slot.index][2], self._takes(slot, unit)
                gap = self.shop.units[unit].gap(slot.family, family)
                if gap > self.disjunctions.least_gap(unit, slot):
                    trails.append(terms.interval(end, terms.constant(gap), end.plus(gap), takes))
                if slot.family == family:
                    uses.append(self._interval(slot, takes))
            if trails:
                amounts = [len(trails)] * len(uses) + [1] * len(trails)
                self.model.add_cumulative(uses + trails, amounts, len(trails))

    def _precedences(self) -> None:
        """In MiniZinc these are among the `lags`."""
        for job, before, next_job, after, least in self.shop.precedences:
            one, two = self.jobs[job], self.jobs[next_job]
            self.terms.only_if(
                one.times[before].expression + least <= two.times[after].expression,
                one.present[task_of(before)],
                two.present[task_of(after)],
            )

    def _precedes(self, first: Slot, second: Slot, gap: int, hint: bool) -> Literal:
        end, start = self._spans[first.index][2], self._spans[second.index][0]
        literal = self.terms.boolean(hint and end.hint + gap <= start.hint)
        self.terms.only_if(end.expression + gap <= start.expression, literal)
        return literal

    def _sequence(self, chain: Chain) -> None:
        """A circuit through the unit's uses. Node 0 comes before the first and after the last."""
        unit, slots = chain.unit, chain.slots
        taken = self._hinted_order(chain)
        node = {slot: number for number, slot in enumerate(slots, start=1)}
        hinted = set(pairwise([0, *(node[slot] for slot in taken), 0]))
        arcs = {(0, 0): self.terms.boolean(not taken)}
        for slot, number in node.items():
            arcs[number, number] = self._takes(slot, unit).negated()
            arcs[0, number] = self.terms.boolean((0, number) in hinted)
            arcs[number, 0] = self.terms.boolean((number, 0) in hinted)
            # Else the uses could form a loop of their own, where all have length 0.
            self.terms.any_of(arcs[0, 0].negated(), arcs[number, number])
        for first, second, gap in self.disjunctions.successions(chain):
            arc = node[first], node[second]
            arcs[arc] = self._precedes(first, second, gap, arc in hinted)
            if chain.counted and (time := self.shop.units[unit].gap(first.family, second.family)):
                self._changeover_times.append(arcs[arc].times(time))
        self.model.add_circuit([(*arc, literal.expression) for arc, literal in arcs.items()])
        for first, second in self.disjunctions.consecutive if chain.binding else ():
            if first in node and second in node:
                straight = arcs.get((node[first], node[second]), self.terms.false)
                elsewhere = (self._takes(slot, unit).negated() for slot in (first, second))
                self.terms.any_of(straight, *elsewhere)

    def _hinted_order(self, chain: Chain) -> list[Slot]:
        """The hint does not say in which order uses of length 0 stand at one instant."""
        unit = self.shop.units[chain.unit]

        def times(slot: Slot) -> tuple[int, int]:
            return self._spans[slot.index][0].hint, self._spans[slot.index][2].hint

        def fits(one: Slot, two: Slot) -> bool:
            pair = one.family, two.family
            return pair not in unit.forbidden and times(one)[1] + unit.gap(*pair) <= times(two)[0]

        taken = sorted((s for s in chain.slots if self._takes(s, chain.unit).hint), key=times)
        groups, order = [list(tied) for _, tied in groupby(taken, times)], list[Slot]()
        for tied, following in pairwise([*groups, []]):
            valid = (
                each
                for each in islice(permutations(tied), _ORDERS_TRIED if len(tied) > 1 else 0)
                if all(fits(*pair) for pair in pairwise([*order[-1:], *each]))
                and (not following or any(fits(each[-1], slot) for slot in following))
            )
            order += next(valid, tuple(tied))
        return order

    def _pool_capacity(self) -> None:
        """Redundant: a pool holds no more uses at once than it has units."""
        for size, members in self.disjunctions.pools():
            intervals = [self._interval(slot, self._present(slot), gap) for slot, gap in members]
            self.model.add_cumulative(intervals, [1] * len(intervals), size)

    def _present(self, slot: Slot) -> Literal:
        if slot.job is None or slot.use is None:
            return self.terms.true
        job = self.jobs[slot.job]
        return job.present[job.job.recipe.choices[slot.use.choice].task]

    def _move_budget(self) -> None:
        """`worst[n]` is the most moves that n losses cause among the cultures so far."""
        terms = self.terms
        worst = [terms.constant(moves) for moves in no_moves_yet(self.shop)]
        for job in self.jobs:
            for costs in job.switch_costs():
                worst = [
                    terms.at_least(
                        [(known, terms.true)]
                        + [
                            (terms.total([worst[losses - needed], moves]), terms.true)
                            for needed, moves in costs
                            if needed <= losses
                        ],
                        0,
                        self.shop.switch_moves,
                    )
                    for losses, known in enumerate(worst)
                ]

    def _objective(self, goal: Goal) -> None:
        values = {measure: self._measure(measure, goal.level) for measure in goal.measures}
        for measure, limit in goal.limits.items():
            self.model.add(measure.sign * values[measure].expression <= measure.sign * limit)
        cost = sum(w * each.sign * values[each].expression for each, w in goal.weights.items())
        if goal.ceiling is not None:
            self.model.add(cost <= goal.ceiling)
        if goal.weights:
            self.model.minimize(cost)

    def _measure(self, measure: Measure, level: int) -> Term:
        terms = self.terms
        if measure is Measure.CHANGEOVER_TIME:
            elsewhere = terms.constant(self.disjunctions.changeover_time_elsewhere())
            return terms.total([elsewhere, *self._changeover_times])
        if measure is Measure.MAKESPAN:
            return last_end(terms, self.jobs)
        parts = []
        for job in self.jobs:
            self._watch()
            parts += job.measure(measure, level)
        if measure.additive or not parts:
            return terms.total(parts)
        fewest = terms.integer(0, self.shop.losses, min(part.hint for part in parts))
        for part in parts:
            self.model.add(fewest.expression <= part.expression)
        return fewest
