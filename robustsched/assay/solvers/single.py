"""One plate on its own. An assay has a schedule exactly when one plate can get through."""

from collections.abc import Sequence
from fractions import Fraction

from robustsched.assay.limits import OVERTIME_SECONDS
from robustsched.assay.solvers import bounds
from robustsched.assay.solvers.grid import Limits
from robustsched.assay.solvers.search import Search
from robustsched.assay.timing.cycle import Cycle
from robustsched.assay.timing.exact import Timing
from robustsched.assay.timing.network import Network, Pool
from robustsched.assay.timing.schedule import Schedule, pool_load
from robustsched.solving.run import Run
from robustsched.solving.watch import OutOfTimeError, Watch, watching


def quick_schedule(network: Network, pools: Sequence[Pool], run: Run) -> Schedule | None:
    """One plate at a time, with its activities in the order of their earliest times."""
    try:
        return _in_earliest_order(network, pools, watching(run, OVERTIME_SECONDS))
    except OutOfTimeError:
        return None


def _in_earliest_order(network: Network, pools: Sequence[Pool], watch: Watch) -> Schedule | None:
    times = bounds.earliest_times(network, watch)
    if times is None:
        return None
    limited = [pool for pool in pools if pool.capacity]
    apart = max(times) + bounds.longest_gap(pools) + 1
    cycle = Cycle(network, limited, plates=1, uneven=False)
    choices = cycle.choices_of(Schedule(apart, (Fraction(0),), tuple(times)))
    schedule = Timing(cycle, watch).best(choices).schedule
    if schedule is None or not schedule.cycle_time:
        return schedule
    fits = all(
        pool_load(network, p, schedule) <= (p.capacity or 0) for p in limited if p.capacity != 1
    )
    return schedule if fits else None


def lone_limits(
    network: Network, pools: Sequence[Pool], plate_time: Fraction | None = None
) -> Limits:
    """A cycle so long that no two plates meet."""
    plate_time = Fraction(bounds.horizon(network, pools)) if plate_time is None else plate_time
    apart = Fraction(int(plate_time) + bounds.longest_gap(pools) + 2)
    return Limits(shortest_cycle=apart, longest_cycle=apart, plate_time=plate_time)


def search_alone(network: Network, pools: Sequence[Pool], run: Run) -> tuple[Schedule | None, bool]:
    """Any schedule; or none, and whether that is proven."""
    try:
        if bounds.earliest_times(network, watching(run, overtime=0.1)) is None:
            return None, True
    except OutOfTimeError:
        return None, False
    cycle = Cycle(network, [pool for pool in pools if pool.capacity], plates=1, uneven=False)
    # Without `auto` resources every schedule needs the capacity 0, so the first one is the best.
    nothing, anything = Fraction(0), Fraction(1)
    search = Search(
        cycle, lone_limits(network, pools), "capacity", lambda _: nothing, nothing, anything
    )
    found = search.run(run, lambda value, bound: None)
    return found.schedule, found.bound == anything
