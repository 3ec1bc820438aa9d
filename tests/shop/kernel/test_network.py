"""Whatever a search on the network finds keeps every rule, and on small plants it is the best."""

from collections import Counter
from functools import partial

import pytest
from attrs import evolve

import robustsched
from robustsched.core.options import Options
from robustsched.dispatch.kinds import family
from robustsched.shop.domains import without_backups
from robustsched.shop.objectives import Goal, Measure, values_of
from robustsched.shop.search.construction import by_due_date
from robustsched.shop.search.incumbent import Incumbent
from robustsched.shop.search.parameters import LINE_WITH_DATES
from robustsched.shop.search.sequencing import Elite, Sequencing, network_for
from robustsched.shop.workspace.annealer import Cooling
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.sequencer import Draft, Move, Sequencer, Tabu, network_of
from robustsched.shop.workspace.workspace import Workspace
from tests.factory.random_factories import random_factory
from tests.plant.random_plants import random_plant
from tests.plant.staffed_plants import staffed_plant
from tests.shop.random_shops import random_shop
from tests.shop.route_shops import SHAPES, route_plant
from tests.shop.rules import is_valid
from tests.shop.search.searching import assert_valid, started
from tests.shop.small_shops import optimum
from tests.shop.whole import a_run

MAKESPAN, LATENESS = Goal({Measure.MAKESPAN: 1}), Goal({Measure.LATENESS: 1})
BOTH_DELAYS = Goal({Measure.LATENESS: 1, Measure.LATE_ORDERS: 3})
TABU = "tabu"


