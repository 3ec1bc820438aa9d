import json
from fractions import Fraction

import pytest

import robustsched
from robustsched import InputError
from robustsched.plant.solve import PlantFormulation
from robustsched.report.terminal import as_text
from robustsched.report.views import brief
from robustsched.solving.stage import Outcome
from robustsched.whatif.results import Difference
from tests.plant.building import ON_TANK, plant
from tests.site import small


def column(comparison, objective):
    return [row.plan and row.result(objective).value for row in comparison.rows]


def test_is_a_fourth_fermentor_worth_buying(cli, instances, tmp_path):
    plant, out = instances / "plant/antibiotics-008.yaml", tmp_path / "out.json"
    shown = cli("what-if", plant, "--add-unit", "fermentor", "--remove-unit", "P3", "--out", out)
    assert "add-unit fermentor 0 (-13) 1 (+1) 8 (+3) 8 (+3) optimal" in " ".join(
        shown.stdout.split()
    )
    result = json.loads(out.read_text())
    rows = [result["base"], *result["variants"]]
    values = [[each["value"] for each in row["objectives"]] for row in rows]
    assert values == [[13, 0, 5, 5], [0, 1, 8, 8], [13, 0, 2, 2]]
    assert rows[2]["differences"]["backups"] == {
        "amount": -3,
        "direction": "worse",
        "certain": True,
    }
    assert [robustsched.check(row["plan"]) for row in rows] == [[], [], []]


def test_a_second_reader(solver):
    comparison = robustsched.what_if(small.assay(), add_unit="reader", solver=solver)
    assert column(comparison, "mean_cycle_time") == [7, Fraction(7, 2)]
    difference = comparison.difference(comparison.variants[0], "mean_cycle_time")
    assert difference == Difference(Fraction(-7, 2), "better", certain=True)


def test_a_longer_buffer_cycle_and_fewer_sizes(instances):
    comparison = robustsched.what_if(
        instances / "buffers/plant-1",
        remove_unit="20000 L",
        set=["cycle_time=120", "cycle_time=40"],
    )
    assert [str(cost) for cost in column(comparison, "cost")] == [
        "920.81",
        "975.36",
        "776.88",
        "None",
    ]
    assert "but the cycle is 40 h" in comparison.variants[2].conflict[0]


def test_a_site_may_choose_another_cycle():
    comparison = robustsched.what_if(small.site(), variant="set orders.B.due=28; add-unit reader")
    assert [row.plan.buffer_cycle for row in comparison.rows] == [12, 16]
    assert column(comparison, "mean_cycle_time") == [7, Fraction(7, 2)]
    assert "buffer_cycle 12 h 16 h" in " ".join(as_text(brief(comparison)).split())


def test_infeasible_rows_have_their_reasons_even_the_base(cli, tmp_path):
    path = tmp_path / "plant.json"
    path.write_text(json.dumps(small.plant() | {"horizon": 20}))
    finished = cli("what-if", path, "--add-unit", "F1", "--remove-unit", "F1", "--json")
    base, (more, fewer) = finished.json["base"], finished.json["variants"]
    assert (finished.exit_code, base["status"], more["status"]) == (0, "infeasible", "optimal")
    assert base["conflict"] and more["differences"] == {}
    assert fewer["reason"] == "No plan exists: F1 is the only unit for yeast/grow."
    assert cli("what-if", path, "--remove-unit", "F1").exit_code == 3


def test_unproven_and_unsolved_rows_are_marked(monkeypatch):
    real = PlantFormulation.optimise

    def optimise(self, stage):
        return Outcome() if stage.objective.name == "lateness" else real(self, stage)

    monkeypatch.setattr(PlantFormulation, "optimise", optimise)
    comparison = robustsched.what_if(small.plant((12, 12)), add_unit="F1", set="horizon=20")
    assert [row.status for row in comparison.rows] == ["feasible", "feasible", "unsolved"]
    more = comparison.variants[0]
    assert more.result("backups").proven and not comparison.difference(more, "backups").certain
    shown = as_text(brief(comparison))
    assert "0* (-10?)" in shown and "One may still exist" in shown


def test_time_that_a_variant_leaves_goes_back_to_the_unproven(monkeypatch, clock):
    real, turns = PlantFormulation.optimise, []

    def optimise(self, stage):
        if self.plant.horizon is None and not turns:
            turns.append(stage)
            clock.sleep(stage.run.remaining + 0.3)
        return real(self, stage) if self.plant.horizon or not stage.run.expired else Outcome()

    monkeypatch.setattr(PlantFormulation, "optimise", optimise)
    horizons = [f"horizon={hours}" for hours in range(50, 59)]
    comparison = robustsched.what_if(small.plant(), set=horizons, time_limit=5000)
    assert turns and comparison.base.status == "optimal"


def test_every_variant_is_validated_before_any_is_solved():
    heard = []
    with pytest.raises(InputError, match="unknown unit or type 'K9'"):
        robustsched.what_if(small.plant(), add_unit=["F1", "K9"], on_progress=heard.append)
    with pytest.raises(InputError, match=r"use_duration=null: .* has no value for use_durations"):
        robustsched.what_if(
            small.buffers(), set="buffers.Wash.use_duration=null", on_progress=heard.append
        )
    assert heard == []


@pytest.mark.parametrize(
    ("keywords", "message"),
    [
        ({}, "Name a variant"),
        ({"add_unit": ["F1", "F1"]}, "--variant 'add-unit F1; add-unit F1'"),
        ({"add_unit": "F1", "plates": 2}, "--plates does not apply"),
    ],
)
def test_usage(keywords, message):
    with pytest.raises(InputError, match=message):
        robustsched.what_if(small.plant(), **keywords)


def test_a_variant_overrides_robust_and_one_that_changes_nothing_says_so():
    settings = ["robustness.a=1", "robustness.a=0"]
    comparison = robustsched.what_if(small.plant(), robust=(0, 0), set=settings)
    assert column(comparison, "backups") == [0, 2, 0]
    assert comparison.variants[1].notes == ("This changes nothing.",)


def test_names_stay_text():
    comparison = robustsched.what_if(
        small.plant() | {"name": "[red]Bakery"}, set="orders.A.name='[blue]A'"
    )
    shown = as_text(brief(comparison))
    assert "[red]Bakery" in shown and "[blue]A" in shown


def test_decimal_weights_are_shown_as_decimals():
    plan = robustsched.solve(plant(ON_TANK, [{"weight": 1.34}, {}], robustness={"a": 0}))
    shown = as_text(brief(robustsched.what_if(plan, at=0, add_unit="tank", prefer="balanced")), 200)
    assert ("10.02" in shown, "/50" in shown) == (True, False)
