import json
from copy import deepcopy
from pathlib import Path

import jsonschema
import pytest
import yaml

import robustsched
from robustsched import InputError
from robustsched.dispatch.planfile import json_text, plan_data
from tests.site import small

SAMPLES = Path(__file__).parents[2] / "samples"


@pytest.fixture(scope="module")
def solved():
    return robustsched.solve(small.site((3, 12, 16)))


@pytest.fixture
def plan(solved):
    return json.loads(json_text(plan_data(solved)))


def test_a_plan_reads_back_and_each_part_stands_alone(solved, plan):
    assert robustsched.load_plan(plan) == solved
    for kind, part in solved.parts.items():
        assert (robustsched.check(plan[kind]), robustsched.load_plan(plan[kind])) == ([], part)


def test_the_samples_open():
    plan = robustsched.load_plan(SAMPLES / "site-plan.json")
    assert (robustsched.check(plan), plan.buffer_cycle) == ([], 12)
    assert plan.problem == robustsched.load_problem(SAMPLES / "site.yaml")


def cycle(**keys):
    return {"buffer_cycle": {"serves": ["yeast"], "candidates": [12]} | keys}


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"plnt": "x"}, "did you mean 'plant'"),
        (dict.fromkeys(("plant", "assay", "buffers")), "needs at least one of"),
        ({"buffers": None}, "this couples .* 'buffers' is missing"),
        ({"plant": small.assay()}, "expected a problem of kind 'plant', but .* 'assay'"),
        ({"plant": "site.yaml"}, "but this is of kind 'site'"),
        ({"plant": "."}, "but this is of kind 'buffers'"),
        ({"assay": "gone.yaml"}, "line .*there is no file"),
        ({"assay": ["a.yaml"]}, "expected the path of the assay"),
        (cycle(serves=["yest"]), "did you mean 'yeast'"),
        (cycle(candidates=[]), "at least one cycle"),
        (cycle(candidates=[0]), "must be above 0"),
        (cycle(candidates=[24, "1d"]), "duplicate candidate 24"),
        (cycle(candidates=[12.5]), "12.5 h does not fall on the plant's step of 1h"),
        ({"plant": small.plant() | {"step": "8h"}}, "12 h does not fall on .* 8h"),
        (
            {"plant": small.plant() | {"harvest_spacing": {"products": ["yeast"], "gap": 1}}},
            "'harvest_spacing' of its own",
        ),
    ],
)
def test_a_mistake_is_named(tmp_path, change, message):
    (tmp_path / "site.yaml").write_text(yaml.safe_dump(small.site() | change))
    with pytest.raises(InputError, match=message):
        robustsched.load_problem(tmp_path / "site.yaml")


def test_candidates_are_hours_whatever_the_step():
    plan = robustsched.solve(small.site((12.5,), plant=small.plant() | {"step": "30min"}))
    assert (plan.plant.problem.harvest_spacing.gap, plan.buffers.problem.cycle_time) == (25, 12.5)
    assert plan.objective("lateness").value == 13


def claim(plan, name):
    return next(each for each in plan["objectives"] if each["name"] == name)


def without_spacing(plan):
    del plan["plant"]["problem"]["harvest_spacing"]


def with_a_claim_only_on_the_site(plan):
    plan["buffers"].update(objectives=[], status="feasible")
    claim(plan, "cost").update(value=1, bound=1)


def at_16_hours_with_the_old_harvests(plan):
    plan.update(buffer_cycle=16, candidates=[], objectives=[], status="feasible")
    plan["plant"]["problem"]["harvest_spacing"]["gap"] = 16
    plan["buffers"] = plan_data(robustsched.solve(small.site((16,))).buffers)


def with_an_unproven_part(plan):
    claim(plan["assay"], "mean_cycle_time")["proven"] = False


@pytest.mark.parametrize(
    ("rule", "words", "spoil"),
    [
        ("buffer_cycle", "one of the candidates", lambda plan: plan.update(buffer_cycle=14)),
        ("buffer_cycle", "is missing", lambda plan: plan.pop("buffer_cycle")),
        ("buffer_cycle", "site has none", lambda plan: plan["problem"].pop("buffer_cycle")),
        ("buffer_cycle", "not those of the site", lambda plan: plan["candidates"].pop()),
        ("buffer_cycle", "marked as chosen", lambda plan: plan.update(buffer_cycle=16)),
        ("part", "differ in cycle_time", lambda plan: plan.update(buffer_cycle=16)),
        ("part", "differ in harvest_spacing", without_spacing),
        ("part", "differ in orders", lambda plan: plan["problem"]["plant"]["orders"].pop()),
        ("part", "assay is missing", lambda plan: plan.pop("assay")),
        ("part", "site has no assay", lambda plan: plan["problem"].pop("assay")),
        ("harvest_spacing", "in the plant, ", at_16_hours_with_the_old_harvests),
        ("objective", "site claims cost 1,", lambda plan: claim(plan, "cost").update(value=1)),
        ("objective", "in the buffers, the plan claims cost 1,", with_a_claim_only_on_the_site),
        ("objective", "no part", lambda plan: claim(plan, "cost").update(name="joy")),
        ("proof", "but not for the assay", with_an_unproven_part),
        ("status", "status of the assay", with_an_unproven_part),
    ],
)
def test_the_checker_finds(plan, rule, words, spoil):
    spoil(plan)
    assert any(each.rule == rule and words in each.message for each in robustsched.check(plan))


