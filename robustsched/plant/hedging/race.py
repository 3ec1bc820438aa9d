"""Chooses among plans by simulating them on the same draws, and drops the losers early."""

import math
from collections.abc import Sequence
from statistics import fmean, stdev

from attrs import Factory, define

from robustsched.plant.hedging.parameters import HEDGE
from robustsched.plant.plan import PlantPlan
from robustsched.plant.risk.campaign import Campaign, Conditions
from robustsched.plant.risk.trials import Experiment, run_trials
from robustsched.shop.model import Schedule
from robustsched.solving.run import Run


@define(eq=False)
class Candidate:
    schedule: Schedule
    plan: PlantPlan
    # What it costs besides its lateness: in a replan, its moves.
    handicap: float = 0.0
    # Its cost by a quicker estimate. Only the differences between candidates mean anything.
    guess: float = 0.0
    # On the search's draws, from the first on.
    campaigns: list[Campaign] = Factory(list)

    def costs(self, runs: int) -> list[float]:
        return [each.lateness + self.handicap for each in self.campaigns[:runs]]

    def expected(self, runs: int) -> float:
        """A few runs say less than the guess does, so it stands in for those that are missing."""
        return fmean([*self.costs(runs), *[self.guess] * (HEDGE.trusted_runs - runs)])


def catch_up(field: Sequence[Candidate], runs: int, conditions: Conditions, run: Run) -> int:
    """Simulates until each has so many runs, if time allows. Returns how many they all have."""
    while (done := min(len(each.campaigns) for each in field)) < runs and not run.expired:
        behind = [each for each in field if len(each.campaigns) == done]
        stop = min([runs, *(len(each.campaigns) for each in field if each not in behind)])
        experiment = Experiment([each.plan for each in behind], conditions)
        for trial in run_trials(experiment, range(done, stop), run):
            for candidate, campaign in zip(behind, trial, strict=True):
                candidate.campaigns.append(campaign)
    return done


def winner(field: Sequence[Candidate], conditions: Conditions, run: Run) -> Candidate:
    """Among equals, the first."""
    leader, runs = min(field, key=lambda each: each.guess), HEDGE.first_runs
    while len(field) > 1 and runs <= HEDGE.most_runs:
        done = catch_up(field, runs, conditions, run)
        if done < 2:
            break
        leader = min(field, key=lambda each: each.expected(done))
        field = [x for x in field if x is leader or _is_close(x.costs(done), leader.costs(done))]
        if done < runs:
            break
        runs *= 2
    return leader


def _is_close(costs: Sequence[float], best: Sequence[float]) -> bool:
    """A loss that is rare enough may not have shown yet, so few runs settle nothing."""
    gaps = [own - other for own, other in zip(costs, best, strict=True)]
    differing = sum(gap != gaps[0] for gap in gaps)
    if differing < HEDGE.first_runs / 4:
        return len(gaps) < HEDGE.most_runs / 4 or differing > 0
    return fmean(gaps) < HEDGE.behind * stdev(gaps) / math.sqrt(len(gaps))
