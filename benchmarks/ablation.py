"""Switches each search method off in turn, and says how much worse the results get.

python -m benchmarks.ablation [--only PART,...] [--method NAME] [--seeds N] [--processes 2]

Each run has one core. A method is tried on the cases where it is used, with the same seeds on both
sides. It pays if the mean loss without it is more than its standard error.
"""

import argparse
import sys
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ProcessPoolExecutor
from contextlib import AbstractContextManager, contextmanager, nullcontext
from functools import cache, partial
from statistics import fmean, stdev
from typing import NamedTuple
from unittest.mock import patch

from attrs import evolve

import robustsched
from benchmarks.cases import LATENESS, SHARED, Annealed, annealed, first_plan, problem, unlimited
from benchmarks.measure import hardware, markdown_table
from robustsched.plant.risk.campaign import Conditions, Simulator
from robustsched.plant.risk.loaded_plan import LoadedPlan
from robustsched.shop.bounds import due_dates
from robustsched.shop.bounds.lower_bounds import relaxed_bound
from robustsched.shop.bounds.prices import CapacityPrices
from robustsched.shop.bounds.sequences import UnitSequences
from robustsched.shop.kernel.moves import exchanges, operators, proposals
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.stage import Search
from robustsched.shop.workspace.annealer import Annealer

Switch = Callable[[], AbstractContextManager[object]]
MAKESPAN = Goal({Measure.MAKESPAN: 1})
PROTECTED = Goal({Measure.LATENESS: 1, Measure.PROTECTED: 20})
ANNEALING_WORK, SOLVE_SECONDS, REPAIR_SECONDS, HEDGE_SECONDS = 4_000_000, 6, 4, 40
BOUND_SECONDS, SIMULATED_RUNS = 3, 150
# The first 200 orders of `antibody-1000`, of which most have months of slack.
WITH_SLACK = "antibody-200"


def refuse_defects(warning: str) -> None:
    """A search that a broken switch ends early would make any method seem to pay."""
    if "defect" in warning:
        raise RuntimeError(warning)


ONE_CORE = {"workers": 1, "on_warning": refuse_defects}


def goal_of(name: str) -> Goal:
    return MAKESPAN if name.startswith(("factory/", "classic/")) else LATENESS


def anneal(name: str, seed: int) -> float:
    return annealed(name, goal_of(name), ANNEALING_WORK, seed).cost


def protect(name: str, seed: int) -> float:
    cultures = sum(len(job.recipe.cultures) for job in first_plan(name)[0].shop.jobs)
    return annealed(name, PROTECTED, ANNEALING_WORK, seed).cost + 20 * cultures


def solve(name: str, seed: int, seconds: float = SOLVE_SECONDS) -> float:
    objectives = [each.value for each in goal_of(name).weights]
    options = {} if name.startswith("factory/") else {"objectives": objectives}
    plan = robustsched.solve(problem(name), time_limit=seconds, seed=seed, **ONE_CORE, **options)
    return float(plan.objectives[0].value)


def solve_at_once(name: str, seed: int) -> float:
    return solve(name, seed, 0)


def add_backups(name: str, seed: int) -> float:
    """The cultures that are left without one, at the lateness of a good plan."""
    layout, known = first_plan(name)[0], good_plan(name, seed)
    goal = Goal({Measure.PROTECTED: 1}, {Measure.LATENESS: known.cost})
    search, run = Search(layout, goal, known.schedule, unlimited()), unlimited()
    search.construct(run)
    search.exhaust(run.within(REPAIR_SECONDS))
    return sum(len(job.recipe.cultures) for job in layout.shop.jobs) + search.cost


@cache
def plan_to_repair(name: str) -> object:
    if name != WITH_SLACK:
        return SHARED / "cases" / "repair" / f"{name}.plan.json"
    plant = problem("shapes/antibody-1000.yaml")
    return robustsched.solve(evolve(plant, orders=plant.orders[:200]), time_limit=0)


def repair(name: str, seed: int) -> float:
    file, *losses = name.split(" ")
    plan = robustsched.repair(
        plan_to_repair(file),
        contaminated=losses,
        prefer="balanced",
        time_limit=REPAIR_SECONDS,
        seed=seed,
        **ONE_CORE,
    )
    return float(plan.objective("lateness").value + 2 * plan.objective("moves").value)


