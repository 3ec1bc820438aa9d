from decimal import Decimal
from fractions import Fraction
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched import InfeasibleError, InputError, NoPlanError
from robustsched.assay.solve import AssayFormulation
from robustsched.plant.solve import PlantFormulation
from robustsched.solving.stage import Outcome
from tests.site import small


def values(plan):
    return {each.name: each.value for each in plan.objectives}


def verdicts(plan):
    return {each.hours: (each.verdict, each.objective, each.proven) for each in plan.candidates}


def separately(site, order):
    """Each candidate's values, from problems that know nothing of sites."""
    found = {}
    for hours in site["buffer_cycle"]["candidates"]:
        plant = site["plant"] | {"harvest_spacing": {"products": ["yeast"], "gap": hours}}
        parameters = site["buffers"]["parameters"] | {"cycle_time": hours}
        parts = {
            ("lateness", "protected"): plant,
            ("cost", "hold"): site["buffers"] | {"parameters": parameters},
        }
        reached = {}
        for own, part in parts.items():
            reached |= values(robustsched.solve(part, objectives=[n for n in order if n in own]))
        found[hours] = [reached[name] * (-1 if name == "protected" else 1) for name in order]
    return found


def test_the_shipped_parts_reach_their_known_values(instances):
    plan = robustsched.solve(
        {
            "kind": "site",
            "plant": instances / "plant/antibiotics-008.yaml",
            "assay": instances / "assay/enzymatic.yaml",
            "buffers": instances / "buffers/plant-1",
        }
    )
    assert list(values(plan).items()) == [
        *(("lateness", 13), ("min_backups", 0), ("protected", 5), ("backups", 5)),
        ("mean_cycle_time", Fraction(401, 2)),
        *(("cost", Decimal("920.81")), ("hold", Decimal("188.56"))),
    ]
    assert {plan.status, *(part.status for part in plan.parts.values())} == {"optimal"}
    assert plan.buffer_cycle is None
    assert list(values(plan.assay)) == ["mean_cycle_time", "capacity", "plate_time"]


@pytest.mark.parametrize(
    ("order", "hours", "expected", "loser"),
    [
        (["lateness", "cost"], 12, [0, 100], (16, "lateness", 4)),
        (["cost", "lateness"], 16, [50, 4], (12, "cost", 100)),
    ],
)
def test_the_cheapest_cycle_costs_lateness_and_wins_only_if_cost_comes_first(
    order, hours, expected, loser, solver
):
    site = small.site(assay=None)
    plan = robustsched.solve(site, objectives=order, solver=solver)
    assert (plan.buffer_cycle, [*values(plan).values()]) == (hours, expected)
    assert plan.status == "optimal"
    (lost,) = (each for each in plan.candidates if each.verdict != "chosen")
    assert (lost.hours, lost.objective, lost.value, lost.proven) == (*loser, True)
    alone = separately(site, order)
    assert (min(alone, key=alone.get), alone[hours]) == (hours, expected)


@pytest.mark.parametrize("seed", range(15))
def test_any_order_agrees_with_solving_each_candidate_separately(seed):
    draw = Random(seed)
    dues = [draw.randint(12, 45) for _ in range(3)]
    site = small.site(draw.sample(range(8, 22), 3), plant=small.plant(dues), assay=None)
    order = draw.sample(["lateness", "protected", "cost", "hold"], 4)
    plan = robustsched.solve(site, objectives=order)
    alone = separately(site, order)
    best = min(alone.values())
    assert [abs(value) for value in best] == [*values(plan).values()]
    assert (plan.status, alone[plan.buffer_cycle]) == ("optimal", best)
    for hours, verdict in verdicts(plan).items():
        lost_in = [name for name, a, b in zip(order, alone[hours], best, strict=True) if a != b]
        if hours != plan.buffer_cycle:
            assert verdict == (("worse", lost_in[0], True) if lost_in else ("tied", None, True))


@pytest.mark.parametrize(("slack", "hours"), [(3, 12), (4, 16)])
def test_slack_in_lateness_can_buy_a_cheaper_cycle(slack, hours):
    plan = robustsched.solve(small.site(), lateness_slack=slack)
    assert (plan.buffer_cycle, plan.objective("lateness").value) == (hours, hours - 12)


def give_up_at_16(monkeypatch, turns):
    """The plant at 16 h neither improves nor proves anything in its first turns."""
    real, left = PlantFormulation.optimise, [turns]

    def optimise(self, stage):
        if self.plant.harvest_spacing.gap == 16 and left[0]:
            left[0] -= 1
            return Outcome()
        return real(self, stage)

    monkeypatch.setattr(PlantFormulation, "optimise", optimise)


