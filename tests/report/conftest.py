import json
from pathlib import Path

import pytest

import robustsched

SAMPLES = Path(__file__).parent.parent / "samples"
AWKWARD = [
    "=1+1",
    "</script><img src=x onerror=alert(1)>",
    "[red]a.b[0]",
    'it\'s "x" \\ {{ 7*7 }}',
    "bell\x07\uffff",
    "__proto__",
    "@SUM(A1)",
    "#N/A",
    "Größe & <!--",
]


@pytest.fixture(scope="session")
def samples():
    return SAMPLES


@pytest.fixture(scope="session")
def solved(tmp_path_factory):
    """The plan of a problem that is given as data."""

    def solve(problem, **options):
        path = tmp_path_factory.mktemp("problem") / "problem.json"
        path.write_text(json.dumps(problem))
        return robustsched.solve(path, workers=1, **options)

    return solve


@pytest.fixture(scope="session")
def plant(solved):
    """A grows from 0 to 10 and ferments until 30. B ferments from 35 to 55, and is 5 late."""

    def product(name):
        grow = {"name": "grow", "duration": 10, "culture": True, "needs": ["flask"]}
        ferment = {"name": "ferment", "duration": 20, "needs": ["fermentor"]}
        link = {"from": "grow", "to": "ferment", "type": "start_at_end"}
        return {"name": name, "tasks": [grow, ferment], "links": [link]}

    return solved(
        {
            "kind": "plant",
            "name": "Two orders",
            "start": "2027-03-01 06:00",
            "units": [
                {"name": "F1", "type": "fermentor"},
                {"name": "P1", "type": "flask"},
                {"name": "P2", "type": "flask", "unavailable": [[20, 50]]},
            ],
            "changeovers": [{"unit": "F1", "time": 5}],
            "products": [product("pen"), product("ery")],
            "orders": [
                {"name": "A", "product": "pen", "due": 30},
                {"name": "B", "product": "ery", "due": 50},
            ],
        }
    )


@pytest.fixture(scope="session")
def large(instances):
    return robustsched.solve(instances / "plant/antibiotics-110.yaml", method="edd", workers=1)


@pytest.fixture(scope="session")
def awkward(solved):
    """Each awkward name is a unit, a product, a task and an order."""
    return solved(
        {
            "kind": "plant",
            "name": AWKWARD[1],
            "units": [{"name": name} for name in AWKWARD],
            "products": [
                {
                    "name": name,
                    "tasks": [{"name": "t" + name[:2].strip("</"), "duration": 5, "needs": [name]}],
                }
                for name in AWKWARD
            ],
            "orders": [
                {"name": name.replace("/", "|"), "product": name, "due": 5} for name in AWKWARD
            ],
        },
        method="edd",
    )


@pytest.fixture(scope="session")
def awkward_as_shown():
    return [name.replace("\x07\uffff", r"\x07\uffff") for name in AWKWARD]


@pytest.fixture(scope="session")
def results(plant, instances):
    """One of every kind."""
    kinds = ("factory", "assay", "buffers", "site")
    plans = {kind: robustsched.load_plan(SAMPLES / f"{kind}-plan.json") for kind in kinds}
    return plans | {
        "plant": plant,
        "repair": robustsched.repair(plant, contaminated=["B"], workers=1),
        "certificate": robustsched.certify(plant, workers=1),
        "simulation": robustsched.simulate(plant, runs=30, rate=0.3, workers=1),
        "basic": robustsched.solve(instances / "buffers/plant-1", basic=True, workers=1),
        "buffer simulation": robustsched.simulate(plans["buffers"], runs=30, spread=0.5, workers=1),
        "intervals": robustsched.intervals(instances / "assay/enzymatic-fixed.yaml", delay=10),
        "what-if": robustsched.what_if(
            plant.problem, add_unit=["fermentor"], remove_unit=["F1"], workers=1
        ),
    }
