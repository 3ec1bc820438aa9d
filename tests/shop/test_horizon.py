"""Calendars whose common period puts the horizon far away."""

from functools import partial

import pytest
from attrs import evolve

from robustsched.core.errors import NoPlanError
from robustsched.core.options import Options
from robustsched.core.paths import NO_LIMIT
from robustsched.dispatch.kinds import family
from robustsched.shop.calendar import Calendar
from robustsched.shop.domains import fixed_at, within
from robustsched.shop.model import Choice, Job, Lag, Recipe, Shop, Task, Unit, Use
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.presolve.horizon import horizon, searchable_until
from robustsched.shop.presolve.repeats import without_repeats
from robustsched.shop.search.stage import Search
from robustsched.shop.solve import solve_shop
from robustsched.shop.workspace.layout import Layout
from tests.plant.staffed_plants import staffed_plant
from tests.plant.upkeep_plants import with_upkeep
from tests.shop.random_shops import random_shop
from tests.shop.whole import a_run

PRIMES = Calendar.of((0, 1, every) for every in (7, 11, 13, 17, 19))


def shop_of(unit, *tasks, lags=()):
    """A job for each task, all of one family."""
    use = Use(0, 1, 0, ((0,),), 0)
    recipes = [Recipe((each,), (Choice(0, 1),), (use,), lags) for each in tasks]
    return Shop((unit,), tuple(Job(x, (0, 0), (NO_LIMIT,) * 2, ((0,),)) for x in recipes))


@pytest.mark.parametrize("goal", [Goal({}), Goal({Measure.MAKESPAN: 1})])
def test_what_cannot_hold_without_the_calendars_is_refuted_however_far_the_horizon(goal):
    unit = Unit(downtime=PRIMES, sequenced=True, forbidden=frozenset({(0, 0)}))
    shop = shop_of(unit, Task((2,)), Task((3,)))
    assert horizon(shop) > searchable_until(shop)
    answer = solve_shop(shop, goal, a_run())
    assert (answer.solution, answer.complete) == (None, True)


def test_any_schedule_is_sought_nearby_first():
    answer = solve_shop(shop_of(Unit(downtime=PRIMES), Task((2,)), Task((3,))), Goal({}), a_run())
    assert answer.complete
    assert max(max(each.times) for each in answer.solution) < 20


def test_a_schedule_beyond_the_near_horizon_is_still_found():
    windows = Calendar.of([(900, 900, 1000)])
    answer = solve_shop(shop_of(Unit(), Task((2,), start_windows=windows)), Goal({}), a_run())
    assert answer.solution[0].times[0] % 1000 == 900


def test_a_lag_that_needs_a_pause_is_not_refuted():
    task = Task((2,), works_in=(0,), pausable=True)
    shop = shop_of(Unit(closed=PRIMES), task, lags=(Lag(0, 1, 3),))
    for each in (shop, without_repeats(shop)):
        assert solve_shop(each, Goal({}), a_run()).solution is not None


def test_what_only_the_calendars_forbid_is_not_said_to_need_more_time():
    shop = shop_of(Unit(downtime=PRIMES), Task((7,)))
    search = Search(Layout(shop), Goal({}), None, a_run())
    with pytest.raises(NoPlanError, match="more time would not help"):
        search.find_any(a_run())


def within_30(shop):
    return evolve(shop, jobs=tuple(within(job, 0, 30) for job in shop.jobs))


def shop_with_upkeep(seed):
    plant = with_upkeep(staffed_plant(seed), seed)
    return family(plant.kind).formulate(plant, Options()).shop


@pytest.mark.parametrize("generate", [partial(random_shop, window=12), shop_with_upkeep])
def test_every_schedule_holds_without_the_repeats_too(generate):
    changed = 0
    for seed in range(60):
        shop = generate(seed)
        if (schedule := solve_shop(within_30(shop), Goal({}), a_run()).solution) is not None:
            relaxed = without_repeats(shop)
            fixed = evolve(relaxed, jobs=tuple(map(fixed_at, relaxed.jobs, schedule)))
            assert solve_shop(fixed, Goal({}), a_run()).solution is not None, seed
            changed += (relaxed.units, relaxed.resources) != (shop.units, shop.resources)
    assert changed >= 10


def test_within_reach_what_only_the_calendars_forbid_is_refuted():
    shop = shop_of(Unit(downtime=PRIMES), Task((7,)))
    answers = (solve_shop(shop, Goal({}), a_run(), within_reach=each) for each in (False, True))
    assert [each.complete for each in answers] == [False, True]
