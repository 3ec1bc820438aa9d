"""The lexicographic driver: one objective after another, none worsening an earlier one."""

import time
from collections import deque
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Generic

from attrs import define, evolve, frozen

from robustsched.core.errors import (
    DefectError,
    InfeasibleError,
    InputError,
    NoPlanError,
    RobustschedError,
    SolverError,
)
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.files.wording import did_you_mean
from robustsched.solving.defects import describe_defect, failed_to_load
from robustsched.solving.run import Progress, Run
from robustsched.solving.stage import Model, Objective, Outcome, S, Stage

# Unproven stages get another turn while at least this share of the time limit is left.
_WORTH_ANOTHER_PASS = 0.08
_OFFERS_KEPT = 8


@frozen
class Solved(Generic[S]):
    solution: S
    objectives: tuple[ObjectiveResult, ...]
    # For when the checker rejects the solution: the best valid one that was met on the way.
    best_valid: Callable[[], S | None]


def choose_objectives(model: Model[S], names: Sequence[str] | None) -> list[Objective]:
    """The named objectives in the order given, followed by the model's tie-breaks."""
    offered = {each.name: each for each in model.objectives if not each.tie_break}
    names = model.default_order if names is None else names
    if not names:
        raise InputError(f"--objectives names none. Choose from: {', '.join(offered)}.")
    for position, name in enumerate(names):
        if name not in offered:
            hint = did_you_mean(name, offered)
            raise InputError(
                f"--objectives: this problem has no objective '{name}'.{hint} "
                f"Choose from: {', '.join(offered)}."
            )
        if name in names[:position]:
            raise InputError(f"--objectives names '{name}' twice.")
    return [offered[name] for name in names] + [each for each in model.objectives if each.tie_break]


def optimise_in_order(
    model: Model[S],
    objectives: Sequence[Objective],
    run: Run,
    starts: Sequence[S] = (),
    is_valid: Callable[[S], bool] = lambda solution: True,
) -> Solved[S]:
    """Begins from the best of the model's first solution and `starts`, which must be valid.

    When a stage fails, the best solution that it offered and that `is_valid` is kept.
    Raises InfeasibleError on a proof that there is no solution, else NoPlanError without one.
    """
    return _Driver(model, objectives, run, is_valid).solve(starts)


@define
class _Standing:
    """What is known of one objective, given the values held before it."""

    objective: Objective
    reached: Value | None = None
    bound: Value | None = None
    seconds: float = 0.0
    # Its search would only fail again.
    failed: bool = False

    @property
    def settled(self) -> bool:
        return self.reached is not None and self.reached == self.bound

    @property
    def is_contradicted(self) -> bool:
        reached, bound = self.reached, self.bound
        return reached is not None and bound is not None and self.objective.better(reached, bound)

    @property
    def limit(self) -> Value:
        assert self.reached is not None
        slack = self.objective.slack
        return self.reached - slack if self.objective.maximise else self.reached + slack

    def tighten(self, bound: Value | None) -> None:
        if bound is not None and (self.bound is None or self.objective.better(self.bound, bound)):
            self.bound = bound


