"""A short run of `benchmarks/chains.py`."""

from collections import Counter

import pytest

from tests.plant.chains import Chain, needless_scrapping


@pytest.mark.parametrize("first", [0, 10, 20])
def test_chains_of_random_news_give_checked_plans_that_keep_the_past(first):
    chains = [Chain(seed, time_limit=0.5).run() for seed in range(first, first + 10)]
    assert [fault for each in chains for fault in each.faults] == []
    seen = sum((each.seen for each in chains), Counter())
    assert seen["plans"] >= 30
    assert min(seen["cleanups"], seen["deviations"]) >= 1


def test_brute_force_can_save_no_batch_that_is_scrapped():
    found = [needless_scrapping(seed) for seed in range(8)]
    assert [fault for _, faults in found for fault in faults] == []
    assert sum(scrapped for scrapped, _ in found) >= 5
