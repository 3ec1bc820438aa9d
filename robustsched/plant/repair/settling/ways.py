"""The ways to replace what was lost: by its backups, by those of earlier stages, or afresh."""

from collections.abc import Iterator, Sequence
from itertools import islice, product

from robustsched.plant.expand.situation import TaskKey
from robustsched.plant.material import flow_of
from robustsched.plant.plan import Row
from robustsched.plant.repair.incident import Incident, Promotions, key_of
from robustsched.plant.repair.parameters import REPAIR, Policy
from robustsched.plant.repair.settling.batches import settle
from robustsched.plant.repair.settling.trials import Settlement
from robustsched.solving.run import Run


def ways_out(
    readings: Sequence[Incident], policy: Policy, run: Run
) -> tuple[list[Settlement], bool]:
    """Those that scrap the fewest healthy batches, and whether there are no others.

    `readings` are one incident, with and without the cultures that it gives reason to discard.
    """
    mixes = [
        (incident, list(islice(filter(None, _mixes(incident)), REPAIR.most_mixes)))
        for incident in readings
    ]
    ways = [
        (incident, each) for incident, found in mixes for each in found[: REPAIR.most_mixes - 1]
    ]
    ways.append((readings[0], {}))
    settled: list[Settlement] = []
    for way in ways:
        if run.expired and any(not each.scrapped for each in settled):
            return [each for each in settled if not each.scrapped], False
        settled += filter(None, [_with_earlier_backups(*way, policy, run)])
    fewest = min((len(each.scrapped) for each in settled), default=0)
    complete = all(len(found) < REPAIR.most_mixes for _, found in mixes)
    return [each for each in settled if len(each.scrapped) == fewest], complete


def _mixes(incident: Incident) -> Iterator[Promotions]:
    survivors = incident.survivors
    for way in product(*([*rows, None] for rows in survivors.values())):
        yield {key: row for key, row in zip(survivors, way, strict=True) if row is not None}


def _with_earlier_backups(
    incident: Incident, promotions: Promotions, policy: Policy, run: Run
) -> Settlement | None:
    """A stage that was used up is replaced by a backup that still stands, the latest one first."""
    best = settle(incident, promotions, policy, run)
    tried: set[Row] = set()
    while best is not None:
        backups = (row for key in best.restarted for row in _fresh_backups(incident, key))
        backup = max(set(backups) - tried, key=lambda row: (row.end, row.label), default=None)
        if backup is None:
            break
        tried.add(backup)
        other = settle(incident, {**best.promotions, key_of(backup): backup}, policy, run)
        if other is not None and len(other.scrapped) <= len(best.scrapped):
            best = other
    return best


def _fresh_backups(incident: Incident, key: TaskKey) -> Iterator[Row]:
    """Of a stage that went into a lost one: those that have begun, and can be used from now on."""
    order, task = key
    product = incident.plan.problem.recipe(order)
    lost = [name for each, name in incident.lost_tasks if each == order]
    flow = flow_of(product)
    if task in lost or task not in flow.upstream(lost) or task in flow.downstream(lost):
        return
    links = [each for each in product.links if each.from_task == task and each.max is not None]
    for row in incident.standing(key) if product.task[task].culture else ():
        lasts = (
            (row.start if link.type == "start_after_start" else row.end) + (link.max or 0)
            for link in links
            if link.to_task in flow.outputs[task]
        )
        if row.start < incident.now <= min(lasts, default=incident.now):
            yield row
