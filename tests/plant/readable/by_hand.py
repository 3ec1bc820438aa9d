"""Runs an exported `plant.mzn` as its user would, and draws small plants that it covers."""

import subprocess
from random import Random

from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.core.options import Options
from robustsched.dispatch.pipeline import prepare
from robustsched.plant.io.write import problem_data
from robustsched.plant.problem import Demand, Resource, Robustness, Shift, Window
from robustsched.solving.minizinc.catalogue import find_solver
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant
from tests.shop.whole import a_run

OBJECTIVES = "lateness", "min_backups", "protected", "backups"


def export(problem, folder, **options):
    """Whether `plant.mzn` was written."""
    prepared = prepare(problem, Options(**options))
    return folder / "plant.mzn" in prepared.formulation.export(folder, prepared.stages, a_run())


def run_minizinc(folder, solver, *arguments):
    """The file with all that it has printed."""
    command = [*find_solver(solver).command, *arguments, "plant.mzn", "plant.dzn"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, timeout=120)
    assert done.returncode == 0, done.stderr
    (folder / "plan.json").write_text(done.stdout)
    return folder / "plan.json"


def optima_by_hand(folder, solver, stages=OBJECTIVES):
    """One run for each objective. Each plan is checked. None if there is no plan."""
    reached, values = [], []
    decimals = int((folder / "plant.dzn").read_text().split("weight_decimals = ")[1][0])
    for name in stages:
        printed = run_minizinc(folder, solver, *(["-D", ";".join(reached)] if reached else []))
        if "=====UNSATISFIABLE=====" in printed.read_text() and not reached:
            return None
        assert "==========" in printed.read_text()
        assert robustsched.check(printed) == []
        values.append(robustsched.load_plan(printed).objective(name).value)
        reached.append(f"best_{name}={int(values[-1] * 10 ** (decimals * (name == 'lateness')))}")
    return tuple(values)


def optima(plant, solver):
    """On `shop.mzn` or CP-SAT, with no heuristic. None if there is no plan."""
    try:
        plan = robustsched.solve(
            plant, objectives=OBJECTIVES, solver=solver, method="solver", workers=1
        )
    except InfeasibleError:
        return None
    assert plan.status == "optimal"
    return tuple(each.value for each in plan.objectives)


def covered_plant(seed):
    """Every other one has b > 0. None if the reader refuses it."""
    draw = Random(f"covered {seed}")
    plant = late_backup_plant(seed) if seed % 4 == 1 else random_plant(seed)
    b = draw.randint(1, 3) * (seed % 2)
    has_crew = draw.random() < 0.4

    def task(old):
        demands = (Demand("crew", draw.randint(1, 2)),) * (has_crew and draw.random() < 0.5)
        return evolve(old, duration=old.durations_possible[0], durations=(), demands=demands)

    shifts = (Shift((Window(3, 5, 7),), draw.choice((0, 1, 3))),) * draw.randint(0, 1)
    plant = evolve(
        plant,
        units=tuple(evolve(x, decontamination=draw.choice((0, 0, 1, 2))) for x in plant.units),
        products=tuple(evolve(x, tasks=tuple(map(task, x.tasks))) for x in plant.products),
        resources=(Resource("crew", draw.randint(2, 3), shifts),) * has_crew,
        robustness=Robustness(plant.robustness.a, b),
        harvest_spacing=None,
    )
    try:
        return robustsched.load_problem(problem_data(plant))
    except InputError:
        return None
