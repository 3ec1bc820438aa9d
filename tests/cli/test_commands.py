"""Each command, its exit status, and what goes to which stream."""

import json
from pathlib import Path

import pytest

import robustsched


def values(plan):
    return {each["name"]: each["value"] for each in plan["objectives"]}


def test_solve_prints_and_saves_the_same_json(cli, write, plant, solver):
    result = cli("solve", write("p.json", plant), "--solver", solver, "--json", "--out", "o.json")
    assert result.exit_code == 0
    assert result.stdout == Path("o.json").read_text()
    assert (result.json["format"], result.json["solver"]) == (1, solver)
    assert result.json["status"] == "optimal"
    assert values(result.json) == {"lateness": 5, "min_backups": 1, "protected": 2, "backups": 2}
    assert "lateness" in result.stderr
    assert cli("check", "o.json", "--json").json == {"valid": True, "violations": []}
    assert cli("show", "o.json", "--json").stdout == result.stdout


def test_objectives_are_picked_and_ordered(cli, write, plant):
    result = cli("solve", write("p.json", plant), "--objectives", "backups, lateness", "--json")
    assert list(values(result.json).items()) == [("backups", 2), ("lateness", 5)]


def test_export_model_writes_the_files_and_solves(cli, write, plant):
    result = cli("solve", write("p.json", plant), "--export-model", "a/b", "--json")
    assert values(result.json)["lateness"] == 5
    assert {".mzn", ".dzn"} <= {file.suffix for file in Path("a/b").iterdir()}


def test_infeasible_has_status_3_and_a_conflict(cli, write, plant):
    plant["products"][0]["max_lateness"] = 0
    result = cli("solve", write("p.json", plant), "--json", "--out", "o.json")
    assert (result.exit_code, result.stdout) == (3, "")
    assert "These rules cannot hold together:\n  - " in result.stderr
    assert not Path("o.json").exists()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--time-limit nan", "--time-limit must be"),
        ("--time-limit -1", "--time-limit must be"),
        ("--workers 0", "--workers must be"),
        ("--seed -1", "--seed must be"),
        ("--robust 1", "--robust takes two whole numbers"),
        ("--robust 1000,0", "must be at most"),
        ("--lateness-slack -1", "--lateness-slack must be"),
        ("--plates 2", "--plates does not apply to a problem of kind 'plant'"),
        ("--basic", "--basic does not apply"),
        ("--objectives latenes", "Did you mean 'lateness'?"),
        ("--method edd --solver gecod", "Did you mean 'gecode'?"),
        ("--method best", "'best' is not one of"),
        ("--out nowhere/plan.json", "cannot be written"),
        ("--out .", "it is a folder"),
        ("--out p.json", "would replace the input file"),
        ("--out orders.csv", "would replace the input file"),
    ],
)
def test_a_bad_option_is_refused_before_solving(cli, write, plant, options, message):
    problem = write("p.json", plant)
    Path("orders.csv").write_text("name,due\n")
    result = cli("solve", problem, *options.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr
    assert " s  lateness" not in result.stderr
    assert json.loads(problem.read_text()) == plant
    assert Path("orders.csv").read_text() == "name,due\n"


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("solve absent.yaml", "absent.yaml"),
        ("solve plan.json", "this is a plan, not a problem"),
        ("solve odd.json", "unknown kind 'plnat'; did you mean 'plant'?"),
        ("solve bare.json", "'kind' is missing"),
        ("solve orders.csv", "a table alone"),
        ("check p.json", "this is not a plan"),
        ("show .", "this is not a plan"),
        ("certify plan.json --out plan.json", "would replace the input file"),
        ("simulate plan.json --spread 0.1", "--spread does not apply"),
        ("simulate plan.json --rate 10", "--rate is a probability"),
        ("simulate plan.json --runs 0", "--runs must be"),
        ("intervals plan.json", "not the kind plant"),
        ("example antibiotics-8", "did you mean 'antibiotics-008'?"),
        ("schema plnat", "did you mean 'plant'?"),
    ],
)
def test_the_wrong_input_is_named(cli, write, plant, plan, command, message):
    for name, data in [("p", plant), ("plan", plan), ("odd", {"kind": "plnat"}), ("bare", {})]:
        write(f"{name}.json", data)
    result = cli(*command.split())
    assert (result.exit_code, result.stdout) == (2, "")
    assert message in result.stderr


