"""What the operators must do differently after a repair, and how its choices compare."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from fractions import Fraction

from attrs import evolve

from robustsched.plant.expand.expansion import TaskKey
from robustsched.plant.outcomes import cost_of_a_move, makespan, objective_values, order_outcomes
from robustsched.plant.plan import Alternative, Change, Changes, Delay, PlantPlan, Row, Upkeep
from robustsched.plant.problem import Preference
from robustsched.plant.recovery.damage import Promotions, place_of
from robustsched.plant.recovery.underway import key_of


def change(old: Row, new: Row, backup: int = 0) -> Change:
    return Change(
        new.order, new.task, old.start, old.end, old.units, new.start, new.end, new.units, backup
    )


def changes_between(
    before: PlantPlan, after: PlantPlan, promoted: Promotions, restarted: Collection[TaskKey]
) -> Changes:
    """A task that `before` lacks is new, which is no move."""
    old = {key_of(row): row for row in before.tasks if not row.backup}
    switched, moved, again = [], [], []
    for row in sorted(after.tasks, key=lambda row: row.start):
        key = key_of(row)
        if row.backup or key not in old:
            continue
        if key in promoted:
            switched.append(change(old[key], row, promoted[key].backup))
        elif key in restarted:
            again.append(change(old[key], row))
        elif place_of(row) != place_of(old[key]):
            moved.append(change(old[key], row))
    old_backups = {place_of(row): row for row in before.tasks if row.backup}
    standing = {place_of(row) for row in after.tasks}
    since = after.changed_from or 0
    had, has = set(before.upkeep), set(after.upkeep)
    gone = [row for row in before.upkeep if row not in has]
    new = [row for row in after.upkeep if row not in had]
    return Changes(
        maintenance_moved=tuple(_maintenance_moved(gone, new)),
        upkeep_added=tuple(row for row in new if row.kind != "maintenance"),
        upkeep_dropped=tuple(row for row in gone if row.kind != "maintenance"),
        switched=tuple(switched),
        moved=tuple(moved),
        restarted=tuple(again),
        backups_added=tuple(r for r in after.tasks if r.backup and place_of(r) not in old_backups),
        backups_dropped=tuple(row for place, row in old_backups.items() if place not in standing),
        not_begun=(
            *(f"{x.order}/{x.task}" for x in moved if x.old_start < since),
            *(row.label for row in _left_out_unbegun(old.values(), after) if row.start < since),
        ),
    )


def _left_out_unbegun(planned: Iterable[Row], after: PlantPlan) -> Iterator[Row]:
    """Of the blocked orders that have lost their place: what is not on record as discarded."""
    left_out = {each.order for each in after.blocked} - after.problem.order.keys()
    discarded = set(map(place_of, after.lost)) if left_out else set()
    return (row for row in planned if row.order in left_out and place_of(row) not in discarded)


def _maintenance_moved(gone: Sequence[Upkeep], new: Sequence[Upkeep]) -> Iterator[Change]:
    """Runs of one maintenance keep their order. One that only pauses otherwise has not moved."""
    for label in dict.fromkeys(row.label for row in gone if row.kind == "maintenance"):
        own = (
            [x.as_row for x in rows if (x.kind, x.label) == ("maintenance", label)]
            for rows in (gone, new)
        )
        pairs = zip(*own, strict=False)
        yield from (change(a, b) for a, b in pairs if (a.start, a.units) != (b.start, b.units))


def delays(before: PlantPlan, after: PlantPlan) -> tuple[Delay, ...]:
    """The costliest first, by today's due dates. Harvests that are over are left out."""
    old = {each.order.name: each.harvest_end for each in order_outcomes(before)}
    found = [
        Delay(order.name, end - was, order.weight * (order.lateness(end) - order.lateness(was)))
        for each in order_outcomes(after)
        for order, end, was in [(each.order, each.harvest_end, old.get(each.order.name))]
        if end is not None and was is not None and end > max(was, after.now or 0)
    ]
    return tuple(sorted(found, key=lambda each: (-each.lateness, -each.by)))


def with_values(plan: PlantPlan) -> PlantPlan:
    """Its objectives as its rows and its changes give them."""
    values = objective_values(plan)
    results = (evolve(each, value=values[each.name]) for each in plan.objectives)
    return evolve(plan, objectives=tuple(evolve(x, proven=x.value == x.bound) for x in results))


def side_by_side(plans: Mapping[Preference, PlantPlan]) -> dict[Preference, PlantPlan]:
    """Each preference takes the best of these by its own measure, and lists the others."""
    best = {name: _best(name, plans) for name in plans}
    listed = tuple(
        _alternative(name, best[name])
        for name in ("lateness", "balanced", "stable")
        if name in best
    )
    bare = {name: evolve(plan, prefer=name, alternatives=listed) for name, plan in best.items()}
    linked = tuple(evolve(each, plan=bare[each.prefer]) for each in listed)
    return {name: evolve(plan, alternatives=linked) for name, plan in bare.items()}


def _best(name: Preference, plans: Mapping[Preference, PlantPlan]) -> PlantPlan:
    def rank(plan: PlantPlan) -> tuple[Fraction | int, ...]:
        values = {each.name: Fraction(each.value) for each in plan.objectives}
        time, moves = values.get("makespan", values["lateness"]), values["moves"]
        total = time + cost_of_a_move(plan.problem, plan.move_cost) * moves
        costs = {"lateness": (time, moves), "balanced": (total, moves), "stable": (moves, time)}
        return len({flag.order for flag in plan.flagged}), *costs[name]

    own = plans[name]
    best = min([own, *plans.values()], key=rank)
    return (
        own
        if best is own
        else with_values(
            evolve(best, objectives=tuple(evolve(each, bound=None) for each in own.objectives))
        )
    )


def _alternative(name: Preference, plan: PlantPlan) -> Alternative:
    assert plan.changes is not None
    changes = plan.changes
    touched = {each.order for each in (*changes.switched, *changes.restarted, *changes.moved)}
    timed = any(each.name == "makespan" for each in plan.objectives)
    lateness = plan.objective("lateness").value
    return Alternative(
        name, lateness, changes.moves, len(touched), makespan(plan) if timed else None
    )
