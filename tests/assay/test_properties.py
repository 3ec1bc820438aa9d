"""Random small assays, against independent methods and between the back ends."""

import random
from fractions import Fraction
from itertools import product

import pytest

import robustsched
from robustsched.assay.solvers.parameters import GRID
from robustsched.assay.timing import critical_path
from robustsched.assay.timing.critical_path import Arc, least_cycle_time
from robustsched.assay.timing.simplex import Inequality, least_point
from robustsched.core.errors import InfeasibleError, InputError
from tests.assay.milp import optimum
from tests.assay.random_assays import random_network, random_route

GENERATORS = [random_route, random_network]


def assays(generator, seeds):
    for seed in seeds:
        try:
            yield robustsched.load_problem(generator(seed))
        except InputError as error:
            assert "contradict" in str(error)


def solved(assay, **options):
    try:
        plan = robustsched.solve(assay, workers=1, time_limit=300, **options)
    except InfeasibleError:
        return None
    assert plan.status == "optimal"
    return plan


def values(plan):
    return plan and [each.value for each in plan.objectives]


@pytest.mark.parametrize("generator", GENERATORS)
def test_all_three_objectives_agree_with_the_milp(generator):
    plans = []
    for assay in assays(generator, range(50, 90)):
        plans.append(plan := solved(assay))
        assert optimum(assay) == (plan and pytest.approx(plan.cycle_time))
        if plan:
            places = sum(plan.capacities.values())
            assert optimum(assay, cycle_time=plan.cycle_time, aim="capacity") == places
            quickest = optimum(assay, cycle_time=plan.cycle_time, capacity=places, aim="plate_time")
            assert quickest == pytest.approx(plan.plate_time)
            total = sum(each.weight * each.time for each in plan.bottleneck)
            assert total / sum(e.weight * e.cycles for e in plan.bottleneck) == plan.cycle_time
    assert any(plan and plan.cycle_time.denominator > 1 for plan in plans)


def revisiting(seed, slack):
    """Three holds of one resource, far apart, so that bunching the plates often pays."""
    rng = random.Random(seed)
    waits = [rng.randint(3, 30) for _ in range(2)]
    return {
        "kind": "assay",
        "resources": [{"name": "R"}],
        "activities": [
            {"name": f"a{n}", "resource": "R", "duration": rng.randint(1, 6)} for n in range(3)
        ],
        "links": [
            {"from": f"a{n}.end", "to": f"a{n + 1}.start", "min": wait, "max": wait + n * slack}
            for n, wait in enumerate(waits)
        ],
    }


def works(spans, entries, cycle_time):
    """By laying out plates until the first has left."""
    cycles = range(int(spans[-1][1] / cycle_time) + 2)
    held = sorted(
        (start + at, end + at)
        for start, end in spans
        for at in (k * cycle_time + entry for k, entry in product(cycles, entries))
    )
    return all(held[n][1] <= held[n + 1][0] for n in range(len(held) - 1))


def test_isolated_fractions_are_found(solver):
    isolated = 0
    for seed in range(2000):
        data = revisiting(seed, slack=0)
        spans, now = [], 0
        for activity, link in zip(data["activities"], [*data["links"], {"min": 0}], strict=True):
            spans.append((now, now + activity["duration"]))
            now = spans[-1][1] + link["min"]
        # At the optimum, some hold starts just as one of an earlier plate ends.
        work = sum(end - start for start, end in spans)
        gaps = {end - start for (start, _), (_, end) in product(spans, spans)}
        touching = {Fraction(gap, k) for gap in gaps for k in range(1, gap // work + 1)}
        best = next(time for time in sorted({work, *touching}) if works(spans, [0], time))
        if best.denominator > 1 and not works(spans, [0], best + Fraction(1, 1000)):
            assert solved(data, solver=solver).cycle_time == best
            assert robustsched.intervals(data).cycle_time == best
            isolated += 1
        if isolated == 5:
            return
    pytest.fail("too few isolated optima")


@pytest.mark.parametrize(
    ("plates", "uneven", "seeds"), [(2, False, 15), (3, False, 6), (3, True, 4)]
)
def test_several_plates_agree_with_the_milp(plates, uneven, seeds):
    for assay in assays(lambda seed: revisiting(seed, slack=2), range(seeds)):
        plan = solved(assay, plates=plates, uneven=uneven)
        assert optimum(assay, plates, uneven) == pytest.approx(plan.cycle_time)


@pytest.mark.parametrize("generator", GENERATORS)
def test_the_back_ends_agree(generator, native_solver):
    for number, assay in enumerate(assays(generator, range(9))):
        options = [{}, {"plates": 2}, {"objectives": "plate_time,capacity,mean_cycle_time"}][
            number % 3
        ]
        ours, theirs = (solved(assay, solver=each, **options) for each in ("cp-sat", native_solver))
        assert values(ours) == values(theirs)


@pytest.mark.parametrize("generator", GENERATORS)
def test_the_answer_depends_on_neither_the_grid_nor_the_encoding(generator, monkeypatch):
    cases = list(product(assays(generator, range(20, 32)), (1, 2)))
    usual = [values(solved(assay, plates=plates)) for assay, plates in cases]
    # Whole ticks and no refinement leave all the work to the cuts.
    monkeypatch.setattr(GRID, "steps_per_plate", 1)
    monkeypatch.setattr(GRID, "refinement", 1)
    monkeypatch.setattr(GRID, "most_literals", 1)
    assert [values(solved(assay, plates=plates)) for assay, plates in cases] == usual


@pytest.mark.parametrize("plain_steps", [0, 99])
def test_the_critical_path_agrees_with_the_simplex_method(plain_steps, monkeypatch):
    monkeypatch.setattr(critical_path, "_PLAIN_STEPS", plain_steps)
    verdicts = set()
    for seed in range(300):
        rng = random.Random(seed)
        arcs = [
            Arc(
                rng.randrange(4),
                rng.randrange(4),
                rng.randint(-12, 9),
                rng.choice([-1, 0, 1, 2, 3]),
            )
            for _ in range(7)
        ]
        rows = [
            Inequality([(1 + a.target, 1), (1 + a.source, -1), (0, a.cycles)], a.length)
            for a in arcs
        ]
        path, simplex = least_cycle_time(4, arcs), least_point(5, rows)
        assert path.values == simplex.values
        verdicts.add(path.values is None)
        for proof in (path.proof, simplex.proof):
            length = sum(weight * arcs[row].length for row, weight in proof.items())
            cycles = sum(weight * arcs[row].cycles for row, weight in proof.items())
            if path.values is None:
                assert cycles <= 0 < length
            else:
                assert length == cycles * path.values[0]
    assert verdicts == {True, False}