def test_a_broken_plan_fails_check_and_is_not_shown(cli, write, plan):
    plan["tasks"][1]["uses"][0]["unit"] = "K1"
    path = write("plan.json", plan)
    checked = cli("check", path, "--json")
    assert (checked.exit_code, checked.json["valid"]) == (1, False)
    assert "K1" in checked.json["violations"][0]["message"]
    assert "The plan is not valid" in cli("check", path).stdout
    for command in (["show"], ["simulate"], ["repair", "--contaminated", "A"]):
        refused = cli(*command, path)
        assert (refused.exit_code, refused.stdout) == (2, "")
        assert "does not pass `robustsched check`" in refused.stderr


def test_repair_says_first_what_to_do(cli, write, plan):
    path = write("plan.json", plan)
    result = cli("repair", path, "--contaminated", "A", "--out", path)
    assert result.stdout.splitlines()[3:5] == [
        "What happened",
        "  - A/seed in K1 is found contaminated at 5.",
    ]
    assert (
        "The next 24 hours, from 5\n"
        "  - 5  Discard A/seed in K1: it is contaminated.\n"
        "  - 5  Switch A/seed to backup 1 in K2.\n"
    ) in result.stdout
    assert cli("check", path).exit_code == 0


def test_certify_answers_with_its_exit_status(cli, write, plan):
    certified = cli("certify", write("plan.json", plan))
    assert certified.exit_code == 0
    assert "Certified: the plan is a (1,0) super-solution." in certified.stdout
    assert certified.stdout.count("Switch to backup 1.") == 2
    del plan["tasks"][4]
    refuted = cli("certify", write("plan.json", plan), "--json")
    assert (refuted.exit_code, refuted.json["counterexample"]) == (1, ["B/seed"])
    assert "Counterexample: losing B/seed" in cli("certify", "plan.json").stdout


def test_simulate_without_contamination_is_the_plan(cli, write, plan):
    arguments = ["simulate", write("plan.json", plan), "--rate", 0, "--runs", 3, "--workers", 1]
    result = cli(*arguments, "--out", "runs.json")
    assert json.loads(Path("runs.json").read_text())["with_backups"]["on_time"] == {"A": 1, "B": 0}
    assert ("5.0 to 5.0" in result.stdout, "3 runs are too few" in result.stdout) == (False, True)
    assert "5.0 (5.0 to 5.0)" in cli(*arguments, "--runs", 30).stdout


@pytest.mark.parametrize(("name", "file"), [("late-backup", ""), ("plant-1", "vessels.csv")])
def test_example_copies_and_never_overwrites(cli, write, name, file):
    assert name in [each["name"] for each in cli("example", "--json").json["examples"]]
    path = Path(cli("example", name, "--json").json["path"])
    shipped = next(each.path for each in robustsched.examples() if each.name == name)
    assert robustsched.load_problem(path) == robustsched.load_problem(shipped)
    assert cli("example", name).exit_code == 0
    (path / file).write_text("my edits")
    assert cli("example", name).exit_code == 2
    assert (path / file).read_text() == "my edits"


def test_every_listed_solver_is_accepted(cli, write, plant, wasm_solver):
    names = [each["name"] for each in cli("solvers", "--json").json["solvers"]]
    assert {"cp-sat", "gecode", "chuffed", "highs", "coin-bc"} <= set(names)
    assert "WebAssembly" in cli("solvers").stdout
    for name in names:
        result = cli("solve", write("p.json", plant), "--solver", name, "--time-limit", 0, "--json")
        assert result.json["solver"] == name


def test_version_and_schema(cli):
    assert cli("--version").stdout == f"robustsched {robustsched.__version__}\n"
    assert "orders" in cli("schema", "plant").json["properties"]


def test_a_column_that_is_left_out_is_reported(cli, write, plant):
    Path("orders.csv").write_text("name,product,due,priority\nA,yeast,15,3\n")
    path = write("plant.json", plant | {"orders": "orders.csv"})
    result = cli("solve", path, "--method", "edd", "--json")
    assert values(result.json)["lateness"] == 0
    assert "warning: " in result.stderr
    assert "orders.csv: these columns are not used: 'priority'" in result.stderr


def test_solvers_compile_names_the_folder_of_the_kernel(cli, monkeypatch):
    monkeypatch.setattr(robustsched, "solvers", list)
    folder = robustsched.compile_search()
    assert any(folder.glob("compiled-kernel*"))
    assert str(folder) in cli("solvers", "--compile").stderr.replace("\n", "")
