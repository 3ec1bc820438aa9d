"""Runs numbered campaigns of several plans on the same draws: on threads, or on a Dask cluster."""

import threading
import time
import uuid
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import FIRST_COMPLETED, Executor, Future, ThreadPoolExecutor, wait
from contextlib import contextmanager

from attrs import evolve, field, frozen

from robustsched.core.errors import InputError
from robustsched.plant.plan import PlantPlan
from robustsched.plant.risk.campaign import Campaign, Conditions, Simulator
from robustsched.plant.risk.loaded_plan import LoadedPlan
from robustsched.plant.risk.parameters import SIMULATION
from robustsched.plant.risk.restocking import Restocking
from robustsched.solving.run import Run

_POLL_SECONDS = 0.1
_CONNECT_SECONDS = 10

# One campaign for each plan.
Trial = tuple[Campaign, ...]

# Each thread's simulators, for the latest experiment that it has met.
_per_thread = threading.local()


@frozen
class Experiment:
    """All that a worker needs, on this machine or another."""

    plans: Sequence[PlantPlan]
    conditions: Conditions
    token: str = field(factory=lambda: uuid.uuid4().hex)


def _simulator(plan: PlantPlan, conditions: Conditions) -> Simulator | Restocking:
    if plan.problem.materials:
        return Restocking(plan, conditions)
    return Simulator(LoadedPlan(plan), conditions)


def _simulators(experiment: Experiment) -> list[Simulator | Restocking]:
    if getattr(_per_thread, "token", None) != experiment.token:
        _per_thread.simulators = [_simulator(x, experiment.conditions) for x in experiment.plans]
        _per_thread.token = experiment.token
    simulators: list[Simulator | Restocking] = _per_thread.simulators
    return simulators


def _trial(experiment: Experiment, number: int, run: Run) -> Trial | None:
    """None unless it ends in time."""
    if run.expired:
        return None
    campaigns = [each.campaign(number, lambda: run.expired) for each in _simulators(experiment)]
    return tuple(filter(None, campaigns)) if all(campaigns) else None


def _remote_trial(experiment: Experiment, number: int, seconds: float) -> Trial | None:
    return _trial(experiment, number, Run(deadline=time.monotonic() + seconds, workers=1))


def run_trials(
    experiment: Experiment,
    numbers: range,
    run: Run,
    cluster: str | None = None,
    on_done: Callable[[int], None] = lambda count: None,
) -> list[Trial]:
    """As many as the time allows, in an unbroken series: the slow ones have the most losses."""
    waiting = list(numbers)[::-1]
    pending: dict[Future[Trial | None], int] = {}
    results: dict[int, Trial] = {}
    series: list[Trial] = []
    own = evolve(run, stop=threading.Event())
    with _on_cluster(cluster) if cluster else _on_threads(own, len(numbers)) as (pool, size):
        while (waiting or pending) and not run.expired:
            # More than can run, so that no worker waits for its next.
            while waiting and len(pending) < 2 * size:
                number = waiting.pop()
                if cluster:
                    pending[pool.submit(_remote_trial, experiment, number, run.remaining)] = number
                else:
                    pending[pool.submit(_trial, experiment, number, own)] = number
            for future in wait(pending, min(_POLL_SECONDS, run.remaining), FIRST_COMPLETED).done:
                number = pending.pop(future)
                if (trial := future.result()) is not None:
                    results[number] = trial
                while numbers.start + len(series) in results:
                    series.append(results.pop(numbers.start + len(series)))
                on_done(len(series))
    return series


@contextmanager
def _on_threads(run: Run, most: int) -> Iterator[tuple[Executor, int]]:
    """The kernel releases the interpreter's lock."""
    threads = max(1, min(run.workers, most, SIMULATION.most_threads))
    with ThreadPoolExecutor(threads) as pool:
        try:
            yield pool, threads
        finally:
            run.stop.set()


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
