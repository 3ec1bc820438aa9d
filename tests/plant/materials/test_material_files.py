"""Materials in plant files, tables and plan files, and what the checker finds in edited plans."""

import json

import pytest
import yaml
from attrs import evolve

import robustsched
from robustsched.core.errors import InputError
from robustsched.dispatch.planfile import json_text, plan_data
from robustsched.plant.io.write import problem_data
from robustsched.plant.plan import Spoiled
from robustsched.plant.problem import Lot
from tests.plant.io.formats import SAMPLES, SCHEMA
from tests.plant.materials.stocking import POOL, pool, stocked
from tests.plant.repair.repairing import rules


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"paste": {"stock": -1}}, r"stock: .*(negative|at least 0)"),
        ({"consumes": -2}, r"consumes.*(negative|at least 0)"),
        ({"materials": [{"name": "pasta"}]}, "unknown material 'paste'.*pasta"),
        ({"paste": {"deliveries": [{"amount": 1}]}}, "'at' is missing"),
        ({"paste": {"deliveries": [{"at": 5, "amount": 1, "expires": 4}]}}, "before it arrives"),
        ({"paste": {"stock": [{"lot": "L", "amount": 1}] * 2}}, "duplicate lot 'L'"),
    ],
)
def test_bad_materials_are_refused_with_the_place(keys, message):
    with pytest.raises(InputError, match=message):
        stocked("pq", **keys)


def test_lots_are_read_from_a_table_that_materials_share(tmp_path):
    data = yaml.safe_load(POOL.read_text())
    for material in data["materials"]:
        material["stock"] = "stock.csv"
    (tmp_path / "plant.yaml").write_text(yaml.safe_dump(data))
    (tmp_path / "stock.csv").write_text(
        "Material;Batch;Qty;Expiry date\nMedium;M-11;400,5;20.02.2027\npaste;007;20;\n",
        encoding="utf-16",
    )
    plant = robustsched.load_problem(tmp_path / "plant.yaml")
    assert plant.material["paste"].stock == (Lot("007", 20),)
    assert plant.material["medium"].stock == (Lot("M-11", 400.5, 0, 19 * 24 - 6),)


def test_a_plant_is_written_as_it_was_read():
    paste = {"unit": "kg", "stock": 1.5, "deliveries": [{"at": 4, "amount": 2, "expires": 9}]}
    problem = stocked(
        ["p", ("q", {"optional": True, "latest": 9})],
        paste | {"shelf_life": 7, "capacity": 8},
        taker={"max_earliness": 3},
    )
    data = json.loads(json_text(problem_data(problem)))
    SCHEMA.validate(data)
    assert robustsched.load_problem(data) == problem


def test_the_sample_with_materials_opens_whole():
    path = SAMPLES / "plant-materials-3.json"
    plan, saved = robustsched.load_plan(path), json.loads(path.read_text())
    assert json.loads(json_text(plan_data(plan))) == saved
    assert {"draws", "blocked", "remakes", "spoiled", "earlier_lots", "counts"} <= saved.keys()
    assert (saved["format"], rules(plan)) == (3, set())


def with_draw(**changes):
    """Changes what DS1 takes of P1's paste."""
    plan = pool()
    draws = (evolve(x, **changes) if x.lot == "P1/ferment" else x for x in plan.draws)
    return evolve(plan, draws=tuple(draws))


def with_problem(part, at, **changes):
    plan = pool()
    parts = list(getattr(plan.problem, part))
    parts[at] = evolve(parts[at], **changes)
    return evolve(plan, problem=evolve(plan.problem, **{part: tuple(parts)}))


@pytest.mark.parametrize(
    ("edit", "rule", "words"),
    [
        (lambda: with_draw(amount=10), "draw", "consumes 40 kg of paste, but draws 30"),
        (lambda: with_draw(lot="P9/ferment"), "draw", "no such lot"),
        (lambda: with_draw(lot="P2/ferment"), "draw", "not enough for all its draws"),
        (lambda: with_draw(task="dry"), "draw", "no such run"),
        (
            lambda: evolve(pool(), spoiled=(Spoiled("paste", "P1/ferment", 0),)),
            "draw",
            "which is spoiled",
        ),
        (
            lambda: with_problem(
                "materials", 1, stock=(), deliveries=(Lot("M-11", 400, 9), Lot("M-12", 400, 9))
            ),
            "draw",
            "which comes at",
        ),
        (lambda: with_problem("materials", 0, shelf_life=47), "expiry", "which expires at"),
        (lambda: with_problem("materials", 0, capacity=19), "storage", "room for 19 kg"),
        (lambda: with_problem("orders", 0, latest=47), "latest", "after its latest end"),
        (lambda: with_problem("products", 0, max_earliness=1), "max_earliness", "before it is due"),
        (lambda: evolve(pool(), dropped=("P1",)), "dropped", "no optional order"),
    ],
)
def test_the_checker_finds(edit, rule, words):
    assert robustsched.check(pool()) == []
    found = robustsched.check(edit())
    assert any(each.rule == rule and words in each.message for each in found), found
