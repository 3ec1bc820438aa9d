"""--report and --export on the command line."""

import shutil

import pytest

import robustsched
from robustsched.report import rendering, runtime


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch, samples):
    for name in ("plant.yaml", "plant-orders.csv", "plant-plan.json"):
        shutil.copy(samples / name, tmp_path)
    monkeypatch.chdir(tmp_path)
    return tmp_path


def test_the_options_repeat_and_leave_the_json_alone(cli, folder):
    (folder / "a.csv").write_text("old")
    names = ["--report", "a.html", "--report", "a.svg", "--export", "a.csv", "--export", "a.xlsx"]
    finished = cli("solve", "plant.yaml", "--workers", 1, "--json", *names)
    assert finished.json["kind"] == "plant"
    assert all(f"Saved {name}" in finished.stderr for name in names[1::2])
    assert all(
        "PEN-1" in (folder / name).read_text("utf-8") for name in ("a.html", "a.svg", "a.csv")
    )


@pytest.mark.parametrize(
    ("command", "header"),
    [
        ("show plant-plan.json", "order,"),
        ("repair plant-plan.json --contaminated PEN-1 --workers 1", "order,"),
        ("certify plant-plan.json --workers 1", "if_lost,"),
        ("simulate plant-plan.json --runs 2 --workers 1", "run,"),
        ("what-if plant.yaml --add-unit flask --workers 1", "variant,"),
        ("intervals enzymatic-fixed.yaml", "gap,"),
    ],
)
def test_each_command_takes_them(cli, folder, instances, command, header):
    shutil.copy(instances / "assay/enzymatic-fixed.yaml", folder)
    cli(*command.split(), "--export", "a.csv", "--report", "a.html")
    assert (folder / "a.csv").read_text().startswith(header)
    assert 'class="chart"' in (folder / "a.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--report a.docx", "a.docx: the name of a report must end in .html, .svg, .png or .pdf"),
        ("--export a.xls", "a.xls: the name of an export must end in .csv or .xlsx"),
        ("--report none/a.svg", "there is no folder none"),
        ("--export plant-orders.csv", "--export would replace the input file plant-orders.csv"),
        ("--out a.csv --export a.csv", "--out and --export both name a.csv"),
    ],
)
def test_a_bad_name_is_reported_before_solving(cli, folder, monkeypatch, options, message):
    monkeypatch.setattr(robustsched, "solve", lambda *_, **__: pytest.fail("solved"))
    before = {path: path.read_bytes() for path in folder.iterdir()}
    finished = cli("solve", "plant.yaml", *options.split())
    assert finished.exit_code == 2 and message in finished.stderr
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_a_chart_that_fails_costs_nothing_else(cli, folder, monkeypatch):
    def fail(*_):
        raise ValueError("no canvas\n    at stack")

    monkeypatch.setattr(rendering, "picture", fail)
    (folder / "a.png").write_text("old")
    finished = cli(
        "show", "plant-plan.json", "--out", "b.json", "--report", "a.png", "--report", "a.html"
    )
    assert finished.exit_code == 2
    assert finished.stderr.endswith("error: a.png: cannot be drawn: no canvas\n")
    assert "PEN-1" in finished.stdout and (folder / "a.html").exists()
    assert robustsched.check(folder / "b.json") == []
    assert (folder / "a.png").read_text() == "old"


def test_the_script_is_built_once_beside_the_search(folder, monkeypatch):
    monkeypatch.setenv("ROBUSTSCHED_CACHE", str(folder / "cache"))
    monkeypatch.setattr(runtime, "_BUILD", "import os; print(os.getpid())")
    runtime.start_building()
    first = runtime.javascript()
    runtime.start_building()
    assert int(first) and runtime.javascript() == first
