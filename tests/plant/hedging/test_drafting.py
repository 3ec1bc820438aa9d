import pytest

import robustsched
from robustsched.plant.hedging.drafting import draft
from robustsched.plant.hedging.surrogate import priced
from robustsched.plant.outcomes import objective_values
from robustsched.shop.objectives import Measure, value_of
from tests.plant.hedging.questions import (
    busy_flasks,
    question_of,
    schedule_of,
    two_flasks,
    unhurried,
)


def at_risk(question, *prices):
    return priced(question, {(f"o{n}", "grow"): price for n, price in enumerate(prices)}, {})


@pytest.mark.parametrize(
    ("prices", "kept"),
    [((8, 4, 1), [1, 1, 0]), ((4, 4, 1), [0, 0, 0]), ((8, 8, 8), [1, 1, 1])],
)
def test_sequences_are_searched_without_cheap_backups_and_without_any_unless_one_is_dear(
    prices, kept
):
    # A turn is the 10 hours of a culture.
    plant = busy_flasks(3)
    protected = schedule_of(robustsched.solve(plant, require_robust=True, workers=1))
    coarse = at_risk(question_of(plant), *prices).coarse
    backup = coarse.layout.shop.jobs[0].recipe.backups[0].task

    schedule = coarse.admissible(protected)

    assert [placement.has(backup) for placement in schedule] == kept
    assert value_of(Measure.RISK, coarse.layout.shop, schedule) == 0


def test_backups_stay_where_they_may_part_a_forbidden_succession():
    data = two_flasks((11, 1), (11, 1))
    data["products"].append({**data["products"][0], "name": "q"})
    data["orders"][1]["product"] = "q"
    data["changeovers"] = [{"unit": "flask", "from": "p", "to": "q", "forbidden": True}]
    surrogate = at_risk(question_of(robustsched.load_problem(data)))
    assert surrogate.coarse is surrogate


@pytest.mark.parametrize(("price", "protected"), [(10_000, 6), (0.1, 0)])
def test_a_draft_chooses_backups_by_what_they_cost(price, protected):
    plant = busy_flasks(6)
    question, start = question_of(plant), schedule_of(robustsched.solve(plant, method="edd"))

    plan = question.to_plan(draft(at_risk(question, *[price] * 6), start, unhurried().within(2)))

    values = objective_values(plan)
    assert (values["protected"], values["lateness"] > 0) == (protected, bool(protected))
    assert robustsched.check(plan) == []
