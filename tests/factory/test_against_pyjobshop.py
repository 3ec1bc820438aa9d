"""PyJobShop's files mean here what they mean there. PyJobShop itself is the judge."""

import json
from random import Random

import pyjobshop
import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError
from robustsched.core.options import Options
from robustsched.core.plans import ObjectiveResult
from robustsched.factory.expand.restore import restore
from robustsched.factory.io.write import problem_data
from robustsched.factory.measures import working_spans
from robustsched.factory.plan import FactoryPlan, FactoryRow
from robustsched.factory.solve import formulate
from robustsched.shop.objectives import Goal
from robustsched.shop.solve import solve_shop
from tests.factory.random_factories import MOMENTS, random_shared_factory
from tests.shop.whole import a_run

# Short, since a solver without learning tries every time before it finds a contradiction.
HORIZON = 24


def random_file(seed):
    """As PyJobShop writes it."""
    data, draw = problem_data(random_shared_factory(seed)), Random(seed)
    for task in data["tasks"]:
        task.setdefault("latest_end", HORIZON)
    if draw.random() < 0.4:
        one, two = draw.sample(range(len(data["tasks"])), 2)
        key = f"{draw.choice(MOMENTS)}_at_{draw.choice(MOMENTS)}"
        data["constraints"][key] = [{"task1": one, "task2": two, "delay": draw.randint(0, 3)}]
    for job in data["jobs"]:
        if len(job["tasks"]) > 1 and draw.random() < 0.1:
            job["tasks"].pop()
    return json.loads(pyjobshop.ProblemData.from_json(json.dumps(data)).to_json())


def peer(data):
    """The optimum and its rows; None if there is no plan."""
    result = pyjobshop.solve(pyjobshop.ProblemData.from_json(json.dumps(data)), num_workers=1)
    if result.status.name == "INFEASIBLE":
        return None
    assert result.status.name == "OPTIMAL"
    tasks = enumerate(result.best.tasks)
    return round(result.objective), tuple(FactoryRow(i, t.mode, t.start, t.end) for i, t in tasks)


def optimum(data):
    answer = peer(data)
    return answer and answer[0]


@pytest.mark.parametrize("seed", range(50))
def test_each_model_has_the_same_optimum(seed, solver):
    data = random_file(seed)
    factory = robustsched.load_problem(data)
    formulation, name = formulate(factory, Options()), factory.objective_name
    answer = solve_shop(formulation.shop, Goal(formulation.weights(name)), a_run(solver))
    assert answer.complete
    value = None if answer.solution is None else formulation.value(answer.solution, name)
    assert value == optimum(data)
    if value is not None:
        plan = formulation.plan(answer.solution, solver, (ObjectiveResult(name, value),))
        assert robustsched.check(plan) == []
        restored = restore(formulation.expansion, plan)
        assert formulation.expansion.rows(restored) == plan.tasks
        assert [each.times for each in restored] == [
            each.times for each in formulation.expansion.settled(answer.solution)
        ]


@pytest.mark.parametrize("seed", range(50, 100))
def test_the_whole_search_has_the_same_optimum(seed):
    data = random_file(seed)
    try:
        (result,) = robustsched.solve(data, workers=1).objectives
    except InfeasibleError as error:
        assert error.conflict
        assert optimum(data) is None
    else:
        assert (result.value, result.proven) == (optimum(data), True)


def test_the_checker_accepts_just_what_pyjobshop_accepts():
    rules = set()
    for seed in range(100, 160):
        data, draw = random_file(seed), Random(seed)
        if not (answer := peer(data)):
            continue
        factory, (value, rows) = robustsched.load_problem(data), answer
        objectives = (ObjectiveResult(factory.objective_name, value),)
        plan = FactoryPlan(solver="PyJobShop", objectives=objectives, problem=factory, tasks=rows)
        assert robustsched.check(plan) == [], seed
        for _ in range(3):
            moved = _with_one_moved(factory, rows, draw)
            broken = {v.rule for v in robustsched.check(evolve(plan, objectives=(), tasks=moved))}
            assert bool(broken) == (not _peer_accepts(data, moved)), (seed, moved, broken)
            rules |= broken if len(broken) == 1 else set()
    assert {"capacity", "breaks", "duration"} <= rules


def _with_one_moved(factory, rows, draw):
    old = draw.choice(rows)
    new = evolve(old, start=max(0, old.start + draw.choice((-3, -2, -1, 1, 2, 4))))
    unbroken = new.start + factory.modes[new.mode].duration
    end = draw.choice((unbroken, working_spans(factory, new)[-1][1])) + (draw.random() < 0.15)
    return tuple(evolve(new, end=end) if row is old else row for row in rows)


def _peer_accepts(data, rows):
    from pyjobshop.solvers.ortools import CPModel

    model = CPModel(pyjobshop.ProblemData.from_json(json.dumps(data)))
    for row, task in zip(rows, model.variables.task_vars, strict=True):
        model.model.add(task.start == row.start)
        model.model.add(task.end == row.end)
        model.model.add(model.variables.mode_vars[row.mode] == 1)
    return model.solve(num_workers=1).status.name == "OPTIMAL"
