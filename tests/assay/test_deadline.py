"""What is left when the time runs out, and the work of large assays. It is counted, not timed."""

from fractions import Fraction
from itertools import pairwise

import pytest
from attrs import evolve

import robustsched
from robustsched.assay import solve
from robustsched.assay.limits import OVERTIME_SECONDS
from robustsched.assay.solvers import bounds, cpsat
from robustsched.assay.solvers.search import Search, solve_grid
from robustsched.assay.timing import critical_path
from robustsched.assay.timing.exact import Timing
from robustsched.assay.timing.network import Network
from robustsched.assay.timing.schedule import Schedule
from robustsched.assay.timing.simplex import Inequality, least_point
from robustsched.core.options import Options
from robustsched.solving import cpsat as solving_cpsat
from robustsched.solving.run import Run
from robustsched.solving.watch import OutOfTimeError, watching
from tests.assay.building import assay, link, on, step

# Two holds that interleave with those of the next plate.
REVISITED = assay(
    ["R"], activities=[on("R", "a", 2), on("R", "b", 3)], links=[link("a.end", "b.start", 8, 8)]
)


def spy_on(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)

    def spy(*arguments, **keywords):
        calls.append(arguments)
        return original(*arguments, **keywords)

    monkeypatch.setattr(owner, name, spy)
    return calls


def test_the_fewest_plates_win_a_tie_though_their_turn_was_cut_short(monkeypatch):
    search, turns = Search.run, []

    def first_turn_has_no_time(self, run, *listeners):
        turns.append(self.cycle.plates)
        return search(self, run if turns[1:] else run.within(0), *listeners)

    monkeypatch.setattr(Search, "run", first_turn_has_no_time)
    plan = robustsched.solve(REVISITED, max_plates=2)
    assert turns[:2] == [1, 2]
    assert (plan.status, plan.cycle_time, plan.offsets) == ("optimal", Fraction(13, 2), (0,))


def test_the_last_plate_never_enters_with_the_next_cycles_first():
    shared = assay([{"name": "R", "capacity": 2}], activities=[on("R", "a", 1)])
    formulation = solve.AssayFormulation(robustsched.load_problem(shared), Options(plates=3))
    search = formulation._cycle_search(3, {}, Fraction(9))
    together = Schedule(Fraction(2), tuple(map(Fraction, (0, 1, 2))), (Fraction(0), Fraction(1)))
    timed = search._time(Timing(search.cycle), search.cycle.choices_of(together))
    assert timed.schedule == together
    assert (search.best, search.to_beat) == (None, 2)


def test_check_refuses_an_offset_of_a_whole_cycle():
    plan = robustsched.solve(assay([{"name": "R", "capacity": 2}], activities=[on("R", "a", 4)]))
    edited = evolve(plan, cycle_time=Fraction(4), objectives=(), offsets=(Fraction(0),) * 2)
    assert not robustsched.check(edited)
    broken = robustsched.check(evolve(edited, offsets=(Fraction(0), Fraction(4))))
    assert [each.rule for each in broken] == ["offsets"]


def test_no_larger_cycle_is_laid_out_after_the_deadline(monkeypatch):
    cycles = spy_on(monkeypatch, solve, "Cycle")
    assert robustsched.solve(REVISITED, max_plates=30, time_limit=0).plates == 1
    assert all(plates == 1 for _, _, plates, _ in cycles)


def test_no_model_is_built_after_the_deadline(monkeypatch):
    formulation = solve.AssayFormulation(robustsched.load_problem(REVISITED), Options())
    grid = formulation._cycle_search(2, {}, Fraction(26)).true_grid()
    solved = spy_on(monkeypatch, solving_cpsat, "run_cpsat")
    assert cpsat.model(grid, Run(deadline=0)) is None
    assert not solve_grid(grid, Run(deadline=0)).complete
    assert not solved


def test_a_long_route_is_timed_in_few_steps(monkeypatch):
    route = [step(f"s{n}", f"S{n % 5}", None, 2 if n else None) | {"min": 10} for n in range(80)]
    problem = robustsched.load_problem(assay(["arm", *(f"S{n}" for n in range(5))], route=route))
    steps = spy_on(monkeypatch, critical_path, "_earliest")
    first = solve.AssayFormulation(problem, Options()).first_solution(Run(deadline=0))
    assert first.cycle_time * Network(problem).tick == 78 * 10 + 79 * 2
    assert len(steps) < 40


@pytest.mark.parametrize(("least", "variables", "last"), [(0, [], 18), (5, [5], 23)])
def test_the_quickest_plate_needs_one_variable_for_each_group(monkeypatch, least, variables, last):
    names = ["a", "b", "c"]
    data = assay(
        ["R"],
        activities=[on("R", "a", 6), on("R", "b", 6), {"name": "c", "min": 6}],
        links=[link(f"{one}.end", f"{other}.start", 0) for one, other in pairwise(names)],
        linear=[{"terms": {"c.start": 1, "b.end": -2, "a.end": 1}, "min": least - 6}],
    )
    programs = spy_on(monkeypatch, bounds, "least_point")
    network = Network(robustsched.load_problem(data))
    assert max(bounds.earliest_times(network)) * network.tick == last
    assert [size for size, *_ in programs] == variables


def test_exact_timing_ends_soon_after_the_deadline(clock):
    watch = watching(Run(deadline=clock.now + 1), OVERTIME_SECONDS)
    rows = [Inequality([(0, 1), (1, -1)], 2), Inequality([(1, 1)], 3)]
    clock.sleep(5)
    assert least_point(2, rows, watch).values == (5, 3)
    clock.sleep(1)
    with pytest.raises(OutOfTimeError):
        least_point(2, rows, watch)