def searched(layout, start, goal, move, work=300_000, seed=0):
    """The best schedule that it visits, and the cost that it gives it."""
    sequencer = Sequencer(layout, network_of(layout, start), goal, seed)
    run = a_run(seconds=1e6)
    if move == TABU:
        sequencer.search_tabu(Draft.of(start), 0, Tabu(2, 0.5, work // 100), run)
    else:
        sequencer.anneal(move, Draft.of(start), 0, 0.01, Cooling(work, 1.0, 0.1), run)
    return (None, None) if sequencer.best is None else (sequencer.schedule(), sequencer.cost)


def moves_on(network, goal):
    yield from [Move.REINSERT] * (not network.has_demands)
    yield from [Move.LINE] * network.is_line
    if network.is_loose:
        yield from (Move.NODES, Move.JOBS)
        yield from [Move.JOBS_BACKWARDS] * (goal is MAKESPAN)
        yield from [TABU] * (goal is MAKESPAN and not network.has_demands)


def small_shop(seed):
    """Most lose their demands, since few moves know those."""
    if seed % 5 == 0:
        shop = random_shop(seed, jobs=4, window=None, backups=False)
    else:
        routed = partial(route_plant, SHAPES[seed // 5 % len(SHAPES)])
        problem = (random_plant, staffed_plant, random_factory, routed)[seed % 5 - 1](seed)
        shop = family(problem.kind).formulate(problem, Options()).shop
    jobs = map(without_backups, shop.jobs)
    if seed % 7 < 5:
        jobs = (evolve(job, recipe=evolve(job.recipe, demands=())) for job in jobs)
    return evolve(shop, jobs=tuple(jobs))


@pytest.mark.parametrize("first", range(0, 600, 200))
def test_every_move_keeps_every_rule_and_counts_rightly(first):
    gains = Counter()
    for seed in range(first, first + 200):
        workspace = Workspace(layout := Layout(shop := small_shop(seed)), LATENESS)
        if not (all(map(workspace.place, by_due_date(shop))) and workspace.fits()):
            continue
        start = workspace.schedule()
        for goal in (MAKESPAN, LATENESS, BOTH_DELAYS):
            for move in moves_on(network_of(layout, start), goal):
                schedule, cost = searched(layout, start, goal, move, 5000, seed)
                if schedule is None:
                    gains["none", move] += 1
                else:
                    assert is_valid(shop, schedule), (seed, move)
                    real = goal.cost(values_of(goal, shop, schedule))
                    assert cost == real, (seed, move)
                    gains[move] += real < goal.cost(values_of(goal, shop, start))
    assert gains[Move.REINSERT] > 40
    # Uses of length 0 at one instant may be loaded in an order that their changeovers forbid.
    assert gains["none", Move.REINSERT] + gains["none", TABU] <= 3
    assert min(gains[Move.NODES], gains[Move.JOBS], gains[TABU], gains[Move.LINE]) > 0


@pytest.mark.parametrize("is_plain", [True, False])
@pytest.mark.parametrize(
    ("shape", "move", "goal"),
    [
        ("job shop", TABU, MAKESPAN),
        ("flexible", TABU, MAKESPAN),
        ("job shop", Move.REINSERT, LATENESS),
        ("flexible", Move.REINSERT, LATENESS),
        ("blocking", Move.REINSERT, MAKESPAN),
        ("blocking", Move.REINSERT, LATENESS),
        ("zero wait", Move.REINSERT, LATENESS),
        ("zero wait", Move.LINE, MAKESPAN),
        ("zero wait", Move.LINE, LATENESS),
        ("stages", Move.JOBS, LATENESS),
        ("stages", Move.NODES, MAKESPAN),
        ("stages", Move.JOBS_BACKWARDS, MAKESPAN),
        ("crews", Move.NODES, MAKESPAN),
        ("crews", Move.NODES, LATENESS),
    ],
)
def test_each_move_comes_near_the_optimum_of_the_shape_that_it_is_for(shape, move, goal, is_plain):
    left = at_first = 0
    for seed in range(4):
        formulation, start = started(route_plant(shape, seed, is_plain=is_plain))
        schedule, cost = searched(formulation.layout, start, goal, move)
        assert_valid(formulation, schedule)
        least = optimum(formulation.shop, goal)[0]
        assert least <= cost == goal.cost(values_of(goal, formulation.shop, schedule))
        left += cost - least
        at_first += goal.cost(values_of(goal, formulation.shop, start)) - least
    # Lists and lines cannot spell every schedule, and know calendars only when they meet them.
    is_exact = move is Move.REINSERT or (is_plain and move in (TABU, Move.LINE, Move.NODES))
    assert left <= (0 if is_exact else at_first * 0.7) < at_first


@pytest.mark.parametrize(
    ("shape", "move"),
    [
        ("flexible", TABU),
        ("blocking", Move.REINSERT),
        ("zero wait", Move.LINE),
        ("stages", Move.JOBS_BACKWARDS),
        ("stages", Move.NODES),
        ("crews", Move.NODES),
    ],
)
def test_interpreted_and_compiled_runs_agree(shape, move, monkeypatch):
    formulation, start = started(route_plant(shape, 1))
    compiled = searched(formulation.layout, start, MAKESPAN, move, 6000)
    monkeypatch.setenv("ROBUSTSCHED_INTERPRET", "1")
    assert searched(formulation.layout, start, MAKESPAN, move, 6000) == compiled


def test_a_line_is_annealed_hotter_the_later_its_orders_are(monkeypatch):
    heats = []
    monkeypatch.setattr(Sequencer, "anneal", lambda *given: heats.append(given[-2].hot))
    monkeypatch.setattr(Sequencing, "_hand_in", lambda _: 0)
    plant = route_plant("zero wait", 0, orders=30, is_plain=True)
    for due, most_depth in ((1000, 30), (0, 30), (0, 2)):
        orders = tuple(evolve(order, due=due) for order in plant.orders)
        formulation, start = started(evolve(plant, orders=orders))
        incumbent = Incumbent(formulation.layout, LATENESS, start)
        use = evolve(LINE_WITH_DATES, heat=(1, 1), most_depth=most_depth)
        Sequencing(incumbent, network_for(incumbent), Elite(), 0).anneal(use, 1, 0, a_run())
    on_time, late, capped = heats
    assert (on_time, capped) == (1, 2)
    assert 10 < late < 30


def test_a_limit_on_another_measure_is_kept():
    formulation, _ = started(route_plant("blocking", 2, is_plain=True))
    least = optimum(formulation.shop, LATENESS)
    goal = MAKESPAN.limited(Measure.LATENESS, least[0])
    schedule, cost = searched(formulation.layout, least[1], goal, Move.REINSERT)
    assert values_of(goal, formulation.shop, schedule)[Measure.LATENESS] == least[0]
    assert cost == optimum(formulation.shop, goal)[0] > optimum(formulation.shop, MAKESPAN)[0]


def test_backups_and_changeover_time_are_left_to_the_placing_routine(instances):
    plant = robustsched.load_problem(instances / "plant" / "antibiotics-008.yaml")
    formulation, start = started(plant)

    def has_network(goal):
        return network_for(Incumbent(formulation.layout, goal, start)) is not None

    assert has_network(LATENESS.limited(Measure.MIN_BACKUPS, 0))
    assert not has_network(LATENESS.limited(Measure.PROTECTED, 1))
    assert not has_network(LATENESS.limited(Measure.CHANGEOVER_TIME, 500))
