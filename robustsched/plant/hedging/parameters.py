"""The tuning values of the hedge. A share is of the time that is left."""

from typing import NamedTuple

from attrs import define

from robustsched.shop.search.parameters import Annealing, Scope


class Stance(NamedTuple):
    """How much a search fears what the simulation has shown."""

    # Multiplies what each culture is estimated to cost while it has no backup.
    risks: float
    # Each order is due sooner by this multiple of its harvest's mean delay.
    buffers: float


@define(kw_only=True)
class HedgeParameters:
    """Which stance suits a plant is not known beforehand, so several are tried."""

    # For the plan without the hedge, which the others start from.
    plain_share: float = 0.17
    # The first draft takes the first stance, and the second the time that is left then. The others
    # get that of a plant which is solved quickly, unless it is less than the least share.
    stances: tuple[Stance, Stance] = (Stance(1.0, 0.4), Stance(1.0, 0.8))
    further_stances: tuple[Stance, ...] = (
        Stance(1.0, 0.0),
        Stance(1.0, 1.0),
        Stance(0.5, 1.0),
        Stance(1.0, 5.0),
        Stance(3.0, 2.5),
    )
    least_share: float = 0.1
    # For all the searches. Of that: for the estimates, and for the drafts.
    searching_share: float = 0.8
    estimating_share: float = 0.12
    drafting_share: float = 0.62
    # At the end of a search, for taking out waiting.
    tidying_share: float = 0.05
    # Prices in turns of lateness. The sequences are searched without the cheap backups, and without
    # any unless one is dear: a few would slow the search more than they could save.
    cheap_backup: float = 0.27
    dear_backup: float = 0.55
    # Of the drafting: for the usual methods on the sequences, and then for those on all. The rest
    # is for cool annealing.
    sequencing_share: float = 0.8
    exhausting_share: float = 0.25
    # The cool annealing that gives a draft its backups covers the plan so often, in this share.
    protecting_sweeps: float = 3.0
    protecting_share: float = 0.1
    # The runs that the delays are estimated from, and the fewest that say anything of them.
    runs_for_delays: int = 40
    fewest_runs: int = 4
    # How far an order's estimates are drawn to the mean of so many peers on either side.
    # Which order a delay falls on changes from plan to plan, so delays are drawn further.
    risk_shrinkage: float = 0.6
    delay_shrinkage: float = 0.9
    peers: int = 4
    # With so few cultures, each is also tried with its backup decided the other way.
    few_cultures: int = 10
    # The race between the candidates: its runs double from the first to the most, and a candidate
    # drops out when it is so many standard errors behind the leader. Up to the trusted number,
    # a quicker estimate counts too.
    racing_share: float = 0.3
    first_runs: int = 40
    trusted_runs: int = 160
    most_runs: int = 2560
    behind: float = 2.5
    # For the plan in which every culture has a backup, and the runs of the figures reported.
    protected_share: float = 0.15
    reported_runs: int = 200


HEDGE = HedgeParameters()
# A backup is worth a small part of what a delay costs. At the heat that a search for lateness
# needs, backups come and go by chance, and the plan that it started from is lost.
COOL = Annealing(
    scope=Scope.WINDOW,
    heat=(0.025, 0.07),
    cooling=3,
    most_depth=1,
    width=(12, 40),
    work_per_task=3000,
)
