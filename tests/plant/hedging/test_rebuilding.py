import time

import pytest
from attrs import evolve

import robustsched
from robustsched.plant.hedging.parameters import REBUILDING
from robustsched.plant.hedging.rebuilding import rebuilt
from robustsched.plant.options import PlantOptions
from robustsched.plant.solve import PlantFormulation
from robustsched.shop.engine import cache
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.tables.layout import Layout
from robustsched.solving.run import Run
from tests.plant.hedging.test_hedge import two_flasks


@pytest.mark.parametrize(("risk", "protected"), [(10_000, 24), (1, 0)])
def test_backups_are_chosen_on_the_way_by_what_they_cost(risk, protected, monkeypatch):
    # Both flasks are needed all the time to keep the due dates, so every backup makes orders late.
    cache.wait_until_ready()
    monkeypatch.setattr(REBUILDING, "work_per_task", 4000)
    orders = [{"name": f"o{n}", "product": "p", "due": 11 + n // 2 * 10} for n in range(24)]
    plant = robustsched.load_problem({**two_flasks((0, 1), (0, 1)), "orders": orders})
    formulation = PlantFormulation(plant, PlantOptions())
    shop = formulation.expansion.shop
    layout = Layout(evolve(shop, jobs=tuple(evolve(job, risks=(risk,)) for job in shop.jobs)))
    goal = Goal({Measure.LATENESS: 1, Measure.RISK: 1})

    schedule = rebuilt(layout, goal, Run(deadline=time.monotonic() + 600, workers=2))

    assert formulation.value(schedule, "protected") == protected
    assert (formulation.value(schedule, "lateness") > 0) == bool(protected)
    assert robustsched.check(formulation.plan(schedule, "cp-sat", ())) == []
