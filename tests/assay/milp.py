"""An independent method: a MILP in 1/T, on SCIP.

Holds of a plain resource get the papers' nesting levels. On a shared resource or a travelling
robot, each hold hands its place on to another. Durations on a resource must be above 0.
"""

from itertools import combinations_with_replacement as pairs
from itertools import pairwise, product

from ortools.linear_solver import pywraplp

# In cycles. Above anything that the small random assays can reach.
FAR = 90


def optimum(assay, plates=1, uneven=False, cycle_time=None, capacity=None, aim="cycle_time"):
    """The least value of `aim` as a float, or None if there is no schedule."""
    milp = pywraplp.Solver.CreateSolver("SCIP")
    milp.SetSolverSpecificParametersAsString(
        "separating/maxroundsroot = 0\nnumerics/feastol = 1e-8"
    )
    rate = milp.NumVar(1 / 500 if cycle_time is None else float(1 / cycle_time), 1, "")
    if cycle_time:
        milp.Add(rate == float(1 / cycle_time))
    time = {e: milp.NumVar(0, FAR / 3, "") for a in assay.all_activities for e in (a.start, a.end)}

    def bound(expression, low, high):
        if low is not None:
            milp.Add(expression >= float(low) * rate)
        if high is not None:
            milp.Add(expression <= float(high) * rate)

    for each in assay.all_activities:
        bound(time[each.end] - time[each.start], each.min, each.max)
    for earlier, later in pairwise(assay.route_activities):
        milp.Add(time[earlier.end] == time[later.start])
    for link in assay.links:
        bound(time[link.target] - time[link.source], link.min, link.max)
    for rule in assay.linear:
        bound(sum(float(weight) * time[event] for event, weight in rule.terms), rule.min, rule.max)

    entry = [milp.NumVar(0, min(plate, 1), "") for plate in range(plates)]
    for earlier, later in pairwise(entry):
        milp.Add(later >= earlier if uneven else later == earlier + entry[1])

    auto = 0
    apart = [(rule.source, rule.target, rule.time) for rule in assay.switching]
    apart = [(f"{a}.start", f"{a}.end", f"{b}.start", f"{b}.end", gap) for a, b, gap in apart]
    moves = {move.activity: move for move in assay.moves}
    for resource in assay.resources:
        holds = [(h, k) for h in assay.holds if h.resource == resource.name for k in range(plates)]
        work = sum(time[hold.end] - time[hold.start] for hold, _ in holds)
        if resource.capacity == 1 and not resource.travel:
            milp.Add(work <= 1)
            own = [hold for hold, plate in holds if not plate]
            apart += [(a.start, a.end, b.start, b.end, 0) for a, b in pairs(own, 2)]
            continue
        follows = {pair: milp.BoolVar("") for pair in product(holds, repeat=2)}
        cycles = {each: milp.IntVar(-FAR / 2, FAR / 2, "") for each in holds}
        for each in holds:
            milp.Add(sum(follows[each, other] for other in holds) == 1)
            milp.Add(sum(follows[other, each] for other in holds) == 1)
        for ((one, k), (other, j)), chosen in follows.items():
            way = (
                (moves[one.activity].destination, moves[other.activity].origin)
                if resource.travel
                else None
            )
            free = time[one.end] + entry[k] + float(resource.travel.get(way, 0)) * rate
            milp.Add(free <= time[other.start] + entry[j] + cycles[one, k] + FAR * (1 - chosen))
        milp.Add(work <= sum(cycles.values()))
        if resource.capacity:
            milp.Add(sum(cycles.values()) <= resource.capacity)
        else:
            auto += sum(cycles.values())
    for (start, end, next_start, next_end, gap), k, j in product(
        apart, range(plates), range(plates)
    ):
        if k and j and not uneven:
            continue
        level = milp.IntVar(-FAR, FAR, "")
        shift = entry[j] - entry[k] + level
        milp.Add(time[next_start] + shift >= time[end] + float(gap) * rate)
        milp.Add(
            level == 1
            if (start, k) == (next_start, j)
            else time[next_end] + shift <= time[start] + 1
        )

    finish = milp.NumVar(0, FAR, "")
    for each in time.values():
        milp.Add(each <= finish)
    if capacity is not None:
        milp.Add(auto <= capacity)
    milp.Minimize({"cycle_time": -100 * rate, "capacity": auto, "plate_time": finish}[aim])
    milp.SetTimeLimit(60_000)
    exact = pywraplp.MPSolverParameters()
    exact.SetDoubleParam(exact.RELATIVE_MIP_GAP, 0)
    status = milp.Solve(exact)
    if status == milp.INFEASIBLE:
        return None
    assert status == milp.OPTIMAL
    if aim == "capacity":
        return round(milp.Objective().Value())
    return (1 if aim == "cycle_time" else finish.solution_value()) / rate.solution_value()