class _Driver(Generic[S]):
    def __init__(
        self,
        model: Model[S],
        objectives: Sequence[Objective],
        run: Run,
        is_valid: Callable[[S], bool],
    ) -> None:
        self.is_valid = is_valid
        self.model = model
        self.run = run
        self.standings = [_Standing(objective) for objective in objectives]
        self.reported = [each for each in self.standings if not each.objective.tie_break]
        self.best: S | None = None
        # The first solution, and each stage's last offers and result.
        self.trail: list[S] = []
        # Whether a stage of this pass used up its share. One that gave up would only do so again.
        self.cut_short = False

    def solve(self, starts: Sequence[S]) -> Solved[S]:
        time_limit = self.run.remaining
        self.best = min(starts, key=self._rank, default=None)
        first = self._first_solution()
        if first is not None and (self.best is None or self._rank(first) < self._rank(self.best)):
            self.best = first
        self.trail += [] if self.best is None else [self.best]
        while True:
            self.cut_short = False
            for position, standing in enumerate(self.reported):
                if not (standing.settled or standing.failed):
                    self._take_turn(position)
            time_is_left = self.run.remaining > _WORTH_ANOTHER_PASS * time_limit
            if not (self.cut_short and time_is_left):
                break
        for position in range(len(self.reported), len(self.standings)):
            self._take_turn(position)
        assert self.best is not None
        results = tuple(self._result(each, self.best) for each in self.reported)
        return Solved(self.best, results, lambda: self._salvage(0, self.trail))

    def _first_solution(self) -> S | None:
        try:
            return self.model.first_solution(self.run)
        except RobustschedError:
            if self.best is None:
                raise
        except Exception as error:
            if failed_to_load(error):
                raise
            self.run.on_warning(f"The first plan is left to the search. {describe_defect(error)}")
        return None

    def _rank(self, solution: S, position: int = 0) -> list[Value]:
        return [
            self.model.value(solution, each.objective.name) * (-1 if each.objective.maximise else 1)
            for each in self.standings[position:]
        ]

    def _take_turn(self, position: int) -> None:
        standing = self.standings[position]
        objective = standing.objective
        efforts = [each.objective.effort for each in self.standings[position:] if not each.settled]
        self._search(position, self.run.share(objective.effort / sum(efforts)))
        if self.best is None:
            # Without a plan the later stages have no use for their share.
            self._search(position, self.run)
        if self.best is None:
            raise NoPlanError(
                "Stopped before any plan was found."
                if self.run.stop.is_set()
                else "No plan was found within the time limit. One may still exist: "
                "raise --time-limit."
            )

    def _search(self, position: int, run: Run) -> None:
        standing = self.standings[position]
        objective = standing.objective

        def report(value: Value | None, bound: Value | None) -> None:
            # The value of a tie-break is in no unit that the user knows.
            figures = (None, None) if objective.tie_break else (value, bound)
            run.on_progress(Progress(objective.name, *figures))

        started = time.monotonic()
        held = {each.objective.name: each.limit for each in self.standings[:position]}
        self._consider(position, self.best)
        report(standing.reached, standing.bound)
        outcome = self._optimise(position, Stage(objective, held, self.best, run, report))
        self._consider(position, outcome.solution)
        if outcome.complete and self.best is None:
            raise InfeasibleError("No plan exists.")
        standing.tighten(outcome.bound)
        if standing.is_contradicted:
            standing.bound, standing.failed = None, True
            run.on_warning(
                f"A plan refutes the bound on {objective.name}, so nothing is claimed of it. "
                "This is a defect in robustsched or in the solver, not in your input."
            )
        elif outcome.complete:
            standing.tighten(standing.reached)
        seconds = time.monotonic() - started
        standing.seconds += seconds
        self.cut_short |= not standing.settled and run.remaining <= seconds
        report(standing.reached, standing.bound)

    def _optimise(self, position: int, stage: Stage[S]) -> Outcome[S]:
        offers: deque[S] = deque(maxlen=_OFFERS_KEPT)
        try:
            # Called even when the time is up: a model may know a bound without searching.
            outcome = self.model.optimise(evolve(stage, offer=offers.append))
            self.trail += [*offers, *([] if outcome.solution is None else [outcome.solution])]
            return outcome
        except Exception as error:
            foreseen = isinstance(error, RobustschedError)
            if failed_to_load(error) or (foreseen and not isinstance(error, SolverError)):
                raise
            cause = str(error) if foreseen else describe_defect(error)
            kept = self._salvage(position, list(offers))
            if kept is None and self.best is None:
                raise (error if foreseen else DefectError(cause)) from error.__cause__
        self.trail += [] if kept is None else [kept]
        self.standings[position].failed = True
        self.run.on_warning(f"{cause} The best plan so far is kept.")
        return Outcome(kept)

    def _salvage(self, position: int, offers: Sequence[S]) -> S | None:
        """What went wrong may have spoilt the last offers, even beyond reading."""
        valid: list[tuple[list[Value], S]] = []
        for solution in reversed(offers):
            with suppress(Exception):
                rank = self._rank(solution, position)
                if (not valid or rank < valid[-1][0]) and self.is_valid(solution):
                    valid.append((rank, solution))
        return valid[-1][1] if valid else None

    def _consider(self, position: int, solution: S | None) -> None:
        if solution is None:
            return
        standing = self.standings[position]
        value = self.model.value(solution, standing.objective.name)
        if standing.reached is None or standing.objective.better(value, standing.reached):
            standing.reached = value
            self.best = solution
            # The later stages were solved under a looser limit, and must start again.
            for later in self.standings[position + 1 :]:
                later.reached = later.bound = None

    def _result(self, standing: _Standing, solution: S) -> ObjectiveResult:
        objective = standing.objective
        value = self.model.value(solution, objective.name)
        return ObjectiveResult(
            name=objective.name,
            value=value,
            bound=standing.bound,
            proven=value == standing.bound,
            seconds=round(standing.seconds, 3),
            slack=objective.slack,
        )
