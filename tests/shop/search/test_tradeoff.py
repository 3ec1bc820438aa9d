"""One search for three preferences, against brute force."""

from itertools import product

from robustsched.shop.objectives import Goal, Measure, values_of
from robustsched.shop.search.tradeoff import TradeOff
from robustsched.shop.workspace.layout import Layout
from tests.shop.random_shops import random_shop
from tests.shop.rules import is_valid, jobs_agree, placements
from tests.shop.whole import a_run

LATENESS, MOVES = {Measure.LATENESS: 1}, {Measure.MOVES: 1}
PREFERENCES = {
    "stable": [MOVES, LATENESS],
    "balanced": [{Measure.LATENESS: 1, Measure.MOVES: 2}],
    "lateness": [LATENESS, MOVES],
}


def test_each_choice_is_the_best_by_its_own_measure():
    compared = 0
    for seed in range(120):
        shop = random_shop(seed, backups=False)
        if not any(job.planned for job in shop.jobs):
            continue
        ways = [list(placements(shop, job)) for job in shop.jobs]
        if len(ways[0]) * len(ways[1]) > 1500:
            continue
        schedules = [each for each in product(*ways) if jobs_agree(shop, each)]
        values = [values_of(Goal(LATENESS | MOVES), shop, each) for each in schedules]
        if len({tuple(each.values()) for each in values}) < 2:
            continue
        trade_off = TradeOff(Layout(shop), {}, PREFERENCES)
        trade_off.offer(schedules[-1])
        for name, choice in trade_off.search("balanced", a_run()).items():
            least = min(tuple(Goal(x).cost(each) for x in PREFERENCES[name]) for each in values)
            assert (choice.costs, choice.proven) == (least, True), seed
            assert is_valid(shop, choice.schedule)
        compared += 1
    assert compared >= 10
