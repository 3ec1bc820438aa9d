"""Solvers that hang, crash or are missing, and installations that go wrong."""

import os
import time

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import SolverError
from robustsched.solving.minizinc import wasm
from robustsched.solving.minizinc.catalogue import available_solvers, find_solver, library
from robustsched.solving.minizinc.search import run_minizinc
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

OPTIMAL = {"type": "status", "status": "OPTIMAL_SOLUTION"}


def solution(value):
    return {"type": "solution", "output": {"json": {"x": value, "_objective": value}}}


def statistics(**figures):
    return {"type": "statistics", "statistics": figures}


def solve(fake, seconds=30, solver="fake", stop_at_first=False):
    find_solver(solver), library()
    warnings = []
    run = Run(deadline=time.monotonic() + seconds, solver=solver, workers=3, seed=6)
    run = evolve(run, on_warning=warnings.append)
    report = (lambda _: run.stop.set()) if stop_at_first else None
    return run_minizinc(fake.model, {}, run, lambda found: found["x"], report=report), warnings


def test_a_hang_is_stopped_and_its_solution_kept(fake):
    fake.will("spawn", solution(9), solution(7), "hang")
    answer, warnings = solve(fake, seconds=1)
    assert answer == Answer(7)
    assert warnings == [
        "The solver fake ran past its time and was stopped. Its best solution is kept."
    ]
    assert fake.left_nothing_running()


def test_a_hang_without_a_solution_is_a_time_out(fake):
    fake.will("spawn", "hang")
    assert solve(fake, seconds=1) == (Answer(), [])
    assert fake.left_nothing_running()


def test_stop_ends_the_search_quietly(fake):
    fake.will("spawn", solution(9), "hang", solution(1))
    assert solve(fake, seconds=100, stop_at_first=True) == (Answer(9), [])
    assert fake.left_nothing_running()


def test_a_crash_keeps_the_solution_but_no_proof(fake):
    fake.will("spawn", solution(9), OPTIMAL, "crash")
    answer, warnings = solve(fake)
    assert answer == Answer(9)
    assert warnings == ["The solver fake failed: out of cheese. Its best solution is kept."]
    assert fake.left_nothing_running()


def test_a_crash_without_a_solution_is_an_error(fake):
    fake.will("spawn", {"type": "status", "status": "UNSATISFIABLE"}, "crash")
    with pytest.raises(SolverError, match="The solver fake failed: out of cheese"):
        solve(fake)
    assert fake.left_nothing_running()


def test_solve_goes_on_without_a_proof_when_the_solver_crashes(fake, instances):
    fake.will("crash")
    warnings = []
    problem = instances / "plant/antibiotics-008.yaml"
    plan = robustsched.solve(problem, solver="fake", on_warning=warnings.append)
    assert plan.status == "feasible"
    assert plan.objective("lateness").value < plan.edd_lateness
    assert warnings == ["The solver fake failed: out of cheese. The best plan so far is kept."]


@pytest.mark.parametrize(
    ("solver", "method", "given", "bound"),
    [
        ("highs", "minimize", 3.2, 4),
        ("highs", "minimize", 4.0000001, 4),
        ("highs", "maximize", 11.9, 11),
        ("highs", "maximize", 0, None),
        ("highs", "minimize", -1e30, None),
        ("fake", "minimize", 3.2, None),
    ],
)
def test_only_a_trustworthy_bound_is_used(fake, solver, method, given, bound):
    fake.will(statistics(method=method), solution(9), statistics(objectiveBound=given))
    assert solve(fake, solver=solver) == (Answer(9, bound), [])


def test_a_solver_gets_only_the_flags_that_it_takes(fake):
    fake.will()
    solve(fake)
    assert not {"-p", "-r", "--relGap"} & set(fake.arguments().split())
    solve(fake, solver="highs")
    assert "-r 7 -p 3 --relGap 0 --absGap 0" in fake.arguments()


@pytest.mark.parametrize("name", ["test.cplex", "lost", "minizinc:nonesuch", "wasm:fake", ""])
def test_a_solver_that_would_not_load_is_missing(fake, name):
    with pytest.raises(SolverError, match=r"not available.*ROBUSTSCHED_MINIZINC.*cp-sat, fake"):
        find_solver(name)


def test_a_name_resolves_to_the_first_minizinc_that_has_it(fake, wasm_solver):
    assert find_solver("highs").id == "test.highs"
    assert find_solver("wasm:highs").id == "org.minizinc.mip.highs"
    assert find_solver("gecode").executable.parent != fake.folder
    assert {"fake", "highs", "wasm:highs"} <= {each.name for each in available_solvers(tried=False)}


def test_only_solvers_that_run_are_listed(fake, wasm_solver, monkeypatch):
    monkeypatch.setenv("FAKE_STEPS", '["crash"]')
    listed = {each.name: each.backend for each in available_solvers()}
    assert "fake" not in listed
    assert (listed["highs"], "gecode" in listed) == ("wasm", True)
    monkeypatch.setenv("PATH", str(fake.folder))
    assert "wasm" not in {each.backend for each in available_solvers()}


def test_a_wrong_variable_is_an_error_and_no_fallback(monkeypatch, tmp_path):
    monkeypatch.setenv("ROBUSTSCHED_MINIZINC", str(tmp_path / "nowhere"))
    with pytest.raises(SolverError, match=r"ROBUSTSCHED_MINIZINC is .*nowhere"):
        find_solver("gecode")


@pytest.mark.parametrize(
    ("script", "message"),
    [("sleep 60", "did not answer"), ("echo hello", "does not list its solvers")],
)
def test_a_broken_minizinc_is_an_error(monkeypatch, tmp_path, script, message):
    (tmp_path / "minizinc").write_text(f"#!/bin/sh\n{script}\n")
    (tmp_path / "minizinc").chmod(0o755)
    monkeypatch.setenv("ROBUSTSCHED_MINIZINC", str(tmp_path))
    with pytest.raises(SolverError, match=message):
        find_solver("gecode", seconds=1)


def test_without_the_build_the_error_says_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("ROBUSTSCHED_CACHE", str(tmp_path))
    with pytest.raises(SolverError, match="Run `robustsched solvers --install`"):
        find_solver("wasm:chuffed")


@pytest.mark.parametrize(
    ("npm", "message"),
    [
        ('echo damaged > "$4/minizinc-4.5.1.tgz"', "checksum differs"),
        ("echo no network >&2; exit 1", "npm failed: no network"),
    ],
)
def test_a_failed_installation_leaves_nothing(monkeypatch, tmp_path, npm, message):
    (tmp_path / "npm").write_text(f"#!/bin/sh\n{npm}\n")
    (tmp_path / "npm").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setenv("ROBUSTSCHED_CACHE", str(tmp_path / "cache"))
    with pytest.raises(SolverError, match=message):
        wasm.install()
    assert list((tmp_path / "cache").iterdir()) == []


def test_installing_without_node_says_so(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.setenv("ROBUSTSCHED_CACHE", str(tmp_path))
    with pytest.raises(SolverError, match=r"needs Node\.js"):
        wasm.install()
