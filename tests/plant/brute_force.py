"""The best plan of a tiny plant at b = 0, by enumeration. It shares no code with the product.

Every way to run each order alone, backups included, is listed. Their combinations are tried from
the best values down, so the first that fits together is optimal. Changeovers are judged only on
a whole plan, since a backup may be the use in between that makes one shorter.
"""

from collections import Counter, defaultdict
from itertools import combinations, groupby, pairwise, permutations, product
from math import inf

from attrs import evolve, frozen

from robustsched.core.plans import ObjectiveResult
from robustsched.plant.plan import PlantPlan, Row, Use

OBJECTIVES = ("lateness", "min_backups", "protected", "backups")
MAXIMISED = OBJECTIVES[1:]


def best_values(plant, objectives=OBJECTIVES, require_robust=False, also=None):
    """The lexicographic optimum, in the order given; None if there is no plan."""
    plan = best_plan(plant, objectives, require_robust, also)
    return plan and tuple(result.value for result in plan.objectives)


def best_plan(plant, objectives=OBJECTIVES, require_robust=False, also=None):
    """`also` is one more test, of the plant and a way for each order."""
    assert plant.horizon is not None
    assert plant.robustness.b == 0
    groups = []
    for order in plant.orders:
        by_score = defaultdict(dict)
        for way in ways_to_run(plant, order, require_robust):
            # Other orders see only what a way takes, when it begins and when its harvest ends.
            timed = plant.harvest_spacing or any(each.after for each in plant.orders)
            times = (way.start, way.harvest, way.spare_harvests) if timed else None
            times = way.rows if plant.materials else times
            own = way.own_stays if "changeover_time" in objectives else None
            score = way.lateness, way.counts, "makespan" in objectives and way.end
            by_score[score].setdefault((way.stays, way.extended, way.load, times, own), way)
        groups.append([list(ways.values()) for ways in by_score.values()])

    def rank(ways, names):
        values = _values(plant, ways, names)
        return [-values[name] if name in MAXIMISED else values[name] for name in names]

    # Changeover time is no sum over the orders, so all that tie up to it must be tried.
    known = objectives[: [*objectives, "changeover_time"].index("changeover_time")]

    def promise(choice):
        return rank([ways[0] for ways in choice], known)

    for _, choices in groupby(sorted(product(*groups), key=promise), promise):
        fitting = (
            ways
            for choice in choices
            for ways in _sieve(plant, choice)
            if fit_together(plant, ways) and (also is None or also(plant, ways))
        )
        if known == objectives:
            best = next(fitting, None)
        else:
            best = min(fitting, key=lambda ways: rank(ways, objectives), default=None)
        if best is not None:
            return as_plan(plant, best, objectives)
    return None


def as_plan(plant, ways, objectives=OBJECTIVES):
    values = _values(plant, ways, objectives)
    return PlantPlan(
        solver="brute force",
        objectives=tuple(ObjectiveResult(name, values[name]) for name in objectives),
        problem=plant,
        tasks=tuple(row for way in ways for row in way.rows),
    )


def _values(plant, ways, names):
    counts = [count for way in ways for count in way.counts]
    return {
        "lateness": sum(way.lateness for way in ways),
        "min_backups": min(counts, default=0),
        "protected": sum(count > 0 for count in counts),
        "backups": sum(counts),
        "makespan": max((way.end for way in ways), default=0),
        "late_orders": sum(way.order.weight for way in ways if way.lateness),
        "changeover_time": "changeover_time" in names
        and sum(_changeover_time(plant, unit, ways) for unit in plant.units),
    }


@frozen
class Way:
    """One order's rows. A stay is (unit, start, end)."""

    order: object
    product: str
    rows: tuple
    start: int
    end: int
    stays: tuple
    # Without those of the backups.
    own_stays: tuple
    # Pairs of (resource, step) and the amount that is taken then.
    load: frozenset
    # The stays that a switch would make longer, as they would then be.
    extended: frozenset
    harvest: int
    spare_harvests: frozenset
    lateness: object
    counts: tuple
    # A bit for each step of each unit that is occupied.
    steps: int


# One order alone


