"""Small problems with their times and weights at the documented limits.

Every solver must give the optimum scaled alike, no claim of proof, or a clear refusal.
"""

from decimal import Decimal
from functools import cache
from random import Random

import attrs
import pytest
from attrs import evolve

import robustsched
from robustsched import SolverError
from robustsched.buffers.problem import MAX_AMOUNT, MAX_HOURS
from robustsched.dispatch.kinds import family
from robustsched.files.limits import MAX_STEPS, MAX_TIME, MAX_WEIGHT
from tests import small_cases
from tests.assay.random_assays import random_network
from tests.buffers.oracle import RANGES, random_problem
from tests.factory.random_factories import random_factory
from tests.small_cases import values

KINDS = ("plant", "factory", "assay", "buffers", "site")
TIMES = {
    *("start", "end", "every", "time", "duration", "min", "max", "max_lateness", "due", "gap"),
    *("earliest", "release", "horizon", "deadline", "delay", "breaks", "cycle_time", *RANGES),
    *("earliest_start", "latest_start", "earliest_end", "latest_end"),
    *("use_start_time", "use_duration", "durations"),
}
# Rules that count single steps, as a pause does, have no scaled twin, and are left out.
UNSCALED = {
    *("name", "type", "initial", "unavailable", "unit", "from_product", "to_product", "units"),
    *("until", "needs", "start_windows", "end_windows", "culture", "from_task", "to_task"),
    *("tasks", "harvest", "links", "product", "weight", "a", "b", "products", "orders"),
    *("changeovers", "robustness", "harvest_spacing", "job", "allow_idle", "machines", "jobs"),
    *("modes", "precedences", "identical_resources", "different_resources", "consecutive"),
    *("setup_times", "mode_dependencies", "buffers", "sizes", "materials", "material"),
    *("minimum_fill_ratio", "maximum_prep_utilization", "max_slots", "max_types"),
}


def stretched(item, factor, key=None):
    """With every time multiplied."""
    if attrs.has(type(item)):
        kept = (
            each.name
            for each in attrs.fields(type(item))
            if each.name in TIMES | UNSCALED or each.default is attrs.NOTHING
        )
        return type(item)(**{name: stretched(getattr(item, name), factor, name) for name in kept})
    if isinstance(item, dict):
        return {name: stretched(each, factor, name) for name, each in item.items()}
    if isinstance(item, list | tuple):
        return type(item)(stretched(each, factor, key) for each in item)
    return item * factor if key in TIMES and isinstance(item, int | Decimal) else item


def up_to(limit, seed, draw):
    """The limit for even seeds, and else anywhere below it, evenly in the number of digits."""
    return limit if seed % 2 == 0 else max(1, int(limit ** draw.random()))


def amount(most, draw):
    """With six decimals, so that no common factor brings it down again."""
    return Decimal(draw.randint(most * 10**5, most * 10**6)) / 10**6


def times(case, problem, factors):
    optimum = case.optimum and tuple(
        value * factors.get(name, 1)
        for name, value in zip(case.objectives, case.optimum, strict=True)
    )
    # Through the reader, which refuses whatever is beyond a limit.
    data = problem if isinstance(problem, dict) else family(problem.kind).problem_data(problem)
    return evolve(case, problem=robustsched.load_problem(data), optimum=optimum)


@cache
def scaled_case(kind, seed):
    draw = Random(seed)
    if kind == "plant":
        plant, most = stretched(small_cases.tiny_plant(seed), 1), up_to(MAX_WEIGHT, seed, draw)
        orders = tuple(evolve(order, weight=amount(most, draw)) for order in plant.orders)
        case = small_cases.plant_case(evolve(plant, orders=orders))
        factor = up_to(MAX_STEPS // 20, seed, draw)
        return times(case, stretched(case.problem, factor), {"lateness": factor})
    if kind == "factory":
        case = small_cases.factory_case(stretched(random_factory(seed), 1))
        factor = up_to(MAX_TIME // 50, seed, draw)
        return times(case, stretched(case.problem, factor), {"makespan": factor})
    if kind == "assay":
        data, factor = small_cases.readable_assay(seed, random_network), up_to(10**9, seed, draw)
        large = stretched(data, factor)
        # It limits nothing, but leaves the times no common factor.
        large["resources"].append({"name": "aside"})
        large["activities"].append({"name": "aside", "resource": "aside", "duration": 1})
        return times(small_cases.assay_case(data), large, {"mean_cycle_time": factor})
    if kind == "buffers":
        problem, most = random_problem(seed, count=4), up_to(MAX_AMOUNT, seed, draw)
        sizes = tuple(evolve(size, cost=amount(most, draw)) for size in problem.sizes)
        case = small_cases.buffers_case(evolve(problem, sizes=sizes))
        factor = up_to(MAX_HOURS // 50, seed, draw)
        large = stretched(case.problem, factor)
        longest = large.durations.hold_duration_max + Decimal("0.000001")
        large = evolve(large, durations=evolve(large.durations, hold_duration_max=longest))
        return times(case, large, {"hold": factor})
    return small_cases.site_case(scaled_case("plant", seed), scaled_case("buffers", seed))


def verdict(case, solver):
    try:
        plan = case.solve(solver, time_limit=20)
    except SolverError as error:
        assert "-bit integers" in str(error)
        return "refused"
    assert (plan is None) == (case.optimum is None)
    for result, optimum in zip(plan.objectives if plan else (), case.optimum or (), strict=True):
        if result.bound is not None:
            assert min(result.value, result.bound) <= optimum <= max(result.value, result.bound)
        if not result.proven:
            return "unproven"
    assert values(plan) == case.optimum
    return "right"


@pytest.mark.parametrize("kind", KINDS)
def test_cp_sat_at_the_limits(kind):
    verdicts = [verdict(scaled_case(kind, seed), "cp-sat") for seed in range(12)]
    assert verdicts.count("right") >= 6


@pytest.mark.parametrize("kind", KINDS)
def test_gecode_at_the_limits(kind, native_solver):
    assert "right" in [verdict(scaled_case(kind, seed), native_solver) for seed in range(4)]


@pytest.mark.parametrize(
    ("name", "kind"),
    [
        ("wasm:chuffed", "plant"),
        ("wasm:chuffed", "assay"),
        ("highs", "plant"),
        ("coin-bc", "buffers"),
    ],
)
def test_the_other_solvers_at_the_limits(name, kind, wasm_solver):
    """Each of their calls takes a second, so they get few cases and one objective."""
    case = scaled_case(kind, 1)
    first = evolve(case, objectives=case.objectives[:1], optimum=case.optimum[:1])
    assert verdict(first, name) != "refused"
