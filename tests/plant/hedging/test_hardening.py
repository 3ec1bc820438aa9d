from functools import partial

import pytest
from attrs import evolve

import robustsched
from robustsched.plant.expand.holds import waits_of
from robustsched.plant.hedging.hardening import Hardening
from robustsched.plant.hedging.parameters import HARDENING
from robustsched.plant.hedging.stress import StressTest
from robustsched.plant.hedging.surrogate import priced
from robustsched.plant.risk.campaign import Conditions
from tests.plant.hedging.questions import question_of, schedule_of, two_flasks, unhurried
from tests.plant.risk.test_campaign import risky_plans

CONDITIONS = Conditions(draws="", rate=0.2)


def risks(test, schedule):
    return test.load(schedule), {culture: test.risk(culture) for culture in test.exposed()}


def hardening_of(plan):
    question = question_of(plan.problem)
    new_test = partial(StressTest, question.expansion, plan, CONDITIONS)
    return question, Hardening(priced(question, {}, {}), waits_of(question.expansion), new_test, 0)


def test_a_risk_is_the_chance_of_a_loss_times_the_lateness_that_it_adds():
    plant = robustsched.load_problem(two_flasks((11, 20), (11, 1)))
    side_by_side = robustsched.solve(plant, workers=1)
    protected = robustsched.solve(plant, require_robust=True, workers=1)
    test = StressTest(question_of(plant).expansion, protected, CONDITIONS)
    assert risks(test, schedule_of(side_by_side)) == (0, {(0, 0): 0.2 * 200, (1, 0): 0.2 * 10})
    assert risks(test, schedule_of(protected)) == (10, {})


@pytest.mark.parametrize("workers", [1, 2])
def test_hardening_finds_what_no_price_shows(workers):
    # Either order keeps both due dates. But the culture that comes second has no time to spare.
    data = two_flasks((21, 20), (21, 1))
    data["units"].pop()
    data["orders"][0]["release"] = 10
    light_first = robustsched.solve(data, workers=1)
    del data["orders"][0]["release"]
    plan = evolve(light_first, problem=robustsched.load_problem(data))
    question, hardening = hardening_of(plan)

    best, *_ = hardening.hardened([schedule_of(plan)], unhurried(workers))

    starts = {row.label: row.start for row in question.to_plan(best).tasks if row.task == "grow"}
    assert starts == {"heavy/grow": 0, "light/grow": 10}


def test_hardened_plans_pass_the_checker_and_score_no_worse(monkeypatch):
    monkeypatch.setattr(HARDENING, "patience", 4)
    gains = []
    for plan in risky_plans(range(32)):
        (question, hardening), start = hardening_of(plan), schedule_of(plan)
        for found in hardening.hardened([start], unhurried()):
            assert robustsched.check(question.to_plan(found)) == []
            before, after = hardening.scores([start, found], unhurried())
            gains.append(before - after)
            # Nothing is left over from the plan that the test was made with.
            own, reused = (
                StressTest(question.expansion, each, CONDITIONS)
                for each in (question.to_plan(found), plan)
            )
            assert risks(own, found) == risks(reused, found)
    assert min(gains) >= 0 and sum(gain > 0 for gain in gains) >= 5
