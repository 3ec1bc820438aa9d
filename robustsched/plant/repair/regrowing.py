"""The repair when switching is not enough: regrow, and restart as little as possible."""

from collections.abc import Iterator, Mapping, Sequence
from itertools import islice, product

from attrs import evolve

from robustsched.core.errors import InfeasibleError, NoPlanError
from robustsched.plant.expand.expansion import Expansion, Situation
from robustsched.plant.repair.formulation import (
    Effort,
    Repaired,
    Replanning,
    best_of,
    place_around,
    unproven,
)
from robustsched.plant.repair.incident import Incident, Promotions
from robustsched.plant.repair.rerun import ladders
from robustsched.shop.model import Placement, Schedule
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.construction import Builder
from robustsched.shop.solvers.solve import solve_shop
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

# Ways to mix switching and regrowing that are searched, when several cultures are lost at once.
_MOST_MIXES = 4

# For each running order, how far up its ladder of things to run again it stands.
_Rungs = Mapping[str, int]
_Placements = Mapping[str, Placement]


def regrow(
    readings: Sequence[Incident], run: Run, max_moves: int | None, effort: Effort
) -> Repaired:
    """Each lost culture is regrown, or switched whatever the moves if that turns out better.

    `readings` are one incident, with and without the cultures that it gives reason to discard.
    """
    ways = [
        (incident, promotions)
        for incident in readings
        for promotions in islice(filter(None, _mixes(incident)), _MOST_MIXES - 1)
    ]
    ways.append((readings[0], {}))
    results = []
    timed_out = None
    for (incident, promotions), share in run.in_turns(ways):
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
        # Whether a batch is restarted that more time might have saved.
        self._in_doubt = False
        self._ladders = ladders(incident, promotions)
        self._hit = {order for order, _ in incident.lost_tasks}
        self._hit |= {overrun.order for overrun in incident.overruns}

    def solve(self, run: Run) -> Repaired:
        rungs: _Rungs = dict.fromkeys(self._ladders, 0)
        replanning = self._replanning(rungs)
        if replanning.first_solution(run) is None:
            rungs, head_start = self._least_restarts(run)
            replanning = self._replanning(rungs, head_start)
        try:
            repaired = replanning.solve(run)
        except InfeasibleError:
            # Giving up the batches that were hit frees their units, which may spare others a move.
            given_up = {**rungs, **{order: self._top(order) for order in self._hit}}
            if given_up == rungs:
                raise
            repaired = self._replanning(given_up).solve(run)
        if not self._in_doubt:
            return repaired
        run.on_warning("With a longer --time-limit, fewer batches might have to be restarted.")
        plan = evolve(repaired.plan, objectives=unproven(repaired.plan.objectives))
        return evolve(repaired, plan=plan)

    def _top(self, order: str) -> int:
        return len(self._ladders[order]) - 1

    def _situation(self, rungs: _Rungs) -> Situation:
        rerun = {key for order, rung in rungs.items() for key in self._ladders[order][rung]}
        return self.incident.situation(self.promotions, rerun, may_flag=True)

    def _replanning(self, rungs: _Rungs, head_start: _Placements | None = None) -> Replanning:
        situation = self._situation(rungs)
        return Replanning(
            self.incident, self.promotions, situation, self.max_moves, self.effort, head_start
        )

    def _least_restarts(self, run: Run) -> tuple[_Rungs, _Placements]:
        """No batch could stand lower on its ladder. Also gives a way to finish them all."""
        rungs = dict.fromkeys(self._ladders, 0)
        answer = self._finish(rungs, run.share(0.3))
        if answer.solution is not None:
            return rungs, answer.solution
        certain = answer.complete
        rungs = {order: self._top(order) for order in rungs}
        answer = self._finish(rungs, run)
        if (found := answer.solution) is None:
            if answer.complete:
                raise InfeasibleError("The running batches cannot be finished.")
            raise NoPlanError("No way to finish the running batches was found in the time.")
        # The batches that nothing happened to are spared first.
        for order in sorted(rungs, key=self._hit.__contains__):
            for rung in range(rungs[order]):
                answer = self._finish({**rungs, order: rung}, run.share(0.2))
                if answer.solution is not None:
                    rungs[order], found = rung, answer.solution
                    break
                certain = certain and answer.complete
        self._in_doubt = not certain
        return rungs, found

    def _running(self, rungs: _Rungs) -> Expansion:
        """The orders that have begun, as if the others did not exist: those can always wait."""
        plant, situation = self.incident.plan.problem, self._situation(rungs)
        begun = {order for order, _ in situation.fixed} | rungs.keys()
        planned = {key: row for key, row in situation.planned.items() if key[0] in begun}
        orders = [order for order in plant.orders if order.name in begun]
        return Expansion(plant, evolve(situation, planned=planned), orders)

    def _finish(self, rungs: _Rungs, run: Run) -> Answer[_Placements]:
        running = self._running(rungs)
        builder = Builder(running.shop)
        answer: Answer[Schedule]
        if place_around(builder, range(len(running.orders))):
            answer = Answer(builder.schedule())
        else:
            answer = solve_shop(running.shop, Goal({}), run)
            if answer.solution is not None and run.backend.limits_work:
                goal = Goal({Measure.LATENESS: 1})
                better = solve_shop(running.shop, goal, run, answer.solution, work_limit=0.02)
                answer = Answer(better.solution or answer.solution)
        if answer.solution is None:
            return Answer(complete=answer.complete)
        names = (order.name for order in running.orders)
        return Answer(dict(zip(names, answer.solution, strict=True)))
