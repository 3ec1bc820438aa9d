"""Many batches that wait for many others do so through one instant, and not pair by pair."""

import pytest

import robustsched
from robustsched.plant.expand import campaigns
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.restore import restore
from robustsched.shop.objectives import Goal
from tests.shop.whole import optimal_values


def campaigns_of(batches, **keys):
    grow = {"name": "grow", "duration": 2, "needs": ["tank"], "culture": True}
    spin = {"name": "spin", "duration": 1, "needs": ["C"]}
    links = [{"from": "grow", "to": "spin", "type": "start_after_end", "max": 2}]
    return robustsched.load_problem(
        {
            "kind": "plant",
            "units": [{"name": "C"}, *({"name": f"T{n}", "type": "tank"} for n in range(3))],
            "products": [{"name": "p", "batch_size": 1, "tasks": [grow, spin], "links": links}],
            "orders": [
                {"name": "A", "product": "p", "due": 9, "quantity": batches},
                {"name": "B", "product": "p", "due": 1, "quantity": batches, "after": ["A"]},
            ],
            **keys,
        }
    )


def test_the_precedences_grow_with_the_batches_and_not_with_their_pairs():
    plant = campaigns_of(100)
    # Each of B's batches may begin with its culture or with its backup.
    assert len(Expansion(plant).shop.precedences) == 100 + 2 * 100
    plan = robustsched.solve(plant, time_limit=0)
    harvested = max(row.end for row in plan.tasks if row.order.startswith("A"))
    assert min(row.start for row in plan.tasks if row.order.startswith("B")) == harvested


@pytest.mark.parametrize("keys", [{}, {"horizon": 12}, {"robustness": {"a": 1, "b": 1}}])
def test_a_junction_changes_no_optimum(keys, solver, monkeypatch):
    plant, objectives = campaigns_of(2, **keys), ["lateness", "makespan", "backups"]
    by_pairs = optimal_values(plant, "cp-sat", objectives)
    monkeypatch.setattr(campaigns, "_LEAST_SAVING", 0)
    assert len(Expansion(plant).shop.jobs) == len(plant.orders) + 1
    assert optimal_values(plant, solver, objectives) == by_pairs


def test_a_plan_is_restored_and_repaired_with_its_junction(monkeypatch):
    monkeypatch.setattr(campaigns, "_LEAST_SAVING", 0)
    plant = campaigns_of(3)
    plan = robustsched.solve(plant, objectives="lateness", workers=1)
    *_, junction = restore(Expansion(plant), plan, Goal({}))
    assert junction.times == (5, 5)
    repaired = robustsched.repair(plan, contaminated="A.3/grow", workers=1, time_limit=1)
    assert min(row.start for row in repaired.tasks if row.order.startswith("B")) > 5
