"""The driver, on a model whose solutions are listed."""

import pytest
from attrs import evolve

from robustsched.core.errors import (
    DefectError,
    InfeasibleError,
    InputError,
    NoPlanError,
    SolverError,
)
from robustsched.solving.conflict import minimal_conflict
from robustsched.solving.driver import choose_objectives, optimise_in_order
from robustsched.solving.stage import Objective, Outcome
from tests.shop.whole import a_run

SOLUTIONS = [(9, 0, 0), (3, 1, 5), (3, 2, 9), (3, 2, 7), (5, 4, 0)]


class Listed:
    default_order = ("cost", "gain")

    def __init__(self, solutions=SOLUTIONS, start=None, slack=0):
        self.solutions, self.start = solutions, start
        self.objectives = (
            Objective("cost", slack=slack),
            Objective("gain", maximise=True),
            Objective("tidy", tie_break=True),
        )

    def first_solution(self, run):
        return self.start

    def value(self, solution, objective):
        return solution[("cost", "gain", "tidy").index(objective)]

    def optimise(self, stage):
        allowed = [
            each
            for each in self.solutions
            if not any(
                objective.better(stage.held[objective.name], self.value(each, objective.name))
                for objective in self.objectives
                if objective.name in stage.held
            )
        ]
        pick = max if stage.objective.maximise else min
        best = pick(allowed, key=lambda each: self.value(each, stage.objective.name), default=None)
        return Outcome(best, complete=True)


def solve(model, names=None, run=None):
    return optimise_in_order(model, choose_objectives(model, names), run or a_run())


def summary(solved):
    return [(each.name, each.value, each.bound, each.proven) for each in solved.objectives]


def test_stages_hold_earlier_values_and_a_tie_break_is_not_reported():
    solved = solve(Listed())
    assert solved.solution == (3, 2, 7)
    assert summary(solved) == [("cost", 3, 3, True), ("gain", 2, 2, True)]


def test_objectives_are_reordered():
    assert solve(Listed(), ["gain", "cost"]).solution == (5, 4, 0)


def test_spent_slack_is_not_called_optimal():
    assert summary(solve(Listed(slack=2))) == [("cost", 5, 3, False), ("gain", 4, 4, True)]


@pytest.mark.parametrize(
    ("names", "message"),
    [
        (["cots"], "Did you mean 'cost'"),
        (["gain", "gain"], "twice"),
        (["tidy"], "no objective"),
        ([], "none"),
    ],
)
def test_bad_objectives(names, message):
    with pytest.raises(InputError, match=message):
        solve(Listed(), names)


def test_infeasible_and_timed_out_are_told_apart():
    with pytest.raises(InfeasibleError):
        solve(Listed(solutions=[]))
    silent = Listed()
    silent.optimise = lambda stage: Outcome()
    with pytest.raises(NoPlanError):
        solve(silent)


def test_a_failing_solver_leaves_the_best_plan_and_a_warning():
    def fail(stage):
        raise SolverError("It crashed.")

    model, warnings = Listed(start=(9, 0, 0)), []
    model.optimise = fail
    solved = solve(model, run=evolve(a_run(), on_warning=warnings.append))
    assert summary(solved) == [("cost", 9, None, False), ("gain", 0, None, False)]
    assert set(warnings) == {"It crashed. The best plan so far is kept."}


def failing_after(offers, error, start=(9, 0, 0)):
    def optimise(stage):
        for each in offers if stage.objective.name == "cost" else ():
            stage.offer(each)
        raise error

    model = Listed(start=start)
    model.optimise = optimise
    return model


def test_an_unforeseen_exception_keeps_the_best_valid_offer_and_owns_up(defect_folder):
    model, warnings = failing_after([(5, 4, 0), (3, 1, 5), (1, 0, 0), ()], KeyError("x")), []
    run, stages = evolve(a_run(), on_warning=warnings.append), choose_objectives(model, None)
    solved = optimise_in_order(model, stages, run, is_valid=SOLUTIONS.__contains__)
    assert summary(solved) == [("cost", 3, None, False), ("gain", 1, None, False)]
    assert "a defect in robustsched, not in your input (KeyError: 'x')" in warnings[0]
    (named,) = [path for path in defect_folder.glob("*/*") if str(path) in warnings[0]]
    assert "raise error" in named.read_text()


def test_an_unforeseen_exception_before_any_plan_is_an_error_in_a_sentence(defect_folder):
    with pytest.raises(DefectError, match="a defect in robustsched"):
        solve(failing_after([], ZeroDivisionError(), start=None))


def test_a_bound_that_a_plan_refutes_is_no_proof():
    model, warnings = Listed(start=(3, 1, 5)), []
    model.optimise = lambda stage: Outcome(bound=4, complete=True)
    solved = solve(model, ["cost"], evolve(a_run(), on_warning=warnings.append))
    assert summary(solved) == [("cost", 3, None, False)]
    assert "refutes the bound on cost" in warnings[0]


@pytest.mark.parametrize(("start", "kept"), [((3, 2, 9), (3, 2, 9)), ((5, 4, 0), (3, 1, 5))])
def test_the_better_of_a_given_start_and_the_first_solution_is_taken(start, kept):
    model = Listed(start=(3, 1, 5))
    model.optimise = lambda stage: Outcome()
    stages = choose_objectives(model, None)
    assert optimise_in_order(model, stages, a_run(), [start]).solution == kept


def test_time_that_later_stages_leave_goes_back_to_an_unproven_one(monkeypatch):
    clock = [0.0]
    monkeypatch.setattr("time.monotonic", lambda: clock[0])

    class Slow(Listed):
        def optimise(self, stage):
            if stage.objective.name == "cost" and clock[0] == 0:
                clock[0] = stage.run.deadline
                return Outcome((5, 4, 0), bound=1)
            return super().optimise(stage)

    # The gain of 4 was proven for a cost of 5, and does not survive the better cost.
    assert summary(solve(Slow())) == [("cost", 3, 3, True), ("gain", 2, 2, True)]


def test_a_conflict_is_minimal_unless_a_test_timed_out():
    found = minimal_conflict(range(100), lambda rules: not {7, 8, 60} <= set(rules))
    assert (found.rules, found.minimal) == ((7, 8, 60), True)
    unsure = minimal_conflict(range(4), lambda rules: False if {1, 2} <= set(rules) else None)
    assert (unsure.rules, unsure.minimal) == ((1, 2), False)
