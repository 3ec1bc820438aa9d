"""Small plants with each kind of upkeep."""

import robustsched
from tests.plant.building import ON_TANK, crew, plant

WASH = {"unit": "tank", "time": 2, "name": "wash", "needs": ["CIP"], "demands": {"crew": 1}}
HOLD = {"max": 4, "refresh": {"name": "rinse", "duration": 1, "demands": {"crew": 1}}}
SERVICE = {"name": "service", "duration": 2, "between": [0, 6]}


def tanks(orders, count=1, changeovers=(), resources=None, tasks=ON_TANK, **unit):
    units = [{"name": name, "type": "tank", **unit} for name in "UV"[:count]]
    return plant(
        tasks,
        orders,
        [*units, {"name": "CIP"}],
        changeovers=list(changeovers),
        resources=resources or crew(2),
        robustness={"a": 0},
    )


def solved(problem, **options):
    return robustsched.solve(problem, workers=1, **options)


def runs(plan):
    return [(row.label, row.start, row.end) for row in plan.upkeep]


def all_three():
    """O0 from 0 to 3, the wash, O1 from 5 to 8, the service and a rinse, and O2 from 20."""
    orders = [{"weight": 2}, {"product": "q"}, {"product": "q", "release": 20}]
    service = SERVICE | {"between": [8, 14]}
    changeovers = [WASH | {"from": "p"}]
    return solved(tanks(orders, changeovers=changeovers, clean_hold=HOLD, maintenance=[service]))
