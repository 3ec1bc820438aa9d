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
    plain_share: float = 0.17
    # The drafts take the first stance. The second gets the time that hardening leaves, and the
    # others that of a plant which is solved quickly, unless it is less than the least share.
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
    # Of the drafting: for building anew, while that comes this near the plain plan's cost; then for
    # the usual methods on the sequences; and then for those on all. The rest is for cool annealing.
    rebuilding_share: float = 0.65
    near: float = 1.1
    most_rebuilds: int = 64
    sequencing_shares: tuple[float, float] = (0.1, 0.8)
    exhausting_share: float = 0.25
    # The cool annealing that gives a draft its backups covers the plan so often, in this share.
    protecting_sweeps: float = 3.0
    protecting_share: float = 0.1
    # That annealing's windows, its work for each of their tasks, and its heat in turns.
    window_blocks: tuple[int, int] = (12, 40)
    work_per_task: int = 3000
    heat: tuple[float, float] = (0.025, 0.07)
    cooling: float = 3.0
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


@define(kw_only=True)
class RebuildingParameters:
    """The plan that is built anew. Heat, work and smoothing are as for the annealing."""

    # With fewer jobs, or less time, it is not begun. All its tries take three times as long.
    fewest_jobs: int = 18
    seconds_per_task: float = 0.0045
    # It begins with so many jobs and adds so many at each step. The last so many are then annealed.
    first_jobs: int = 9
    step: int = 3
    jobs_in_view: int = 14
    # The tries at each step, and the share of them that go on.
    tries: int = 36
    kept: float = 0.4
    work_per_task: int = 600
    heat: float = 0.15
    # Time is dear, since the jobs that would pay for a delay are not yet there.
    # Each try takes one of these: the worth of earliness, and of changeovers.
    smoothings: tuple[tuple[float, float], ...] = ((0.05, 0.1), (0.15, 0.4), (0.3, 1.2))
    # Tries are compared with this price, in steps of lateness, on the ends of so many last jobs.
    price_of_time: float = 1.5
    last_jobs: int = 8


@define(kw_only=True)
class HardeningParameters:
    """The hill climbing on the stress test."""

    # The stress test's part in a plan's score. Alone, it would reward the luck of single repairs.
    trust: float = 0.5
    # A test is cut short when the losses still to come would have to cost this much less.
    hope: float = 0.1
    # A change is a short annealing of a window, whose end is taken as it is.
    window_blocks: tuple[int, int] = (4, 12)
    work_per_task: int = 400
    heat: tuple[float, float] = (0.02, 0.14)
    cold: float = 0.01
    earliness: float = 0.02
    changeovers: float = 0.05
    # Each round's share, and how many plans for each core it takes on.
    rounds: tuple[tuple[float, int], ...] = ((0.45, 2), (1.0, 1))
    # Its share of the time rises from 0 to 1 as the part of the simulated delays that the stress
    # test covers rises between these.
    explained: tuple[float, float] = (0.3, 0.6)
    # It needs so many jobs, and the time for so many whole tests.
    fewest_jobs: int = 5
    fewest_tests: int = 60
    # The drafts that it takes, the share for tidying them, and the plans that it gives to the race.
    most_drafts: int = 8
    tidying_share: float = 0.08
    finalists: int = 2
    # At its end, for the backups that still fit.
    completing_share: float = 0.02
    # It ends after so many changes for each job that gain nothing.
    patience: int = 40


HARDENING = HardeningParameters()
HEDGE = HedgeParameters()
REBUILDING = RebuildingParameters()
