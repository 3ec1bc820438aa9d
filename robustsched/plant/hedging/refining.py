"""Cool annealing from a good plan.

A backup is worth a small part of what a delay costs. At the heat that a search for lateness
needs, backups come and go by chance, and the plan that it started from is lost.
"""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import partial
from random import Random

from robustsched.plant.hedging.parameters import HEDGE
from robustsched.shop.kernel.tables.layout import Table
from robustsched.shop.search.construction import is_huge
from robustsched.shop.search.incumbent import Incumbent, changed_jobs
from robustsched.shop.search.local import LOCAL_SEARCH
from robustsched.shop.workspace.annealer import Annealer
from robustsched.shop.workspace.workspace import Workspace
from robustsched.solving.run import Run


def refine(incumbent: Incumbent, run: Run, sweeps: float = math.inf) -> None:
    """On every core, until the time is up or the windows add up to so many times the plan."""
    blocks = sweeps * len(incumbent.layout.tables["blocks"]) / run.workers
    with ThreadPoolExecutor(run.workers) as pool:
        list(pool.map(partial(_anneal_windows, incumbent, blocks, run), range(run.workers)))


def _anneal_windows(incumbent: Incumbent, blocks: float, run: Run, thread: int) -> None:
    layout, goal = incumbent.layout, incumbent.goal
    random = Random(f"{run.seed}/{thread}/{incumbent.best.cost}")
    annealer: Annealer | None = None
    while blocks > 0 and not run.expired and not is_huge(layout):
        if annealer is None:
            annealer = Annealer(Workspace(layout, goal), goal, random.randrange(2**20))
        workspace, base = annealer.workspace, incumbent.best
        changes = changed_jobs(workspace.schedule(), base.schedule)
        workspace.put(changes)
        window = random_window(workspace, HEDGE.window_blocks, random)
        if not (len(window) and workspace.fits(changes)):
            return
        blocks -= len(window)
        annealer.restart(base.values, base.cost)
        work, hot = HEDGE.work_per_task * layout.tasks_in(window), random.uniform(*HEDGE.heat)
        annealer.anneal(window, work, hot, hot / HEDGE.cooling, run)
        incumbent.offer(base, changed_jobs(base.schedule, workspace.schedule()), LOCAL_SEARCH)


def random_window(workspace: Workspace, sizes: tuple[int, int], random: Random) -> Table:
    """Blocks that follow each other in time. The first and the last are not drawn less often."""
    blocks = workspace.in_time_order()
    blocks = blocks[~workspace.layout.is_past[blocks]]
    size = random.randint(*sizes)
    first = min(max(0, random.randrange(-size // 2, len(blocks) + 1)), max(0, len(blocks) - size))
    window: Table = blocks[first : first + size]
    return window
