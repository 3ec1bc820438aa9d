"""The guarantee of a super-solution: kept by `solve`, honoured by `repair`, tested by `certify`."""

import threading
from collections import Counter
from contextlib import suppress
from random import Random

from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError
from robustsched.plant.plan import Row, Use
from robustsched.plant.problem import Robustness
from tests.plant.brute_force_switch import loss_sets, survives
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant


def random_plans(seeds):
    for seed in seeds:
        draw = Random(seed)
        plant = random_plant(seed) if seed % 3 == 0 else late_backup_plant(seed)
        plant = evolve(plant, robustness=Robustness(plant.robustness.a, draw.randint(0, 4)))
        with suppress(InfeasibleError):
            yield robustsched.solve(plant, lateness_slack=draw.choice((0, 3)), workers=1)


def test_every_super_solution_survives_every_loss_within_b_moves():
    seen = Counter()
    for plan in random_plans(range(70)):
        a, b = plan.objective("min_backups").value, plan.problem.robustness.b
        for losses in loss_sets(plan, a):
            repaired = robustsched.repair(plan, contaminated=[r.label for r in losses], workers=1)
            assert (repaired.changes.restarted, repaired.flagged) == ((), ())
            assert len(repaired.changes.moved) <= b
            seen[len(losses), bool(repaired.changes.moved)] += 1
    assert min(seen[size, moved] for size in (1, 2) for moved in (False, True)) >= 5


def test_certify_agrees_with_brute_force():
    seen = Counter()
    for plan in random_plans(range(100, 160)):
        for a in range(1, plan.objective("min_backups").value + 1):
            for b in range(3):
                certificate = robustsched.certify(plan, robust=(a, b), workers=1)
                assert certificate.holds == all(
                    survives(plan, each, b) for each in loss_sets(plan, a)
                )
                if not certificate.holds:
                    losses = [row for row in plan.tasks if row.label in certificate.counterexample]
                    assert len(losses) <= a
                    assert not survives(plan, losses, b)
                seen[a, certificate.holds] += 1
    assert min(seen[a, holds] for a in (1, 2) for holds in (False, True)) >= 3


def test_the_late_backup(late_backup, solver):
    plan = robustsched.solve(late_backup, robust=(1, 2))
    certificate = robustsched.certify(plan, solver=solver)
    (play,) = certificate.playbook
    assert (certificate.holds, play.backup, play.found_at, play.lateness) == (True, 1, 24, 0)
    assert {move.task: move.start for move in play.moves} == {"inoculate": 34, "ferment": 35}
    refuted = robustsched.certify(plan, robust=(1, 1), solver=solver)
    assert (refuted.holds, refuted.counterexample) == (False, ("PEN-001/grow_charge",))
    both = robustsched.certify(plan, robust=(2, 9), solver=solver)
    assert both.counterexample == ("PEN-001/grow_charge", "PEN-001/grow_charge/1")


def test_a_backup_added_by_hand(late_backup):
    plan = robustsched.solve(late_backup)
    backup = Row("PEN-001", "grow_charge", 1, 10, 34, (Use("P2", 10, 34),))
    edited = evolve(plan, tasks=(*plan.tasks, backup))
    assert robustsched.certify(edited).holds is False
    assert robustsched.certify(edited, robust=(1, 3)).holds is True


def test_a_plan_that_breaks_a_rule_is_no_super_solution(late_backup):
    plan = robustsched.solve(late_backup, robust=(1, 2))
    certificate = robustsched.certify(evolve(plan, tasks=plan.tasks[:-1]))
    assert (certificate.holds, certificate.counterexample) == (False, ())
    assert "harvest" in certificate.violations[0]


def test_the_playbook_covers_protected_and_unprotected_cultures(antibiotics_plan):
    certificate = robustsched.certify(antibiotics_plan)
    protected = {row.order for row in antibiotics_plan.tasks if row.backup}
    assert {play.order for play in certificate.playbook if play.repairable} == protected
    assert len(certificate.playbook) == 8
    assert certificate.holds is False
    assert certificate.counterexample[0].partition("/")[0] not in protected


def test_no_verdict_when_the_time_is_up(late_backup):
    plan = robustsched.solve(late_backup, robust=(1, 2))
    stop = threading.Event()
    stop.set()
    assert robustsched.certify(plan, stop=stop).holds is None
