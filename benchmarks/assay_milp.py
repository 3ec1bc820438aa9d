"""The MILP in 1/T of Mayer, Haus, Raisch and Weismantel (2008), on HiGHS.

    python -m benchmarks.assay_milp ASSAY MAX_PLATES SECONDS

It takes a blocking route on resources of capacity 1, as in the `screen-*` files. As in the paper
there is one delay for each step with a window, one nesting level for each pair of holds on a
resource, the load rows, and the bounds on T and on the levels. In two ways it is given more
than the paper's: each number of plates is solved on its own, under the best value so far, in
place of the big-M rows; and pairs that differ only in their first plate share one level.

It runs in a process of its own, since highspy and ortools each bring a copy of HiGHS.
"""

import json
import math
import sys
import time
from collections import Counter
from itertools import combinations_with_replacement

import highspy

from robustsched import load_problem

# A time is a sum over these keys and the steps' numbers, which stand for their delays.
CONSTANT, INNER_CYCLE = "constant", "inner cycle"


def holds_and_delays(assay):
    """Each resource's holds as pairs of times, each delay's maximum, and the least plate time."""
    holds, delays = {}, {}
    now = Counter()
    for number, step in enumerate(assay.route):
        taken = now.copy()
        if step.transfer:
            now[CONSTANT] += float(step.transfer.time)
            holds.setdefault(step.transfer.by, []).append((taken, now.copy()))
        now[CONSTANT] += float(step.min)
        if step.max != step.min:
            now[number] = 1
            delays[number] = math.inf if step.max is None else float(step.max - step.min)
        if step.station:
            left = now.copy()
            if (following := assay.route[number + 1 : number + 2]) and following[0].transfer:
                left[CONSTANT] += float(following[0].transfer.time)
            holds.setdefault(step.station, []).append((taken, left))
    return holds, delays, now[CONSTANT]


def between(earlier, later, plates_apart=0):
    difference = Counter(later)
    difference.subtract(earlier)
    difference[INNER_CYCLE] = plates_apart
    return difference


def least_cycle_time(holds, delays, plates, longest, seconds):
    """The cycle time, which `longest` must allow if it is to be found, and whether it is proven."""
    work = []
    for spans in holds.values():
        work.append(Counter())
        for start, end in spans:
            work[-1].update(between(start, end))
    shortest = plates * max(each[CONSTANT] for each in work)
    # No step without a maximum needs to wait for more than a cycle.
    most = {key: min(delay, longest) for key, delay in delays.items()}
    most[INNER_CYCLE] = longest / (plates - 1) if plates > 1 else 0

    milp = highspy.Highs()
    milp.silent()
    milp.setOptionValue("mip_rel_gap", 0)
    milp.setOptionValue("mip_abs_gap", 0)
    milp.setOptionValue("time_limit", max(seconds, 0.001))
    # 1/T is multiplied by the least T, so that HiGHS's tolerances apply to a number near 1.
    rate = milp.addVariable(min(shortest / longest, 1), 1)
    scaled = {key: milp.addVariable(0) for key in most}

    def in_cycles(time):
        terms = (factor * scaled[key] for key, factor in time.items() if factor and key != CONSTANT)
        return sum(terms, time[CONSTANT] / shortest * rate)

    def extreme(time, pick):
        return time[CONSTANT] + sum(pick(0, time[key] * most[key]) for key in most)

    for key in delays:
        milp.addConstr(scaled[key] <= most[key] / shortest * rate)
    milp.addConstr(max(plates - 1, 1) * scaled[INNER_CYCLE] <= min(plates - 1, 1))
    for each in work:
        milp.addConstr(plates * in_cycles(each) <= 1)
    for spans in holds.values():
        for one, other in combinations_with_replacement(spans, 2):
            for apart in range(1 if one is other else 1 - plates, plates):
                gap, cover = between(one[1], other[0], apart), between(one[0], other[1], apart)
                low = min(math.ceil(extreme(cover, min) / t) for t in (shortest, longest)) - 1
                high = max(math.floor(extreme(gap, max) / t) for t in (shortest, longest))
                level = milp.addIntegral(low, max(low, high))
                milp.addConstr(level <= in_cycles(gap))
                milp.addConstr(level + 1 >= in_cycles(cover))
    milp.maximize(rate)
    status = milp.getModelStatus()
    proven = status in (highspy.HighsModelStatus.kOptimal, highspy.HighsModelStatus.kInfeasible)
    found = milp.getInfo().primal_solution_status == highspy.kSolutionStatusFeasible
    return (shortest / milp.val(rate) if found else longest), proven


def main(path, max_plates, time_limit):
    assay = load_problem(path)
    started = time.monotonic()
    holds, delays, best = holds_and_delays(assay)
    all_proven = True
    for plates in range(1, max_plates + 1):
        left = time_limit - (time.monotonic() - started)
        cycle_time, proven = least_cycle_time(holds, delays, plates, best * plates, left)
        best = min(best, cycle_time / plates)
        all_proven = all_proven and proven
    print(json.dumps({"value": best, "proven": all_proven, "seconds": time.monotonic() - started}))


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), float(sys.argv[3]))
