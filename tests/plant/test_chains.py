"""A short run of `benchmarks/chains.py`."""

from collections import Counter

import pytest

from tests.plant.chains import STEPS, Chain, needless_scrapping


@pytest.mark.parametrize("first", [20, 30])
def test_chains_of_random_news_give_checked_plans_that_keep_the_past(first):
    chains = [Chain(seed, time_limit=0.25).run() for seed in range(first, first + 10)]
    assert [fault for each in chains for fault in each.faults] == []
    seen = sum((each.seen for each in chains), Counter())
    assert seen["plans"] >= 30
    assert min(seen["cleanups"], seen["deviations"]) >= 1


RARE = {
    "a task that a negative lag lets begin before its input": 100026,
    "a frozen task in a vessel that is paused": 100702,
    "a pause while lost work is cleaned": 100857,
    "a switch away from a vessel that is to be paused": 101238,
    "a task that is reported to begin inside a pause": 101562,
    "a task that begins before the hold that waits for it": 101580,
    "a flagged order that is in time again": 5288,
    "a cleaning of length 0 at the time of a loss": 5478,
    "a healthy culture that makes way for its backup": 1018,
    "a paused task whose utility runs short": 1058,
    "a task whose cleaning has not begun after all": 65,
}


@pytest.mark.parametrize("case", RARE)
def test_a_chain_that_meets(case):
    chain = Chain(RARE[case], time_limit=0.25, bare=True).run()
    assert (chain.faults, chain.seen["steps"]) == ([], STEPS)


def test_brute_force_can_save_no_batch_that_is_scrapped():
    found = [needless_scrapping(seed) for seed in range(8)]
    assert [fault for _, faults in found for fault in faults] == []
    assert sum(scrapped for scrapped, _ in found) >= 5


RARE_WITH_UPKEEP_OR_MATERIALS = {
    "a deviation of an order that is archived": 100671,
    "a lot that is reported while its maker overruns": 100617,
    "a wash under way that shares its name with another": 100466,
    "a task that has overrun into its crew's night": 100238,
    "a cleaning that took a bad lot, in a vessel that is full again": 100683,
    "an optional order that has no place at all": 100536,
    "a cleanup of length 0 beside the same task of the new batch": 200874,
    "a task that begins in a contaminated vessel as that is found": 100932,
    "a new order that could only be blocked": 100332,
    "a new backup of a culture whose supply is made again": 701574,
    "a culture and another use of its unit, both of length 0 and at one time": 700026,
}


@pytest.mark.parametrize("case", RARE_WITH_UPKEEP_OR_MATERIALS)
def test_a_richer_chain_that_meets(case):
    chain = Chain(RARE_WITH_UPKEEP_OR_MATERIALS[case], time_limit=0.25).run()
    assert (chain.faults, chain.seen["steps"]) == ([], STEPS)
