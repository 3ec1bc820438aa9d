"""A plant's search, and the check of what it finds."""

import robustsched
from robustsched.core.options import Options
from robustsched.plant.formulate import formulate
from tests.shop.whole import a_run


def started(plant, **options):
    formulation = formulate(plant, Options(**options))
    return formulation, formulation.first_solution(a_run())


def assert_valid(formulation, schedule):
    assert robustsched.check(formulation.plan(schedule, "cp-sat", ())) == []