def test_a_cycle_that_is_only_behind_is_not_ruled_out_and_leaves_cost_unproven(monkeypatch):
    give_up_at_16(monkeypatch, 1000)
    plan = robustsched.solve(small.site(assay=None))
    assert verdicts(plan)[16] == ("worse", "lateness", False)
    assert "behind in lateness, but not proven worse" in robustsched.show(plan)
    cost = plan.objective("cost")
    assert (cost.value, cost.bound, cost.proven, plan.status) == (100, 50, False, "feasible")
    assert plan.objective("lateness").proven and plan.buffers.status == "optimal"


def test_a_cycle_that_is_only_behind_is_searched_again_when_it_matters(monkeypatch):
    give_up_at_16(monkeypatch, 1)
    plan = robustsched.solve(small.site(assay=None))
    assert (verdicts(plan)[16], plan.status) == (("worse", "lateness", True), "optimal")


def test_a_plant_that_never_proves_starves_nobody_and_gets_the_time_left(monkeypatch, clock):
    offered = []

    def optimise(self, stage):
        offered.append(stage.run.remaining)
        clock.sleep(stage.run.remaining)
        return Outcome()

    monkeypatch.setattr(PlantFormulation, "optimise", optimise)
    plan = robustsched.solve(small.site(None), time_limit=2000)
    proven = [each.name for each in plan.objectives if each.proven]
    assert proven == ["mean_cycle_time", "cost", "hold"]
    assert offered[0] > sum(offered[1:])


def strict_plant():
    plant = small.plant()
    plant["products"][0]["max_lateness"] = 0
    return plant


def test_infeasible_candidates_are_ruled_out_by_their_part(solver):
    plan = robustsched.solve(small.site((3, 12, 16, 20), plant=strict_plant()), solver=solver)
    assert (plan.buffer_cycle, plan.status) == (12, "optimal")
    assert [(each.verdict, each.part) for each in plan.candidates] == [
        *(("infeasible", "buffers"), ("chosen", None)),
        *(("infeasible", "plant"), ("infeasible", "plant")),
    ]
    assert "Wash takes 7 h to prepare" in plan.candidates[0].conflict[0]


def test_with_no_feasible_cycle_each_is_explained():
    with pytest.raises(InfeasibleError, match="buffers or the plant at any buffer cycle") as error:
        robustsched.solve(small.site((3, 16), plant=strict_plant()))
    assert error.value.conflict[0].startswith("buffers at 3 h: ")
    assert "plant at 16 h: harvests of yeast end at least 16 h apart" in error.value.conflict


def test_an_infeasible_part_is_named():
    with pytest.raises(InfeasibleError, match=r"No plan exists for the plant\.") as error:
        robustsched.solve(small.site(None, plant=small.plant() | {"horizon": 20}))
    assert any(rule.startswith("plant: ") and "20" in rule for rule in error.value.conflict)


def test_a_part_without_a_first_solution_is_searched_or_named(monkeypatch):
    for model in (PlantFormulation, AssayFormulation):
        monkeypatch.setattr(model, "first_solution", lambda self, run: None)
    plan = robustsched.solve(small.site(), objectives="cost,lateness")
    assert (values(plan), plan.status) == ({"cost": 50, "lateness": 4}, "optimal")
    monkeypatch.setattr(AssayFormulation, "optimise", lambda self, stage: Outcome())
    with pytest.raises(NoPlanError, match="No plan was found for the assay"):
        robustsched.solve(small.site())


def test_with_no_time_there_is_a_plan_and_no_false_verdict():
    plan = robustsched.solve(small.site(), time_limit=0)
    assert (plan.buffer_cycle, verdicts(plan)[16][:2]) == (12, ("worse", "lateness"))


def test_options_reach_their_parts():
    plan = robustsched.solve(small.site(), robust=(0, 0), plates=2, basic=True)
    assert (values(plan)["backups"], len(plan.assay.offsets), plan.buffers.basic) == (0, 2, True)
    assert "hold" not in values(plan)
    assert plan.problem.plant == evolve(plan.plant.problem, harvest_spacing=None)
    with pytest.raises(InputError, match="--plates is for the assay, and this site has no assay"):
        robustsched.solve(small.site(assay=None), plates=2)
    with pytest.raises(InputError, match="Did you mean 'cost'"):
        robustsched.solve(small.site(), objectives="cots")


@pytest.mark.parametrize("kind", ["plant", "assay", "buffers"])
def test_a_site_of_one_part_is_that_part(kind):
    part = getattr(small, kind)()
    plan = robustsched.solve({"kind": "site", kind: part})
    assert values(plan.parts[kind]) == values(robustsched.solve(part))


def test_each_model_is_exported(tmp_path):
    robustsched.solve(small.site(), export_model=tmp_path)
    folders = sorted(path.parent.name for path in tmp_path.glob("*/*.dzn"))
    assert folders == ["assay", "buffers-12h", "buffers-16h", "plant-12h", "plant-16h"]
