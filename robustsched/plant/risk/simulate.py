"""Monte Carlo: how a plan fares under contamination, beside the same plan without backups."""

import math
import statistics
import uuid
from collections.abc import Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, wait
from contextlib import contextmanager

from robustsched.core.errors import InputError, NoPlanError
from robustsched.plant.outcomes import objective_values
from robustsched.plant.plan import PlantPlan
from robustsched.plant.results import Estimate, Outcomes, Simulation
from robustsched.plant.risk.campaign import Campaign, Experiment, chance_of_loss, run_campaigns
from robustsched.solving.processes import process_pool
from robustsched.solving.run import Progress, Run

_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10

# With backups, and without.
_Pair = tuple[Campaign, Campaign]
_Results = dict[int, _Pair]


def simulate(
    plan: PlantPlan,
    run: Run,
    *,
    runs: int = 200,
    rate: float | None = None,
    cluster: str | None = None,
) -> Simulation:
    if rate is None and not any(chance_of_loss(plan, row, None) for row in plan.tasks):
        raise InputError(
            "No task of this plant has a `contamination` probability: give --rate, such as 0.1."
        )
    experiment = Experiment(uuid.uuid4().hex, plan, rate, run.seed, run.solver)
    with _on_cluster(cluster) if cluster else _on_cores(min(run.workers, runs)) as (pool, size):
        results = _gather(experiment, runs, pool, size, run)
    # Slow runs are those with many losses, so only an unbroken series is a fair sample.
    count = next(number for number in range(runs + 1) if number not in results)
    if count == 0:
        advice = "" if run.stop.is_set() else " Raise --time-limit."
        raise NoPlanError(f"Not one run was simulated in the time.{advice}")
    if count < runs:
        run.on_warning(f"Only {count} of {runs} runs were simulated in the time.")
    protected, bare = zip(*(results[number] for number in range(count)), strict=True)
    return Simulation(
        problem=plan.problem,
        runs=count,
        runs_asked=runs,
        seed=run.seed,
        rate=rate,
        planned_lateness=objective_values(plan)["lateness"],
        with_backups=_outcomes(plan, protected),
        without_backups=_outcomes(plan, bare),
        lateness_saved=estimate(
            [b.lateness - p.lateness for p, b in zip(protected, bare, strict=True)]
        ),
    )


def _gather(experiment: Experiment, runs: int, pool: Executor, size: int, run: Run) -> _Results:
    """Runs go out one by one, so that each knows how much time is left."""
    waiting = list(range(runs))[::-1]
    pending: dict[Future[_Pair | None], int] = {}
    results: _Results = {}
    while (waiting or pending) and not run.expired:
        # One more than can run, so that no worker waits for its next.
        while waiting and len(pending) <= size:
            number = waiting.pop()
            pending[pool.submit(run_campaigns, experiment, number, run.remaining)] = number
        for future in wait(pending, _POLL_SECONDS, FIRST_COMPLETED).done:
            number = pending.pop(future)
            if (pair := future.result()) is not None:
                results[number] = pair
            run.on_progress(Progress("runs", len(results), runs))
    return results


@contextmanager
def _on_cores(workers: int) -> Iterator[tuple[Executor, int]]:
    with process_pool(workers) as pool:
        yield pool, workers


@contextmanager
def _on_cluster(address: str) -> Iterator[tuple[Executor, int]]:
    try:
        from distributed import Client
    except ImportError:
        raise InputError(
            "--cluster needs Dask: install robustsched with its `dask` extra, on every node."
        ) from None
    try:
        client = Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError, TypeError) as error:
        raise InputError(
            f"--cluster {address}: no Dask scheduler answers there ({error})."
        ) from None
    with client:
        threads = sum(client.nthreads().values())
        if threads == 0:
            raise InputError(f"--cluster {address}: the cluster has no workers.")
        try:
            yield client.get_executor(pure=False), threads
        except ImportError as error:
            raise InputError(
                f"--cluster {address}: a worker lacks robustsched ({error})."
            ) from None


def estimate(sample: Sequence[float]) -> Estimate:
    """The interval is the normal approximation; the percentile is the nearest rank."""
    mean = statistics.fmean(sample)
    p95 = sorted(sample)[math.ceil(0.95 * len(sample)) - 1]
    if len(sample) < 2:
        return Estimate(mean, None, p95)
    z = statistics.NormalDist().inv_cdf(0.975)
    margin = z * statistics.stdev(sample) / math.sqrt(len(sample))
    return Estimate(mean, (mean - margin, mean + margin), p95)


def _outcomes(plan: PlantPlan, campaigns: Sequence[Campaign]) -> Outcomes:
    shares = map(statistics.fmean, zip(*(each.on_time for each in campaigns), strict=True))
    return Outcomes(
        lateness=estimate([each.lateness for each in campaigns]),
        moves=estimate([each.moves for each in campaigns]),
        contaminations=statistics.fmean(each.contaminations for each in campaigns),
        unrepaired=sum(not each.repaired for each in campaigns),
        on_time=tuple(zip((order.name for order in plan.problem.orders), shares, strict=True)),
        lateness_by_run=tuple(each.lateness for each in campaigns),
    )
