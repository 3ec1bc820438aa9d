"""The plants that the baseline and the ablation share, and annealing for a fixed amount of work."""

import time
from functools import cache
from pathlib import Path
from typing import Any, NamedTuple

import robustsched
from benchmarks.generate_shapes import generate_shape
from robustsched.core.options import Options
from robustsched.dispatch.kinds import family
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure, values_of
from robustsched.shop.search.construction import by_due_date, in_order
from robustsched.shop.workspace.annealer import Annealer, Cooling
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Workspace
from robustsched.solving.run import Run

ROOT = Path(__file__).resolve().parent.parent
SHARED = ROOT.parent / "shared"
LATENESS = Goal({Measure.LATENESS: 1})


@cache
def problem(name: str) -> Any:
    """A shipped plant, `SHAPE:ORDERS` for a generated one, or a file below the shared instances."""
    if ":" in name:
        shape, orders = name.split(":")
        return robustsched.load_problem(generate_shape(shape, int(orders), seed=1, load=1.0))
    folder = SHARED / "instances" if "/" in name else ROOT / "instances" / "plant"
    return robustsched.load_problem(folder / (name if "." in name else f"{name}.yaml"))


def unlimited() -> Run:
    return Run(deadline=time.monotonic() + 1e6, workers=1)


@cache
def first_plan(name: str) -> tuple[Layout, Schedule]:
    given = problem(name)
    options = Options(objectives=("makespan",)) if name.startswith("classic/") else Options()
    layout = Layout(family(given.kind).formulate(given, options).shop)
    schedule = in_order(layout, by_due_date(layout.shop), LATENESS, unlimited())
    assert schedule is not None
    return layout, schedule


class Annealed(NamedTuple):
    schedule: Schedule
    cost: int
    seconds: float


def annealed(name: str, goal: Goal, work: int, seed: int) -> Annealed:
    """From the due-date plan. Only `seconds` depends on the clock."""
    layout, start = first_plan(name)
    workspace = Workspace(layout, goal)
    annealer = Annealer(workspace, goal, seed)
    workspace.put(dict(enumerate(start)))
    annealer.restart(values_of(goal, layout.shop, start))
    started = time.perf_counter()
    annealer.anneal(workspace.in_time_order(), Cooling(work, 0.3, 0.055), unlimited())
    seconds, schedule = time.perf_counter() - started, workspace.schedule()
    return Annealed(schedule, goal.cost(values_of(goal, layout.shop, schedule)), seconds)
