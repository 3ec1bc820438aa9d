"""The command as a process: signals, pipes, encodings and what it loads."""

import json
import os
import signal
import subprocess
import sys
import time

import psutil
import pytest

import robustsched


def wait_for_a_plan(process):
    for line in process.stderr:
        if "lateness" in line and "searching" not in line:
            return
    pytest.fail("no progress was shown")


def test_ctrl_c_returns_the_best_plan_so_far(start, instances):
    process = start(
        "solve", instances / "plant/antibiotics-036.yaml", "--json", "--time-limit", 900
    )
    wait_for_a_plan(process)
    process.send_signal(signal.SIGINT)
    stdout, stderr = process.communicate(timeout=60)
    assert process.returncode == 0
    assert "Interrupted" in stderr
    assert json.loads(stdout)["status"] == "feasible"
    assert robustsched.check(json.loads(stdout)) == []


def test_sigterm_saves_the_best_plan_and_leaves_no_solver_running(
    start, instances, wasm_solver, tmp_path
):
    plant = instances / "plant/antibiotics-008.yaml"
    process = start("solve", plant, "--solver", wasm_solver, "--out", tmp_path / "plan.json")
    wait_for_a_plan(process)
    solvers = []
    while process.poll() is None and not solvers:
        time.sleep(0.02)
        solvers = [each for each in psutil.Process(process.pid).children() if each.name() == "node"]
    process.terminate()
    assert "Interrupted" in process.communicate(timeout=60)[1]
    assert (process.returncode, robustsched.check(tmp_path / "plan.json")) == (0, [])
    # A process that has been killed may take a moment to go.
    _, alive = psutil.wait_procs(solvers, timeout=1)
    assert all(each.status() == "zombie" for each in alive)


def test_ctrl_c_returns_the_runs_simulated_so_far(start, instances, tmp_path):
    plan = tmp_path / "plan.json"
    robustsched.save_plan(robustsched.solve(instances / "plant/late-backup.yaml", workers=1), plan)
    options = ["--rate", "0.5", "--runs", "1000000", "--workers", "2", "--time-limit", "900"]
    process = start("simulate", plan, *options, "--json")
    assert any("runs" in line and " 0 of" not in line for line in process.stderr)
    process.send_signal(signal.SIGINT)
    result = json.loads(process.communicate(timeout=60)[0])
    assert 0 < result["runs"] < result["runs_asked"]


def test_a_closed_pipe_changes_nothing(start, write, plan):
    reader, writer = os.pipe()
    os.close(reader)
    process = start("show", write("plan.json", plan), "--out", "copy.json", stdout=writer)
    os.close(writer)
    assert process.communicate()[1] == "Saved copy.json\n"
    assert process.returncode == 0
    assert robustsched.check("copy.json") == []


def test_an_ascii_terminal_gets_the_whole_plan(start, write, plan):
    plan["problem"]["name"] = "Bäckerei"
    process = start(
        "show", write("plan.json", plan), env=os.environ | {"PYTHONIOENCODING": "ascii"}
    )
    stdout, _ = process.communicate()
    assert process.returncode == 0
    assert r"B\xe4ckerei" in stdout
    assert r"\u" not in stdout


@pytest.mark.parametrize("command", ["--help", "check plan.json", "show plan.json"])
def test_no_solver_is_loaded(write, plan, command):
    write("plan.json", plan)
    python = [sys.executable, "-X", "importtime", "-m", "robustsched"]
    imports = subprocess.run(
        [*python, *command.split()], capture_output=True, text=True, check=True
    )
    loaded = {line.split("|")[-1].strip() for line in imports.stderr.splitlines()}
    assert "typer" in loaded
    assert not loaded & {"ortools", "minizinc", "numpy", "openpyxl", "altair"}


def test_json_output_neither_loads_rich_nor_collects_garbage_at_exit(write, plan):
    script = (
        "import atexit, gc, sys;"
        "atexit.register(lambda: print('rich.text' in sys.modules, gc.get_freeze_count() > 1000));"
        "from robustsched.cli import main; main()"
    )
    arguments = ["show", write("plan.json", plan), "--json", "--out", "copy.json"]
    printed = subprocess.check_output([sys.executable, "-c", script, *arguments], text=True)
    assert printed.splitlines()[-1] == "False True"
