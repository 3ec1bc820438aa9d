from pathlib import Path

import pytest

import robustsched
from robustsched.plant.expand.holds import waits_of
from robustsched.plant.options import PlantOptions
from robustsched.plant.outcomes import holds_at_their_limits
from robustsched.plant.solve import PlantFormulation
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.workspace.easing import eased, tightness
from robustsched.solving.run import Run


def medium_plant(mixer_free_until, **link):
    """The medium keeps for 8 hours, and the batch cannot be filled before hour 20."""
    window = {"from": 20, "to": 99}
    return {
        "kind": "plant",
        "units": [{"name": "M", "unavailable": [[mixer_free_until, 50]]}],
        "products": [
            {
                "name": "p",
                "tasks": [
                    {"name": "mix", "duration": 2, "needs": ["M"]},
                    {"name": "fill", "duration": 1, "start_windows": [window]},
                ],
                "links": [
                    {"from": "mix", "to": "fill", "type": "start_after_end", "max": 8, **link}
                ],
            }
        ],
        "orders": [{"name": "O", "product": "p", "due": 21}],
    }


def hold_and_lateness(plan):
    mix, fill = plan.tasks
    return fill.start - mix.end, plan.objective("lateness").value


def test_a_hold_leaves_its_limit_unless_that_costs_lateness():
    assert hold_and_lateness(robustsched.solve(medium_plant(14), workers=1)) == (6, 0)
    assert hold_and_lateness(robustsched.solve(medium_plant(12), workers=1)) == (8, 0)


def test_a_margin_is_kept_whatever_it_costs(solver):
    plan = robustsched.solve(medium_plant(12, margin=1), solver=solver, workers=1)
    assert hold_and_lateness(plan) == (0, 32)


@pytest.mark.parametrize("name", ["antibody-020", "antibody-crews"])
def test_easing_keeps_the_plan_valid_and_no_worse(instances, name):
    plant = robustsched.load_problem(instances / "plant" / f"{name}.yaml")
    robustsched.compile_search()
    model = PlantFormulation(plant, PlantOptions())
    before = model.restore(robustsched.solve(plant, method="edd", workers=1))
    waits, held = waits_of(model.expansion), Goal({}, {Measure.LATENESS: 0})
    after = eased(model.layout, before, waits, held, Run(deadline=float("inf")))
    assert tightness(waits, after) < tightness(waits, before) / 2
    assert all(x.length(after) <= max(x.length(before), x.comfortable) for x in waits)
    assert robustsched.check(model.plan(after, "none", ())) == []
    for measure in (Measure.LATENESS, Measure.BACKUPS):
        old, new = (measure.sign * value_of(measure, model.shop, x) for x in (before, after))
        assert new <= old


def test_a_plan_that_is_cut_short_keeps_its_holds_off_their_limits_and_says_so():
    site = Path(__file__).parents[1] / "samples" / "vessels" / "contract-site.yaml"
    plan = robustsched.solve(site, time_limit=3, workers=1, on_warning=lambda _: None)
    tight, count = holds_at_their_limits(plan)
    assert (len(tight) <= 20, count) == (True, 431)
    assert f"Holds at their limit: {len(tight) or 'none'} of 431." in robustsched.show(plan)
