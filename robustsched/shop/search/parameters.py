"""The tuning values of the search on a flat shop. A share is of the time that is left."""

from enum import Enum, auto

from attrs import define, evolve, frozen

from robustsched.shop.workspace.sequencer import Move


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
    # Fresh memory for a copy of the tables.
    seconds_per_megabyte: float = 0.0025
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
    # A small shop goes to the solver first, for the less of these, or for a share on MiniZinc.
    first_try_seconds: float = 1.0
    first_try_share: float = 0.6
    first_try_on_minizinc: float = 0.3
    # Each method's weight while none is gaining, and what the one that gains most has on top.
    annealing: float = 5.5
    leading: float = 12.0
    supporting: float = 2.5
    rolling: float = 1.0
    rolling_in_a_trade: float = 8.0
    giving_way: float = 4.0
    whole_small: float = 1.0
    # Each of its calls starts afresh, so a proof needs long ones.
    whole_small_on_minizinc: float = 16.0
    whole_medium: float = 0.5
    whole_of_one_job: float = 5.5
    bonus: float = 5.0
    # A gain for each second, as a share of the cost, that counts as next to none.
    slow_gain: float = 0.004
    # A method's weight halves in so many of its seconds without a gain, down to its stamina.
    tiring_seconds: float = 2.0
    # What a method's run is remembered as when its next one ends.
    memory: float = 0.6
    # A run that gains nothing makes the method's next one longer by this factor.
    growth: float = 1.7
    # The first run of the whole model, and of a batch of neighbourhoods.
    whole_seconds: float = 1.0
    neighbourhood_seconds: float = 0.3
    bound_share: float = 0.12
    bound_seconds: float = 4.0
    # Without the solver, the search ends after so many runs without a gain.
    patience: int = 24
    tidy_seconds_on_minizinc: float = 3.0


class Scope(Enum):
    """What one run of the annealing works on."""

    WHOLE = auto()
    # So many jobs that follow each other in time, around one that costs something.
    WINDOW = auto()
    # Built anew in time order from before the first late job, with the last so many in view.
    ROLLING = auto()


@frozen(kw_only=True)
class Annealing:
    """One use of the annealing. Work is as the kernel counts it, and heat is in turns.

    Each run draws its values from the ranges.
    """

    scope: Scope
    # At the start of a run, and the factor by which it falls.
    heat: tuple[float, float]
    cooling: float = 5.5
    # The most that the heat is multiplied by where many jobs are late.
    most_depth: float = 4.0
    # Whether the heat is in moves instead.
    in_moves: bool = False
    # What steers it counts each move so many times.
    move_price: tuple[float, float] = (1.0, 1.0)
    # The jobs in view.
    width: tuple[int, int] = (1, 1)
    # At an effort of 1.
    work_per_task: float


WHOLE = Annealing(scope=Scope.WHOLE, heat=(0.1, 0.3), cooling=3.5, work_per_task=5000)
WINDOW = Annealing(scope=Scope.WINDOW, heat=(0.18, 0.5), width=(8, 32), work_per_task=1500)
# Where delay piles up, mending late jobs is wasted while early ones are still wrong.
ROLLING = Annealing(
    scope=Scope.ROLLING, heat=(0.06, 0.25), most_depth=1, width=(8, 16), work_per_task=3000
)
# What takes the place of each where moves cost something too.
BALANCED = {
    # At the heat that lateness needs, every job would drift from its plan, and none find back.
    WHOLE: Annealing(scope=Scope.WHOLE, heat=(0.5, 10.0), in_moves=True, work_per_task=1500),
    WINDOW: evolve(WINDOW, heat=(0.5, 10.0), in_moves=True, work_per_task=450),
    # A job that moves may take the place of one that is not yet in view, which must then move too.
    ROLLING: evolve(ROLLING, move_price=(2.0, 5.0), work_per_task=600),
}


