"""What a replan may not move: pinned tasks, and those of the frozen period."""

from collections.abc import Sequence

from attrs import evolve

from robustsched.core.errors import InfeasibleError, InputError
from robustsched.files.wording import listed, quoted
from robustsched.plant.batches import meant_order
from robustsched.plant.clock import format_time
from robustsched.plant.plan import Row
from robustsched.plant.recovery.lost_work import fits_recipe
from robustsched.plant.recovery.underway import key_of
from robustsched.plant.repair.incident import Incident


def pinned(incident: Incident, pin: Sequence[str], unpin: Sequence[str]) -> Incident:
    """A pin goes with its order. Lifting that of a task leaves the order's other tasks pinned."""
    plan = incident.plan
    covers: dict[str, list[Row]] = {}
    for row in (each for each in plan.tasks if not each.backup):
        covers.setdefault(row.order, []).append(row)
        covers.setdefault(row.label, [row])
    for run in (each for each in plan.upkeep if each.kind == "maintenance"):
        covers.setdefault(run.label, [])
    pins = dict.fromkeys(name for name in plan.pinned if name in covers)
    for name in unpin:
        rows = (
            _covered("--unpin", name, covers, incident)
            if name not in plan.pinned
            else covers.get(name, [])
        )
        order = rows[0].order if rows else name
        if name != order and order in pins:
            del pins[order]
            pins |= dict.fromkeys(row.label for row in covers[order])
        lifted = {name, *(row.label for row in rows)} & pins.keys()
        if not lifted and name not in plan.pinned:
            raise InputError(
                f"--unpin {name}: it is not pinned. Pinned: {listed(pins) or 'nothing'}."
            )
        pins = {each: None for each in pins if each not in lifted}
    for name in pin:
        _covered("--pin", name, covers, incident)
        pins[name] = None
    incident = evolve(incident, plan=evolve(plan, pinned=tuple(pins)), held=frozenset()).with_pins()
    for order, task in sorted(incident.held):
        row = incident.rows[order][task]
        if not fits_recipe(plan.problem, row):
            place = f"{listed(row.units)}, which today's plant does not offer it"
            raise InfeasibleError("No plan keeps the pins.", [f"{row.label} is pinned on {place}"])
    return incident


def _covered(option: str, name: str, covers: dict[str, list[Row]], incident: Incident) -> list[Row]:
    if name in covers:
        return covers[name]
    if name in incident.added or name.partition("/")[0] in incident.added:
        raise InputError(f"{option} {name}: a new order has no place yet. Plan it first.")
    hint = f" Did you mean {quoted(meant)}?" if (meant := meant_order(name, covers)) else ""
    raise InputError(f"{option} {name}: the plan has no such order or task.{hint}")


def frozen(incident: Incident, length: int) -> Incident:
    """Tasks that are overdue, or have lost their unit, must move in any case."""
    plant, until = incident.plan.problem, incident.now + length
    rows = [
        row
        for row in incident.plan.tasks
        if not (row.backup or incident.has_begun(row)) and row.start >= incident.now
    ]
    held = {key_of(row) for row in rows if row.start < until and fits_recipe(plant, row)}
    kept_out = frozenset(key_of(row) for row in rows if row.start >= until) - incident.held
    incident = evolve(incident, freezes_upkeep=any(unit.maintenance for unit in plant.units))
    return evolve(incident, held=incident.held | held, kept_out=kept_out, frozen_until=until)


def freeze_note(incident: Incident) -> str:
    return f"The plan is frozen until {format_time(incident.plan.problem, incident.frozen_until)}."
