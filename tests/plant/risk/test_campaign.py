from statistics import fmean

import pytest

import robustsched
from robustsched.plant.problem import Spread
from robustsched.plant.risk.aftermath import Disruption
from robustsched.plant.risk.campaign import Conditions, Simulator, triangular
from robustsched.plant.risk.loaded_plan import LoadedPlan, without_backups
from robustsched.plant.risk.mending import Mender
from robustsched.plant.risk.parameters import Effort
from robustsched.plant.risk.remedies import RemedySearch
from tests.conftest import ROOT
from tests.plant.building import plant as plant_of
from tests.plant.building import task as task_of
from tests.plant.risk.risky_plans import risky_plans
from tests.plant.risk.simulated import live_plan, violations

BRIEF = Conditions(draws="0", effort=Effort(8, 60))


def places(rows):
    return {(row.label, row.start, row.end, row.units) for row in rows}


@pytest.mark.parametrize("varies", [False, True])
def test_every_simulated_repair_passes_the_checker(varies):
    # An overrun is a fact, whatever the hours and the crews.
    excused = {"unavailable", "closed", "capacity"} if varies else set()
    moves = 0
    for plan in risky_plans(range(40), varies=varies):
        loaded = LoadedPlan(plan)
        assert places(live_plan(loaded).tasks) == places(plan.tasks)
        simulator = Simulator(loaded, BRIEF)

        def check(loaded=loaded):
            assert [each for each in violations(loaded) if each.rule not in excused] == []
            return False

        for number in range(4):
            moves += simulator.campaign(number, check).moves
            check()
    assert moves > 100


def test_interpreted_and_compiled_runs_agree(monkeypatch):
    for plan in risky_plans(range(6), varies=True):
        fast = Simulator(LoadedPlan(plan), BRIEF)
        with monkeypatch.context() as patch:
            patch.setenv("ROBUSTSCHED_INTERPRET", "1")
            slow = Simulator(LoadedPlan(plan), BRIEF)
        # In another order, so that nothing may be left over from one run to the next.
        assert [slow.campaign(n) for n in (0, 1, 2)] == [fast.campaign(n) for n in (2, 1, 0)][::-1]


def train(*tasks, links, units=("A1", "A2", "B"), orders=({},), **keys):
    return robustsched.solve(
        {
            "kind": "plant",
            "units": [u if isinstance(u, dict) else {"name": u, "type": u[0]} for u in units],
            "products": [{"name": "p", "tasks": list(tasks), "links": links}],
            "orders": [
                {"name": f"O{n}", "product": "p", "due": 0, **each} for n, each in enumerate(orders)
            ],
            **keys,
        },
        workers=1,
    )


def link(before, after, most=None):
    limit = {} if most is None else {"max": most}
    return {"from": before, "to": after, "type": "start_after_end", **limit}


def after(plan, task, overrun=None, prefer="lateness"):
    """The simulated plan and repair, once this task of the first order is lost or overruns."""
    loaded = LoadedPlan(plan)
    conditions = Conditions(draws="0", prefer=prefer)
    mender, batch = Mender(loaded, Simulator(loaded, conditions).steering), loaded.batches[0]
    time = loaded.live.span(batch.tasks[task])[1]
    found = {"lost": [task]} if overrun is None else {"overrun": (task, overrun)}
    mended = mender.mend(Disruption(batch, time, **found))
    rows = live_plan(loaded).tasks
    return {row.label: (row.start, row.end) for row in rows if not row.backup}, mended


SEEDS = (
    {"name": "flask", "duration": 5, "culture": True, "needs": ["A1"]},
    {"name": "wave", "duration": 3, "culture": True, "needs": ["B"]},
)


def test_a_lost_stage_takes_the_stage_before_it():
    times, _ = after(train(*SEEDS, links=[link("flask", "wave")]), "wave")
    assert times == {"O0/flask": (8, 13), "O0/wave": (13, 16)}


@pytest.mark.parametrize(("most", "end"), [(3, 11), (2, 16)])
def test_a_backup_of_the_stage_before_serves_while_its_links_allow(most, end):
    plan = train({**SEEDS[0], "needs": ["A"]}, SEEDS[1], links=[link("flask", "wave", most)])
    assert after(plan, "wave")[0]["O0/wave"][1] == end


def test_a_lost_batch_is_cleaned_up_and_its_vessel_decontaminated():
    plan = train(
        {"name": "grow", "duration": 10, "needs": [{"units": ["B"], "until": "cip"}]},
        {"name": "cip", "duration": 2, "cleanup": True, "needs": ["A1"]},
        links=[link("grow", "cip")],
        units=("A1", {"name": "B", "decontamination": 7}),
    )
    assert after(plan, "grow")[0]["O0/grow"] == (19, 29)


