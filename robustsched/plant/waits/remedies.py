"""Changes to the plant that might relieve what its late orders wait for, as what-if variants."""

from collections import Counter, defaultdict
from collections.abc import Iterator, Sequence
from itertools import chain, zip_longest
from typing import NamedTuple

from robustsched.files.wording import listed
from robustsched.plant.clock import format_amount, format_time
from robustsched.plant.hours import outside, spans_of
from robustsched.plant.plan import PlantPlan
from robustsched.plant.problem import Amount, Material, Plant, Resource
from robustsched.plant.waits.blame import Share, causes
from robustsched.plant.waits.obstacles import pool_name

_MOST_CANDIDATES = 6
# A cause, or one kind of wait for it, that answers for less than this share is not worth a search.
_LEAST_SHARE = 0.03


class Candidate(NamedTuple):
    name: str
    changes: tuple[tuple[str, str], ...]
    meaning: str


def candidates(plan: PlantPlan, found: list[Share]) -> list[Candidate]:
    """The likeliest for each cause in turn, and then the next likeliest."""
    least, by_name = _LEAST_SHARE * sum(each.lateness for each in found), defaultdict(list)
    for each in found:
        by_name[each.wait.name].append(each)
    names = [each.name for each in causes(found) if each.lateness >= least]
    lists = [list(_for_cause(plan, name, by_name[name])) for name in names]
    # The bottleneck gets all of its own first.
    ranked = chain(*lists[:1], filter(None, chain.from_iterable(zip_longest(*lists[1:]))))
    # A variant's changes are parted by semicolons.
    spelled = (x for x in ranked if not any(";" in subject for _, subject in x.changes))
    return list({each.changes: each for each in spelled}.values())[:_MOST_CANDIDATES]


def _for_cause(plan: PlantPlan, name: str, own: Sequence[Share]) -> Iterator[Candidate]:
    plant, kinds = plan.problem, Counter[str]()
    for each in own:
        kinds[each.wait.cause] += each.lateness  # type: ignore[assignment]
    kinds = Counter({x: part for x, part in kinds.items() if part >= _LEAST_SHARE * kinds.total()})
    first = max(own, key=lambda each: each.lateness)
    product = plant.recipe(first.order)
    task = product.task[first.wait.task]
    if need := next((each for each in task.needs if pool_name(each) == name), None):
        yield from _for_units(plant, name, need.units, need.type, kinds)
    elif "material" in kinds and name in plant.material:
        yield from _sooner(plan, plant.material[name], own)
    elif name in plant.resource:
        yield from _more_of(plant, plant.resource[name], own)
    elif name == f"{product.name}/{task.name}":
        path = f"products.{product.name}.tasks.{task.name}"
        keys = (key for key in ("start_windows", "end_windows") if getattr(task, key))
        changes = tuple(("set", f"{path}.{key}=[]") for key in keys)
        yield Candidate(name, changes, f"{task.name} of {product.name} at any hour")


def _for_units(
    plant: Plant, name: str, units: Sequence[str], type_: str | None, kinds: Counter[str]
) -> Iterator[Candidate]:
    if kinds.keys() - {"hours"}:
        meaning = f"One more {type_}" if type_ else f"One more unit like {units[0]}"
        yield Candidate(name, (("add-unit", type_ or units[0]),), meaning)
    for key, meaning in (("closed", "open at all hours"), ("unavailable", "with no downtime")):
        shut = [unit for unit in units if getattr(plant.unit[unit], key)]
        if shut and "hours" in kinds:
            changes = tuple(("set", f"units.{unit}.{key}=[]") for unit in shut)
            yield Candidate(name, changes, f"{listed(shut)} {meaning}")
    rows = {row for unit in units for row in plant.changeovers_on(plant.unit[unit]) if row.time > 1}
    if rows and kinds["changeover"] + kinds["upkeep"] > kinds.total() / 4:
        numbered = (each for each in enumerate(plant.changeovers) if each[1] in rows)
        changes = tuple(("set", f"changeovers[{at}].time={x.time // 2}") for at, x in numbered)
        yield Candidate(name, changes, f"Changeovers of {name} in half the time")


def _more_of(plant: Plant, resource: Resource, own: Sequence[Share]) -> Iterator[Candidate]:
    """Enough for one more task: on the shift in which orders wait most, and on all that work."""
    waited, amount = Counter[int](), min(_demand(plant, each, resource.name) for each in own)
    for _, wait, lateness in own:
        left = {(wait.start, wait.end)}
        for level in range(len(resource.shifts), -1, -1):
            on_duty = resource.shifts[level - 1].when if level else None
            spans = [x for span in left for x in (spans_of(on_duty, *span) if on_duty else [span])]
            time = sum(end - start for start, end in spans)
            waited[level] += lateness * time / (wait.end - wait.start)  # type: ignore[assignment]
            left = {x for span in left for x in outside(spans_of(on_duty or (), *span), *span)}
    staffed = [level for level, capacity in enumerate(resource.capacities) if capacity]
    more = f"{format_amount(amount, resource.unit)} more of {resource.name}"
    for levels in dict.fromkeys(((waited.most_common(1)[0][0],), tuple(staffed))):
        paths = (f"shifts[{level - 1}].capacity" if level else "capacity" for level in levels)
        values = (format_amount(resource.capacities[level] + amount) for level in levels)
        changes = tuple(
            ("set", f"resources.{resource.name}.{path}={value}")
            for path, value in zip(paths, values, strict=True)
        )
        yield Candidate(resource.name, changes, more + _when(resource, levels))


def _when(resource: Resource, levels: Sequence[int]) -> str:
    if len(levels) > 1:
        return " on every shift"
    if not levels[0]:
        return " outside its shifts" if resource.shifts else ""
    name = resource.shifts[levels[0] - 1].name
    return f" on the {name} shift" if name else f" on shift {levels[0]}"


def _demand(plant: Plant, share: Share, resource: str) -> Amount:
    task = plant.recipe(share.order).task[share.wait.task]
    return max((each.amount for each in task.demands if each.resource == resource), default=1)


def _sooner(plan: PlantPlan, material: Material, own: Sequence[Share]) -> Iterator[Candidate]:
    """The deliveries that are waited for, each when the first wait for it begins."""
    times: dict[int, int] = {}
    for number, lot in enumerate(material.deliveries):
        starts = [each.wait.start for each in own if each.wait.end == lot.at]
        if starts and (time := max(min(starts), plan.now or 0)) < lot.at:
            times[number] = time
    if times:
        path, plant = f"materials.{material.name}.deliveries", plan.problem
        changes = tuple(
            ("set", f"{path}[{n}].at={format_time(plant, t)}") for n, t in times.items()
        )
        lots = (
            f"{material.deliveries[n].name} at {format_time(plant, t)}" for n, t in times.items()
        )
        yield Candidate(material.name, changes, f"{material.name} sooner: {listed(lots)}")
