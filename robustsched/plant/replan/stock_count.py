"""`replan --stock`: a count takes the place of the stock that the plan has computed."""

from collections.abc import Iterator

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.files.notices import warn
from robustsched.files.tables.reference import read_source
from robustsched.files.wording import listed
from robustsched.plant.clock import clock_of, format_amount
from robustsched.plant.io.read_materials import read_count
from robustsched.plant.lots import Lots
from robustsched.plant.plan import Count, PlantPlan
from robustsched.plant.problem import Lot
from robustsched.plant.repair.incident import Incident


def counted(incident: Incident, source: object) -> tuple[Incident, list[str]]:
    """And a sentence for each material. One that the count leaves out stays as computed."""
    plan, plant, now = incident.plan, incident.plan.problem, incident.now
    node = read_source(source, "--stock")
    if not plant.materials:
        raise InputError("--stock counts materials, and this plant has none.")
    used = {each.lot for each in plan.draws} | {each.lot for each in plan.spoiled}
    given = read_count(node, plant.material, clock_of(plant), used)
    known = Lots(plan)
    counts = [
        Count(name, now, tuple(_dated(incident, known, name, x))) for name, x in given.items()
    ]
    computed, news = {each.material: each for each in on_hand(incident)}, []
    for each in counts:
        unit = plant.material[each.material].unit
        found, was = (sum(lot.amount for lot in x.lots) for x in (each, computed[each.material]))
        differs = f", where the plan had {format_amount(was)}" if found != was else ", as planned"
        news.append(f"Counted: {format_amount(found, unit)} of {each.material}{differs}.")
    return evolve(incident, plan=with_counts(plan, counts)), news


def _dated(incident: Incident, known: Lots, name: str, lots: tuple[Lot, ...]) -> Iterator[Lot]:
    """A lot that the plan knows keeps its expiry, unless the count gives one."""
    material, undated = incident.plan.problem.material[name], []
    for lot in lots:
        maker, old = known.makers.get((name, lot.name)), known.of[name].get(lot.name)
        if maker and not (incident.has_begun(maker) and maker.end <= incident.now):
            raise InputError(
                f"--stock counts {lot.name}, which is not made yet. Report its progress."
            )
        expires = old.expires if old and lot.expires is None else lot.expires
        undated += [lot.name] * (expires is None and material.shelf_life is not None)
        yield material.dated(evolve(lot, at=incident.now, expires=expires))
    if undated:
        warn(f"--stock: lots of {name} with no 'expires' are taken to be new: {listed(undated)}")


def on_hand(incident: Incident) -> Iterator[Count]:
    """The good lots that are there now, by their own names."""
    plan, now = incident.plan, incident.now
    ended = (row for row in plan.tasks if incident.has_begun(row) and row.end <= now)
    for material in incident.ledger(()).left(plan, now, ended):
        yield Count(material.name, now, tuple(lot for lot in material.lots if lot.at <= now))


def with_counts(plan: PlantPlan, counts: list[Count]) -> PlantPlan:
    names = {each.material for each in counts}
    return evolve(plan, counts=(*(x for x in plan.counts if x.material not in names), *counts))
