"""The tuning values of the search on a flat shop. A share is of the time that is left."""

from attrs import define


@define(kw_only=True)
class ConstructionParameters:
    """The first plans."""

    # A first plan, and its backups, may each take this much CPU time after the deadline.
    grace_seconds: float = 1.2
    backup_grace_seconds: float = 0.4
    # Each task's cost in listing and checking a plan.
    seconds_to_hand_over: float = 6.5e-5
    # The time for that is set aside from the limit, unless it is less than this.
    negligible_seconds: float = 0.8
    # Fresh memory for a copy of the tables. Above so much, the search makes no copies of its own.
    seconds_per_megabyte: float = 0.0025
    most_megabytes: float = 250.0
    # Dispatching looks at so many orders at each step, and makes at most so many trials.
    fewest_candidates: int = 4
    most_candidates: int = 24
    most_trials: int = 40_000
    # For each run of it: how far slack and lost time are discounted, in turns of the bottleneck.
    look_aheads: tuple[tuple[float, float], ...] = ((4.0, 0.15), (2.0, 0.5))


@define(kw_only=True)
class PortfolioParameters:
    """How a stage divides its time between its methods."""

    # In uses that are not yet fixed: where a proof is likely, and where one is worth a try.
    small: int = 170
    medium: int = 900
    # With so many blocks to a job, orders can pass each other at every step.
    job_shop_blocks: int = 3
    # A small shop goes to the solver first, for this long, or for this share on MiniZinc.
    first_try_seconds: float = 1.0
    first_try_share: float = 0.3
    # Each method's weight while none is gaining, and what the one that gains most has on top.
    annealing: float = 4.0
    restarts: float = 6.0
    windows: float = 1.5
    rolling: float = 1.0
    neighbourhoods: float = 1.0
    whole_small: float = 1.0
    whole_medium: float = 0.5
    bonus: float = 5.0
    # A gain for each second, as a share of the cost, that counts as next to none.
    slow_gain: float = 0.004
    # A method's weight halves in so many of its seconds without a gain, down to its stamina.
    tiring_seconds: float = 2.0
    # What a method's run is remembered as when its next one ends.
    memory: float = 0.6
    # The first run of the whole model, and of a batch of neighbourhoods.
    whole_seconds: float = 1.0
    neighbourhood_seconds: float = 0.3
    bound_share: float = 0.12
    bound_seconds: float = 4.0
    # Without the solver, the search ends after so many runs without a gain.
    patience: int = 24
    tidy_seconds_on_minizinc: float = 3.0


@define(kw_only=True)
class CoolingParameters:
    """The runs of the local search. Work is as `State.work` counts it; heat is in turns."""

    # Annealing of the whole shop: its first run's work for each task, and its range of heat.
    work_per_task: float = 5000.0
    hottest: tuple[float, float] = (0.18, 0.5)
    cooling: float = 5.5
    # The share of its runs that are short, and their length against the others'.
    short_runs: float = 0.7
    short_run: float = 0.15
    # The most that the heat is multiplied by where many jobs are late.
    most_depth: float = 4.0
    # A restart: its first work for each task, and the ranges of its further heat and its earliness.
    restart_work_per_task: float = 15_000.0
    restart_heat: tuple[float, float] = (1.3, 2.2)
    restart_earliness: tuple[float, float] = (0.12, 0.5)
    # Annealing of a window: the range of its jobs, and its first work for each of their tasks.
    window_jobs: tuple[int, int] = (8, 32)
    window_work_per_task: float = 1500.0
    # The rolling horizon: the range of its jobs in view, their share that each step settles,
    # its first work for each task, and its range of heat.
    rolling_jobs: tuple[int, int] = (8, 16)
    rolling_step: float = 0.25
    rolling_work_per_task: float = 3000.0
    rolling_hottest: tuple[float, float] = (0.06, 0.25)
    # A run that gains nothing makes the method's next one longer by this factor.
    growth: float = 1.7


@define(kw_only=True)
class NeighbourhoodParameters:
    """The solver's neighbourhoods."""

    # CP-SAT's deterministic time for one. Many small solves beat a few large ones.
    work: float = 0.02
    # A MiniZinc call costs a start and a compilation, so each does more.
    seconds_on_minizinc: float = 6.0
    # Sizes change by this factor, and settle where about half are solved to the end.
    growth: float = 1.06
    # The jobs that slide together when a plan is tidied.
    sweep_size: int = 8


@define(kw_only=True)
class TradeOffParameters:
    """How several preferences divide one search."""

    # Each round gives every preference a turn, so that the second profits from all of the first.
    rounds: tuple[float, ...] = (0.3, 1.0)
    # Against 1: the time of the preference that was asked for, and of a level behind an open one.
    preferred: float = 4.0
    later_level: float = 0.3


TRADE_OFF = TradeOffParameters()
CONSTRUCTION = ConstructionParameters()
PORTFOLIO = PortfolioParameters()
COOLING = CoolingParameters()
NEIGHBOURHOODS = NeighbourhoodParameters()
