"""What a loss takes with it and leaves behind: seed trains, cleanups and decontamination."""

from itertools import pairwise
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.plant.plan import PlantPlan, Row, Use
from robustsched.plant.repair.triage import replacements
from tests.plant.building import TWO_TANKS, linked, plant, task
from tests.plant.repair.repairing import (
    main_rows,
    names,
    repaired,
    rules,
    seed_train,
    train,
)

LATE_LOSS = {"contaminated": "A/production", "at": "2027-01-28 06:00"}


def test_the_stages_that_were_emptied_into_a_lost_culture_are_grown_again(solver):
    plan = repaired(seed_train(), contaminated="A/n1", at="2027-01-14 02:00", solver=solver)
    assert names(plan.changes.restarted) == {"flask", "wave", "n1"}


@pytest.mark.parametrize(
    ("wait", "switched", "again"), [(2, {"s1"}, {"s2"}), (1, set(), {"s0", "s1", "s2"})]
)
def test_a_used_up_stage_is_replaced_by_a_backup_that_still_stands(wait, switched, again, solver):
    plan = robustsched.solve(train(3, wait=wait), workers=1)
    after = repaired(plan, contaminated=["O0/s2", "O0/s2/1"], solver=solver)
    assert (names(after.changes.switched), names(after.changes.restarted)) == (switched, again)


def test_a_backup_of_the_lost_stage_itself_comes_first():
    after = repaired(robustsched.solve(train(3), workers=1), contaminated="O0/s2")
    assert (names(after.changes.switched), after.changes.restarted) == ({"s2"}, ())
    assert after.alternatives == ()


@pytest.mark.parametrize(
    ("lost", "switched", "again"),
    [(["O0/s2"], {"s2"}, set()), (["O0/s2", "O0/s2/1"], set(), {"s0", "s1", "s2"})],
)
def test_a_repair_in_hand_outlives_a_trial_that_runs_out_of_time(
    lost, switched, again, monkeypatch
):
    plan, trials = robustsched.solve(train(3, wait=2), workers=1), [replacements.triage]

    def only_once(*arguments):
        if not trials:
            raise NoPlanError("The time ran out.")
        return trials.pop()(*arguments)

    monkeypatch.setattr(replacements, "triage", only_once)
    after = repaired(plan, contaminated=lost)
    assert (names(after.changes.switched), names(after.changes.restarted)) == (switched, again)


def test_a_unit_that_nothing_cleans_gets_a_warning():
    warnings = []
    repaired(seed_train(), **LATE_LOSS, on_warning=warnings.append)
    (warning,) = warnings
    assert all(word in warning for word in ("PBR", "'cleanup: true'", "'decontamination'"))


@pytest.mark.parametrize(
    ("cleanup", "extra", "free"), [(True, 0, 8), (False, 12, 12), (True, 12, 20)]
)
def test_the_reactor_is_cleaned_before_the_next_batch(cleanup, extra, free, solver, tmp_path):
    warnings = []
    plan = repaired(
        seed_train(cleanup, extra), **LATE_LOSS, solver=solver, on_warning=warnings.append
    )
    (lost,) = (row for row in plan.lost if row.task == "production")
    assert (lost.uses[0].end - plan.now, warnings) == (free, [])
    assert main_rows(plan)["B", "production"].start >= plan.now + free
    assert [(row.task, row.start, row.units) for row in plan.cleanups] == [
        ("cip", plan.now, ("CIP",))
    ] * cleanup
    robustsched.save_plan(plan, tmp_path / "plan.json")
    assert robustsched.load_plan(tmp_path / "plan.json") == plan
    sooner = evolve(lost, uses=(evolve(lost.uses[0], end=lost.uses[0].end - 1),))
    tampered = evolve(plan, lost=tuple(sooner if row is lost else row for row in plan.lost))
    assert rules(tampered) == {"cleanup" if cleanup else "decontamination"}
    assert rules(evolve(plan, cleanups=())) == ({"cleanup"} if cleanup else set())


def test_a_reactor_that_was_never_filled_is_not_cleaned():
    assert repaired(seed_train(cleanup=True), contaminated="A/wave").cleanups == ()


def test_a_breakdown_contaminates_nothing():
    plan = repaired(seed_train(True, 12), down="PBR:2027-01-20 06:00..2027-01-20 08:00")
    # It is washed once it works again, and not decontaminated.
    assert [row.uses[0].end - plan.now for row in plan.lost if row.task == "production"] == [2 + 8]


def test_a_cleanup_that_has_not_begun_gives_way_to_a_later_breakdown():
    first = repaired(seed_train(cleanup=True), **LATE_LOSS)
    second = repaired(first, down=f"CIP:{first.now}..{first.now + 3}")
    assert [row.start - first.now for row in second.cleanups] == [3]
    assert max(use.end for row in second.lost for use in row.uses) == first.now + 11


