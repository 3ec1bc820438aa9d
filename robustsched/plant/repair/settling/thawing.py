"""Pins and the frozen period, on top of a settlement that works without them."""

from collections.abc import Iterator
from contextlib import suppress

from attrs import evolve

from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.files.wording import listed
from robustsched.plant.expand.expansion import Expansion, TaskKey
from robustsched.plant.repair.incident import Incident, key_of, place_of
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.settling.conflicts import explain
from robustsched.plant.repair.settling.trials import Settlement, Trial, attempt, urgent, with_grace
from robustsched.plant.repair.starts import placed_somehow
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.solvers.solve import solve_shop
from robustsched.shop.tables.layout import Layout
from robustsched.solving.run import Run


def with_pins_and_freeze(settled: Trial, incident: Incident, run: Run) -> Trial:
    """Pins hold or are refused. Of the frozen tasks as few as possible are let go."""
    plant, patient = incident.plan.problem, with_grace(run)
    base = evolve(incident, cleanups_stay=settled.settlement.incident.cleanups_stay)
    pinned = evolve(base, held=frozenset(), kept_out=frozenset()).with_pins()

    def tried(variant: Incident) -> Trial:
        return attempt(evolve(settled.settlement, incident=variant), patient)

    if (trial := tried(base)).schedule is not None:
        return trial
    if (trial := tried(pinned)).schedule is None:
        if not trial.refuted:
            raise NoPlanError("The time ran out before a plan with the pins was found.")
        conflict = explain(plant, *urgent(trial.settlement), patient)
        raise InfeasibleError(
            "No plan keeps the pins; `replan --unpin` lifts one. These cannot hold together"
            + ("" if conflict.minimal else " (not proven minimal: some may play no part)")
            + ":",
            conflict.rules,
        )
    frozen_tasks = base.held - pinned.held
    for variant in _thawings(base, pinned, trial):
        with suppress(NoPlanError):
            return _fewest_thawed(
                evolve(settled.settlement, incident=variant), frozen_tasks, patient
            )
    return _warned(
        trial, "The freeze is lifted: no plan that keeps a part of it was found in time."
    )


def _thawings(base: Incident, pinned: Incident, settled: Trial) -> Iterator[Incident]:
    """With no frozen task held: first none may come in, then those of running orders may."""
    running = {order.name for order in settled.expansion.orders}
    yield evolve(base, held=pinned.held)
    yield evolve(
        base, held=pinned.held, kept_out=frozenset(k for k in base.kept_out if k[0] not in running)
    )


def _fewest_thawed(settlement: Settlement, frozen_tasks: frozenset[TaskKey], run: Run) -> Trial:
    incident = settlement.incident
    plant, everything = incident.plan.problem, evolve(incident, held=incident.held | frozen_tasks)
    _, orders = urgent(evolve(settlement, incident=everything))
    situation = settlement.situation()
    planned = {key: row for key, row in situation.planned.items() if key in frozen_tasks}
    expansion = Expansion(plant, evolve(situation, planned=planned), orders)
    start = placed_somehow(Layout(expansion.shop), len(orders))
    share = run.share(REPAIR.spare_share)
    schedule = solve_shop(expansion.shop, Goal({Measure.MOVES: 1}), share, start).solution or start
    schedule = schedule or solve_shop(expansion.shop, Goal({}), run).solution
    if schedule is None:
        raise NoPlanError("No plan was found.")
    rows = (row for row in expansion.rows(schedule) if not row.backup and key_of(row) in planned)
    moved = [row for row in rows if place_of(row) != place_of(planned[key_of(row)])]
    held = evolve(everything, held=everything.held - set(map(key_of, moved)))
    trial = attempt(evolve(settlement, incident=held), run)
    if trial.schedule is None:
        raise NoPlanError("No plan was found.")
    labels = listed(row.label for row in moved) or "tasks of the running orders into it"
    return _warned(trial, f"No plan keeps the freeze, so these may move: {labels}.")


def _warned(trial: Trial, warning: str) -> Trial:
    settlement = trial.settlement
    return evolve(trial, settlement=evolve(settlement, warnings=(*settlement.warnings, warning)))
