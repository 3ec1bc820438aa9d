from collections import Counter

from tests.plant.asking.asking_chains import AskingChain


def test_questions_and_moves_hold_after_any_news():
    chains = [AskingChain(seed, time_limit=0.15).run() for seed in (21, 22, 24, 25)]
    assert [fault for each in chains for fault in each.faults] == []
    seen = sum((each.seen for each in chains), Counter())
    assert min(seen["offers"], seen["moves"], seen["explanations"]) >= 1
