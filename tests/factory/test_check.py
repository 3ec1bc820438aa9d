from collections import Counter
from itertools import islice
from pathlib import Path
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched.core.plans import ObjectiveResult
from robustsched.factory.check import check_plan
from robustsched.factory.plan import FactoryRow
from robustsched.factory.problem import Factory, Machine, Mode, SetupTime, Task
from tests.factory import brute_force
from tests.factory.random_factories import random_factory

GOOD = robustsched.load_plan(Path(__file__).parents[1] / "samples/factory-plan.json")


def broken(plan):
    return {violation.rule for violation in check_plan(plan)}


@pytest.mark.parametrize(
    ("rule", "change"),
    [
        ("missing_task", {"tasks": GOOD.tasks[1:]}),
        ("duplicate_task", {"tasks": (*GOOD.tasks, GOOD.tasks[0])}),
        ("unknown_task", {"tasks": (*GOOD.tasks, FactoryRow(-1, 0, 0, 3))}),
        ("mode", {"tasks": (FactoryRow(0, 2, 0, 3), *GOOD.tasks[1:])}),
        ("objective", {"objectives": (ObjectiveResult("makespan", 8),)}),
    ],
)
def test_a_spoilt_plan(rule, change):
    assert broken(evolve(GOOD, **change)) == {rule}


def test_the_checker_agrees_with_brute_force_and_each_rule_fires_alone():
    alone = Counter()
    for seed in range(200):
        factory, draw = random_factory(seed), Random(seed)
        for rows in islice(brute_force.earliest_schedules(factory), 3):
            assert broken(brute_force.as_plan(factory, rows)) == set()
            for _ in range(15):
                spoilt = _spoilt(factory, rows, draw)
                rules = broken(brute_force.as_plan(factory, spoilt))
                assert brute_force.is_valid(factory, spoilt) == (not rules), (seed, spoilt, rules)
                alone.update(rules if len(rules) == 1 else ())
    assert set(alone) == {
        *("duration", "overlap", "breaks", "release", "deadline"),
        *("earliest_start", "latest_start", "earliest_end", "latest_end"),
        *("start_before_start", "start_before_end", "end_before_start", "end_before_end"),
        *("identical_resources", "different_resources", "mode_dependencies"),
        *("consecutive", "setup_times"),
    }


def _spoilt(factory, rows, draw):
    row = draw.choice(rows)
    mode = draw.choice([at for at, mode in enumerate(factory.modes) if mode.task == row.index])
    start = row.start + draw.choice((-2, -1, 0, 0, 1, 2, 5))
    end = start + factory.modes[mode].duration + draw.choice((0, 0, 0, 0, 1, -1))
    return tuple(FactoryRow(row.index, mode, start, end) if old is row else old for old in rows)


def test_many_tasks_at_one_instant_need_just_one_good_order():
    count = 60
    factory = Factory(
        machines=(Machine("desk"),),
        jobs=(),
        tasks=(Task(""),) * count,
        modes=tuple(Mode(index, (0,), 0) for index in range(count)),
        consecutive=tuple((index + 1, index) for index in range(0, 20, 2)),
        setup_times=(SetupTime(0, 30, 31, 1), SetupTime(0, 31, 30, 1)),
    )
    plan = brute_force.as_plan(factory, tuple(FactoryRow(at, at, 5, 5) for at in range(count)))
    assert broken(plan) == set()
    circular = evolve(factory, consecutive=(*factory.consecutive, (0, 1)))
    assert broken(evolve(plan, problem=circular)) == {"consecutive"}
