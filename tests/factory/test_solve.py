import pytest

import robustsched
from robustsched.core.errors import InfeasibleError
from robustsched.core.options import Options
from robustsched.factory.expand.expansion import Expansion
from robustsched.factory.problem import Factory, Job, Machine, Mode, Precedence, SetupTime, Task
from robustsched.factory.solve import formulate
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.lns import NeighbourhoodSearch
from tests.factory.brute_force import best_makespan
from tests.factory.random_factories import random_factory
from tests.shop.whole import a_run, optimal_values


def as_values(makespan):
    return None if makespan is None else (makespan,)


@pytest.mark.parametrize("seed", range(60))
def test_each_model_agrees_with_brute_force(seed, solver):
    factory = random_factory(seed)
    assert optimal_values(factory, solver) == as_values(best_makespan(factory))


@pytest.mark.parametrize("seed", range(60, 120))
def test_the_whole_search_agrees_with_brute_force(seed):
    factory = random_factory(seed)
    try:
        makespan = robustsched.solve(factory, workers=1).objective("makespan").value
    except InfeasibleError as error:
        assert error.conflict
        makespan = None
    assert makespan == best_makespan(factory)


def chained(durations, **keys):
    """Tasks 0 and 1 run back to back on the one machine; the third has a time of its own."""
    return Factory(
        machines=(Machine("M"),),
        jobs=(Job("A", (0, 1)), Job("B", (2,))),
        tasks=(
            Task("first", 0),
            Task("second", 0),
            Task("other", 1, earliest_start=2, latest_start=2),
        ),
        modes=tuple(Mode(task, (0,), time) for task, time in enumerate(durations)),
        precedences=(Precedence(0, "end", 1, "start"), Precedence(1, "start", 0, "end")),
        identical_resources=((0, 1),),
        **keys,
    )


@pytest.mark.parametrize(
    ("factory", "uses", "makespan"),
    [
        (chained([2, 3, 1]), 2, 8),
        (chained([2, 3, 0]), 3, 5),
        (chained([2, 3, 0], consecutive=((0, 1),)), 2, 7),
        (chained([2, 3, 1], setup_times=(SetupTime(0, 2, 0, 4),)), 2, 12),
        (chained([0, 3, 1], setup_times=(SetupTime(0, 2, 1, 4),)), 3, 6),
    ],
    ids=["joined", "an instant slips between", "consecutive", "setup", "an instant dodges a setup"],
)
def test_tasks_are_joined_only_where_no_answer_changes(factory, uses, makespan, solver):
    assert sum(len(job.recipe.uses) for job in Expansion(factory).shop.jobs) == uses
    assert optimal_values(factory, solver) == (makespan,) == (best_makespan(factory),)


def test_precedences_between_jobs_hold_through_the_neighbourhoods(solver):
    count = 12
    factory = Factory(
        machines=(Machine("M"), Machine("N")),
        jobs=tuple(Job(str(task), (task,)) for task in range(count)),
        tasks=tuple(Task("", task) for task in range(count)),
        modes=tuple(Mode(t, (m,), 1 + (t + m) % 4) for t in range(count) for m in (0, 1)),
        precedences=tuple(Precedence(t + 3, "end", t, "start", 1) for t in range(count - 3)),
    )
    formulation = formulate(factory, Options())
    assert len(formulation.shop.jobs) == count
    first = formulation.first_solution(a_run())
    goal = Goal({Measure.MAKESPAN: 1})
    incumbent = Incumbent(formulation.layout, goal, first)
    search = NeighbourhoodSearch(incumbent, 0)
    for _ in range(12):
        search.step(a_run(solver))
    for schedule in (first, incumbent.best.schedule):
        assert robustsched.check(formulation.plan(schedule, solver, ())) == []


@pytest.mark.parametrize(("name", "makespan"), [("o5_s1", 264), ("o5_s2", 485), ("o5_s3", 330)])
def test_the_real_factory(factory_folder, name, makespan):
    plan = robustsched.solve(factory_folder / f"{name}.json")
    assert (plan.objective("makespan").value, plan.status) == (makespan, "optimal")


def test_the_largest_real_file_gets_a_plan_with_no_solver(factory_folder):
    plan = robustsched.solve(factory_folder / "o40_s1.json", time_limit=0)
    makespan = plan.objective("makespan")
    assert len(plan.tasks) == 938
    assert 1500 < makespan.bound < makespan.value < 2400
