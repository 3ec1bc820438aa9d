"""Runs several methods on every core, and gives the time to whichever is gaining."""

import threading
import time
from collections.abc import Callable, Sequence
from concurrent.futures import FIRST_EXCEPTION, ThreadPoolExecutor, wait
from typing import TypeAlias

from attrs import define, evolve

from robustsched.core.errors import SolverError
from robustsched.shop.search.parameters import PORTFOLIO
from robustsched.solving.run import Run

_POLL_SECONDS = 0.02
# Takes a thread's number, an effort and a run, and returns by how much it has lowered the cost.
Perform: TypeAlias = Callable[[int, float, Run], float]


@define(kw_only=True, eq=False)
class Method:
    """One way to search."""

    name: str
    perform: Perform
    # Its share of the time while nothing gains; 0 for a method that runs once.
    weight: float
    # What is left of that weight once it has gained nothing for long.
    stamina: float = 0.5
    uses_solver: bool = False
    # Whether only one thread at a time may run it.
    exclusive: bool = False
    # What a run without a gain multiplies the effort by, and the most that this may come to.
    growth: float = PORTFOLIO.growth
    most_effort: float = 1e6
    effort: float = 1.0
    # Stride scheduling: the method with the least `clock` runs next.
    clock: float = 0.0
    gained: float = 0.0
    seconds: float = 0.0
    last_seconds: float = 0.1
    barren_seconds: float = 0.0
    running: int = 0

    @property
    def rate(self) -> float:
        return self.gained / self.seconds if self.seconds else 0.0


class Portfolio:
    def __init__(
        self,
        methods: Sequence[Method],
        cost: Callable[[], int],
        is_done: Callable[[], bool],
        failure: SolverError | None,
    ) -> None:
        """With `failure` the solver is known to be of no use."""
        self._methods = [each for each in methods if not (failure and each.uses_solver)]
        self._cost, self._is_done = cost, is_done
        self._lock = threading.Lock()
        self._failure = failure
        self._barren_runs = 0

    def run(self, run: Run) -> None:
        """Until it is done or the time is up. If the solver fails, the other methods go on."""
        own = evolve(run, stop=threading.Event())
        with ThreadPoolExecutor(run.workers) as pool:
            futures = [pool.submit(self._work, number, own) for number in range(run.workers)]
            try:
                while not (run.stop.is_set() or self._is_done()):
                    ended, busy = wait(futures, _POLL_SECONDS, FIRST_EXCEPTION)
                    if not busy or any(each.exception() for each in ended):
                        break
            finally:
                own.stop.set()
        for future in futures:
            future.result()
        if self._failure is not None:
            raise self._failure

    def _share(self, method: Method) -> float:
        rates = sum(each.rate for each in self._methods) + PORTFOLIO.slow_gain
        vigour = max(method.stamina, 0.5 ** (method.barren_seconds / PORTFOLIO.tiring_seconds))
        return (method.weight or 1.0) * vigour + PORTFOLIO.bonus * method.rate / rates

    def _next(self) -> tuple[Method, float] | None:
        """With what its clock is put forward by until its real time is known."""
        with self._lock:
            methods = [x for x in self._methods if not (x.exclusive and x.running)]
            if not methods or (self._failure and self._barren_runs > PORTFOLIO.patience):
                return None
            method = min(methods, key=lambda each: each.clock)
            advance = method.last_seconds / self._share(method)
            method.clock += advance
            method.running += 1
            if not method.weight:
                self._methods.remove(method)
            return method, advance

    def _work(self, thread: int, run: Run) -> None:
        while not (run.expired or self._is_done()) and (drawn := self._next()):
            (method, advance), started = drawn, time.monotonic()
            try:
                gain = method.perform(thread, method.effort, run)
            except SolverError as error:
                with self._lock:
                    self._failure = error
                    self._methods = [each for each in self._methods if not each.uses_solver]
                continue
            with self._lock:
                method.running -= 1
                method.last_seconds = time.monotonic() - started
                memory = PORTFOLIO.memory ** min(1.0, method.last_seconds / 0.3)
                share = gain / (abs(self._cost()) + gain) if gain else 0.0
                method.gained = memory * method.gained + share
                method.seconds = memory * method.seconds + method.last_seconds
                method.barren_seconds = 0 if gain else method.barren_seconds + method.last_seconds
                method.clock += method.last_seconds / self._share(method) - advance
                self._barren_runs = 0 if gain else self._barren_runs + 1
                if self._failure is None:
                    growth = method.growth ** (0.5 if gain else 1.0)
                    method.effort = min(method.most_effort, method.effort * growth)
