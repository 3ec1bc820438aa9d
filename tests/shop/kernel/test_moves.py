"""Each move of the annealing, alone: what it makes of a small plan, over many draws."""

from collections import defaultdict

from attrs import evolve

import robustsched
from robustsched.plant.expand.expansion import Expansion
from robustsched.plant.expand.readback import task_rows
from robustsched.shop.kernel.moves import exchanges, operators, proposals
from robustsched.shop.model import Planned
from robustsched.shop.objectives import Goal, Measure, values_of
from robustsched.shop.workspace.annealer import Annealer, Cooling
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Workspace
from tests.shop.rules import is_valid
from tests.shop.whole import a_run

PROTECTED = Goal({Measure.LATENESS: 1, Measure.PROTECTED: 1})


def expanded(units, tasks, orders, links=()):
    plant = {
        "kind": "plant",
        "units": [{"name": name, "type": name.lower().rstrip("123")} for name in units.split()],
        "products": [{"name": "p", "harvest": tasks[-1]["name"], "tasks": tasks, "links": links}],
        "orders": [{"name": name, "product": "p", "due": 0} for name in orders],
    }
    return Expansion(robustsched.load_problem(plant))


def step(name, pool, **more):
    return {"name": name, "duration": 4, "needs": [pool], **more}


def first_plan(shop, grown=()):
    workspace = Workspace(Layout(shop), PROTECTED)
    assert all(map(workspace.place, range(len(shop.jobs))))
    assert all(workspace.grow(job, 0) for job in grown)
    return workspace.schedule()


def sequences(expansion, schedule):
    """Each unit's orders by time, with a backup in lower case, as in `AB|Ca`."""
    lanes = defaultdict(str)
    for row in sorted(task_rows(expansion, schedule), key=lambda row: row.start):
        lanes[row.units[0]] += row.order.lower() if row.backup else row.order
    return "|".join(lanes[unit.name] for unit in expansion.plant.units)


def reached(kind, shop, start, goal=PROTECTED, draws=400):
    """The other schedules that one such move leads to, at a heat that accepts any."""
    layout, found = Layout(shop), set()
    for seed in range(draws):
        workspace = Workspace(layout, goal)
        workspace.put(dict(enumerate(start)))
        annealer, tables = Annealer(workspace, goal, 7907 * seed), workspace.kernel.tables
        assert tables.operators[kind].enabled
        for other in range(operators.FIRST_OPERATOR[operators.KIND + 1]):
            tables.operators[other].enabled = other == kind
        annealer.restart(values_of(goal, shop, start))
        tables.state.best, tables.state.good_enough = 1e18, -1e18
        annealer.anneal(workspace.in_time_order(), Cooling(1, 1e6, 1e6), a_run())
        found.add(workspace.schedule())
    assert all(is_valid(shop, each) for each in found)
    return found - {start}


def neighbours(kind, expansion, before, grown=()):
    start = first_plan(expansion.shop, grown)
    assert sequences(expansion, start) == before
    return {sequences(expansion, each) for each in reached(kind, expansion.shop, start)} - {before}


LINE = expanded("F", [step("ferment", "f")], "ABCD")
POOL = expanded("F1 F2", [step("ferment", "f")], "ABCD")
LINK = [{"from": "first", "to": "second", "type": "start_after_end"}]
SEEDS = expanded("P1 P2 P3", [step("seed", "p", culture=True)], "AB")


def test_a_shift_takes_one_use_to_any_other_place():
    assert neighbours(exchanges.SHIFT, LINE, "ABCD") >= {
        *("BACD", "BCAD", "BCDA", "ACBD", "ACDB", "ABDC", "CABD", "DABC", "ADBC")
    }


def test_a_run_is_shifted_whole():
    assert neighbours(exchanges.SHIFT_RUN, LINE, "ABCD") == {
        *("CABD", "CDAB", "BCAD", "ADBC", "ACDB", "DABC", "BCDA")
    }


def test_a_swap_exchanges_any_two():
    swapped = {"BACD", "CBAD", "DBCA", "ACBD", "ADCB", "ABDC"}
    assert neighbours(exchanges.SWAP, LINE, "ABCD") == swapped


def test_a_transfer_takes_one_use_to_the_other_unit():
    assert neighbours(exchanges.TRANSFER, POOL, "AC|BD") >= {"C|ABD", "A|BDC", "BAC|D", "ACD|B"}


def test_a_trade_exchanges_two_uses_between_units():
    assert neighbours(exchanges.TRADE, POOL, "AC|BD") >= {"BC|AD", "AD|BC", "DC|BA", "AB|CD"}


def test_a_cross_exchange_trades_whole_runs():
    assert "BD|AC" in neighbours(exchanges.CROSS, POOL, "AC|BD")


def test_one_task_overtakes_and_its_order_keeps_its_other_places():
    tasks = [step("first", "f"), step("second", "h")]
    flow = expanded("F1 F2 H", tasks, "AB", [LINK[0] | {"max": 20}])
    assert "A|B|BA" in neighbours(exchanges.OVERTAKE, flow, "A|B|AB")


def test_a_drag_takes_the_linked_steps_along():
    flow = expanded("F H", [step("first", "f"), step("second", "h")], "AB", LINK)
    assert "BA|BA" in neighbours(proposals.DRAG, flow, "AB|AB")


def test_two_tasks_of_one_order_are_reordered():
    tasks = [step("first", "f"), step("other", "f"), step("second", "h")]
    links = [LINK[0] | {"max": 9}, LINK[0] | {"from": "other", "max": 9}]
    shop = expanded("F H", tasks, "A", links).shop
    start = first_plan(shop)
    assert start[0].times[:4] == (0, 4, 4, 8)
    assert {each[0].times[:4] for each in reached(proposals.REORDER, shop, start)} == {(4, 8, 0, 4)}


def test_moved_orders_are_restored():
    start, planned = first_plan(LINE.shop), (4, 0, 8, 12)
    jobs = (
        evolve(job, planned=(Planned(0, time, ((0, 0),)),))
        for job, time in zip(LINE.shop.jobs, planned, strict=True)
    )
    shop, goal = evolve(LINE.shop, jobs=tuple(jobs)), Goal({Measure.MOVES: 1})
    found = reached(proposals.RESTORE, shop, start, goal)
    assert planned in {tuple(job.times[0] for job in each) for each in found}


def backups(found):
    return {"".join(filter(str.islower, each)) for each in found}


def test_a_backup_is_grown():
    assert backups(neighbours(proposals.GROW, SEEDS, "A|B|")) == {"a", "b"}


def test_a_backup_is_dropped():
    assert backups(neighbours(proposals.DROP, SEEDS, "A|B|a", grown=[0])) == {""}


def test_a_backup_is_handed_over_to_a_neighbour():
    seeds = expanded("P1 P2", [step("seed", "p", culture=True)], "AB")
    jobs = seeds.shop.jobs
    seeds.shop = evolve(seeds.shop, jobs=(jobs[0], evolve(jobs[1], earliest=(4,) * 4)))
    start = first_plan(seeds.shop, grown=[0])
    found = reached(proposals.HAND_OVER, seeds.shop, start)
    assert backups(sequences(seeds, each) for each in found) == {"b"}
