"""Synthetic random plans in which tasks may be lost, and units must then be cleaned."""

from contextlib import suppress
from random import Random

from attrs import evolve

import robustsched
from robustsched.core.errors import NoPlanError
from robustsched.plant.problem import Spread
from tests.plant.late_backup_plants import late_backup_plant
from tests.plant.random_plants import random_plant
from tests.plant.staffed_plants import staffed_late_backup_plant, staffed_plant

KINDS = random_plant, staffed_plant, late_backup_plant, staffed_late_backup_plant


def risky_plans(seeds, *, varies=False, **options):
    for seed in seeds:
        plant, draw = KINDS[seed % 4](seed), Random(seed)

        def risky(task, draw=draw):
            times = task.durations_possible
            spread = Spread(max(0, min(times) - 2), max(times) + 3)
            return evolve(
                task,
                contamination=draw.choice((0, 0.1, 0.3)),
                cleanup=task.name == "drain" and not task.culture,
                varies=spread if varies and min(times) and draw.random() < 0.5 else None,
            )

        products = tuple(evolve(x, tasks=tuple(map(risky, x.tasks))) for x in plant.products)
        units = tuple(evolve(x, decontamination=draw.choice((0, 0, 2))) for x in plant.units)
        with suppress(NoPlanError):
            plant = evolve(plant, horizon=None, products=products, units=units)
            yield robustsched.solve(plant, method="edd", workers=1, **options)
