"""Small plants, and the hedge's own view of them."""

import time

import robustsched
from robustsched.plant.hedging.surrogate import Question
from robustsched.plant.options import PlantOptions
from robustsched.plant.solve import PlantFormulation
from robustsched.solving.run import Run


def two_flasks(first, second, **task):
    """Two cultures of 10 hours, each with its due date and weight, share two flasks."""
    return {
        "kind": "plant",
        "units": [{"name": "P1", "type": "flask"}, {"name": "P2", "type": "flask"}],
        "products": [
            {
                "name": "p",
                "tasks": [
                    {"name": "grow", "duration": 10, "culture": True, "needs": ["flask"], **task},
                    {"name": "fill", "duration": 1},
                ],
                "links": [{"from": "grow", "to": "fill", "type": "start_at_end"}],
            }
        ],
        "orders": [
            {"name": name, "product": "p", "due": due, "weight": weight}
            for name, (due, weight) in (("heavy", first), ("light", second))
        ],
    }


def busy_flasks(count):
    """Both flasks are needed all the time to keep the due dates."""
    orders = [{"name": f"o{n}", "product": "p", "due": 11 + n // 2 * 10} for n in range(count)]
    return robustsched.load_problem({**two_flasks((0, 1), (0, 1)), "orders": orders})


def question_of(plant):
    formulation = PlantFormulation(plant, PlantOptions())
    return Question(
        expansion=formulation.expansion,
        to_plan=lambda schedule: formulation.plan(schedule, "cp-sat", ()),
        rate=None,
        limits={},
    )


def schedule_of(plan):
    return PlantFormulation(plan.problem, PlantOptions()).restore(plan)


def unhurried(workers=1):
    return Run(deadline=time.monotonic() + 600, workers=workers)
