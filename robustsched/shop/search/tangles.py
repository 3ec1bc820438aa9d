"""Places a job that the placing routine gives up on, with a solver."""

from collections.abc import Iterator, Mapping

from robustsched.shop.domains import narrowed_to, span_of, within
from robustsched.shop.model import Job, Placement, Shop, end_of, start_of
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.presolve.horizon import calendar_limits, task_allowances
from robustsched.shop.presolve.tightening import required_of
from robustsched.shop.search.surroundings import Surroundings
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import uncut_blocks
from robustsched.solving.run import Run

# Gaps before the latest so many jobs are left alone, which keeps the model small.
_RECENT_JOBS = 8
# CP-SAT's deterministic time for one attempt.
_WORK = 0.1


def placed_by_solver(
    shop: Shop, placed: Mapping[int, Placement], index: int, goal: Goal, until: int, run: Run
) -> Placement | None:
    """Among the jobs that are placed, or else behind them, and by `until`."""
    surroundings, job = Surroundings(shop, placed), shop.jobs[index]
    recent = sorted(span_of(each)[0] for each in placed.values())[-_RECENT_JOBS:]
    low = recent[0] if len(recent) == _RECENT_JOBS and not job.planned else 0

    def attempts() -> Iterator[tuple[Job, dict[Measure, int]]]:
        yield within(job, low, until), {Measure.FINISH: 1}
        if len(blocks := uncut_blocks(job.recipe)) > 1:
            free = max([*job.earliest, *(max(each.times) for each in placed.values())])
            yield _one_by_one(within(job, low, until), blocks, free, calendar_limits(shop)[1]), {}

    for narrowed, weights in attempts():
        alone = surroundings.shop_of({index: narrowed}, low, until)
        share = run.share(max(0.1, 1 / (len(shop.jobs) - len(placed) + 1)))
        wanted = Goal(weights, required_of(goal, alone))
        if found := solve_shop(alone, wanted, share, work_limit=_WORK, needs_proof=False).solution:
            return found[0]
    return None


def _one_by_one(job: Job, blocks: list[list[int]], start: int, idle: int) -> Job:
    """Each block gets its own stretch of time, so the solver meets one tangle at a time."""
    allowances, earliest, latest = task_allowances(job.recipe, idle), [], []
    for block in blocks:
        events = [event for task in block for event in (start_of(task), end_of(task))]
        earliest += [(event, start) for event in events]
        start += sum(allowances[task] for task in block)
        latest += [(event, start) for event in events]
    return narrowed_to(job, earliest=earliest, latest=latest)