def ways_to_run(plant, order, require_robust=False):
    recipe = plant.product[order.product]
    places = {task.name: list(_places(plant, order, task)) for task in recipe.tasks}
    cultures = [task.name for task in recipe.tasks if task.culture]
    sizes = range(plant.robustness.a if require_robust else 0, plant.robustness.a + 1)
    for timing in _timings(recipe, places, {}):
        rows = [_row(plant, order, name, timing) for name in timing]
        if not _rows_hold(plant, rows):
            continue
        choices = []
        for name in cultures:
            spares = list(_spares(plant, order, name, timing, places[name]))
            choices.append(
                [
                    chosen
                    for size in sizes
                    for chosen in combinations(spares, size)
                    if all(
                        set(a[0].units).isdisjoint(b[0].units) for a, b in combinations(chosen, 2)
                    )
                ]
            )
        for chosen in product(*choices):
            if way := _way(plant, order, rows, chosen):
                yield way


def _places(plant, order, task):
    """Each (start, end, units) that the task could take if it were alone."""
    recipe = plant.product[order.product]
    for units in product(*(need.units for need in task.needs)):
        duration = dict(task.durations).get(units[0] if units else None, task.duration)
        for start in range(order.release, plant.horizon - duration + 1):
            end = end_of_work(plant, task, units, start, duration)
            if end is None or end > plant.horizon:
                continue
            if task.name == recipe.harvest:
                if order.earliest is not None and end < order.earliest:
                    continue
                if recipe.max_lateness is not None and end > order.due + recipe.max_lateness:
                    continue
                if order.latest is not None and end > order.latest:
                    continue
                if recipe.max_earliness is not None and end < order.due - recipe.max_earliness:
                    continue
            if in_windows(task.start_windows, start) and in_windows(task.end_windows, end):
                yield start, end, units


def _repeats(window, until):
    shifts = range(0, until - window.start + 1, window.every) if window.every else [0]
    return [(window.start + shift, window.end + shift) for shift in shifts]


def _covers(windows, step):
    return any(a <= step < b for window in windows for a, b in _repeats(window, step))


def _capacity(plant, name, step):
    resource = plant.resource[name]
    on_duty = [shift.capacity for shift in resource.shifts if _covers(shift.when, step)]
    return on_duty[-1] if on_duty else resource.capacity


def _stands_still(plant, task, units, step):
    return any(_covers(plant.unit[unit].closed, step) for unit in units) or (
        task.pausable
        and any(d.amount and not _capacity(plant, d.resource, step) for d in task.demands)
    )


def end_of_work(plant, task, units, start, duration):
    """None if the task cannot start then, or is not done long after the horizon."""
    if duration == 0:
        closed = [plant.unit[unit].closed for unit in units]
        inside = any(_covers(each, start - 1) and _covers(each, start) for each in closed)
        return None if inside else start
    steps = range(start, 3 * plant.horizon if task.pausable else start + duration)
    working = [step for step in steps if not _stands_still(plant, task, units, step)]
    return working[duration - 1] + 1 if len(working) >= duration and working[0] == start else None


def pauses_of(plant, task, units, start, end):
    steps = range(start, end) if task.pausable else ()
    runs = groupby(steps, lambda step: _stands_still(plant, task, units, step))
    return tuple((each[0], each[-1] + 1) for still, run in runs if still and (each := list(run)))


def _load(plant, rows):
    load = Counter()
    for row in rows:
        paused = {step for pause in row.pauses for step in range(*pause)}
        working = [step for step in range(row.start, row.end) if step not in paused]
        for demand in plant.recipe(row.order).task[row.task].demands:
            parts = working[: demand.first or 0] + working[::-1][: demand.last or 0]
            for step in parts or working:
                load[demand.resource, step] += demand.amount
        for stored in plant.recipe(row.order).task[row.task].stores:
            until = next(x for x in rows if x.task == stored.until and not x.backup)
            for step in range(row.start, row.end if row.backup else max(row.end, until.end)):
                load[stored.resource, step] += stored.amount
    return load


def within_capacity(plant, load):
    return all(amount <= _capacity(plant, *when) for when, amount in load.items())


def in_windows(windows, time):
    return not windows or any(a <= time <= b for w in windows for a, b in _repeats(w, time))


def _link_holds(link, first, second):
    gap = second[0] - first[0 if link.type == "start_after_start" else 1]
    return link.min <= gap and (link.max is None or gap <= link.max - link.margin)


def _links_hold(recipe, timing):
    return all(
        _link_holds(link, timing[link.from_task], timing[link.to_task])
        for link in recipe.links
        if link.from_task in timing and link.to_task in timing
    )


