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
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.rerun import restart_sets
from robustsched.shop.model import Placement, Schedule
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.search.construction import Builder
from robustsched.shop.solvers.solve import solve_shop
from robustsched.shop.tables.layout import Layout
from robustsched.solving.run import Run
from robustsched.solving.stage import Answer

# For each running order, which of its nested restart sets is taken.
_Levels = Mapping[str, int]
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
        for promotions in islice(filter(None, _mixes(incident)), REPAIR.most_mixes - 1)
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
        self._restart_sets = restart_sets(incident, promotions)
        self._hit = {order for order, _ in incident.lost_tasks}
        self._hit |= {overrun.order for overrun in incident.overruns}

    def solve(self, run: Run) -> Repaired:
        levels: _Levels = dict.fromkeys(self._restart_sets, 0)
        replanning = self._replanning(levels)
        if replanning.first_solution(run) is None:
            levels, head_start = self._least_restarts(run)
            replanning = self._replanning(levels, head_start)
        try:
            repaired = replanning.solve(run)
        except InfeasibleError:
            # Giving up the batches that were hit frees their units, which may spare others a move.
            given_up = {**levels, **{order: self._top(order) for order in self._hit}}
            if given_up == levels:
                raise
            repaired = self._replanning(given_up).solve(run)
        if not self._in_doubt:
            return repaired
        run.on_warning("With a longer --time-limit, fewer batches might have to be restarted.")
        plan = evolve(repaired.plan, objectives=unproven(repaired.plan.objectives))
        return evolve(repaired, plan=plan)

    def _top(self, order: str) -> int:
        return len(self._restart_sets[order]) - 1

    def _situation(self, levels: _Levels) -> Situation:
        rerun = {key for order, level in levels.items() for key in self._restart_sets[order][level]}
        return self.incident.situation(self.promotions, rerun, may_flag=True)

    def _replanning(self, levels: _Levels, head_start: _Placements | None = None) -> Replanning:
        situation = self._situation(levels)
        return Replanning(
            self.incident, self.promotions, situation, self.max_moves, self.effort, head_start
        )

    def _least_restarts(self, run: Run) -> tuple[_Levels, _Placements]:
        """The least set of tasks to restart, for each order, and a way to finish them all."""
        levels = dict.fromkeys(self._restart_sets, 0)
        answer = self._finish(levels, run.share(REPAIR.no_restart_share))
        if answer.solution is not None:
            return levels, answer.solution
        certain = answer.complete
        levels = {order: self._top(order) for order in levels}
        answer = self._finish(levels, run)
        if (found := answer.solution) is None:
            if answer.complete:
                raise InfeasibleError("The running batches cannot be finished.")
            raise NoPlanError("No way to finish the running batches was found in the time.")
        # The batches that nothing happened to are spared first.
        for order in sorted(levels, key=self._hit.__contains__):
            for level in range(levels[order]):
                answer = self._finish({**levels, order: level}, run.share(REPAIR.spare_share))
                if answer.solution is not None:
                    levels[order], found = level, answer.solution
                    break
                certain = certain and answer.complete
        self._in_doubt = not certain
        return levels, found

    def _running(self, levels: _Levels) -> Expansion:
        """The orders that have begun, as if the others did not exist: those can always wait."""
        plant, situation = self.incident.plan.problem, self._situation(levels)
        begun = {order for order, _ in situation.fixed} | levels.keys()
        planned = {key: row for key, row in situation.planned.items() if key[0] in begun}
        orders = [order for order in plant.orders if order.name in begun]
        return Expansion(plant, evolve(situation, planned=planned), orders)

    def _finish(self, levels: _Levels, run: Run) -> Answer[_Placements]:
        running = self._running(levels)
        builder = Builder(Layout(running.shop))
        answer: Answer[Schedule]
        if (
            place_around(builder, range(len(running.orders)))
            and (placed := builder.schedule()) is not None
        ):
            answer = Answer(placed)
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
