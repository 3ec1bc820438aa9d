"""Monte Carlo for a design: do its vessels still suffice when uses and volumes vary?"""

from collections import Counter, defaultdict
from decimal import Decimal
from random import Random
from typing import Literal

from attrs import evolve

from robustsched.buffers.branch_and_price.needs import find_needs
from robustsched.buffers.clashes import find_clashes
from robustsched.buffers.instance import Load, mask_of, scale_problem
from robustsched.buffers.plan import BufferPlan
from robustsched.buffers.problem import DECIMALS, Buffer, BufferProblem
from robustsched.buffers.simulation import Failure, FailureCause, Simulation, simulation_data
from robustsched.buffers.solvers.workspace import Workspace
from robustsched.core.errors import InputError, NoPlanError
from robustsched.solving.run import Run

__all__ = ["Failure", "Simulation", "simulate", "simulation_data"]

DEFAULT_SPREAD = 0.05
_TIME_DECIMALS = 3
# No single run may use more of the time limit than this.
_SHARE_FOR_A_RUN = 0.1

_Verdict = Literal["as_assigned", "reassigned", "undecided"] | tuple[str, FailureCause]


def simulate(
    plan: BufferPlan,
    run: Run,
    *,
    runs: int,
    spread: float | None = None,
    time_spread: float | None = None,
    volume_spread: float | None = None,
) -> Simulation:
    """Vary every buffer uniformly and independently, `runs` times.

    A volume or a use duration changes by up to the spread's share of itself. A use start has no
    natural zero, so it moves by up to that share of the cycle.
    """
    given = {"--spread": spread, "--time-spread": time_spread, "--volume-spread": volume_spread}
    for flag, share in given.items():
        if share is not None and not (isinstance(share, int | float) and 0 <= share < 1):
            raise InputError(f"{flag} is a share from 0 to below 1, such as 0.1, not {share!r}.")
    if spread is None:
        spread = DEFAULT_SPREAD if time_spread is None and volume_spread is None else 0.0
    if plan.basic and time_spread:
        raise InputError("--time-spread has nothing to vary: a --basic plan has no use times.")
    times = 0.0 if plan.basic else spread if time_spread is None else time_spread
    volumes = spread if volume_spread is None else volume_spread

    bought = evolve(plan.problem, sizes=tuple(dict.fromkeys(map(plan.size_of, plan.vessels))))
    verdicts: Counter[_Verdict] = Counter()
    seconds = run.remaining * _SHARE_FOR_A_RUN
    for number in range(runs):
        random = Random(f"{run.seed}/{number}")
        buffers = (
            _varied(each, bought.cycle_time, times, volumes, random) for each in bought.buffers
        )
        verdict = _judge(plan, evolve(bought, buffers=tuple(buffers)), run.within(seconds))
        if run.expired:
            break
        verdicts[verdict] += 1
    if not verdicts:
        raise NoPlanError("No run was finished within the time limit: raise --time-limit.")
    return Simulation(
        runs=verdicts.total(),
        runs_asked=runs,
        seed=run.seed,
        time_spread=times,
        volume_spread=volumes,
        sufficient=verdicts["as_assigned"] + verdicts["reassigned"],
        as_assigned=verdicts["as_assigned"],
        undecided=verdicts["undecided"],
        first_failures=_failures(verdicts),
    )


def _varied(buffer: Buffer, cycle: Decimal, times: float, volumes: float, random: Random) -> Buffer:
    def change(scale: Decimal, spread: float, decimals: int) -> Decimal:
        return round(scale * Decimal(spread * random.uniform(-1, 1)), decimals)

    volume = buffer.volume + change(buffer.volume, volumes, DECIMALS)
    if buffer.use_start_time is None or buffer.use_duration is None:
        return evolve(buffer, volume=volume)
    start, duration = buffer.use
    return evolve(
        buffer,
        volume=volume,
        use_start_time=start + change(cycle, times, _TIME_DECIMALS),
        use_duration=max(Decimal(0), duration + change(duration, times, _TIME_DECIMALS)),
    )


def _judge(plan: BufferPlan, problem: BufferProblem, run: Run) -> _Verdict:
    """`problem` offers only the sizes that the plan buys."""
    buffers = problem.buffers
    order = list(range(len(buffers)))
    if not plan.basic:
        order.sort(key=lambda index: problem.in_cycle(buffers[index].use[0]))
    if clashes := find_clashes(problem, basic=plan.basic):
        first = min(clashes, key=lambda clash: order.index(buffers.index(clash.buffer)))
        return first.buffer.name, first.cause

    space = Workspace(scale_problem(problem, basic=plan.basic, keep_sizes=True))
    instance = space.instance
    sizes = {vessel.name: instance.sizes.index(plan.size_of(vessel)) for vessel in plan.vessels}
    fleet = tuple(list(sizes.values()).count(size) for size in range(len(instance.sizes)))
    assigned = _assigned_loads(plan, sizes)
    kept = [Load(size, load & instance.takes[size]) for size, load in assigned]
    if kept == assigned and all(space.timetables.wait(load) is not None for _, load in kept):
        return "as_assigned"

    def can_make(count: int) -> bool | None:
        """The first `count` buffers of the cycle."""
        chosen = mask_of(order[:count])
        if any(need.bought(fleet) < need.vessels for need in find_needs(instance, chosen)):
            return False
        parts = [space.allocation(c & chosen, fleet) for c in instance.campaigns if c & chosen]
        answers = [part.feasible(kept, run) for part in parts]
        return False if False in answers else all(answers) or None

    made, failed = 0, len(buffers)
    answer = can_make(failed)
    if answer is not False:
        return "reassigned" if answer else "undecided"
    while failed - made > 1:
        middle = (made + failed) // 2
        made, failed = (made, middle) if can_make(middle) is False else (middle, failed)
    return buffers[order[failed - 1]].name, "no_time"


def _assigned_loads(plan: BufferPlan, sizes: dict[str, int]) -> list[Load]:
    vessels = {row.name: row.vessel for row in plan.buffers}
    loads: dict[tuple[str, str | None], int] = defaultdict(int)
    for index, buffer in enumerate(plan.problem.buffers):
        loads[vessels[buffer.name], buffer.product] |= 1 << index
    return [Load(sizes[vessel], load) for (vessel, _), load in loads.items()]


def _failures(verdicts: Counter[_Verdict]) -> tuple[Failure, ...]:
    causes: dict[str, dict[FailureCause, int]] = defaultdict(dict)
    for verdict, runs in verdicts.most_common():
        if isinstance(verdict, tuple):
            causes[verdict[0]][verdict[1]] = runs
    failures = (Failure(name, sum(runs.values()), runs) for name, runs in causes.items())
    return tuple(sorted(failures, key=lambda failure: -failure.runs))
