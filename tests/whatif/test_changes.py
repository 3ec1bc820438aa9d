from decimal import Decimal
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched import InputError
from robustsched.factory.problem import Factory, Machine, Mode, ModeDependency, SetupTime, Task
from robustsched.plant.problem import Changeover, Unit
from robustsched.whatif.variants import apply, read_variants
from tests.site import small


def changed(problem, variant):
    (changes,) = read_variants([], [], [], [variant]).values()
    return apply(robustsched.load_problem(problem), changes)


def workshop():
    tasks = [
        {"name": "any", "durations": {"F1": 4, "F2": 6}, "needs": ["tank"]},
        {"name": "both", "duration": 1, "needs": [{"units": ["F1", "F2"]}]},
        {"name": "first", "duration": 1, "needs": ["F1"]},
    ]
    return {
        "kind": "plant",
        "units": [
            {"name": "F1", "type": "tank", "initial": "v1.2", "unavailable": [[0, 5]]},
            {"name": "F2", "type": "tank", "initial": "v1.2"},
            {"name": "dryer"},
        ],
        "changeovers": [
            {"unit": unit, "time": time} for unit, time in (("tank", 1), ("F1", 2), ("dryer", 3))
        ],
        "products": [
            {"name": "v1.2", "tasks": tasks},
            {"name": "idle", "tasks": [{"name": "dry", "duration": 2, "needs": ["dryer"]}]},
        ],
        "orders": [{"name": "A #1", "product": "v1.2", "due": 9}],
    }


def pools(plant):
    return [task.needs[0].units for task in plant.products[0].tasks]


def test_a_new_unit_of_a_type_can_do_what_all_of_the_type_can():
    result = changed(workshop(), "add-unit tank")
    plant = result.problem
    assert plant.units[-1] == Unit("F3", "tank")
    assert pools(plant) == [("F1", "F2", "F3"), ("F1", "F2", "F3"), ("F1",)]
    assert plant.products[0].tasks[0].duration_on("F3") == 6
    assert "F3" not in [row.unit for row in plant.changeovers]
    assert "not F3: v1.2/first" in result.notes[-1]


def test_a_new_unit_like_another_can_do_what_that_can():
    plant = changed(workshop(), "add-unit F1; add-unit dryer").problem
    assert plant.units[-2:] == (Unit("F3", "tank"), Unit("dryer2"))
    assert pools(plant)[2] == ("F1", "F3")
    assert plant.products[0].tasks[0].duration_on("F3") == 4
    assert plant.changeovers[-2:] == (Changeover("F3", 2), Changeover("dryer2", 3))


def test_a_removed_unit_leaves_no_trace():
    result = changed(workshop(), "remove-unit tank; remove-unit dryer")
    assert (pools(result.problem), result.infeasibility) == ([("F1",)] * 3, None)
    assert [row.unit for row in result.problem.changeovers] == ["tank", "F1"]


def test_the_last_unit_for_a_task_can_be_replaced_but_not_removed():
    assert "only unit for v1.2/first" in changed(workshop(), "remove-unit F1").infeasibility.message
    result = changed(workshop(), "remove-unit F1; set units.F3.initial=idle; add-unit F1")
    assert (pools(result.problem)[2], result.problem.unit["F3"].initial) == (("F3",), "idle")


@pytest.mark.parametrize(
    ("problem", "setting", "read", "expected"),
    [
        (workshop(), "orders.A #1.due=2d", lambda p: p.orders[0].due, 48),
        (workshop(), "orders[0].name=B #2", lambda p: p.orders[0].name, "B #2"),
        (workshop(), "orders.A #1=null", lambda p: p.orders, ()),
        (workshop(), "orders.B={product: idle, due: 4}", lambda p: p.order["B"].due, 4),
        (workshop(), "orders.A #1={due: 4}", lambda p: p.order["A #1"].due, 4),
        (
            workshop(),
            "products.v1.2.tasks.both.duration=3",
            lambda p: p.products[0].tasks[1].duration,
            3,
        ),
        (workshop(), "units.F1.unavailable=null", lambda p: p.units[0].unavailable, ()),
        (workshop(), "changeovers.tank.time=7", lambda p: p.changeovers[0].time, 7),
        (workshop(), "horizon=1w", lambda p: p.horizon, 168),
        (
            small.plant(),
            "products.yeast.links.seed->grow.max=5",
            lambda p: p.products[0].links[0].max,
            5,
        ),
        (small.assay(), "route.read.max=9", lambda p: (p.route[1].min, p.route[1].max), (7, 9)),
        (small.buffers(), "cycle_time=20", lambda p: p.cycle_time, 20),
        (
            small.buffers(),
            "maximum_prep_utilisation=0.7",
            lambda p: p.maximum_prep_utilization,
            Decimal("0.7"),
        ),
        (small.buffers(), "vessels.1000 L.cost=9", lambda p: p.sizes[0].cost, 9),
        (small.site(None), "cycle_time=20", lambda p: p.buffers.cycle_time, 20),
        (small.site(), "robustness.a=2", lambda p: p.plant.robustness.a, 2),
        (small.site(), "plant.horizon=50", lambda p: p.plant.horizon, 50),
        (small.site(), "buffer_cycle.candidates=[1d]", lambda p: p.buffer_cycle.candidates, (24,)),
    ],
)
def test_set(problem, setting, read, expected):
    assert read(changed(problem, f"set {setting}").problem) == expected


