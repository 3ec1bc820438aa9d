"""Whether the upkeep that a tiny plan calls for can be done, by trying every place for it."""

from collections import Counter
from itertools import count, pairwise, product, takewhile

from tests.plant.brute_force import (
    changeover_row,
    clash,
    end_of_work,
    in_windows,
    is_available,
    pauses_of,
    visits_to,
    within_capacity,
)


def upkeep_fits(plant, ways):
    last = max(way.end for way in ways)
    calls = [list(each) for unit in plant.units for each in _calls(plant, unit, ways, last)]
    stays = [stay for way in ways for stay in way.stays]
    load = sum((Counter(dict(way.load)) for way in ways), Counter())
    return _all_fit(plant, sorted(calls, key=len), stays, load)


def _all_fit(plant, calls, stays, load):
    if not calls:
        return True
    for runs in calls[0]:
        taken = [(unit, start, end) for start, end, units, _ in runs for unit in units]
        more = sum((own for *_, own in runs), load)
        is_free = not any(clash(one, other) for one in taken for other in stays)
        fits = is_free and within_capacity(plant, more)
        if fits and _all_fit(plant, calls[1:], stays + taken, more):
            return True
    return False


def _calls(plant, unit, ways, last):
    """For each gap and each window of maintenance, the lists of runs that would serve it."""
    for before, after in pairwise([(0, 0, unit.initial), *visits_to(unit.name, ways)]):
        row = changeover_row(plant, unit, before[2], after[2]) if before[2] else None
        fresh = before[1] or unit.clean_since
        yield _ways_to_ready(plant, unit, row and row.work, before[1], fresh, after[0])
    for each in unit.maintenance:
        shifts = [0]
        if each.every:
            shifts = takewhile(lambda x, own=each: own.closes + x < last, count(0, each.every))
        for shift in shifts:
            runs = _runs(plant, unit, each.work, each.opens + shift, each.closes + shift)
            yield ([run] for run in list(runs))


def _ways_to_ready(plant, unit, work, left, fresh, entered):
    for washes in ([run] for run in _runs(plant, unit, work, left, entered)) if work else [[]]:
        free, clean = (washes[0][1],) * 2 if washes else (left, fresh)
        hold = unit.clean_hold
        if hold is None or entered - clean <= hold.max:
            yield washes
            continue
        for run in _runs(plant, unit, hold.refresh, free, entered):
            if entered - run[1] <= hold.max:
                yield [*washes, run]


def _runs(plant, unit, work, since, until):
    """Each is a start, an end, its units and its load."""
    for others, start in product(product(*(x.units for x in work.needs)), range(since, until)):
        units = unit.name, *others
        end = end_of_work(plant, work, units, start, work.duration)
        if end is None or end > until or not in_windows(work.start_windows, start):
            continue
        if all(is_available(plant, (each, start, end)) for each in units):
            pauses = pauses_of(plant, work, units, start, end)
            steps = set(range(start, end)) - {step for each in pauses for step in range(*each)}
            load = Counter({(x.resource, step): x.amount for x in work.demands for step in steps})
            yield start, end, units, load
