"""Small plants with materials: product `p` makes paste on A or B, and `q` consumes it on C."""

from functools import cache

import robustsched
from tests.plant.io.formats import SAMPLES

POOL = SAMPLES / "materials" / "pool.yaml"


def stocked(orders, paste=None, makes=2, consumes=2, culture=False, taker=None, **keys):
    """An order is its product's letter, or that and its keys. It is due at 0."""
    grow = {"name": "grow", "duration": 3, "needs": ["vat"], "culture": culture}
    pack = {"name": "pack", "duration": 2, "needs": ["C"], "consumes": {"paste": consumes}}
    pairs = [(each, {}) if isinstance(each, str) else each for each in orders]
    return robustsched.load_problem(
        {
            "kind": "plant",
            "robustness": {"a": 0},
            "materials": [{"name": "paste", **(paste or {})}],
            "units": [{"name": "A", "type": "vat"}, {"name": "B", "type": "vat"}, {"name": "C"}],
            "products": [
                {"name": "p", "tasks": [grow | {"makes": {"paste": makes}}]},
                {"name": "q", "tasks": [pack], **(taker or {})},
            ],
            "orders": [
                {"name": f"O{number}", "product": product, "due": 0, **own}
                for number, (product, own) in enumerate(pairs)
            ],
            **keys,
        }
    )


def solved(problem, **options):
    return robustsched.solve(problem, workers=1, **options)


@cache
def pool():
    """P1 from 0 to 48, P2 until 96, and DS1 refolds both until 144."""
    return solved(POOL)


def lots_of(plan, order):
    own = (x for x in plan.draws if x.order == order and x.start is None and not x.backup)
    return sorted((each.lot, each.amount) for each in own)


def said(plan):
    return " ".join(str(robustsched.show(plan)).split())