def repair_for_makespan(name: str, seed: int) -> float:
    """The moves and the delay after an early task has taken half as long again."""
    plan = robustsched.solve(problem(name), objectives="makespan", time_limit=0)
    rows = sorted((row for row in plan.tasks if not row.backup), key=lambda row: row.start)
    row = rows[len(rows) // 8 + seed]
    news = {"overrun": f"{row.label}:{(row.end - row.start) // 2 + 1}", "prefer": "balanced"}
    after = robustsched.repair(plan, time_limit=REPAIR_SECONDS, seed=seed, **news, **ONE_CORE)
    delay = after.objective("makespan").value - plan.objective("makespan").value
    return float(max(0, delay) + 2 * after.objective("moves").value)


def hedge(name: str, seed: int) -> float:
    """The mean lateness on draws that no search has seen."""
    plan = robustsched.solve(
        problem(name), hedge=True, rate=0.1, time_limit=HEDGE_SECONDS, seed=seed, **ONE_CORE
    )
    simulator = Simulator(LoadedPlan(plan), Conditions(draws="fresh", rate=0.1))
    return fmean(simulator.campaign(number).lateness for number in range(SIMULATED_RUNS))


def bound(name: str, seed: int) -> float:
    """The gap between a good plan and the bound."""
    (measure,) = goal_of(name).weights
    known = good_plan(name, seed)
    run = unlimited().within(BOUND_SECONDS)
    return known.cost - relaxed_bound(first_plan(name)[0].shop, measure, known.schedule, run)


@cache
def good_plan(name: str, seed: int) -> Annealed:
    return annealed(name, goal_of(name), 3 * ANNEALING_WORK, seed)


def without_operators(trait: int, *numbers: int) -> Switch:
    enable = Annealer._enable_operators

    def fewer(annealer: Annealer) -> None:
        enable(annealer)
        for number in numbers:
            annealer._tables.operators[operators.FIRST_OPERATOR[trait] + number].enabled = 0

    return partial(patch.object, Annealer, "_enable_operators", fewer)


def without_method(name: str) -> Switch:
    methods = Search._methods

    def fewer(search: Search, **settings: bool) -> list[object]:
        return [each for each in methods(search, **settings) if each.name != name]

    return partial(patch.object, Search, "_methods", fewer)


def replaced(target: str, stand_in: object) -> Switch:
    return partial(patch, f"robustsched.{target}", stand_in)


def without_dual(kind: type) -> Switch:
    ascend = due_dates.ascend
    return partial(
        patch.object,
        due_dates,
        "ascend",
        lambda dual, *rest: 0 if isinstance(dual, kind) else ascend(dual, *rest),
    )


def without_children() -> Switch:
    return replaced("shop.search.sequencing.Elite.is_full", False)


def classic(*names: str) -> list[str]:
    return [f"classic/{name}.json" for name in names]


class Method(NamedTuple):
    name: str
    off: Switch
    measure: Callable[[str, int], float]
    cases: Sequence[str]


LINE, STAGES = ("antibiotics-036", "public/setups-001.json"), ("train:40", "flow:120", "twice:120")
ROUTES = "public/jobshop-la16.json", "factory/o20_s2.json"
ALL, POOLS = (*LINE, *STAGES, *ROUTES), (LINE[0], *STAGES, ROUTES[1])
LONG = "antibiotics-110", "flow:120", "twice:120"
SHORT = "antibiotics-036", "train:40", "public/setups-001.json", ROUTES[1]
YEAR = "antibiotics-440"
SMALL_SHAPES = tuple(f"shapes/{shape}-030.yaml" for shape in ("train", "flow", "twice"))
LARGE_ORDER = ("public/lab-qpcr-rnaseq.json",)
CULTURES = "antibiotics-036", "antibiotics-110", "antibody-020"
LOSSES = "antibiotics-110 PEN-003", "antibiotics-110 TEI-058", f"{WITH_SLACK} B3/production"
# Three fermentations in one week, which leaves no slack for weeks.
CROWDING = tuple(
    "antibiotics-110 " + " ".join(f"{order}/ferment" for order in orders)
    for orders in (("TEI-008", "TEI-009", "PEN-015"), ("TET-028", "RIF-026", "ERY-031"))
)
BOUNDED = "antibiotics-036", "public/setups-081.json", "train:120", "public/jobshop-la18.json"
TARDY_ROUTES = ROUTES[0], "public/jobshop-la18.json"
WITHOUT_A_BOTTLENECK = *TARDY_ROUTES, *LARGE_ORDER
SEVERAL_BLOCKS = *WITHOUT_A_BOTTLENECK, *classic("rcpspmax-ubo100_4")
SEVERAL_POOLS = "antibiotics-036", "train:40", "train:120"
WITHOUT_NETWORK = replaced("shop.search.heuristics.network_for", lambda _: None)
KIND = partial(without_operators, operators.KIND)
WITHIN_A_UNIT = exchanges.SHIFT, exchanges.SHIFT_RUN, exchanges.SWAP
BETWEEN_UNITS = exchanges.TRANSFER, exchanges.TRADE, exchanges.CROSS
OF_BACKUPS = proposals.GROW, proposals.DROP, proposals.HAND_OVER


@contextmanager
def without_refinements() -> Iterator[None]:
    """These stand in for each other, so that none is missed alone."""
    kinds = exchanges.SHIFT_RUN, exchanges.SWAP, exchanges.OVERTAKE, proposals.REORDER
    with KIND(*kinds)(), without_operators(operators.TOURNAMENT, 1, 2, 3)():
        yield


PARTS = {
    "moves": [
        Method("moves within a unit", KIND(*WITHIN_A_UNIT), anneal, ALL),
        Method("moves between units", KIND(*BETWEEN_UNITS), anneal, POOLS),
        Method(
            "runs, swaps, overtaking, reordering and the tournament",
            without_refinements,
            anneal,
            ALL,
        ),
        Method("backup moves", KIND(*OF_BACKUPS), protect, CULTURES),
        Method("drag", KIND(proposals.DRAG), anneal, SEVERAL_BLOCKS),
        Method("screening", without_operators(operators.SCREENED, 1), anneal, ALL),
    ],
    "portfolio": [
        Method("whole shop", without_method("whole"), solve, (SHORT[0], LONG[0], STAGES[0])),
        Method("whole shop for backups", without_method("whole"), add_backups, CULTURES[:2]),
        Method("windows", without_method("window"), solve, (YEAR, "flow:400", "twice:400")),
        Method("windows for backups", without_method("window"), add_backups, (YEAR,)),
        Method(
            "look-ahead rule",
            replaced("shop.search.stage.dispatched", lambda *_: ()),
            solve_at_once,
            (*LONG, *SHORT[:3]),
        ),
        Method("rolling horizon", without_method("roll"), solve, (*LONG, *SHORT[:2])),
    ],
    "network": [
        Method("tabu search", WITHOUT_NETWORK, solve, classic("jobshop-ta31", "fjsp-mk10")),
        Method("its elite", without_children(), solve, classic("jobshop-ta11", "fjsp-mk10")),
        Method("reinsertion", WITHOUT_NETWORK, solve, (*classic("blocking-la21"), ROUTES[1])),
        Method("reinsertion for lateness", without_method("reinsert"), solve, TARDY_ROUTES),
        Method("list of nodes", without_method("node list"), solve, classic("rcpsp-j12056_1")),
        Method("list of jobs", without_method("job list"), solve, classic("hybridflow-0181")),
        Method("line", without_method("line"), solve, (*classic("nowaitflow-ta091"), LINE[1])),
    ],
    "repairs": [
        # Where lateness counts, giving way does its work.
        Method("restore", KIND(proposals.RESTORE), repair_for_makespan, SMALL_SHAPES),
        Method("giving way", without_method("give way"), repair, LOSSES),
        Method("rolling in a repair", without_method("roll"), repair, CROWDING),
    ],
    "bounds": [
        Method("capacity prices", without_dual(CapacityPrices), bound, WITHOUT_A_BOTTLENECK),
        Method("unit sequences", without_dual(UnitSequences), bound, BOUNDED),
        Method(
            "rent on other pools",
            replaced("shop.bounds.side_work._MOST_WORK", 0),
            bound,
            SEVERAL_POOLS,
        ),
    ],
    "hedge": [
        Method(
            "sequences without cheap backups",
            replaced("plant.hedging.surrogate.Surrogate.coarse", property(lambda own: own)),
            hedge,
            CULTURES[:1],
        ),
    ],
}
SEEDS = {"moves": 12, "portfolio": 3, "network": 3, "repairs": 4, "bounds": 1, "hedge": 14}
METHODS = {each.name: each for methods in PARTS.values() for each in methods}


def cost(off: str | None, measure: Callable[[str, int], float], case: str, seed: int) -> float:
    with METHODS[off].off() if off else nullcontext():
        return measure(case, seed)


def rows(methods: list[Method], seeds: range, pool: ProcessPoolExecutor) -> Iterator[list[object]]:
    runs = {
        (off, each.measure, case, seed): None
        for each in methods
        for case in each.cases
        for seed in seeds
        for off in (None, each.name)
    }
    found = dict(zip(runs, pool.map(cost, *zip(*runs, strict=True)), strict=True))
    for name, _, measure, cases in methods:
        losses, means = [], []
        for case in cases:
            on, off = ([found[x, measure, case, seed] for seed in seeds] for x in (None, name))
            scale = max(1.0, fmean(on + off))
            losses += [(b - a) / scale for a, b in zip(on, off, strict=True)]
            means.append(f"{case}: {fmean(on):.0f}, {fmean(off):.0f}")
        error = stdev(losses) / len(losses) ** 0.5
        yield [name, f"{fmean(losses):.1%} ± {error:.1%}", "; ".join(means)]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--only", default=",".join(PARTS), help="default: %(default)s")
    parser.add_argument("--method", action="append", choices=METHODS, help="default: all")
    parser.add_argument("--seeds", type=int, help=f"default: {SEEDS}")
    parser.add_argument("--processes", type=int, default=2)
    given = parser.parse_args()
    if not SHARED.is_dir():
        sys.exit(f"The ablation needs the instances and the plans in {SHARED}.")
    print(hardware())
    with ProcessPoolExecutor(given.processes) as pool:
        for part in given.only.split(","):
            methods = [each for each in PARTS[part] if each.name in (given.method or METHODS)]
            if not methods:
                continue
            table = rows(methods, range(given.seeds or SEEDS[part]), pool)
            headers = "Method", "Worse without it by", "Each case, with and without"
            print(f"\n{markdown_table(headers, table)}", flush=True)


if __name__ == "__main__":
    main()
