"""Whatever the placing routine builds or visits keeps every rule, and is counted rightly."""

from collections import Counter
from itertools import islice

import pytest
from attrs import evolve

import robustsched
from robustsched.core.options import Options
from robustsched.dispatch.kinds import family
from robustsched.shop.kernel.records import OVERRUN
from robustsched.shop.objectives import Goal, Measure, value_of, values_of
from robustsched.shop.search.construction import by_due_date
from robustsched.shop.workspace.annealer import Annealer, Cooling
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Workspace
from tests.factory.random_factories import random_factory
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant
from tests.shop.random_shops import random_shop
from tests.shop.rules import is_valid, job_is_valid, placements
from tests.shop.whole import a_run

TOTALS = [each for each in Measure if each not in (Measure.MAKESPAN, Measure.MIN_BACKUPS)]
EVERYTHING = Goal({each: 1 for each in TOTALS if each is not Measure.COVERED})


def visited(shop, seed, runs=6):
    """The first plan, then that with backups, then what hot annealing and tidying leave."""
    workspace = Workspace(Layout(shop), EVERYTHING)
    if not (all(map(workspace.place, by_due_date(shop))) and workspace.fits()):
        return
    yield workspace
    for index, job in enumerate(shop.jobs):
        for backup in range(len(job.recipe.backups)):
            workspace.grow(index, backup)
    yield workspace
    annealer = Annealer(workspace, EVERYTHING, seed)
    for _ in range(runs):
        annealer.restart(values_of(EVERYTHING, shop, workspace.schedule()), 10**9)
        # So that it ends at a schedule that it has visited, even a worse one.
        workspace.kernel.tables.state.best = 1e18
        annealer.anneal(workspace.in_time_order(), Cooling(400, 20.0, 20.0), a_run())
        yield workspace
    workspace.shorten_holds(workspace.in_time_order(), at_any_cost=True)
    yield workspace
    workspace.close_up(workspace.in_time_order(), anchored=False)
    yield workspace


@pytest.mark.parametrize("batch", range(3))
def test_random_shops_with_every_rule_stay_valid(batch):
    different = Counter()
    for seed in range(batch * 100, (batch + 1) * 100):
        shop = random_shop(seed, jobs=2 + seed % 4, window=None if seed % 3 else 12)
        seen = set()
        for workspace in visited(shop, seed):
            if (schedule := workspace.schedule()) not in seen:
                assert is_valid(shop, schedule), seed
                seen.add(schedule)
        different[min(len(seen), 2)] += 1
    assert different[2] >= 25


def test_the_running_totals_are_the_measures():
    not_zero = Counter()
    for seed in range(200):
        shop = random_shop(seed, jobs=4, window=None)
        # The first two come before the annealer, which asks for the waiting to be counted.
        for workspace in islice(visited(shop, seed, 2), 2, None):
            # The kernel has a finish and a flag for each block, and the measures for each job.
            by_job = workspace.layout.block_count == 4 and all(job.due for job in shop.jobs)
            # A culture that can have no backup is a constant risk, which the kernel leaves out.
            at_risk = all(job.recipe.backups or not job.risks for job in shop.jobs)
            exact = {Measure.FINISH: by_job, Measure.FLAGGED: by_job, Measure.RISK: at_risk}
            # Uses of length 0 at one instant have an order in the kernel, and none in a schedule.
            exact[Measure.CHANGEOVER_TIME] = all(
                all(job.recipe.least_lengths) for job in shop.jobs
            ) and all(each.start < each.end for each in shop.bookings)
            for measure in TOTALS:
                if exact.get(measure, True):
                    expected = value_of(measure, shop, workspace.schedule())
                    assert workspace.value(measure) == expected, (seed, measure)
                    not_zero[measure] += expected != 0
    assert min(not_zero[each] for each in TOTALS) > 0


def test_a_makespan_is_sought_as_the_overrun_of_a_target():
    formulation = family("plant").formulate(crowded(random_plant(3)), Options())
    schedule, goal = formulation.first_solution(a_run()), Goal({Measure.MAKESPAN: 1})
    workspace = Workspace(formulation.layout, goal)
    workspace.put(dict(enumerate(schedule)))
    Annealer(workspace, goal, 0).restart({Measure.MAKESPAN: 0})
    tables = workspace.kernel.tables
    ends = (max(workspace.schedule()[block.job].times) for block in tables.blocks)
    assert workspace.layout.block_count == len(schedule)
    assert tables.totals[OVERRUN].value == sum(ends) > 0


def test_a_job_alone_is_mostly_placed_as_early_as_brute_force_can():
    outcomes = Counter()
    for seed in range(150):
        shop = random_shop(seed, jobs=1, backups=False)
        (job,) = shop.jobs
        valid = [each for each in placements(shop, job) if is_valid(shop, (each,))]
        workspace = Workspace(Layout(shop), Goal({}))
        if workspace.place(0) and workspace.fits():
            assert job_is_valid(shop, job, workspace.placement(0))
            soonest = min(max(each.times) for each in valid)
            outcomes["earliest" if max(workspace.placement(0).times) == soonest else "later"] += 1
        elif valid:
            outcomes["missed"] += 1
    assert outcomes["earliest"] >= 10 * (outcomes["later"] + outcomes["missed"]) + 50


def test_compiled_and_interpreted_give_the_same_schedules(monkeypatch):
    shops = [random_shop(seed, jobs=4, window=None) for seed in range(12)]

    def walks():
        return [[w.schedule() for w in visited(shop, seed, 2)] for seed, shop in enumerate(shops)]

    fast = walks()
    monkeypatch.setenv("ROBUSTSCHED_INTERPRET", "1")
    assert walks() == fast
    assert sum(len(set(each)) > 2 for each in fast) >= 2


def crowded(plant):
    orders = [evolve(order, name=f"{order.name}-{n}") for order in plant.orders for n in range(3)]
    products = tuple(evolve(each, max_lateness=None) for each in plant.products)
    return evolve(plant, orders=tuple(orders), products=products, horizon=None)


@pytest.mark.parametrize(
    "problem",
    [
        lambda seed: crowded(random_plant(seed)),
        lambda seed: crowded(late_backup_plant(seed)),
        random_factory,
    ],
    ids=["plants", "late backups", "factories"],
)
def test_the_checker_accepts_all_that_is_placed(problem):
    checked = 0
    for seed in range(60):
        made = problem(seed)
        formulation = family(made.kind).formulate(made, Options())
        for schedule in {each.schedule() for each in visited(formulation.shop, seed, 3)}:
            assert robustsched.check(formulation.plan(schedule, "cp-sat", ())) == [], seed
            checked += 1
    assert checked >= 30
