import pytest
from attrs import evolve

import robustsched
from robustsched.plant.hedging.parameters import HEDGE
from robustsched.plant.hedging.race import Candidate, winner
from robustsched.plant.risk.campaign import Conditions
from tests.plant.hedging.questions import two_flasks, unhurried

CONDITIONS = Conditions(draws="race", rate=0.2, strata=HEDGE.first_runs)


@pytest.fixture
def field():
    """About 50 against about 20, though the guesses say otherwise."""
    plant = two_flasks((11, 20), (11, 1))
    return [
        Candidate((), robustsched.solve(plant, require_robust=protected, workers=1), guess=guess)
        for protected, guess in ((True, 1000), (False, 0))
    ]


def test_without_time_the_guess_decides(field):
    assert winner(field, CONDITIONS, evolve(unhurried(), deadline=0)) is field[1]


def test_enough_runs_overrule_any_guess(field):
    assert winner(field, CONDITIONS, unhurried()) is field[0]
