"""Lagrangian bounds on total weighted tardiness, and on the weights of the late jobs."""

import numpy as np

from robustsched.shop.bounds.ascent import FORBIDDEN, Integers, ascend
from robustsched.shop.bounds.operations import Workload
from robustsched.shop.bounds.prices import CapacityPrices
from robustsched.shop.bounds.sequences import UnitSequences
from robustsched.shop.model import Due, Schedule
from robustsched.shop.objectives import Measure, value_of
from robustsched.solving.run import Run

# Costs are multiplied until the known one is about this large, since multipliers are whole numbers.
_RESOLUTION = 2**26
# A dual's sums have at most so many terms for each job and each unit of capacity.
_TERMS = 2**12
_SHARE_OF_PRICES = 0.25


def lagrangian_bound(work: Workload, measure: Measure, schedule: Schedule, run: Run) -> int:
    """The better of two relaxations. `schedule` sets their reach in time and their step sizes."""
    shop = work.shop
    known = value_of(measure, shop, schedule)
    if not known:
        return 0
    # Large weights are rounded down instead. That keeps the bound valid and the sums in 64 bits.
    times, over = max(1, _RESOLUTION // known), max(1, known // _RESOLUTION)
    target = known * times // over

    def penalty(due: Due, harvests: Integers) -> Integers:
        weight = min(due.weight * times // over, target)
        # No job need be charged more than a whole schedule costs.
        most = 1 if measure is Measure.LATE_ORDERS else target // max(1, weight) + 1
        return weight * np.clip(harvests - due.time, 0, most)

    ends = [max(placement.times) for placement in schedule]
    order = sorted(range(len(ends)), key=lambda i: due.time if (due := shop.jobs[i].due) else 0)
    size = len(shop.units) * len(work.pools) + sum(resource.peak for resource in shop.resources)
    size += sum(max(demand.amounts) for job in shop.jobs for demand in job.recipe.demands)
    uses = sum(len(job.recipe.uses) + len(job.recipe.demands) for job in shop.jobs)
    highest = min(target, FORBIDDEN // (_TERMS * (size + uses + 1) * (uses + 1)))
    prices = CapacityPrices(work, penalty, max(1, *ends))
    best = ascend(prices, target, highest, run.share(_SHARE_OF_PRICES))
    if work.groups and best < target and not run.expired:
        pool = max(work.groups, key=lambda group: _load(work, group))
        sequences = UnitSequences(work, pool, penalty, order, ends)
        best = max(best, ascend(sequences, target, highest, run))
    return min(known, -(-best * over // times))


def _load(work: Workload, pool: frozenset[int]) -> float:
    return sum(each.length * each.amount for each in work.on_pool(pool)) / len(pool)
