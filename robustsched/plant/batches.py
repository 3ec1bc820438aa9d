"""The batches of an order that was split by its quantity, and how an order is named."""

import re
from collections.abc import Collection, Iterable, Mapping, Sequence

from attrs import evolve

from robustsched.files.names import Names
from robustsched.files.wording import closest, listed, quoted
from robustsched.plant.estimates import Hedge
from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Plant, split_name


def with_batches(plant: Plant, names: Iterable[str]) -> tuple[str, ...]:
    """The name of a split order stands for all its batches, and `A/cook` for that task of each."""
    return tuple(each for name in names for each in _in_each_batch(plant, name))


def in_sole_batch(plant: Plant, name: str) -> str:
    """`A.1` for `A`, and `A.1/cook` for `A/cook`, if that is the order's only batch."""
    names = _in_each_batch(plant, name)
    return names[0] if len(names) == 1 else name


def _in_each_batch(plant: Plant, name: str) -> list[str]:
    # A name may hold a slash.
    for cut in (len(name), *(at for at in reversed(range(len(name))) if name[at] == "/")):
        if name[:cut] in plant.order:
            break
        if name[:cut] in plant.batches:
            return [batch + name[cut:] for batch in plant.batches[name[:cut]]]
    return [name]


def order_names(plant: Plant, others: Collection[str] = ()) -> Names:
    """All that an order answers to: `in_sole_batch` gives the batch of a whole order."""
    return Names({*plant.on_record, *plant.batches, *others}, "order")


def meant_order(name: str, known: Iterable[str]) -> str | None:
    """Never one with another number, which a tired reader might take on trust."""
    numbers = _numbers(name)
    return closest(name, (each for each in known if _numbers(each) == numbers))


def _numbers(name: str) -> list[str]:
    return [digits.lstrip("0") for digits in re.findall(r"\d+", name)]


def no_such_order(plant: Plant, name: str) -> str:
    """A message that ends with a full stop or a question mark."""
    whole = name if name in plant.batches else split_name(name)[0]
    if batches := plant.batches.get(whole):
        return f"name one of the batches of {whole}: {listed(batches)}."
    hint = meant_order(name, [*plant.order, *plant.batches])
    return f"the plan has no order '{name}'." + (f" Did you mean {quoted(hint)}?" if hint else "")


def in_starting_order(plan: PlantPlan, names: Collection[str]) -> PlantPlan:
    """Of these orders, batches that differ in nothing but their number begin in that order."""
    plant, new = plan.problem, dict[str, str]()
    starts: dict[str, int] = {}
    for row in (each for each in plan.tasks if plant.batches and not each.backup):
        starts[row.order] = min(row.start, starts.get(row.order, row.start))
    followers: dict[str, set[str]] = {}
    for order in plant.orders:
        for name in order.after:
            followers.setdefault(name, set()).add(order.name)
    used = {*(row.order for row in plan.lost), *(each.order for each in plan.blocked)}
    for batches in plant.batches.values():
        alike: dict[object, list[str]] = {}
        for name in (each for each in batches if each in names and each not in used):
            terms = evolve(plant.order[name], name=""), frozenset(followers.get(name, ()))
            alike.setdefault(terms, []).append(name)
        for own in alike.values():
            new |= zip(sorted(own, key=starts.__getitem__), own, strict=True)
    new = {old: name for old, name in new.items() if old != name}
    return _renamed(plan, new) if new else plan


def _renamed(plan: PlantPlan, new: Mapping[str, str]) -> PlantPlan:
    position = {name: at for at, name in enumerate(plan.problem.order)}

    def rows(old: Sequence[Row]) -> list[Row]:
        return [evolve(row, order=new[row.order]) if row.order in new else row for row in old]

    lots = {x.label: evolve(x, order=new[x.order]).label for x in plan.tasks if x.order in new}
    return evolve(
        plan,
        draws=tuple(
            evolve(x, order=new.get(x.order, x.order), lot=lots.get(x.lot, x.lot))
            for x in plan.draws
        ),
        tasks=tuple(sorted(rows(plan.tasks), key=lambda row: position[row.order])),
        flagged=tuple(evolve(x, order=new.get(x.order, x.order)) for x in plan.flagged),
        waivers=tuple(evolve(x, order=new.get(x.order, x.order)) for x in plan.waivers),
        hedge=plan.hedge and _renamed_hedge(plan.hedge, new, position),
    )


def _renamed_hedge(hedge: Hedge, new: Mapping[str, str], position: Mapping[str, int]) -> Hedge:
    own = hedge.hedged
    on_time = ((new.get(order, order), share) for order, share in own.on_time)
    return evolve(
        hedge,
        hedged=evolve(
            own,
            on_time=tuple(sorted(on_time, key=lambda each: position[each[0]])),
            risks=tuple(evolve(x, order=new.get(x.order, x.order)) for x in own.risks),
        ),
    )
