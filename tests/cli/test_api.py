"""The Python API and the common keys of the plan file."""

import json
import signal
import threading
from concurrent.futures import ThreadPoolExecutor
from decimal import Decimal
from fractions import Fraction

import pytest
from attrs import evolve

import robustsched
from robustsched.dispatch import pipeline, planfile
from robustsched.dispatch.settings import running
from robustsched.solving.conflict import Conflict


def test_every_public_name_exists():
    assert all(getattr(robustsched, name).__name__ == name for name in robustsched.__all__)
    assert not hasattr(robustsched, "nonesuch")


def test_a_plan_survives_its_file_and_nothing_is_printed(plant, tmp_path, capfd):
    weight = Decimal("0.125")
    plant["orders"][1]["weight"] = weight
    plan = robustsched.solve(plant, lateness_slack=1)
    assert plan.objective("lateness").bound == 5 * weight
    robustsched.save_plan(plan, tmp_path / "plan.json")
    assert robustsched.load_plan(tmp_path / "plan.json") == plan
    assert capfd.readouterr() == ("", "")


def test_json_keeps_every_digit():
    data = {"a": [{"x": Decimal("0.12345678901234567890123"), "y": Fraction(401, 2)}] * 3, "b": ()}
    row = {"x": Decimal("0.12345678901234567890123"), "y": "401/2"}
    assert json.loads(planfile.json_text(data), parse_float=Decimal) == {"a": [row] * 3, "b": []}


@pytest.mark.parametrize(
    ("objective", "status", "rules"),
    [
        ({"bound": 5, "proven": True}, "optimal", []),
        ({"bound": 3, "proven": False}, "feasible", []),
        ({"bound": 3, "proven": True}, "optimal", ["proof"]),
        ({"bound": 3, "proven": False}, "optimal", ["status"]),
    ],
)
def test_a_false_claim_is_a_violation(plan, objective, status, rules):
    plan["objectives"][0] |= objective
    assert [each.rule for each in robustsched.check(plan | {"status": status})] == rules


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"format": 4}, "format 4.*upgrade robustsched"),
        ({"status": "great"}, "unknown status"),
        ({"objectives": [{"name": "lateness"}]}, r"objectives\[0\]: 'value' is missing"),
        ({"objectives": [{"name": "lateness", "value": 5}] * 2}, "duplicate objective"),
    ],
)
def test_a_malformed_plan_is_an_input_error(plan, change, message):
    with pytest.raises(robustsched.InputError, match=message):
        robustsched.load_plan(plan | change)


def test_an_invalid_plan_is_not_saved(plan, tmp_path):
    loaded = robustsched.load_plan(plan)
    with pytest.raises(robustsched.InputError, match="does not pass"):
        robustsched.save_plan(evolve(loaded, tasks=loaded.tasks[:-1]), tmp_path / "plan.json")
    assert list(tmp_path.iterdir()) == []


def _boasting(monkeypatch, **changes):
    optimise = pipeline.optimise_in_order

    def boastful(*arguments):
        solved = optimise(*arguments)
        claim = evolve(solved.objectives[0], value=0, bound=0)
        return evolve(solved, objectives=(claim,), **changes)

    monkeypatch.setattr(pipeline, "optimise_in_order", boastful)


def test_a_rejected_answer_does_not_cost_the_plan_before_it(plant, monkeypatch):
    best, warnings = robustsched.solve(plant).objective("lateness").value, []
    _boasting(monkeypatch)
    plan = robustsched.solve(plant, on_warning=warnings.append)
    assert (plan.objective("lateness").value, plan.status) == (best, "feasible")
    assert "The best plan before it is kept" in warnings[0]
    assert robustsched.check(plan) == []


def test_a_plan_that_the_checker_rejects_is_never_returned(plant, monkeypatch):
    _boasting(monkeypatch, best_valid=lambda: None)
    with pytest.raises(robustsched.RejectedPlanError, match="lateness"):
        robustsched.solve(plant)


def test_a_conflict_says_when_it_may_not_be_minimal(plant, monkeypatch):
    plant["products"][0]["max_lateness"] = 0
    optimise = pipeline.optimise_in_order

    def hurried(formulation, *arguments):
        monkeypatch.setattr(type(formulation), "explain", lambda *_: Conflict(("a", "b"), False))
        return optimise(formulation, *arguments)

    monkeypatch.setattr(pipeline, "optimise_in_order", hurried)
    with pytest.raises(robustsched.InfeasibleError, match="not proven minimal") as raised:
        robustsched.solve(plant)
    assert raised.value.conflict == ("a", "b")


def test_ctrl_c_stops_then_quits_and_the_handler_is_restored():
    before = signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)
    with running({}) as run:
        signal.raise_signal(signal.SIGINT)
        assert run.expired
        with pytest.raises(KeyboardInterrupt):
            signal.raise_signal(signal.SIGINT)
    assert (signal.getsignal(signal.SIGINT), signal.getsignal(signal.SIGTERM)) == before


def test_a_search_in_another_thread_can_be_stopped(instances):
    stop = threading.Event()
    options = {"stop": stop, "on_progress": lambda _: stop.set(), "time_limit": float("inf")}
    with ThreadPoolExecutor() as pool:
        search = pool.submit(robustsched.solve, instances / "plant/antibiotics-036.yaml", **options)
        assert search.result(timeout=60).status == "feasible"


def test_a_misspelt_keyword_is_not_ignored(plant):
    with pytest.raises(TypeError, match="timelimit"):
        robustsched.solve(plant, timelimit=5)