def test_a_protected_culture_keeps_room_for_decontamination(solver):
    problem = train(1, orders=2)
    problem = evolve(problem, units=tuple(evolve(u, decontamination=3) for u in problem.units))
    plan = robustsched.solve(problem, require_robust=True, solver=solver, workers=1)
    assert sorted(row.start for row in plan.tasks if row.task == "s0") == [0, 0, 5, 5]
    assert robustsched.certify(plan, workers=1).holds
    tight = robustsched.solve(train(1, orders=2, horizon=8), require_robust=True, workers=1)
    tight = evolve(tight, problem=evolve(problem, horizon=8))
    assert "backup_switch" in rules(tight)
    assert robustsched.certify(tight, workers=1).holds is False


def test_an_impossible_repair_names_the_forbidden_succession():
    changeovers = [{"unit": "U", "from": "p", "to": "p", "forbidden": True}]
    plan = robustsched.solve(plant([task(needs=["U"])], changeovers=changeovers), workers=1)
    with pytest.raises(InfeasibleError, match="on U, p may not come straight after p"):
        repaired(plan, contaminated="O0/a")


def test_no_task_draws_on_a_culture_that_was_lost_or_used_up():
    """Every run of a culture is followed by its place: it feeds one run of the next stage."""
    switches = regrown = 0
    for seed in range(12):
        draw = Random(seed)
        stages = draw.randint(2, 4)
        chain = [*(f"s{number}" for number in range(stages)), "make"]
        problem = train(stages, draw.randint(1, 2), draw.choice((None, 1, 3)), draw.randint(1, 2))
        plan, gone = robustsched.solve(problem, workers=1, method="edd"), set()
        for _ in range(3):
            rows = [row for row in plan.tasks if row.end > (plan.now or 0)]
            if not rows:
                break
            lost = draw.choice(rows)
            before, losses = main_rows(plan), [lost]
            losses += [
                r
                for r in rows
                if r.backup
                and (r.order, r.task, r.end) == (lost.order, lost.task, lost.end)
                and draw.random() < 0.7
            ]
            plan = repaired(
                plan, contaminated=[row.label for row in losses], at=lost.end, prefer="stable"
            )
            gone |= {(row.order, row.task, row.start, row.units) for row in losses}
            after = main_rows(plan)
            for order in problem.order:
                for source, target in pairwise(chain):
                    old, new, seed_row = (
                        before[order, target],
                        after[order, target],
                        after[order, source],
                    )
                    if old.start < plan.now <= new.start:
                        used = before[order, source]
                        gone.add((order, source, used.start, used.units))
                    if new.start >= plan.now:
                        assert (order, source, seed_row.start, seed_row.units) not in gone
                    for backup in plan.changes.backups_added:
                        if (backup.order, backup.task) == (order, target):
                            assert new.start >= plan.now
            assert not gone & {(r.order, r.task, r.start, r.units) for r in plan.tasks}
            switches += bool(plan.changes.switched and plan.changes.restarted)
            regrown += len(plan.changes.restarted) > 1
    assert switches >= 2 and regrown >= 5


def test_a_hold_that_waited_for_a_lost_culture_keeps_its_end_though_the_backup_ended_sooner():
    tasks = [
        task("feed", 1, needs=[{"units": ["P"], "until": "grow"}]),
        task("grow", 6, durations={"V": 2}, culture=True, needs=["tank"]),
    ]
    links = {"links": [{"from": "feed", "to": "grow", "type": "start_after_end"}]}
    problem = plant(tasks, 1, [*TWO_TANKS, {"name": "P"}], links)
    rows = (
        Row("O0", "feed", 0, 0, 1, (Use("P", 0, 7),)),
        Row("O0", "grow", 0, 1, 7, (Use("U", 1, 7),)),
        Row("O0", "grow", 1, 1, 3, (Use("V", 1, 3),)),
    )
    plan = PlantPlan(problem=problem, tasks=rows, solver="none", objectives=())
    after = repaired(plan, contaminated="O0/grow")
    assert (main_rows(after)["O0", "feed"], names(after.changes.switched)) == (rows[0], {"grow"})


def test_the_room_for_decontamination_does_not_reach_over_a_use_of_length_0(solver):
    tasks = [task("a", 1, culture=True, needs=["flask"]), task("b", 0, needs=["P2"])]
    units = [{"name": name, "type": "flask", "decontamination": 2} for name in ("P1", "P2")]
    problem = plant(tasks, 1, units, linked({"type": "start_at_end", "lag": 1}))
    assert robustsched.solve(problem, solver=solver, workers=1).objective("backups").value == 0