@frozen(kw_only=True)
class Reordering:
    """One use of the annealing on a network, with heat, depth and work as above."""

    move: Move
    heat: tuple[float, float]
    cooling: float = 4.0
    most_depth: float = 1.0
    # Whether the heat is in typical holds instead, of which many may be far shorter than a turn.
    in_holds: bool = False
    # The worth of finishing one turn sooner.
    earliness: tuple[float, float]
    work_per_node: float
    # What a run without a gain multiplies the next one's work by.
    growth: float = 1.5
    # What goes on from the best of each run.
    then: "Reordering | None" = None


REINSERTION_WITH_DATES = Reordering(
    move=Move.REINSERT, heat=(0.05, 1.5), earliness=(0.003, 0.07), work_per_node=60_000
)
REINSERTION = evolve(
    REINSERTION_WITH_DATES, heat=(0.18, 0.36), cooling=3.2, in_holds=True, earliness=(3e-4, 3e-3)
)
NODE_LIST = Reordering(
    move=Move.NODES, heat=(0.08, 0.13), cooling=2, earliness=(1e-6, 1e-6), work_per_node=200_000
)
JOB_LIST = Reordering(
    move=Move.JOBS,
    heat=(0.04, 0.15),
    earliness=(0.002, 0.03),
    work_per_node=60_000,
    # First come, first served is seldom quite the best.
    then=evolve(
        NODE_LIST, heat=(0.025, 0.06), cooling=2.5, earliness=(0.003, 0.02), work_per_node=120_000
    ),
)
LINE = Reordering(move=Move.LINE, heat=(0.08, 0.2), earliness=(1, 1), work_per_node=50_000)
LINE_WITH_DATES = evolve(
    LINE, heat=(0.03, 0.15), cooling=3, most_depth=30, earliness=(0.1, 0.4), growth=1.2
)


@define(kw_only=True)
class TabuParameters:
    """The tabu search, and the elite whose members it starts from."""

    # The least iterations for which a move may not be undone.
    tenure: tuple[float, float] = (2, 5)
    # How dear a slower unit is, beyond its delay. That pays where all units are full.
    thrift: tuple[float, float] = (0.0, 1.0)
    # A run ends after so many iterations without a gain. That grows from run to run.
    patience: int = 12_000
    growth: float = 1.01
    elite: int = 8
    # Until the elite is full, jobs are shifted by up to this share of the horizon.
    shake: float = 0.25
    # One parent's share in a child.
    blend: tuple[float, float] = (0.3, 0.7)
    # Two members are twins if they are this much closer than is usual.
    likeness: float = 0.5


@define(kw_only=True)
class NeighbourhoodParameters:
    """The solver's neighbourhoods."""

    # CP-SAT's deterministic time for one. Many small solves beat a few large ones.
    work: float = 0.02
    # A MiniZinc call costs a start and a compilation, so each does more.
    seconds_on_minizinc: float = 6.0
    # The tasks in one. That changes by this factor, until about half are solved to the end.
    first_size: float = 30.0
    growth: float = 1.06
    # The jobs that slide together when a plan is tidied.
    sweep_size: int = 8


@define(kw_only=True)
class GivingWayParameters:
    """Chains of jobs that take each other's places in a repair."""

    # The jobs that one step places anew, and that one of them may displace.
    most_jobs: int = 60
    most_displaced: int = 3
    # A job tries so many places, among those of so many jobs.
    tries: int = 4
    candidates: int = 8
    # The share of its lateness in free room that a displaced job is taken to end up with.
    hope: tuple[float, float] = (0.0, 0.6)
    # The share by which a step may typically worsen the cost.
    heat: float = 0.02
    # Against the dearest weight: the price of a measure that is only limited.
    penalty: int = 20
    seconds: float = 0.25


@define(kw_only=True)
class TradeOffParameters:
    """How several preferences divide one search."""

    # Each round gives every preference a turn, so that the next profits from all of them.
    rounds: tuple[float, ...] = (0.3, 0.7, 1.0)
    # Against 1: the time of the preference that was asked for, and of a level behind an open one.
    preferred: float = 8.0
    later_level: float = 0.3


TABU = TabuParameters()
GIVING_WAY = GivingWayParameters()
TRADE_OFF = TradeOffParameters()
CONSTRUCTION = ConstructionParameters()
PORTFOLIO = PortfolioParameters()
NEIGHBOURHOODS = NeighbourhoodParameters()
