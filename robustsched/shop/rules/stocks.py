"""Stocks: every draw is fed by lots that have come and have not expired, and the store holds all.

Each of the three is a cumulative over what has happened and what is still to happen. That is exact
if lots expire in the order in which they come. Otherwise each pair of lot and draw has an amount.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import reduce
from itertools import combinations
from typing import NamedTuple

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.model import Flow, Movement, Shop, Stock, task_of
from robustsched.shop.rules.encoding.tables import Tables
from robustsched.shop.rules.encoding.terms import Literal, Term, Terms
from robustsched.shop.rules.encoding.variables import Variables
from robustsched.shop.stocks import Allocation, allocate


class _Entry(NamedTuple):
    """A lot or a draw, with the bounds on its time. One that is fixed has no job and no flow."""

    bounds: Movement
    job: int = 0
    flow: Flow | None = None


class _Account:
    """All that may come into one stock, or go out of it."""

    def __init__(self, stock: Stock, entries: Sequence[_Entry]) -> None:
        self.capacity, self.entries = stock.capacity, entries
        self.bounds = bounds = [each.bounds for each in entries]
        self.lots = [number for number, each in enumerate(bounds) if each.amount > 0]
        self.draws = [number for number, each in enumerate(bounds) if each.amount < 0]
        # After all that happens. What keeps until then never expires.
        self.end = 1 + max(each.latest for each in bounds)
        self.perishable = {lot for lot in self.lots if bounds[lot].expires < self.end}

    def life(self, lot: int) -> int:
        return min(self.bounds[lot].life, self.end)

    def pairs(self) -> list[tuple[int, int]]:
        """Of a lot and a draw that it may feed. Empty if the cumulatives are exact."""
        if not self.perishable or self._is_first_in_first_out():
            return []
        bounds = self.bounds
        return [
            (lot, draw)
            for lot in self.lots
            for draw in self.draws
            if bounds[lot].soonest <= bounds[draw].latest
            and bounds[draw].soonest <= bounds[lot].gone
        ] or [(self.lots[0], draw) for draw in self.draws]

    def _is_first_in_first_out(self) -> bool:
        def comes_first(one: Movement, two: Movement) -> bool:
            return one.latest <= two.soonest and min(one.gone, self.end) <= two.expires

        for bounds, _, flow in self.entries:
            if flow.switched if flow else bounds.soonest < bounds.latest:
                return False
        lots = {self.bounds[lot]._replace(amount=1) for lot in self.lots}
        return len({each.life for each in lots}) == 1 or all(
            one.life == two.life or comes_first(one, two) or comes_first(two, one)
            for one, two in combinations(lots, 2)
        )


def _accounts(shop: Shop) -> Iterator[_Account]:
    entries = [[_Entry(each) for each in stock.movements] for stock in shop.stocks]
    for index, job in enumerate(shop.jobs if entries else ()):
        for flow in job.recipe.flows:
            if events := [x for x in flow.events if job.presence(task_of(x)) is not False]:
                soonest, latest = (
                    min(job.earliest[x] for x in events),
                    max(job.latest[x] for x in events),
                )
                bounds = Movement(flow.amount, soonest, latest, shop.stocks[flow.stock].shelf_life)
                own = Flow(events[0], flow.stock, flow.amount, tuple(events[1:]))
                entries[flow.stock].append(_Entry(bounds, index, own))
    return (_Account(*each) for each in zip(shop.stocks, entries, strict=True) if each[1])


class _Timed(NamedTuple):
    present: Literal
    soonest: Term
    latest: Term


def _timed(variables: Variables, entry: _Entry) -> _Timed:
    terms, (bounds, index, flow) = variables.terms, entry
    if flow is None:
        return _Timed(terms.true, terms.constant(bounds.soonest), terms.constant(bounds.latest))
    job = variables.jobs[index]
    times = [job.times[flow.event]]
    for event in flow.switched:
        present, other = job.present[task_of(event)], job.times[event]
        hint = other.hint if present.hint else times[0].hint
        times.append(terms.integer(bounds.soonest, bounds.latest, hint))
        terms.only_if(times[-1].expression == other.expression, present)
        terms.only_if(times[-1].expression == times[0].expression, present.negated())
    present = job.present[task_of(flow.event)]
    return _Timed(present, reduce(terms.minimum, times), reduce(terms.maximum, times))


def cpsat(variables: Variables) -> None:
    for account in _accounts(variables.shop):
        variables.watch()
        _Stock(
            variables.terms, account, [_timed(variables, x) for x in account.entries]
        ).constrain()


class _Stock:
    def __init__(self, terms: Terms, account: _Account, timed: Sequence[_Timed]) -> None:
        self.terms, self.account, self.timed = terms, account, timed
        self.amounts = [abs(each.amount) for each in account.bounds]
        self.zero, self.end = terms.constant(0), terms.constant(account.end)
        self.hinted = self._hinted_allocation() if account.perishable else Allocation()
        self.heights = [terms.constant(amount) for amount in self.amounts]
        used = defaultdict[int, int](int)
        for (lot, _), amount in self.hinted.items():
            used[lot] += amount
        for lot in account.lots if account.perishable else ():
            self.heights[lot] = terms.integer(0, self.amounts[lot], used[lot])

    def _hinted_allocation(self) -> Allocation:
        hinted = [
            Movement(x.amount * at.present.hint, at.soonest.hint, at.latest.hint, x.life)
            for x, at in zip(self.account.bounds, self.timed, strict=True)
        ]
        return allocate(hinted, self.account.capacity) or Allocation()

    def constrain(self) -> None:
        terms, account, timed, used = self.terms, self.account, self.timed, self.heights
        parts = [timed[draw].present.times(self.amounts[draw]) for draw in account.draws]
        most, total = sum(self.amounts[draw] for draw in account.draws), terms.total(parts)
        drawn = terms.integer(
            sum(self.amounts[d] for d in account.draws if timed[d].present.always), most, total.hint
        )
        terms.only_if(drawn.expression == total.expression)
        supply = terms.constant(sum(self.amounts[lot] for lot in account.lots))
        if account.perishable:
            terms.only_if(sum(used[lot].expression for lot in account.lots) == drawn.expression)
            supply = drawn
        to_come = [(lot, self.zero, timed[lot].latest, used[lot]) for lot in account.lots]
        made = [(draw, timed[draw].soonest, self.end, used[draw]) for draw in account.draws]
        self._cumulative([*to_come, *made], supply)
        to_be_made = [(draw, self.zero, timed[draw].latest, used[draw]) for draw in account.draws]
        if account.perishable:
            after = terms.constant(2 * account.end)
            expired = [
                (lot, timed[lot].soonest.plus(account.life(lot)), after, used[lot])
                for lot in account.perishable
            ]
            self._cumulative([*expired, *to_be_made], drawn)
            self._pair()
        if account.capacity is not None:
            self._cumulative([*self._stored(), *to_be_made], drawn.plus(account.capacity))

    def _stored(self) -> Iterator[tuple[int, Term, Term, Term]]:
        terms, account = self.terms, self.account
        for lot in account.lots:
            at, whole = self.timed[lot], terms.constant(self.amounts[lot])
            if lot in account.perishable:
                waste = terms.offset(whole, self.heights[lot], -1)
                yield lot, at.soonest, at.latest.plus(account.life(lot)), waste
            yield (
                lot,
                at.soonest,
                self.end,
                self.heights[lot] if lot in account.perishable else whole,
            )

    def _cumulative(self, bars: Sequence[tuple[int, Term, Term, Term]], capacity: Term) -> None:
        terms = self.terms
        intervals = [
            terms.interval(start, terms.length(start, end, 0, NO_LIMIT), end, self.timed[n].present)
            for n, start, end, _ in bars
        ]
        terms.model.add_cumulative(intervals, [x[3].expression for x in bars], capacity.expression)

    def _pair(self) -> None:
        terms, timed, pairs = self.terms, self.timed, self.account.pairs()
        shares: list[list[Term]] = [[] for _ in timed]
        for lot, draw in pairs:
            hint, most = self.hinted[lot, draw], min(self.amounts[lot], self.amounts[draw])
            share, feeds = terms.integer(0, most, hint), terms.boolean(hint > 0)
            expires = timed[lot].soonest.plus(self.account.life(lot))
            terms.only_if(share.expression == 0, feeds.negated())
            terms.only_if(share.expression > 0, feeds)
            terms.only_if(timed[lot].latest.expression <= timed[draw].soonest.expression, feeds)
            terms.only_if(timed[draw].latest.expression <= expires.expression, feeds)
            shares[lot].append(share)
            shares[draw].append(share)
        for own, at, height in zip(shares, timed, self.heights, strict=True) if pairs else ():
            terms.only_if(terms.total(own).expression == height.expression, at.present)
            terms.only_if(terms.total(own).expression == 0, at.present.negated())


def minizinc(tables: Tables) -> None:
    tables.declare(
        stock="flows capacity end",
        flow="amount event switched soonest latest life perishable shares",
        share="lot draw",
    )
    for account in _accounts(tables.shop):
        tables.watch()
        first = tables.size("flow") + 1
        shares: list[set[int]] = [set() for _ in account.entries]
        for lot, draw in account.pairs():
            shares[lot].add(number := tables.row("share", first + lot, first + draw))
            shares[draw].add(number)
        for at, (bounds, index, flow) in enumerate(account.entries):
            events = [tables.jobs[index].event(each) for each in flow.events] if flow else [0]
            times = bounds.soonest, bounds.latest, account.life(at), at in account.perishable
            tables.row("flow", bounds.amount, events[0], set(events[1:]), *times, shares[at])
        capacity = -1 if account.capacity is None else account.capacity
        tables.row("stock", set(range(first, first + len(shares))), capacity, account.end)
    tables.state_sizes("flow", "share")