def _timings(recipe, places, timing):
    if len(timing) == len(recipe.tasks):
        yield timing
        return
    name = recipe.tasks[len(timing)].name
    for place in places[name]:
        if _links_hold(recipe, longer := timing | {name: place}):
            yield from _timings(recipe, places, longer)


def _row(plant, order, name, timing):
    start, end, units = timing[name]
    task = plant.product[order.product].task[name]
    needs = task.needs
    uses = (Use(u, start, timing[n.until or name][1]) for u, n in zip(units, needs, strict=True))
    return Row(
        order.name,
        name,
        0,
        start,
        end,
        tuple(uses),
        pauses=pauses_of(plant, task, units, start, end),
    )


def _stays(rows):
    return tuple(sorted((use.unit, use.start, use.end) for row in rows for use in row.uses))


def clash(a, b):
    """Also true of a stay of length 0 strictly inside the other."""
    return a[0] == b[0] and a[1] < b[2] and b[1] < a[2]


def is_available(plant, stay):
    unit, start, end = stay
    closed = {
        step
        for window in plant.unit[unit].unavailable
        for since, until in _repeats(window, end)
        for step in range(since, min(until, end + 1))
    }
    return (
        not {start - 1, start} <= closed if start == end else closed.isdisjoint(range(start, end))
    )


def _rows_hold(plant, rows):
    stays = _stays(rows)
    return (
        all(use.end >= row.end for row in rows for use in row.uses)
        and not any(clash(a, b) for a, b in combinations(stays, 2))
        and all(is_available(plant, stay) for stay in stays)
    )


def _spares(plant, order, name, timing, places):
    """Each backup that could stand in for the culture, with the stays that it would extend."""
    recipe = plant.product[order.product]
    for place in places:
        switched = timing | {name: place}
        if set(place[2]) & set(timing[name][2]) or not _links_hold(recipe, switched):
            continue
        if (extended := _extended(plant, order, timing, name, place)) is not None:
            yield _row(plant, order, name, switched), extended


def _extended(plant, order, timing, name, place):
    """The stays that get longer if this takes the lost culture's place; None if they clash."""
    rows = {task: _row(plant, order, task, timing | {name: place}) for task in timing}
    start, end, units = timing[name]
    extended = {
        (use.unit, use.start, use.end)
        for task in plant.product[order.product].tasks
        for use, need in zip(rows[task.name].uses, task.needs, strict=True)
        if need.until == name and place[1] > end
    }
    over_lost = any(clash(stay, (unit, start, end)) for stay in extended for unit in units)
    return extended if _rows_hold(plant, rows.values()) and not over_lost else None


def _way(plant, order, rows, chosen):
    recipe = plant.product[order.product]
    backups = [
        evolve(row, backup=number) for spares in chosen for number, (row, _) in enumerate(spares, 1)
    ]
    stays = _stays([*rows, *backups])
    if any(clash(a, b) for a, b in combinations(stays, 2)):
        return None
    if plant.robustness.a >= 2 and not all(
        _links_hold(recipe, {a.task: (a.start, a.end), b.task: (b.start, b.end)})
        for a, b in combinations(backups, 2)
    ):
        return None
    extended = [more for spares in chosen for _, more in spares]
    timing = {row.task: (row.start, row.end, row.units) for row in rows}
    for a, b in permutations(backups, 2) if plant.robustness.a >= 2 else ():
        if a.task != b.task and any(need.until == b.task for need in recipe.task[a.task].needs):
            switched = timing | {a.task: (a.start, a.end, a.units)}
            extended.append(_extended(plant, order, switched, b.task, (b.start, b.end, b.units)))
    if None in extended:
        return None
    load = _load(plant, [*rows, *backups])
    if not within_capacity(plant, load):
        return None
    harvest = next(row.end for row in rows if row.task == recipe.harvest)
    offsets = {unit.name: index * plant.horizon for index, unit in enumerate(plant.units)}
    return Way(
        order=order,
        start=min(row.start for row in (*rows, *backups)),
        end=max(row.end for row in (*rows, *backups)),
        own_stays=_stays(rows),
        load=frozenset(load.items()),
        product=order.product,
        rows=(*rows, *backups),
        stays=stays,
        extended=frozenset().union(*extended),
        harvest=harvest,
        spare_harvests=frozenset(row.end for row in backups if row.task == recipe.harvest),
        lateness=order.weight * max(0, harvest - order.due),
        counts=tuple(len(spares) for spares in chosen),
        steps=sum((2**end - 2**start) << offsets[unit] for unit, start, end in stays),
    )


