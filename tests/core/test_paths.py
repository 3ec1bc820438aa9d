from itertools import product
from random import Random

from robustsched.core.paths import earliest_times, longest_paths


def test_paths_and_positive_cycles_agree_with_floyd_and_warshall():
    contradictions = 0
    for draw in map(Random, range(300)):
        lags = [(draw.randrange(5), draw.randrange(5), draw.randint(-6, 3)) for _ in range(7)]
        far = {(node, node): 0 for node in range(5)}
        for a, b, length in lags:
            far[a, b] = max(length, far.get((a, b), length))
        for k, a, b in product(range(5), repeat=3):
            if (a, k) in far and (k, b) in far:
                far[a, b] = max(far[a, k] + far[k, b], far.get((a, b), -999))
        times, cycle = earliest_times(5, lags)
        if any(far[node, node] for node in range(5)):
            contradictions += 1
            assert sum(lags[index][2] for index in cycle) > 0
            assert [lags[i][1] for i in cycle] == [lags[i][0] for i in cycle[1:] + cycle[:1]]
        else:
            assert times == [max(far.get((a, b), 0) for a in range(5)) for b in range(5)]
            assert longest_paths(5, lags, 0) == [far.get((0, b)) for b in range(5)]
    assert 50 < contradictions < 250
