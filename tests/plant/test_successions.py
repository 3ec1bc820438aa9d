"""Forbidden successions, where an order fits only beside certain others."""

import pytest

import robustsched


def line(orders, **keys):
    """Each order grows in a tank, and must then be filtered within 3 hours. q may not follow p."""

    def product(name, hours):
        grow = {"name": "grow", "duration": hours, "needs": ["tank"]}
        return {
            "name": name,
            "tasks": [grow, {"name": "filter", "duration": 2, "needs": ["F"]}],
            "links": [{"from": "grow", "to": "filter", "type": "start_after_end", "max": 3}],
        }

    return {
        "kind": "plant",
        "units": [{"name": "F"}, *({"name": f"T{n}", "type": "tank"} for n in range(3))],
        "changeovers": [{"unit": "F", "from": "p", "to": "q", "forbidden": True}],
        "products": [product("p", 10), product("q", 12), product("r", 1)],
        "orders": [{"name": name, "product": name[0], **more} for name, more in orders.items()],
        **keys,
    }


def filtered(plan):
    rows = sorted((row for row in plan.tasks if row.task == "filter"), key=lambda row: row.start)
    return [row.order for row in rows]


@pytest.mark.parametrize("after", [[], ["q1"]])
def test_the_due_date_rule_puts_an_order_before_those_that_it_may_not_follow(after):
    orders = {
        "q1": {"due": 1},
        "p1": {"due": 2},
        "p2": {"due": 3},
        "q2": {"due": 4, "after": after},
    }
    plan = robustsched.solve(line(orders), method="edd")
    assert filtered(plan) == ["q1", "q2", "p1", "p2"]


def test_an_order_that_has_not_begun_may_part_two_running_ones():
    problem = line({"p1": {"due": 12}, "r1": {"release": 11, "due": 14}, "q1": {"due": 16}})
    problem["changeovers"].append({"unit": "F", "from": "q", "to": "p", "forbidden": True})
    plan = robustsched.repair(robustsched.solve(problem), overrun="p1/grow:1h", workers=1)
    assert not plan.scrapped
    assert filtered(plan) == ["p1", "r1", "q1"] and plan.objective("lateness").value == 3


def test_simulated_repairs_find_an_order_that_keeps_the_successions():
    problem = line({f"{'prq'[n % 3]}{n}": {"due": 12 + 4 * n} for n in range(9)})
    for product in problem["products"]:
        product["tasks"][0] |= {"contamination": 0.2, "varies": {"max": 18}}
    plan = robustsched.solve(problem, method="edd")
    result = robustsched.simulate(plan, runs=30, workers=1).with_backups
    assert result.contaminations > 1 and result.unrepaired == 0
