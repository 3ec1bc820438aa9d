"""Resources as cumulative constraints, over the segments of each demand between its pauses."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

from robustsched.shop.calendar import Span
from robustsched.shop.model import Demand, Job, end_of, start_of
from robustsched.shop.rules.encoding.tables import JobNumbers, Tables
from robustsched.shop.rules.encoding.terms import Literal, Term
from robustsched.shop.rules.encoding.variables import JobVariables, Variables
from robustsched.shop.rules.hours.presolve import Regime, fixed_cut
from robustsched.shop.rules.resources.presolve import Cumulative, Draw, amounts_of, cumulatives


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


def cpsat(variables: Variables) -> None:
    capacities = _Capacities(variables)
    for cumulative in cumulatives(variables.shop, variables.hours, variables.watch):
        capacities.add(cumulative)


class _Capacities:
    def __init__(self, variables: Variables) -> None:
        self._terms, self._jobs, self._watch = variables.terms, variables.jobs, variables.watch
        # Each draw's intervals, with their amounts.
        self._made: dict[Draw, list[tuple[Any, Term]]] = {}

    def add(self, cumulative: Cumulative) -> None:
        intervals, amounts = [], []
        for start, end, amount in cumulative.fillers:
            intervals.append(self._terms.fixed_interval(start, end))
            amounts.append(amount)
        for draw in cumulative.draws:
            if draw not in self._made:
                self._watch()
                self._made[draw] = self._segments(draw)
            for interval, taken in self._made[draw]:
                intervals.append(interval)
                amounts.append(taken.expression)
        self._terms.model.add_cumulative(intervals, amounts, cumulative.capacity)

    def _segments(self, draw: Draw) -> list[tuple[Any, Term]]:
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


def minizinc(tables: Tables) -> None:
    tables.declare(
        demand="task first last pausable cuts amounts length beyond",
        cut="mode length",
        amount="option size",
        draw="demand modes windows",
        segment="draw window",
        filler="from to amount",
        resource="capacity segments fillers",
    )
    jobs = zip(tables.jobs, tables.hours.regimes, strict=True)
    demand_rows = [_demand_rows(tables, numbers, regimes) for numbers, regimes in jobs]
    segments: dict[Draw, set[int]] = {}
    for each in cumulatives(tables.shop, tables.hours, tables.watch):
        for draw in each.draws:
            if draw not in segments:
                segments[draw] = _segment_rows(tables, draw, demand_rows[draw.job][draw.demand])
        members = {segment for draw in each.draws for segment in segments[draw]}
        fillers = {tables.row("filler", *filler) for filler in each.fillers}
        tables.row("resource", each.capacity, members, fillers)
    tables.state_sizes("demand", "draw", "segment")


def _demand_rows(
    tables: Tables, numbers: JobNumbers, regimes: Mapping[int, list[Regime]]
) -> dict[int, int]:
    """By the demand's number in its recipe."""
    job = numbers.job
    demands = {n: each for n, each in enumerate(job.recipe.demands) if each.task in numbers.task}
    rows = {number: row for row, number in enumerate(demands, tables.size("demand") + 1)}
    for number, demand in demands.items():
        cuts = []
        if demand.partial and demand.task in regimes:
            for position, regime in enumerate(regimes[demand.task]):
                modes = zip(numbers.modes[demand.task, position], regime.modes, strict=True)
                cuts += [(row, mode.cuts[number]) for row, mode in modes]
        elif demand.partial:
            cuts = [(0, fixed_cut(job, demand))]
        length = None if demand.task in regimes else _fixed_length(job, demand)
        amounts = [
            (0 if demand.choice is None else numbers.option[demand.choice, option], amount)
            for option, amount in amounts_of(job, demand).items()
        ]
        tables.row(
            "demand",
            numbers.task[demand.task],
            demand.first is not None,
            demand.first is None and demand.last is not None,
            job.recipe.tasks[demand.task].pausable,
            {tables.row("cut", *each) for each in cuts},
            {tables.row("amount", *each) for each in amounts},
            -1 if length is None else length,
            0 if demand.beyond is None else rows[demand.beyond],
        )
    return rows


def _fixed_length(job: Job, demand: Demand) -> int | None:
    """Of a demand whose task needs no modes."""
    task = job.recipe.tasks[demand.task]
    if demand.beyond is not None or task.may_idle or len(set(task.durations)) > 1:
        return None
    part = demand.last if demand.first is None else demand.first
    return task.durations[0] if part is None else min(part, task.durations[0])


def _segment_rows(tables: Tables, draw: Draw, demand_row: int) -> set[int]:
    numbers = tables.jobs[draw.job]
    task = numbers.recipe.demands[draw.demand].task
    modes = set() if draw.regime is None else set(numbers.modes[task, draw.regime])
    windows = [tables.row("window", *span) for span in draw.windows]
    starting = set(windows[: len(windows) - draw.segments + 1])
    row = tables.row("draw", demand_row, modes, starting)
    return {tables.row("segment", row, later) for later in range(draw.segments)}