@pytest.mark.parametrize(
    ("problem", "variant", "message"),
    [
        (workshop(), "add-unit tnak", "--add-unit tnak: .*did you mean 'tank'"),
        (workshop(), "ad-unit tank", "did you mean 'add-unit'"),
        (workshop(), "set orders.A #2.due=1", "did you mean 'A #1'"),
        (workshop(), "set orders.A #1.deu=1", "did you mean 'due'"),
        (workshop(), "set orders.A #1.deu=null", "did you mean 'due'"),
        (workshop(), "set robustnes.a=1", "did you mean 'robustness'"),
        (workshop(), "set robustness.a=-1", "must be at least 0"),
        (workshop(), "set robustness.a", "expected KEY=VALUE"),
        (workshop(), "set step=15min", "change it in the file"),
        (small.buffers(), "set cycle_tme=1", "did you mean 'cycle_time'"),
        (small.buffers(), "add-unit 1000 L", "any number of each vessel size"),
        (small.site(), "set cycle_time=20", "set buffer_cycle.candidates"),
        (small.site(), "add-unit raeder", "did you mean 'reader'"),
        (small.site(), "set plant.units.K1.type=reader; remove-unit reader", "assay.reader"),
    ],
)
def test_a_mistake_is_named(problem, variant, message):
    with pytest.raises(InputError, match=message):
        changed(problem, variant)


def test_any_change_gives_a_problem_or_a_clear_error():
    draw = Random(0)
    paths = [
        *("plant", "plant.units", "units.K1", "units.K1.type", "units.0.unavailable.0", "orders.A"),
        *("products.yeast.tasks.seed.needs.0", "products.yeast.links", "route.read", "resources"),
        *("route.read.transfer.by", "resources.reader.capacity", "buffers.parameters", "kind"),
        *("vessels.1000 L", "buffer_cycle", "buffer_cycle.candidates.1", "name", "", "plant."),
    ]
    values = ["null", "1", "x", "[]", "{}", "[[1]]", "{name: 2}", "[", "''", "auto", "[{}]"]
    units = ["flask", "F1", "K1", "reader", "1000 L", "assay.washer", "plant.", ""]
    site, outcomes = robustsched.load_problem(small.site()), set()
    for _ in range(600):
        changes = [f"set {draw.choice(paths)}={draw.choice(values)}" for _ in range(2)]
        changes += [f"{action}-unit {draw.choice(units)}" for action in ("add", "remove")]
        try:
            outcomes.add(changed(site, ";".join(draw.sample(changes, 2))).problem.kind)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"site", "refused"}


def test_a_factory_gains_and_loses_a_machine():
    factory = Factory(
        machines=(Machine("M1", breaks=((0, 2),)), Machine("M2")),
        jobs=(),
        tasks=(Task("a"), Task("b"), Task("c")),
        modes=(Mode(0, (0,), 5), Mode(1, (0,), 5), Mode(2, (0,), 1), Mode(2, (1,), 1)),
        setup_times=(SetupTime(0, 0, 1, 1),),
        mode_dependencies=(ModeDependency(0, (2,)), ModeDependency(3, (1,))),
    )
    more = changed(factory, "add-unit M1").problem
    assert more.machines[2] == Machine("M3") and more.setup_times[1] == SetupTime(2, 0, 1, 1)
    assert more.mode_dependencies[1:] == (ModeDependency(3, (1, 5)), ModeDependency(4, (6,)))
    assert changed(factory, "remove-unit M2").problem == evolve(
        factory, modes=factory.modes[:3], mode_dependencies=factory.mode_dependencies[:1]
    )
    comparison = robustsched.what_if(factory, add_unit="M1", remove_unit="M1")
    assert [row.plan and row.result("makespan").value for row in comparison.rows] == [13, 7, None]
    assert "only machine for a, b, c" in comparison.variants[1].reason
