import pytest
from attrs import asdict, evolve

import robustsched
from robustsched.core.errors import InputError
from robustsched.plant.estimates import estimate
from robustsched.plant.results import simulation_data
from tests.plant.repair.repairing import small_plant


@pytest.fixture(scope="module")
def plan():
    return robustsched.solve(small_plant(flasks=("P1", "P2")))


@pytest.fixture(scope="module")
def simulation(plan):
    return robustsched.simulate(plan, runs=400, rate=0.3, seed=1, workers=2)


def test_the_figures_match_the_probabilities(simulation):
    protected, bare = simulation.with_backups, simulation.without_backups
    # On time unless the culture is lost, or it and its backup. Each regrowth costs 4 hours.
    assert bare.on_time[0][1] == pytest.approx(0.7, abs=0.06)
    assert protected.on_time[0][1] == pytest.approx(1 - 0.3**2, abs=0.04)
    low, high = bare.lateness.interval
    assert low < 4 * 0.3 / 0.7 < high
    assert simulation.lateness_saved.interval[0] > 0


def test_both_plans_meet_the_same_draws(simulation):
    runs = zip(
        simulation.with_backups.lateness_by_run,
        simulation.without_backups.lateness_by_run,
        strict=True,
    )
    assert all(protected <= bare for protected, bare in runs)


def test_the_seed_decides_and_the_number_of_workers_does_not(plan, simulation):
    def lateness(seed):
        result = robustsched.simulate(plan, runs=40, rate=0.3, seed=seed, workers=1)
        return result.without_backups.lateness_by_run

    assert lateness(1) == simulation.without_backups.lateness_by_run[:40] != lateness(2)


def test_a_dask_cluster_gives_the_same_result(plan, simulation):
    from distributed import LocalCluster

    with LocalCluster(
        n_workers=1, threads_per_worker=2, host="127.0.0.1", dashboard_address=None
    ) as local:
        result = robustsched.simulate(
            plan, runs=40, rate=0.3, seed=1, cluster=local.scheduler_address
        )
    assert result.with_backups.lateness_by_run == simulation.with_backups.lateness_by_run[:40]
    assert result.without_backups.lateness_by_run == simulation.without_backups.lateness_by_run[:40]


def test_a_task_that_is_always_lost_is_given_up(plan):
    (product,) = plan.problem.products
    tasks = (*product.tasks[:2], evolve(product.tasks[2], contamination=1.0))
    doomed = evolve(plan, problem=evolve(plan.problem, products=(evolve(product, tasks=tasks),)))
    outcomes = robustsched.simulate(doomed, runs=2, workers=1).with_backups
    assert (outcomes.unrepaired, outcomes.on_time) == (2, (("O1", 0),))


def test_risks_rank_the_tasks_and_add_up_to_the_added_lateness():
    plant = small_plant(orders=2)
    light, heavy = plant.orders
    plant = evolve(plant, orders=(light, evolve(heavy, weight=9, due=heavy.due - 4, release=14)))
    result = robustsched.simulate(robustsched.solve(plant, workers=1), rate=0.2, workers=1)
    assert [(each.order, each.task) for each in result.risks] == [("O2", "grow"), ("O1", "grow")]
    added = result.with_backups.lateness.mean - result.planned_lateness
    assert sum(each.lateness for each in result.risks) == pytest.approx(added)
    assert simulation_data(result)["risks"][0] == asdict(result.risks[0])


def test_when_time_runs_out_the_runs_so_far_are_reported(plan, clock):
    warnings = []
    result = robustsched.simulate(
        plan,
        rate=0.3,
        workers=1,
        on_progress=lambda progress: clock.sleep(100 * (progress.value >= 5)),
        on_warning=warnings.append,
    )
    assert 4 <= result.runs < result.runs_asked
    assert warnings[0] == f"Only {result.runs} of 200 runs were simulated in the time."
    assert f"That needs 30, which would take about {-(-3000 // result.runs)} s" in warnings[1]
    assert (result.with_backups.lateness.interval, result.with_backups.on_time) == (None, ())


def test_a_probability_is_needed(plan):
    with pytest.raises(InputError, match="give --rate"):
        robustsched.simulate(plan)


def test_estimate():
    result = estimate(range(1, 101))
    assert (result.mean, result.p95) == (50.5, 95)
    assert result.interval == pytest.approx((44.814, 56.186), abs=0.001)
    assert estimate([3]).interval is None
