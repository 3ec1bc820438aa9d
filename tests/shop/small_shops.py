"""A shop of one unit, and the optimum of a small shop by brute force."""

from robustsched.shop.model import Choice, Due, Job, Recipe, Shop, Task, Unit, Use
from robustsched.shop.objectives import values_of
from robustsched.shop.solve import solve_shop
from tests.shop.rules import is_valid
from tests.shop.whole import a_run


def optimum(shop, goal, solver="cp-sat", hint=None):
    """The proven least cost and a valid schedule that has it; None twice if there is none."""
    answer = solve_shop(shop, goal, a_run(solver), hint, needs_proof=False)
    assert answer.complete
    if answer.solution is None:
        return None, None
    assert is_valid(shop, answer.solution)
    values = values_of(goal, shop, answer.solution)
    assert goal.allows(values)
    assert answer.bound == goal.cost(values)
    return answer.bound, answer.solution


def one_unit(lengths, changeovers, dues=None):
    """A job of one task for each length, of the families 0 and 1 in turn."""
    jobs = []
    for index, length in enumerate(lengths):
        recipe = Recipe(
            (Task((length,)),), (Choice(0, 1),), (Use(0, 1, 0, ((0,),), index % 2),), ()
        )
        due = Due(1, *dues[index]) if dues else None
        jobs.append(Job(recipe, (0, 0), (2**60, 2**60), ((0,),), due=due))
    return Shop((Unit(changeovers=changeovers),), tuple(jobs))