# The orders together


def _sieve(plant, choice):
    """The combinations that do not plainly collide. `fit_together` has the last word."""
    if not choice:
        yield ()
        return
    for way in choice[0]:
        left = [[other for other in ways if _may_meet(plant, way, other)] for ways in choice[1:]]
        if all(left):
            for rest in _sieve(plant, left):
                yield way, *rest


def _may_meet(plant, way, other):
    return (
        not way.steps & other.steps
        and _spaced(plant, way, other)
        and _waits(way, other)
        and _waits(other, way)
        and _share_resources(plant, (way, other))
    )


def _waits(way, other):
    """If it comes after the other, then after any harvest that the other could switch to."""
    ends = other.harvest, *other.spare_harvests
    return other.order.name not in way.order.after or way.start >= max(ends)


def _share_resources(plant, ways):
    return not plant.resources or within_capacity(
        plant, sum((Counter(dict(way.load)) for way in ways), Counter())
    )


def fit_together(plant, ways):
    pairs = list(permutations(ways, 2))
    return (
        all(_spaced(plant, one, other) and _waits(one, other) for one, other in pairs)
        and _share_resources(plant, ways)
        and all(_changeovers_fit(plant, unit, ways) for unit in plant.units)
        and not any(
            clash(a, b)
            for one, other in pairs
            for a in (*one.stays, *one.extended)
            for b in other.stays
        )
        and all(_extension_fits(plant, way, stay, ways) for way in ways for stay in way.extended)
    )


def _spaced(plant, one, other):
    spacing = plant.harvest_spacing
    if spacing is None or not {one.product, other.product} <= set(spacing.products):
        return True
    return all(
        abs(end - other.harvest) >= spacing.gap for end in (one.harvest, *one.spare_harvests)
    )


def changeover_row(plant, unit, before, after):
    rows = [
        row
        for row in plant.changeovers
        if row.unit in (unit.name, unit.type)
        and row.from_product in (before, None)
        and row.to_product in (after, None)
    ]
    rows.sort(key=lambda row: (row.unit == unit.name, bool(row.from_product), bool(row.to_product)))
    return rows[-1] if rows else None


def _changeover(plant, unit, before, after, if_forbidden=inf):
    row = changeover_row(plant, unit, before, after)
    return 0 if row is None else if_forbidden if row.forbidden else row.time


def _changeover_time(plant, unit, ways):
    visits = visits_to(unit.name, [evolve(way, stays=way.own_stays) for way in ways])
    first = [(0, 0, unit.initial)] if unit.initial else []
    return min(
        sum(_changeover(plant, unit, a[2], b[2], 0) for a, b in pairwise([*first, *order]))
        for order in _tie_orders(visits)
    )


def visits_to(unit, ways):
    return sorted(
        (start, end, way.product) for way in ways for name, start, end in way.stays if name == unit
    )


def _changeovers_fit(plant, unit, ways):
    visits = visits_to(unit.name, ways)
    first = [(0, 0, unit.initial)] if unit.initial else []
    tied = any(a[:2] == b[:2] for a, b in pairwise(visits))
    return any(
        all(
            b[0] - a[1] >= _changeover(plant, unit, a[2], b[2])
            for a, b in pairwise([*first, *order])
        )
        for order in (_tie_orders(visits) if tied else [visits])
    )


def _tie_orders(visits):
    ties = defaultdict(list)
    for visit in visits:
        ties[visit[:2]].append(visit)
    for parts in product(*(set(permutations(tie)) for tie in ties.values())):
        yield [visit for part in parts for visit in part]


def _extension_fits(plant, way, stay, ways):
    """The extended stay must leave time for the changeover, if another order is next."""
    unit, start, end = stay
    others = visits_to(unit, [other for other in ways if other is not way])
    later = [visit for visit in others if visit[0] >= end]
    if not later:
        return True
    if any((start, end) <= own[:2] <= later[0][:2] for own in visits_to(unit, [way])):
        return True
    return any(
        visit[0] - end >= _changeover(plant, plant.unit[unit], way.product, visit[2])
        for visit in later
        if visit[:2] == later[0][:2]
    )
