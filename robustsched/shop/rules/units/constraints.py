"""Units in CP-SAT."""

from itertools import groupby, islice, pairwise, permutations
from typing import Any

from robustsched.shop.model import task_of
from robustsched.shop.objectives import Measure
from robustsched.shop.rules.encoding.terms import Literal, Term
from robustsched.shop.rules.encoding.variables import Succession, Variables
from robustsched.shop.rules.units.presolve import Chain, Disjunctions, Slot, reserving

# How many orders of uses of length 0 at one instant are tried for the hint.
_ORDERS_TRIED = 120


def cpsat(variables: Variables) -> None:
    _Units(variables).constrain()


class _Units:
    def __init__(self, variables: Variables) -> None:
        self.shop, self.jobs, self._watch = variables.shop, variables.jobs, variables.watch
        self.terms, self.model = variables.terms, variables.model
        self._successions = variables.successions
        self._counts_changeovers = Measure.CHANGEOVER_TIME in variables.goal.measures
        self._changeover_times = variables.parts[Measure.CHANGEOVER_TIME]
        self.disjunctions = Disjunctions(self.shop, self._counts_changeovers, self._watch)
        self._spans = {slot.index: self._span(slot) for slot in self.disjunctions.slots}
        self._on: dict[tuple[Slot, int], Literal] = {}
        self._intervals: dict[tuple[Slot, int, int], Any] = {}

    def constrain(self) -> None:
        for unit, slots in self.disjunctions.on_unit.items():
            rivals = self._around_fixed(unit, slots)
            self._no_overlap(unit, rivals)
            self._downtime(unit, rivals)
        for chain in self.disjunctions.chains():
            self._sequence(chain)
        self._changeovers()
        self._pool_capacity()
        if self._counts_changeovers:
            elsewhere = self.disjunctions.changeover_time_elsewhere()
            self._changeover_times.append(self.terms.constant(elsewhere))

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

    def _present(self, slot: Slot) -> Literal:
        if slot.job is None or slot.use is None:
            return self.terms.true
        job = self.jobs[slot.job]
        return job.present[job.job.recipe.choices[slot.use.choice].task]

    def _interval(self, slot: Slot, present: Literal, stretch: int = 0) -> Any:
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
            intervals = [self.terms.fixed_interval(*span) for span in spans]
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
            if chain.binding and second.preparations and self.shop.units[unit].has_upkeep:
                free = self._spans[first.index][2]
                self._successions.append(Succession(unit, first, second, arcs[arc], free))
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
