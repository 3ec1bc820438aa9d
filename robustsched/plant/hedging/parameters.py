"""The tuning values of the hedge. A share is of the time that is left."""

from typing import NamedTuple

from attrs import define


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
    plain_share: float = 0.22
    # Two stances share the time. The others get what a plant that is solved quickly leaves.
    stances: tuple[Stance, Stance] = (Stance(1.0, 0.4), Stance(1.0, 0.8))
    first_share: float = 0.7
    further_stances: tuple[Stance, ...] = (
        Stance(1.0, 0.0),
        Stance(1.0, 1.0),
        Stance(0.5, 1.0),
        Stance(1.0, 5.0),
        Stance(3.0, 2.5),
    )
    searching_share: float = 0.68
    # Of one stance's turn: for the estimates, and at its end for taking out waiting.
    estimating_share: float = 0.07
    tidying_share: float = 0.05
    # Of its search: for building anew, in the first stance alone, and then for the solver and the
    # usual methods. The rest is for cool annealing.
    rebuilding_share: float = 0.45
    exhausting_share: float = 0.25
    # That annealing's windows, its work for each of their tasks, and its heat in turns.
    window_blocks: tuple[int, int] = (12, 40)
    work_per_task: int = 12_000
    heat: tuple[float, float] = (0.05, 0.13)
    cooling: float = 4.0
    # The runs that the delays are estimated from.
    runs_for_delays: int = 40
    # How far an order's estimates are drawn to the mean of so many peers on either side.
    # Which order a delay falls on changes from plan to plan, so delays are drawn further.
    risk_shrinkage: float = 0.6
    delay_shrinkage: float = 0.9
    peers: int = 4
    # With so few cultures, each is also tried with its backup decided the other way.
    few_cultures: int = 10
    # The race between the candidates: its runs double from the first to the most, and a candidate
    # drops out when it is so many standard errors behind the leader.
    racing_share: float = 0.36
    first_runs: int = 40
    most_runs: int = 2560
    behind: float = 2.5
    # For the plan in which every culture has a backup, and the runs of the figures reported.
    protected_share: float = 0.15
    reported_runs: int = 200


@define(kw_only=True)
class RebuildingParameters:
    """The plan that is built anew. Heat, work and smoothing are as for the annealing."""

    # So many jobs are added at each step, and the last so many are then annealed.
    step: int = 3
    jobs_in_view: int = 14
    work_per_task: int = 25_000
    heat: float = 0.2
    # Time is dear, since the jobs that would pay for a delay are not yet there.
    earliness: float = 0.3
    changeovers: float = 0.6
    # Of so many tries for a stretch, the best goes on.
    stretch_jobs: int = 18
    stretch_tries: int = 4


HEDGE = HedgeParameters()
REBUILDING = RebuildingParameters()