def test_an_overrun_finishes_in_unavailable_hours():
    units = ({"name": "B", "unavailable": [[4, 20]]},)
    plan = train(SEEDS[1], links=[], units=units)
    times, mended = after(plan, "wave", overrun=6)
    assert (times, set(mended.rerun)) == ({"O0/wave": (0, 6)}, set())


def test_a_batch_that_cannot_wait_for_its_window_is_scrapped():
    harvest = {
        "name": "harvest",
        "duration": 1,
        "start_windows": [{"from": 3, "to": 4, "every": 24}],
    }
    grow = {"name": "grow", "duration": 3, "needs": ["B"], "varies": {"max": 9}}
    plan = train(grow, harvest, links=[link("grow", "harvest", 2)])
    assert after(plan, "grow", overrun=4)[0]["O0/harvest"] == (4, 5)
    times, mended = after(plan, "grow", overrun=5)
    assert (times["O0/harvest"], mended.rerun) == ((27, 28), {"grow"})
    assert robustsched.simulate(plan, runs=20, workers=1).with_backups.scrapped > 0.3


def test_stable_repairs_leave_the_other_orders_be():
    plan = train(SEEDS[1], links=[], orders=({"weight": 5}, {}, {}))
    assert after(plan, "wave")[0]["O0/wave"] == (3, 6)
    assert after(plan, "wave", prefer="stable")[0]["O0/wave"] == (9, 12)


def test_an_order_that_comes_after_waits_for_the_new_harvest():
    task = {**SEEDS[0], "culture": False, "needs": ["A"]}
    plan = train(task, links=[], orders=({}, {"after": ["O0"]}))
    assert after(plan, "flask")[0] == {"O0/flask": (5, 10), "O1/flask": (10, 15)}


def test_real_durations_are_triangular():
    quantiles = [(n + 0.5) / 1000 for n in range(1000)]
    drawn = [triangular(Spread(100, 400), 130, each) for each in quantiles]
    assert fmean(drawn) == pytest.approx(210, abs=0.1)
    assert fmean(each < 130 for each in drawn) == pytest.approx(0.1, abs=0.005)
    grow = {"name": "grow", "duration": 130, "varies": {"min": 100, "max": 400}}
    follows = {"from": "grow", "to": "fill", "type": "start_at_end"}
    plan = train(grow, {"name": "fill", "duration": 10}, links=[follows])
    result = robustsched.simulate(plan, runs=300, workers=1).with_backups
    assert result.lateness.interval[0] < 220 < result.lateness.interval[1]
    assert 110 <= min(result.lateness_by_run) < 130


def test_a_repaired_plan_is_simulated_from_its_present():
    plan = train(SEEDS[1], links=[], orders=({"weight": 2}, {}))
    repaired = robustsched.repair(plan, overrun="O0/wave:4", workers=1)
    safe = robustsched.simulate(repaired, rate=0, runs=2, workers=1)
    assert safe.with_backups.lateness.mean == safe.planned_lateness == 2 * 7 + 10
    # Run again, it takes the time that its recipe says.
    assert after(repaired, "wave")[0] == {"O0/wave": (7, 10), "O1/wave": (10, 13)}


def test_a_younger_seed_is_given_up_for_a_batch_that_overruns():
    tasks = [task_of("seed", 4, needs=["S"]), task_of("grow", 10, needs=["U"])]
    links = {"links": [{"from": "seed", "to": "grow", "type": "start_at_end"}]}
    problem = plant_of(tasks, 2, [{"name": "S"}, {"name": "U"}], product=links)
    simulator = Simulator(LoadedPlan(robustsched.solve(problem, method="edd")), BRIEF)
    older, younger = simulator.loaded.batches
    mended = Mender(simulator.loaded, simulator.steering).mend(
        Disruption(older, 14, overrun=("grow", 12))
    )
    assert (list(mended.rerun), mended.given_up) == ([], {younger: {"seed"}})
    # The younger batch begins again at 14.
    assert simulator.lateness() == 16 + 28


def test_a_regrown_culture_that_gives_way_can_keep_its_place_on_the_fermentor(monkeypatch):
    plan = robustsched.solve(ROOT / "instances/plant/antibiotics-036.yaml", method="edd")
    unannealed = Conditions(draws="0", effort=Effort(0, 0))
    simulator = Simulator(LoadedPlan(without_backups(plan)), unannealed)

    def costs():
        batches = simulator.loaded.batches
        return [simulator.cost_of_losing(x, "grow_charge") for x in batches]

    giving_way = costs()
    monkeypatch.setattr(RemedySearch, "_setback", lambda *_: 0)
    assert sum(giving_way) < 0.95 * sum(costs())
