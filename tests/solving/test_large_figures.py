"""Plants within the documented limits whose lateness outgrows a solver's integers."""

from decimal import Decimal

import pytest

import robustsched


def three_orders(long, short, dues, weights):
    products = [
        {"name": name, "tasks": [{"name": "ferment", "duration": duration, "needs": ["F1"]}]}
        for name, duration in (("a", long), ("b", short))
    ]
    orders = [
        {"name": name, "product": product, "due": due, "weight": Decimal(weight)}
        for name, product, due, weight in zip("ABC", "abb", dues, weights, strict=True)
    ]
    return {"kind": "plant", "units": [{"name": "F1"}], "products": products, "orders": orders}


def overdue():
    tasks = [
        {"name": "grow", "duration": 12, "culture": True, "needs": ["flask"]},
        {"name": "ferment", "duration": 48, "needs": ["F1"]},
    ]
    links = [{"from": "grow", "to": "ferment", "type": "start_after_end", "max": 8}]
    return {
        "kind": "plant",
        "units": [{"name": "F1"}, *({"name": name, "type": "flask"} for name in ("P1", "P2"))],
        "products": [{"name": "p", "tasks": tasks, "links": links}],
        "orders": [
            {"name": f"O{n}", "product": "p", "due": -9_000_000, "weight": HEAVIEST - n}
            for n in range(3)
        ],
    }


HEAVIEST = Decimal("999999.999999")
THIRD_WEIGHT = three_orders(6000, 1500, (6000, 6100, 6200), ("0.333333", 1, 2))
HUGE_TIMES = three_orders(
    3_000_000, 1_000_001, (3_000_000, 3_000_001, 3_000_002), ("333333.333333", HEAVIEST, 10**6)
)


def assert_optimal_or_told_why(problem, optimum, solver, bits):
    warnings = []
    plan = robustsched.solve(
        problem, objectives="lateness", solver=solver, workers=1, on_warning=warnings.append
    )
    lateness = plan.objective("lateness")
    if lateness.proven:
        assert lateness.value == optimum
    else:
        assert f"{bits}-bit" in " ".join(warnings)
        assert (lateness.bound or 0) <= optimum <= lateness.value


@pytest.mark.parametrize("name", ["gecode", "wasm:chuffed"])
def test_a_weight_of_a_third_outgrows_32_bits(name, native_solver, wasm_solver):
    assert_optimal_or_told_why(THIRD_WEIGHT, Decimal("999.999"), name, 32)


def test_cp_sat_proves_a_weight_of_a_third():
    plan = robustsched.solve(THIRD_WEIGHT, workers=1)
    assert (plan.status, plan.objective("lateness").value) == ("optimal", Decimal("999.999"))


def test_huge_weights():
    optimum = sum((HEAVIEST - n) * (9_000_060 + 48 * n) for n in range(3))
    assert_optimal_or_told_why(overdue(), optimum, "cp-sat", 64)


def test_huge_times():
    assert_optimal_or_told_why(HUGE_TIMES, Decimal("333333.333333") * 2_000_002, "cp-sat", 64)
