import json

import pytest

import robustsched
from robustsched.core.errors import InputError
from robustsched.plant.hedging.parameters import HEDGE
from tests.plant.hedging.questions import busy_flasks, two_flasks


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    monkeypatch.setattr(HEDGE, "most_runs", 160)


def hedged(plant, **keywords):
    return robustsched.solve(plant, hedge=True, workers=1, time_limit=600, **keywords)


def starts(plan):
    return {row.label: row.start for row in plan.tasks if row.task == "grow"}


@pytest.fixture(scope="module")
def worthwhile():
    return hedged(two_flasks((11, 20), (11, 1), contamination=0.2))


def test_lateness_is_spent_on_the_backup_that_pays(worthwhile):
    # Side by side and unprotected, a loss costs 10 hours: at least 21 * 10 * 0.2 = 42. With the
    # light order held back and both protected, each is regrown at most 0.2 * 0.25 times, and the
    # light one may wait for the heavy: at most 10 + 22 * 10 * 0.05 = 21.
    assert starts(worthwhile) == {
        "heavy/grow": 0,
        "heavy/grow/1": 0,
        "light/grow": 10,
        "light/grow/1": 10,
    }
    figures = worthwhile.hedge
    assert (figures.plain.planned, figures.hedged.planned) == (0, 10)
    assert figures.plain.lateness.interval[0] < 42 < figures.plain.lateness.interval[1]
    assert figures.hedged.lateness.interval[0] < 21 and figures.saved.interval[0] > 0


def test_a_backup_that_does_not_pay_is_left_out(solver):
    # Holding the light order back would cost 10, to save less than 3 * 10 * 0.05 / 0.95.
    plan = hedged(two_flasks((11, 2), (11, 1)), rate=0.05, solver=solver)
    assert starts(plan) == {"heavy/grow": 0, "light/grow": 0}
    assert (plan.hedge.fully_protected.planned, plan.hedge.rate) == (10, 0.05)


def test_a_heavy_order_goes_first_to_leave_room_for_overruns():
    plant = two_flasks((21, 30), (20, 1), varies={"max": 16})
    plant["units"].pop()
    plan = hedged(plant)
    assert starts(robustsched.solve(plant, workers=1)) == {"light/grow": 0, "heavy/grow": 10}
    assert starts(plan) == {"heavy/grow": 0, "light/grow": 10}
    assert dict(plan.hedge.hedged.on_time)["heavy"] == 1


@pytest.mark.parametrize("risk", [{"rate": 0}, {}])
def test_with_no_risk_the_lateness_is_the_plain_plan_s(risk):
    plant = two_flasks((8, 20), (9, 1), contamination=0.5 if risk else 0)
    plan = hedged(plant, **risk)
    assert plan.objective("lateness").value == plan.objective("expected_lateness").value == 62
    assert plan.status == "feasible"


def test_the_figure_is_that_of_simulate_and_is_never_proven(worthwhile):
    simulated = robustsched.simulate(worthwhile, workers=1).with_backups
    assert worthwhile.hedge.hedged.lateness == simulated.lateness
    assert not any(each.proven for each in worthwhile.objectives)
    assert robustsched.certify(worthwhile).holds


def test_the_figures_are_saved_and_shown(worthwhile, tmp_path, cli):
    path = tmp_path / "plan.json"
    robustsched.save_plan(worthwhile, path)
    data = json.loads(path.read_text())
    assert (data["format"], data["expected_lateness"]["plain"]["planned"]) == (2, 0)
    assert robustsched.load_plan(path).hedge == worthwhile.hedge
    shown = cli("show", path, "--report", tmp_path / "plan.html").stdout
    assert all(each in shown for each in ("Fully protected", "Greatest risks", "The hedge saves"))
    assert "Chance of being on time" in (tmp_path / "plan.html").read_text()