def test_a_repair_keeps_the_spacing_and_the_other_parts():
    before = robustsched.solve(small.site((16,)), robust=(0, 0))
    after = robustsched.repair(before, overrun="A/grow:3", robust=(1, 0))
    assert sorted(row.end for row in after.plant.tasks if row.task == "grow") == [15, 31]
    assert (after.assay, after.buffers, after.buffer_cycle) == (before.assay, before.buffers, 16)
    assert (after.objective("lateness").value, after.objective("cost").value) == (10, 50)
    assert robustsched.check(plan_data(after)) == []


def test_the_other_commands_take_their_part(solved, plan):
    assert robustsched.certify(plan).holds
    assert robustsched.intervals(plan) == robustsched.intervals(solved.assay)
    assert robustsched.intervals(small.site()) == robustsched.intervals(small.assay())
    varied = {"runs": 3, "spread": 0.1, "workers": 1}
    assert robustsched.simulate(plan, **varied) == robustsched.simulate(solved.buffers, **varied)
    with pytest.raises(InputError, match="one at a time"):
        robustsched.simulate(plan, rate=0.1, spread=0.1)
    with pytest.raises(InputError, match="repair needs the plant, and this site has no plant"):
        robustsched.repair(robustsched.solve({"kind": "site", "assay": small.assay()}))
    without_spacing(plan)
    certificate = robustsched.certify(plan)
    assert certificate.holds is False and "harvest_spacing" in certificate.violations[0]


def delayed(plant, with_backup):
    """B is put off by 5 h by hand, and the claims are left as they were."""
    for row in plant["tasks"]:
        if row["order"] == "B" and (with_backup or not row["backup"]):
            for span in (row, *row["uses"]):
                span.update(start=span["start"] + 5, end=span["end"] + 5)


@pytest.mark.parametrize("whole_site", [False, True])
@pytest.mark.parametrize("with_backup", [False, True])
@pytest.mark.parametrize("lost", ["A", "B"])
def test_stale_claims_do_not_stop_a_repair(plan, whole_site, with_backup, lost):
    delayed(plan["plant"], with_backup)
    edited, warnings = plan if whole_site else plan["plant"], []
    stale = {"objective"} if with_backup else {"objective", "backup_switch"}
    assert {each.rule for each in robustsched.check(edited)} == stale
    repaired = robustsched.repair(edited, contaminated=lost, on_warning=warnings.append)
    assert robustsched.check(repaired) == []
    assert "claims lateness 0, but has 5" in warnings[0]


def test_stale_claims_do_not_stop_a_simulation_but_a_broken_rule_does(plan):
    delayed(plan["plant"], with_backup=False)
    simulation = robustsched.simulate(plan, runs=6, rate=0.5, workers=1)
    assert (simulation.planned_lateness, simulation.with_backups.unrepaired) == (5, 0)
    broken, other_part = deepcopy(plan), deepcopy(plan)
    broken["plant"]["tasks"][0]["end"] += 1
    claim(other_part, "cost")["value"] = 1
    for each in (broken, other_part):
        with pytest.raises(InputError, match="does not pass"):
            robustsched.repair(each, contaminated="A")


def test_the_example_works_in_an_empty_folder(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    assert [cli("example", "antibiotics-site").exit_code for _ in range(2)] == [0, 0]
    assert cli("solve", "antibiotics-site.yaml", "--out", "plan.json").exit_code == 0
    assert cli("check", "plan.json").exit_code == 0
    shown = cli("show", "plan.json").stdout
    for words in ("Buffer cycle: 120 h", "ruled out by cost", "776.88", "== Assay: Enzymatic"):
        assert words in shown


def test_the_schema(cli, instances, plan):
    schema = jsonschema.Draft202012Validator(cli("schema", "site").json)
    schema.check_schema(schema.schema)
    shipped = yaml.safe_load((instances / "site/antibiotics-site.yaml").read_text())
    assert schema.is_valid(shipped) and schema.is_valid(plan["problem"])
    del shipped["buffers"]
    assert not schema.is_valid(shipped)
