"""How what was lost is replaced: by its backups, by those of earlier stages, or afresh."""

from collections.abc import Sequence
from itertools import islice

from attrs import evolve

from robustsched.core.errors import NoPlanError
from robustsched.plant.plan import Row
from robustsched.plant.recovery.damage import Promotions
from robustsched.plant.recovery.underway import key_of
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR, Policy
from robustsched.plant.repair.supplies.needs import lead_time
from robustsched.plant.repair.supplies.settling import with_supplies
from robustsched.plant.repair.triage.batches import triage
from robustsched.plant.repair.triage.scrapping import longest_wait
from robustsched.plant.repair.triage.trials import Recovery
from robustsched.solving.run import Run


def best_recoveries(
    readings: Sequence[Incident], policy: Policy, run: Run
) -> tuple[list[Recovery], bool]:
    """Those that scrap the fewest healthy batches, and whether there are no others.

    `readings` are one incident, with and without the cultures that it gives reason to discard.
    """
    recoveries, complete = _triaged(readings, policy, run)
    if not (recoveries and (plant := readings[0].plan.problem).materials):
        return recoveries, complete
    delay = longest_wait(readings[0]) + sum(lead_time(plant, x) or 0 for x in plant.material)
    slow = [evolve(each, remaking_delay=delay) for each in readings]
    recoveries = with_supplies(recoveries, lambda: _triaged(slow, policy, run)[0], run)
    # Which orders go without is a choice that no search has weighed.
    incidents = (each.incident for each in recoveries)
    is_short = any(x.plan.blocked or x.lacking or x.cleanups_lack for x in incidents)
    return recoveries, complete and not is_short


def _triaged(readings: Sequence[Incident], policy: Policy, run: Run) -> tuple[list[Recovery], bool]:
    mixes = [(incident, list(islice(incident.mixes(), REPAIR.most_mixes))) for incident in readings]
    choices = [
        (incident, each) for incident, found in mixes for each in found[: REPAIR.most_mixes - 1]
    ]
    choices.append((readings[0], {}))
    recoveries: list[Recovery] = []
    for choice in choices:
        harmless = [each for each in recoveries if not each.scrapped]
        if run.expired and harmless:
            return harmless, False
        try:
            recoveries += filter(None, [_with_earlier_backups(*choice, policy, run)])
        except NoPlanError:
            if not harmless:
                raise
            return harmless, False
    fewest = min((len(each.scrapped) for each in recoveries), default=0)
    complete = all(len(found) < REPAIR.most_mixes for _, found in mixes)
    return [each for each in recoveries if len(each.scrapped) == fewest], complete


def _with_earlier_backups(
    incident: Incident, promotions: Promotions, policy: Policy, run: Run
) -> Recovery | None:
    """A stage that was used up is replaced by a backup that still stands, the latest one first."""
    best = triage(incident, promotions, policy, run)
    tried: set[Row] = set()
    while best is not None:
        backups = (row for key in best.restarted for row in incident.earlier_backups(key))
        backup = max(set(backups) - tried, key=lambda row: (row.end, row.label), default=None)
        if backup is None:
            break
        tried.add(backup)
        try:
            other = triage(incident, {**best.promotions, key_of(backup): backup}, policy, run)
        except NoPlanError:
            # A batch is not scrapped for lack of time, but a stage may be grown again.
            if best.scrapped:
                raise
            return evolve(best, in_doubt=True)
        if other is not None and len(other.scrapped) <= len(best.scrapped):
            best = other
    return best
