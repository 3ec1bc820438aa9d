"""Pins and the frozen period, on top of a recovery that works without them."""

from collections.abc import Iterator, Mapping
from contextlib import suppress

from attrs import evolve

from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.files.wording import listed
from robustsched.plant.expand.expansion import Expansion, TaskKey
from robustsched.plant.expand.readback import task_rows
from robustsched.plant.plan import Row
from robustsched.plant.recovery.damage import place_of
from robustsched.plant.recovery.underway import key_of
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.starts import placed_somehow
from robustsched.plant.repair.triage.conflicts import explain
from robustsched.plant.repair.triage.trials import Recovery, Trial, attempt, urgent, with_grace
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from robustsched.solving.run import Run


def with_pins_and_freeze(triaged: Trial, incident: Incident, run: Run) -> Trial:
    """Pins hold or are refused. Of the frozen tasks as few as possible are let go."""
    plant, patient = incident.plan.problem, with_grace(run)
    if incident.wishes:
        # A move is asked for with little time, and must still get a plan or a reason.
        patient = evolve(patient, deadline=patient.deadline + REPAIR.reason_seconds)
    base = evolve(incident, cleanups_stay=triaged.recovery.incident.cleanups_stay)
    pinned = evolve(base, held=frozenset(), kept_out=frozenset()).with_pins()

    def tried(variant: Incident, within: Run) -> Trial:
        return attempt(evolve(triaged.recovery, incident=variant), within)

    frozen_tasks = base.held - pinned.held
    is_frozen = frozen_tasks or base.kept_out
    if is_frozen and (trial := tried(base, patient.share(0.5))).schedule is not None:
        return trial
    trial = tried(pinned, patient) if pinned.held or pinned.wishes else triaged
    if trial.schedule is None:
        if not trial.refuted:
            raise NoPlanError("The time ran out before a plan with the pins was found.")
        conflict = explain(plant, *urgent(trial.recovery), patient)
        raise InfeasibleError(
            "No plan keeps the pins; `replan --unpin` lifts one. These cannot hold together"
            + ("" if conflict.minimal else " (not proven minimal: some may play no part)")
            + ":",
            conflict.rules,
        )
    if not is_frozen:
        return trial
    for variant in _thawings(base, pinned, trial):
        with suppress(NoPlanError):
            return _fewest_thawed(evolve(triaged.recovery, incident=variant), frozen_tasks, patient)
    return _warned(
        trial, "The freeze is lifted: no plan that keeps a part of it was found in time."
    )


def _thawings(base: Incident, pinned: Incident, triaged: Trial) -> Iterator[Incident]:
    """With no frozen task held: first none may come in, then those of running orders may."""
    running = {order.name for order in triaged.expansion.orders}
    yield evolve(base, held=pinned.held)
    yield evolve(
        base, held=pinned.held, kept_out=frozenset(k for k in base.kept_out if k[0] not in running)
    )


def _fewest_thawed(recovery: Recovery, frozen_tasks: frozenset[TaskKey], run: Run) -> Trial:
    incident = recovery.incident
    plant, everything = incident.plan.problem, evolve(incident, held=incident.held | frozen_tasks)
    alone, orders = urgent(evolve(recovery, incident=everything))
    situation = evolve(recovery.situation(), materials=alone.materials)
    planned = {key: row for key, row in situation.planned.items() if key in frozen_tasks}
    expansion = Expansion(plant, evolve(situation, planned=planned), orders)
    schedule = placed_somehow(Layout(expansion.shop), len(orders))
    restarted = {order for order, _ in recovery.restarted}
    # The tasks of a batch that is made again have to move in any case.
    if schedule is None or _moved(expansion, schedule, planned).keys() - restarted:
        goal, share = Goal({Measure.MOVES: 1}), run.share(REPAIR.spare_share)
        schedule = solve_shop(expansion.shop, goal, share, schedule).solution or schedule
    schedule = schedule or solve_shop(expansion.shop, Goal({}), run.share(0.5)).solution
    if schedule is None:
        raise NoPlanError("No plan was found.")
    moved = [row for rows in _moved(expansion, schedule, planned).values() for row in rows]
    held = evolve(everything, held=everything.held - set(map(key_of, moved)))
    trial = attempt(evolve(recovery, incident=held), run)
    if trial.schedule is None:
        raise NoPlanError("No plan was found.")
    labels = listed(row.label for row in moved) or "tasks of the running orders into it"
    return _warned(trial, f"No plan keeps the freeze, so these may move: {labels}.")


def _moved(
    expansion: Expansion, schedule: Schedule, planned: Mapping[TaskKey, Row]
) -> dict[str, list[Row]]:
    """By order."""
    moved: dict[str, list[Row]] = {}
    for row in task_rows(expansion, schedule):
        old = None if row.backup else planned.get(key_of(row))
        if old is not None and place_of(row) != place_of(old):
            moved.setdefault(row.order, []).append(row)
    return moved


def _warned(trial: Trial, warning: str) -> Trial:
    recovery = trial.recovery
    return evolve(trial, recovery=evolve(recovery, warnings=(*recovery.warnings, warning)))
