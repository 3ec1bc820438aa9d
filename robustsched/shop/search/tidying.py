"""Takes idle time and waiting out of the best schedule: quick, and with no claim to a proof."""

from collections.abc import Sequence
from concurrent.futures import ThreadPoolExecutor

from robustsched.shop.domains import is_fixed
from robustsched.shop.objectives import Measure
from robustsched.shop.search.construction import Grace
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.lns import NeighbourhoodSearch
from robustsched.shop.search.local import LocalSearch
from robustsched.shop.search.parameters import CONSTRUCTION, NEIGHBOURHOODS, PORTFOLIO
from robustsched.solving.backend import backend_of
from robustsched.solving.run import Run


def close_up(incumbent: Incumbent, run: Run, *, shorten_holds: bool = False) -> None:
    """By placing, for which there is a little time even after the deadline."""
    is_open = any(not (job.aside or is_fixed(job)) for job in incumbent.shop.jobs)
    if is_open and not incumbent.layout.is_huge:
        grace = Grace(run, CONSTRUCTION.backup_grace_seconds)
        LocalSearch(incumbent, 0).close_up(grace, shorten_holds=shorten_holds)


def slide(incumbent: Incumbent, run: Run, jobs: Sequence[int] | None = None) -> None:
    """The solver slides a few neighbours at a time, of these jobs or of all, where one waits."""
    waits = incumbent.best.parts[Measure.WAITING]
    if not any(waits):
        return
    quick = backend_of(run).starts_quickly
    run = run if quick else run.within(PORTFOLIO.tidy_seconds_on_minizinc)
    first = NeighbourhoodSearch(incumbent, run.seed * 1000)
    movable, spans = first.neighbourhoods.movable, first.neighbourhoods.spans
    order = sorted(movable if jobs is None else jobs, key=spans.__getitem__)
    size = NEIGHBOURHOODS.sweep_size * (1 if quick else 2)
    groups = [order[at : at + size] for at in range(0, len(order), size)]
    groups = [group for group in groups if any(waits[index] for index in group)]
    # Each thread has a stretch of time of its own, so that they seldom collide.
    each = -(-len(groups) // run.workers)

    def work(thread: int) -> None:
        if own := groups[thread * each : (thread + 1) * each]:
            search = NeighbourhoodSearch(incumbent, run.seed * 1000 + thread) if thread else first
            search.slide(own, run)

    with ThreadPoolExecutor(run.workers) as pool:
        list(pool.map(work, range(run.workers)))
