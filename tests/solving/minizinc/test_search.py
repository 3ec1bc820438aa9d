"""The MiniZinc back end on real solvers, native and WebAssembly."""

import asyncio
import subprocess
import sys
import time
from concurrent.futures import ThreadPoolExecutor

import pytest

from robustsched.core.errors import SolverError
from robustsched.solving.backend import backend_of
from robustsched.solving.minizinc import wasm
from robustsched.solving.minizinc.data import export_model
from robustsched.solving.minizinc.search import run_minizinc
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

# Jobs on one machine: shortest first gives the least sum of starts.
JOBS = """
include "jobs_data.mzn";  % include "not_a_file.mzn";
array[Job] of var 0..horizon: start;
constraint forall(a, b in Job where a < b)(
  start[a] + length[a] <= start[b] \\/ start[b] + length[b] <= start[a]);
solve minimize sum(start);
"""
JOBS_DATA = "set of int: Job; int: horizon; array[Job] of int: length;"
THREE = {"Job": range(3), "horizon": 20, "length": [5, 1, 3]}

ECHO = """
int: n; int: zero; bool: flag; set of int: nothing;
array[1..zero] of int: none;
array[1..zero, 1..2] of int: no_rows;
array[1..2, 1..zero] of set of int: no_columns;
array[0..1, 1..max(n, 2)] of int: table;
array[int] of set of int: sets;
var int: corner = table[1, 2];
array[1..4] of var 0..9: sizes;
var set of 1..9: copy;
var -9..9: picked;
constraint flag /\\ picked = corner + card(nothing) /\\ copy = sets[2];
constraint forall(i in 1..4)(sizes[i] = card(sets[i]));
solve satisfy;
"""


def run_on(solver, seconds=30):
    return Run(deadline=time.monotonic() + seconds, solver=solver, on_warning=pytest.fail)


def starts(variables):
    return variables["start"]


@pytest.fixture
def jobs(tmp_path):
    folder = tmp_path / "my mödels #1"
    folder.mkdir()
    (folder / "jobs_data.mzn").write_text(JOBS_DATA)
    (folder / "jobs.mzn").write_text(JOBS)
    return folder / "jobs.mzn"


@pytest.mark.parametrize("name", ["gecode", "wasm:chuffed", "wasm:highs", "wasm:coin-bc"])
def test_every_solver_proves_the_optimum(jobs, name, native_solver):
    heard = []
    answer = run_minizinc(jobs, THREE, run_on(name), starts, report=heard.append, free_search=True)
    assert answer == Answer([4, 0, 1], 5, complete=True)
    assert heard[-1] == 5


def test_infeasible_is_complete_without_a_solution(jobs, native_solver):
    answer = run_minizinc(jobs, THREE | {"horizon": 3}, run_on(native_solver), starts)
    assert answer == Answer(complete=True)


@pytest.mark.parametrize("name", ["gecode", "wasm:gecode"])
def test_empty_and_nested_data_reach_the_model(tmp_path, name, native_solver):
    (tmp_path / "echo.mzn").write_text(ECHO)
    data = {
        "n": 2,
        "zero": 0,
        "flag": True,
        "nothing": range(0),
        "none": [],
        "no_rows": [],
        "no_columns": [[], []],
        "table": ((1, 2), (3, -4)),
        "sets": [set(), frozenset({1, 2, 7}), range(2, 6), {3, 4}],
    }
    answer = run_minizinc(tmp_path / "echo.mzn", data, run_on(name), dict)
    assert answer == Answer({"sizes": [0, 3, 4, 2], "copy": {1, 2, 7}, "picked": -4}, None, True)


def test_a_time_out_is_no_proof(jobs, native_solver):
    data = {"Job": range(25), "horizon": 999, "length": list(range(25, 0, -1))}
    run = Run(deadline=time.monotonic() + 1, solver=native_solver, workers=1)
    answer = run_minizinc(jobs, data, run, starts)
    assert (answer.complete, answer.bound) == (False, None)


def test_an_error_in_the_model_names_its_place(jobs, native_solver):
    jobs.write_text("var 1..2: x;\nconstraint y > x;")
    with pytest.raises(SolverError, match=r"undefined identifier.*jobs.mzn, line 2"):
        run_minizinc(jobs, {}, run_on(native_solver), starts)


def test_runs_in_threads_and_in_an_event_loop(jobs, native_solver):
    def solve(first):
        return run_minizinc(jobs, THREE | {"length": [first, 8, 9]}, run_on(native_solver), starts)

    async def in_loop():
        return solve(1)

    with ThreadPoolExecutor(3) as pool:
        assert [answer.bound for answer in pool.map(solve, [1, 2, 3])] == [10, 12, 14]
    assert asyncio.run(in_loop()).bound == 10


def test_an_exported_model_runs_by_hand(jobs, tmp_path, wasm_solver):
    files = export_model(jobs, THREE, tmp_path / "new/out")
    assert [file.name for file in files] == ["jobs.mzn", "jobs.dzn", "jobs_data.mzn"]
    command = [wasm.executable(), "--solver", "chuffed", "jobs.mzn", "jobs.dzn", "-o", "best.txt"]
    subprocess.run(command, cwd=files[0].parent, check=True)
    best = (files[0].parent / "best.txt").read_text()
    assert "start = [0: 4, 1: 0, 2: 1];" in best
    assert "==========" in best


@pytest.mark.parametrize(
    ("given", "name"),
    [
        ("cp-sat", "cp-sat"),
        ("minizinc:Gecode", "gecode"),
        ("wasm:gecode", "gecode"),
        ("wasm:cbc", "coin-bc"),
    ],
)
def test_solver_name_is_plain(given, name):
    assert backend_of(run_on(given)).name == name


def test_the_launcher_takes_the_short_flag_for_intermediate_solutions(tmp_path, wasm_solver):
    (tmp_path / "most.mzn").write_text("var 1..5: x; solve maximize x;")
    command = [*wasm.command(), "--solver", "chuffed", "-i", "most.mzn"]
    assert "x = 5;" in subprocess.run(command, cwd=tmp_path, capture_output=True, text=True).stdout


@pytest.mark.skipif(sys.platform != "linux", reason="Only Linux enforces this limit.")
def test_the_launcher_names_a_memory_cap_as_the_cause(wasm_solver):
    command = ["sh", "-c", 'ulimit -v 3000000; exec "$@"', "sh", *wasm.command(), "--version"]
    ended = subprocess.run(command, capture_output=True, text=True)
    assert (ended.returncode, ended.stderr.count("\n")) == (1, 1)
    assert "ran out of memory" in ended.stderr