def test_a_repair_drops_the_figures_and_a_replan_can_hedge_again(worthwhile):
    assert robustsched.repair(worthwhile, contaminated="heavy", workers=1).hedge is None
    plain = robustsched.solve(worthwhile.problem, workers=1)
    again = robustsched.replan(plain, at=0, hedge=True, workers=1, time_limit=600)
    assert starts(again) == starts(worthwhile)
    assert [each.name for each in again.objectives[:3]] == [
        "expected_lateness",
        "lateness",
        "moves",
    ]
    stable = robustsched.replan(plain, at=0, hedge=True, prefer="stable", workers=1)
    assert stable.objective("moves").value == 0


def test_nothing_is_spent_where_nothing_pays(monkeypatch):
    monkeypatch.setattr(HEDGE, "further_stances", ())
    monkeypatch.setattr(HEDGE, "few_cultures", 0)
    plan = hedged(busy_flasks(4), rate=0.05)
    # A backup would cost at least 10, to save at most 30 * 0.05.
    assert (plan.hedge.hedged.planned, plan.hedge.hedged.protected) == (0, 0)
    assert robustsched.check(plan) == []


def test_a_replan_can_hedge_new_orders_when_all_the_old_work_has_begun(monkeypatch):
    monkeypatch.setattr(HEDGE, "further_stances", ())
    monkeypatch.setattr(HEDGE, "few_cultures", 0)
    data = two_flasks((10, 1), (10, 1))
    data["products"][0].update(tasks=data["products"][0]["tasks"][:1], links=[])
    plan = robustsched.solve(data, workers=1)
    new = [{"name": f"o{n}", "product": "p", "due": 20 + n // 2 * 10} for n in range(4)]
    today = [*data["orders"], *new]
    again = robustsched.replan(plan, at=5, orders=today, hedge=True, rate=0.05, workers=1)
    assert sorted(row.start for row in again.tasks if not row.backup) == [0, 0, 10, 10, 20, 20]


def test_where_runs_are_slow_the_prices_decide_and_two_plans_are_reported(monkeypatch):
    monkeypatch.setattr(HEDGE, "fewest_runs", 1000)
    monkeypatch.setattr(HEDGE, "few_cultures", 0)
    figures = hedged(two_flasks((11, 20), (11, 1), contamination=0.2)).hedge
    assert (figures.hedged.protected, figures.fully_protected) == (2, None)


def test_few_runs_give_no_interval_and_no_chance(monkeypatch, tmp_path):
    monkeypatch.setattr(HEDGE, "reported_runs", 5)
    warnings = []
    plan = hedged(two_flasks((11, 20), (11, 1), contamination=0.2), on_warning=warnings.append)
    assert (plan.hedge.hedged.lateness.interval, plan.hedge.hedged.on_time) == (None, ())
    assert "That needs 30, which would take about" in warnings[-1]
    robustsched.write_report(plan, tmp_path / "plan.html")
    assert "Chance of being on time" not in (tmp_path / "plan.html").read_text()
    assert "95% interval" not in robustsched.show(plan)


def test_without_time_the_plain_plan_comes_with_a_warning():
    warnings = []
    plant = two_flasks((11, 20), (11, 1))
    plan = robustsched.solve(plant, hedge=True, rate=0.1, time_limit=0, on_warning=warnings.append)
    assert (plan.hedge, plan.objectives[0].name) == (None, "lateness")
    assert "no expected_lateness" in warnings[0]


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({"hedge": True}, "`contamination: 0.05` or `varies"),
        ({"rate": 0.1}, "add --hedge"),
        ({"hedge": True, "rate": 10}, "from 0 to 1"),
        ({"hedge": True, "rate": float("nan")}, "from 0 to 1"),
        ({"hedge": True, "rate": 0.1, "objectives": "makespan"}, "not go with --objectives"),
        ({"hedge": True, "rate": 0.1, "method": "edd"}, "not go with --method edd"),
    ],
)
def test_bad_options_are_refused(keywords, message):
    with pytest.raises(InputError, match=message):
        robustsched.solve(two_flasks((11, 1), (11, 1)), **keywords)
