"""The repair when switching is not enough: regrow, and restart as little as possible."""

from collections.abc import Iterator, Mapping
from itertools import islice, product

from attrs import evolve

from robustsched.errors import InfeasibleError, NoPlanError
from robustsched.plant.expansion import Expansion, Situation
from robustsched.plant.incident import Incident, Promotions
from robustsched.plant.replanning import Effort, Repaired, Replanning, best_of
from robustsched.plant.rerun import ladders
from robustsched.shop.backends import solve_shop
from robustsched.shop.measures import Goal, Measure
from robustsched.shop.model import Placement
from robustsched.solving.run import Run

# Ways to mix switching and regrowing that are searched, when several cultures are lost at once.
_MOST_MIXES = 4

# For each running order, how far up its ladder of things to run again it stands.
_Rungs = Mapping[str, int]


def regrow(incident: Incident, run: Run, max_moves: int | None, effort: Effort) -> Repaired:
    """Each lost culture is regrown, or switched whatever the moves if that turns out better."""
    mixes = list(islice(filter(None, _mixes(incident)), _MOST_MIXES - 1))
    mixes.append({})
    results = []
    timed_out = None
    for promotions, share in run.in_turns(mixes):
        try:
            results.append(_Regrowth(incident, promotions, max_moves, effort).solve(share))
        except InfeasibleError:
            continue
        except NoPlanError as error:
            timed_out = error
    if results:
        return best_of(results)
    if timed_out is not None:
        raise timed_out
    if max_moves is not None:
        raise InfeasibleError(
            f"No repair keeps within --max-moves {max_moves}. Raise it, or leave it out."
        )
    raise InfeasibleError(
        "No repair exists, even with every running batch started again: what is left no longer "
        "fits the tasks' windows and the times when the units are available."
    )


def _mixes(incident: Incident) -> Iterator[Promotions]:
    survivors = incident.survivors
    for way in product(*([*rows, None] for rows in survivors.values())):
        yield {key: row for key, row in zip(survivors, way, strict=True) if row is not None}


class _Regrowth:
    def __init__(
        self, incident: Incident, promotions: Promotions, max_moves: int | None, effort: Effort
    ) -> None:
        self.incident, self.promotions = incident, promotions
        self.max_moves, self.effort = max_moves, effort
        self._ladders = ladders(incident, promotions)
        self._hit = {order for order, _ in incident.lost_tasks}
        self._hit |= {overrun.order for overrun in incident.overruns}

    def solve(self, run: Run) -> Repaired:
        rungs: _Rungs = dict.fromkeys(self._ladders, 0)
        replanning = self._replanning(rungs)
        if replanning.first_solution(run) is None:
            rungs = self._least_restarts(run.share(0.5))
            replanning = self._replanning(rungs, self._head_start(rungs, run.share(0.2)))
        try:
            return replanning.solve(run)
        except InfeasibleError:
            # Giving up the batches that were hit frees their units, which may spare others a move.
            given_up = {**rungs, **{order: self._top(order) for order in self._hit}}
            if given_up == rungs:
                raise
            return self._replanning(given_up).solve(run)

    def _top(self, order: str) -> int:
        return len(self._ladders[order]) - 1

    def _situation(self, rungs: _Rungs) -> Situation:
        rerun = {key for order, rung in rungs.items() for key in self._ladders[order][rung]}
        return self.incident.situation(self.promotions, rerun, may_flag=True)

    def _replanning(
        self, rungs: _Rungs, head_start: Mapping[str, Placement] | None = None
    ) -> Replanning:
        situation = self._situation(rungs)
        return Replanning(
            self.incident, self.promotions, situation, self.max_moves, self.effort, head_start
        )

    def _least_restarts(self, run: Run) -> _Rungs:
        """No batch could stand lower on its ladder. Nothing is restarted without that proof."""
        rungs = dict.fromkeys(self._ladders, 0)
        if self._can_finish(rungs, run):
            return rungs
        rungs = {order: self._top(order) for order in rungs}
        if not self._can_finish(rungs, run):
            raise InfeasibleError("The running batches cannot be finished.")
        # The batches that nothing happened to are spared first.
        for order in sorted(rungs, key=self._hit.__contains__):
            lower = (r for r in range(rungs[order]) if self._can_finish({**rungs, order: r}, run))
            rungs[order] = next(lower, rungs[order])
        return rungs

    def _running(self, rungs: _Rungs) -> Expansion:
        """The orders that have begun, as if the others did not exist: those can always wait."""
        plant, situation = self.incident.plan.problem, self._situation(rungs)
        begun = {order for order, _ in situation.fixed} | rungs.keys()
        planned = {key: row for key, row in situation.planned.items() if key[0] in begun}
        orders = [order for order in plant.orders if order.name in begun]
        return Expansion(plant, evolve(situation, planned=planned), orders)

    def _can_finish(self, rungs: _Rungs, run: Run) -> bool:
        answer = solve_shop(self._running(rungs).shop, Goal({}), run)
        if answer.solution is None and not answer.complete:
            raise NoPlanError(
                "The time ran out before it was known which running batches can be saved. "
                "Raise --time-limit."
            )
        return answer.solution is not None

    def _head_start(self, rungs: _Rungs, run: Run) -> dict[str, Placement] | None:
        running = self._running(rungs)
        answer = solve_shop(running.shop, Goal({Measure.LATENESS: 1}), run, work_limit=0.3)
        if answer.solution is None:
            return None
        return {o.name: each for o, each in zip(running.orders, answer.solution, strict=True)}
