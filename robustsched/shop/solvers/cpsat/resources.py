"""The rule `capacities` in CP-SAT."""

from collections.abc import Sequence
from typing import NamedTuple

from ortools.sat.python import cp_model

from robustsched.shop.calendar import Span
from robustsched.shop.model import end_of, start_of
from robustsched.shop.presolve.capacities import Cumulative, Draw, amounts_of
from robustsched.shop.presolve.clock import Watch
from robustsched.shop.presolve.modes import fixed_cut
from robustsched.shop.solvers.cpsat.job import JobVariables
from robustsched.shop.solvers.cpsat.terms import Literal, Term, Terms


class _Part(NamedTuple):
    """When a demand counts, pauses included, and the least and greatest length of that."""

    start: Term
    end: Term
    shortest: int
    longest: int


class _Cycle(NamedTuple):
    """From the `first` window on, each comes again `size` windows and one `period` later."""

    first: int
    size: int
    period: int


# Fewer windows than this are simply listed, and no longer cycle is looked for.
_FEW_WINDOWS = 32


def _cycle(windows: Sequence[Span], segments: int) -> _Cycle | None:
    """The one that leaves fewest to list. The last window may be cut short by the task's end."""
    whole, cycles = windows[:-1], []
    for size in range(1, _FEW_WINDOWS if len(whole) > _FEW_WINDOWS else 0):
        period, first = whole[-1][0] - whole[-1 - size][0], len(whole) - size
        while first and whole[first - 1 + size] == tuple(x + period for x in whole[first - 1]):
            first -= 1
        opens, closes = (each + period for each in windows[-1 - size])
        fits = opens == windows[-1][0] and closes >= windows[-1][1]
        if fits and first + 2 * size + segments <= len(whole):
            cycles.append(_Cycle(first, size, period))
    return min(cycles, key=lambda each: each.first + each.size, default=None)


class Capacities:
    def __init__(self, terms: Terms, jobs: list[JobVariables], watch: Watch) -> None:
        self._terms, self._jobs, self._watch = terms, jobs, watch
        self._made: dict[Draw, list[tuple[cp_model.IntervalVar, Term]]] = {}

    def add(self, cumulative: Cumulative) -> None:
        intervals, amounts = [], []
        for start, end, amount in cumulative.fillers:
            intervals.append(self._terms.model.new_fixed_size_interval_var(start, end - start, ""))
            amounts.append(amount)
        for draw in cumulative.draws:
            if draw not in self._made:
                self._watch()
                self._made[draw] = self._segments(draw)
            for interval, taken in self._made[draw]:
                intervals.append(interval)
                amounts.append(taken.expression)
        self._terms.model.add_cumulative(intervals, amounts, cumulative.capacity)

    def _segments(self, draw: Draw) -> list[tuple[cp_model.IntervalVar, Term]]:
        terms, job = self._terms, self._jobs[draw.job]
        demand = job.recipe.demands[draw.demand]
        present = job.present[demand.task]
        if draw.regime is not None:
            present = job.in_regime[demand.task][draw.regime]
        picks = {0: present} if demand.choice is None else job.picks[demand.choice]
        amount = terms.selected([(a, picks[o]) for o, a in amounts_of(job.job, demand).items()])
        part = self._part(job, draw.demand)
        if demand.beyond is not None:
            later = terms.maximum(part.start, self._part(job, demand.beyond).end)
            part = _Part(terms.minimum(later, part.end), part.end, 0, part.longest)
        parts = self._between_pauses(draw, part, present) if draw.windows else [part]
        return [
            (terms.interval(start, terms.length(start, end, *lengths), end, present), amount)
            for start, end, *lengths in parts
        ]

    def _part(self, job: JobVariables, number: int) -> _Part:
        terms, demand = self._terms, job.recipe.demands[number]
        task = job.recipe.tasks[demand.task]
        start, end = job.times[start_of(demand.task)], job.times[end_of(demand.task)]
        shortest, longest = job.lengths[demand.task]
        if not demand.partial:
            return _Part(start, end, shortest, longest)
        if demand.task in job.in_mode:
            cut = terms.selected([(m.cuts[number], on) for m, on in job.in_mode[demand.task]])
        else:
            cut = terms.constant(fixed_cut(job.job, demand))
        if demand.first is not None:
            return _Part(start, terms.offset(start, cut, 1), cut.low, cut.high)
        if task.pausable:
            lengths = max(0, shortest - cut.high), max(0, longest - cut.low)
            return _Part(terms.offset(start, cut, 1), end, *lengths)
        return _Part(terms.offset(end, cut, -1), end, cut.low, cut.high)

    def _between_pauses(self, draw: Draw, part: _Part, present: Literal) -> list[_Part]:
        """The part's share of the window in which the task starts, and of each of the next."""
        terms, job = self._terms, self._jobs[draw.job]
        start = job.times[start_of(job.recipe.demands[draw.demand].task)]
        count = len(draw.windows) - draw.segments + 1
        hint = sum(closes <= start.hint for _, closes in draw.windows[: count - 1])
        shift = terms.constant(0)
        if cycle := _cycle(draw.windows[:count], draw.segments):
            # A model of months would be too large to presolve if it listed every night.
            most, count = (count - 1 - cycle.first) // cycle.size, cycle.first + cycle.size
            turns = terms.integer(0, most, max(0, hint - cycle.first) // cycle.size)
            hint -= turns.hint * cycle.size
            shift = Term(*(each * cycle.period for each in turns))
            repeats = terms.boolean(turns.hint > 0)
            terms.only_if(turns.expression == 0, repeats.negated())
        first = terms.integer(0, count - 1, hint)
        if cycle:
            terms.only_if(first.expression >= cycle.first, repeats)
        parts = []
        for later in range(draw.segments):
            windows = draw.windows[later : later + count]
            opens, closes = (
                terms.offset(terms.element(first, side), shift, 1)
                for side in zip(*windows, strict=True)
            )
            if later == 0:
                terms.only_if(opens.expression <= start.expression, present)
                terms.only_if(start.expression < closes.expression, present)
            since = terms.maximum(part.start, opens)
            until = terms.maximum(since, terms.minimum(part.end, closes))
            parts.append(_Part(since, until, 0, max(end - begin for begin, end in windows)))
        return parts
