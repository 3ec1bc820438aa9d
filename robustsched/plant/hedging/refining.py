"""Cool annealing from a good plan.

A backup is worth a small part of what a delay costs. At the heat that a search for lateness
needs, backups come and go by chance, and the plan that it started from is lost.
"""

from concurrent.futures import ThreadPoolExecutor
from random import Random

from robustsched.plant.hedging.parameters import HEDGE
from robustsched.shop.engine import cache
from robustsched.shop.engine.annealer import Annealer
from robustsched.shop.engine.workspace import Workspace
from robustsched.shop.search.incumbent import Incumbent, changed_jobs
from robustsched.shop.search.local import LOCAL_SEARCH
from robustsched.solving.run import Run


def refine(incumbent: Incumbent, run: Run) -> None:
    """On every core, until the time is up."""
    with ThreadPoolExecutor(run.workers) as pool:
        list(pool.map(lambda thread: _anneal_windows(incumbent, thread, run), range(run.workers)))


def _anneal_windows(incumbent: Incumbent, thread: int, run: Run) -> None:
    layout, goal = incumbent.layout, incumbent.goal
    random = Random(f"{run.seed}/{thread}/{incumbent.best.cost}")
    tasks = layout.tables["blocks"]["stop_task"] - layout.tables["blocks"]["first_task"]
    annealer: Annealer | None = None
    while not run.expired:
        compiled = cache.when_ready()
        if annealer is None or annealer.workspace.compiled != bool(compiled):
            annealer = Annealer(Workspace(layout, goal, compiled), goal, random.randrange(2**20))
        workspace, base = annealer.workspace, incumbent.best
        changes = changed_jobs(workspace.schedule(), base.schedule)
        workspace.put(changes)
        blocks = workspace.in_time_order()
        blocks = blocks[~layout.is_past[blocks]]
        if not (len(blocks) and workspace.fits(changes)):
            return
        size = random.randint(*HEDGE.window_blocks)
        first = min(max(0, random.randrange(-size // 2, len(blocks))), max(0, len(blocks) - size))
        window, hot = blocks[first : first + size], random.uniform(*HEDGE.heat)
        annealer.restart(base.values, base.cost)
        work = HEDGE.work_per_task * int(tasks[window].sum())
        annealer.anneal(window, work, hot, hot / HEDGE.cooling, run if compiled else run.within(1))
        incumbent.offer(base, changed_jobs(base.schedule, workspace.schedule()), LOCAL_SEARCH)
