"""A shop's variables in CP-SAT, on which the rules state their constraints."""

from collections import defaultdict
from typing import NamedTuple

from robustsched.shop.model import ABSENT, Job, Placement, Schedule, Shop, Use, task_of
from robustsched.shop.objectives import Goal, Measure
from robustsched.shop.rules.encoding.terms import Literal, Term, Terms
from robustsched.shop.rules.hours.presolve import Hours, Mode
from robustsched.shop.rules.units.presolve import Slot
from robustsched.solving.query import Values
from robustsched.solving.watch import Watch


class JobVariables:
    def __init__(self, terms: Terms, job: Job, hint: Placement | None) -> None:
        self.terms, self.job = terms, job
        self.recipe = recipe = job.recipe
        self.hint = hint or Placement(job.earliest, (ABSENT,) * len(recipe.choices))
        self.grown = [
            terms.boolean(self.hint.has(backup.task)) if known is None else Literal(known, known)
            for backup, known in zip(recipe.backups, job.grown, strict=True)
        ]
        self.present = [self._presence(task) for task in range(len(recipe.tasks))]
        self.picks = [self._alternative(choice) for choice in range(len(recipe.choices))]
        self._takes_any: dict[tuple[int, tuple[int, ...]], Literal] = {}
        # From the rule `hours`, for the tasks that have modes.
        self.in_mode: dict[int, list[tuple[Mode, Literal]]] = {}
        self.in_regime: dict[int, list[Literal]] = {}
        # From the rule `tasks`: each event's time, and each task's least and greatest length.
        self.times: list[Term] = []
        self.lengths: list[tuple[int, int]] = []
        # From the rule `upkeep`, for the uses that a switch may move.
        self.latest_starts: dict[Use, Term] = {}

    def read(self, solver: Values) -> Placement:
        present = [solver.boolean_value(literal.expression) for literal in self.present]
        times = tuple(
            solver.value(time.expression) if present[task_of(event)] else ABSENT
            for event, time in enumerate(self.times)
        )
        options = tuple(
            next(
                (key for key, pick in each.items() if solver.boolean_value(pick.expression)), ABSENT
            )
            for each in self.picks
        )
        return Placement(times, options)

    def _presence(self, task: int) -> Literal:
        if self.recipe.tasks[task].on_demand:
            return self.terms.boolean(self.hint.has(task))
        if (condition := self.recipe.tasks[task].condition) is None:
            return self.terms.true
        grown = self.grown[condition.backup]
        return grown if condition.grown else grown.negated()

    def _alternative(self, choice: int) -> dict[int, Literal]:
        present = self.present[self.recipe.choices[choice].task]
        options = self.job.options[choice]
        if present.never:
            return {}
        if len(options) == 1:
            return {options[0]: present}
        hints = [self.hint.options[choice] == option for option in options]
        return dict(zip(options, self.terms.one_of(present, hints), strict=True))

    def takes_any(self, choice: int, options: tuple[int, ...]) -> Literal:
        picks = self.picks[choice]
        chosen = [picks[option] for option in options if option in picks]
        if len(chosen) == 1:
            return chosen[0]
        if len(chosen) == len(picks):
            return self.present[self.recipe.choices[choice].task]
        if (choice, options) not in self._takes_any:
            self._takes_any[choice, options] = self.terms.either(chosen)
        return self._takes_any[choice, options]


class Succession(NamedTuple):
    unit: int
    first: Slot
    second: Slot
    follows: Literal
    # When the first gives the unit back, room kept for switches included.
    free: Term


class Variables:
    """The shop's bounds must be tightened first. `hint` gives every variable a value."""

    def __init__(self, shop: Shop, goal: Goal, hint: Schedule | None, watch: Watch) -> None:
        self.shop, self.goal, self.watch = shop, goal, watch
        self.terms = Terms()
        self.model = self.terms.model
        self.hours = Hours(shop, watch)
        self.jobs: list[JobVariables] = []
        for index, job in enumerate(shop.jobs):
            watch()
            self.jobs.append(JobVariables(self.terms, job, hint[index] if hint else None))
        # From the rule `units`: on each unit with upkeep, which use comes straight after which.
        self.successions: list[Succession] = []
        # The parts of a measure that only some rule knows.
        self.parts: dict[Measure, list[Term]] = defaultdict(list)

    def read(self, solver: Values) -> Schedule:
        return tuple(job.read(solver) for job in self.jobs)
