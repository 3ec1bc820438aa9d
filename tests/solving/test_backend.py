"""The contract of `Backend`, on CP-SAT and on MiniZinc."""

import math
import threading

import pytest
from attrs import evolve
from ortools.sat.python import cp_model

from robustsched import SolverError
from robustsched.core.plans import Method
from robustsched.solving import cpsat
from robustsched.solving.backend import backend_of
from robustsched.solving.proofs import PROOFS
from robustsched.solving.query import CpSatModel, MiniZincModel, Query
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer


@pytest.fixture
def run(solver):
    return Run(deadline=math.inf, solver=solver, workers=1).within(600)


@pytest.fixture
def query(tmp_path):
    """A number from `low` to `high` that is at least `least`, with an aim for it plus 7."""

    def make(low, high, least, aim="minimize"):
        def for_cpsat():
            model = cp_model.CpModel()
            x = model.new_int_var(low, high, "x")
            model.add(x >= least)
            if aim:
                getattr(model, aim)(x + 7)
            return CpSatModel(model.proto, lambda values: values.value(x))

        def for_minizinc():
            path, goal = tmp_path / "x.mzn", f"{aim} x + 7" if aim else "satisfy"
            path.write_text(f"int: m; var {low}..{high}: x; constraint x >= m; solve {goal};")
            return MiniZincModel(path, {"m": least}, lambda values: values["x"])

        return Query(cpsat=for_cpsat, minizinc=for_minizinc, magnitude=high + 7)

    return make


@pytest.mark.parametrize(("aim", "best"), [("minimize", 3), ("maximize", 9)])
def test_an_optimum_is_complete_bounded_and_reported(run, query, aim, best):
    heard = []
    answer = backend_of(run).solve(query(0, 9, 3, aim), run, heard.append)
    assert (answer, heard[-1]) == (Answer(best, best + 7, complete=True), best + 7)


def test_without_an_objective_any_solution_is_complete_and_has_no_bound(run, query):
    assert backend_of(run).solve(query(0, 9, 9, None), run) == Answer(9, None, complete=True)


def test_infeasibility_is_complete_without_a_solution(run, query):
    assert backend_of(run).solve(query(0, 9, 10), run) == Answer(complete=True)


def test_a_stopped_run_builds_nothing_and_proves_nothing(run):
    run.stop.set()
    assert backend_of(run).solve(Query(cpsat=pytest.fail, minizinc=pytest.fail), run) == Answer()


@pytest.fixture
def lying(run, monkeypatch):
    """Solves a query whose first search gives a set answer. Returns the result and the warnings."""
    monkeypatch.setattr(PROOFS, "extra_seconds", 600)

    def solve(query, answer):
        warnings = []
        monkeypatch.setattr(type(backend_of(run)), "_search", lambda *_: answer)
        return backend_of(run).solve(query, evolve(run, on_warning=warnings.append)), warnings

    return solve


@pytest.mark.parametrize(
    ("aim", "lie", "known", "best"),
    [
        ("minimize", Answer(4, 11, complete=True), None, 3),
        ("maximize", Answer(8, 15, complete=True), None, 9),
        ("minimize", Answer(complete=True), None, 3),
        ("minimize", Answer(6, 11), 11, 3),
        # These contradict what is known, which needs no second search.
        ("minimize", Answer(complete=True), 11, None),
        ("minimize", Answer(5, 12, complete=True), 11, 5),
    ],
)
def test_a_false_proof_is_dropped_and_saved(lying, query, defect_folder, aim, lie, known, best):
    answer, (warning,) = lying(evolve(query(0, 9, 3, aim), known_cost=known), lie)
    assert answer == Answer(best)
    (named,) = [path for path in defect_folder.glob("*/*") if str(path) in warning]
    assert "constraint" in named.read_text()


def test_what_nobody_relies_on_gets_no_second_opinion(lying, query):
    unbuilt, optimum = evolve(query(0, 9, 3), cpsat=pytest.fail), Answer(4, 11, complete=True)
    assert lying(evolve(unbuilt, needs_proof=False), optimum) == (optimum, [])
    assert lying(evolve(unbuilt, known_cost=11), Answer(4, 8)) == (Answer(4, 8), [])


@pytest.mark.parametrize("own", [{}, {"cp_model_presolve": False}])
def test_the_second_opinion_differs_in_presolve(query, monkeypatch, own):
    presolved, parameters = [], cpsat._parameters

    def spy(*arguments):
        presolved.append((chosen := parameters(*arguments)).cp_model_presolve)
        return chosen

    monkeypatch.setattr(cpsat, "_parameters", spy)
    run, asked = Run(deadline=math.inf, workers=1).within(600), query(0, 9, 3)
    backend_of(run).solve(evolve(asked, cpsat=lambda: evolve(asked.cpsat(), parameters=own)), run)
    assert presolved == [not own, bool(own)]
    assert run.log.methods[0] == Method("cp-sat", proved=True)


def test_numbers_within_the_limit_are_exact_and_larger_ones_are_refused(run, query):
    large = min(backend_of(run).largest_integer - 7, 2**60)
    assert backend_of(run).solve(query(large - 9, large, large - 1), run).solution == large - 1
    beyond = evolve(
        query(0, 9, 3), magnitude=backend_of(run).largest_integer + 1, too_large="Round."
    )
    with pytest.raises(SolverError, match=r"Round\..*(32|64)-bit"):
        backend_of(run).solve(beyond, run)


def test_a_search_that_ignores_the_stop_is_left_behind(query, monkeypatch):
    released = threading.Event()

    class Deaf:
        def set_parameters(self, _):
            pass

        def stop_search(self):
            pass

        def solve(self, _):
            released.wait(600)

    monkeypatch.setattr(cpsat.sat, "SolveWrapper", Deaf)
    monkeypatch.setattr(cpsat, "_PATIENCE_SECONDS", 0.01)
    answer = cpsat.run_cpsat(query(0, 9, 3).cpsat(), Run(deadline=math.inf).within(0.2))
    released.set()
    assert answer == Answer()
