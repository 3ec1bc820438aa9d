"""One stage of a site: the buffer cycles that are still in the running compete in one objective."""

import time
from collections.abc import Iterator, Mapping, Sequence
from itertools import count

from robustsched.core.plans import Value
from robustsched.site.choice import Choice, Solution
from robustsched.site.part import Found, Held, Part, unheard
from robustsched.solving.run import Run
from robustsched.solving.stage import Objective, Outcome, Stage

# Against a proven leader, a bound is enough to lose. So a rival is searched in growing slices
# of time, and not to the end.
_FIRST_SLICE_SECONDS = 2.0

_Job = tuple[Objective, Held]


class Comparison:
    """One stage's search over the candidate buffer cycles.

    With `catching_up`, a cycle that is behind in an earlier stage, but not proven so, searches
    that stage again. It is for when those stages are proven, and so get no further turn.
    """

    def __init__(
        self, choices: Sequence[Choice], stage: Stage[Solution], catching_up: bool
    ) -> None:
        self.choices, self.stage, self.catching_up = choices, stage, catching_up
        self.objective, self.name, self.held = stage.objective, stage.objective.name, stage.held

    def outcome(self) -> Outcome[Solution]:
        finished: set[tuple[Part, str]] = set()
        try:
            for number in count():
                if not self._round(number, finished) or self.stage.run.expired:
                    break
        finally:
            self.stage.offer(self._leader())
        self._bound_stragglers()
        leader, bound = self._leader(), self._bound()
        return Outcome(leader, bound, bound == leader.value(self.name))

    def _round(self, number: int, finished: set[tuple[Part, str]]) -> bool:
        """One turn for each part with work to do. Returns whether there was any."""

        def jobs() -> Mapping[Part, _Job]:
            return {p: job for p, job in self._jobs() if (p, job[0].name) not in finished}

        served: set[Part] = set()
        while waiting := [(part, job) for part, job in jobs().items() if part not in served]:
            part, (objective, held) = waiting[0]
            run = self.stage.run.share(1 / len(waiting))
            if self._leader().choice.owner(self.name).settled(self.name, self.held):
                run = run.within(_FIRST_SLICE_SECONDS * 3**number)
            started = time.monotonic()
            self._search(part, objective, held, run)
            served.add(part)
            # A search that gave up long before its time would only do so again.
            if run.remaining > time.monotonic() - started:
                finished.add((part, objective.name))
        return bool(served)

    def _jobs(self) -> Iterator[tuple[Part, _Job]]:
        name, held = self.name, self.held
        to_beat = self._leader().value(name)
        for choice in self.choices:
            if choice.excluded({**held, name: to_beat + self.objective.slack}):
                continue
            owner = choice.owner(name)
            if owner.best(held) and not owner.settled(name, held):
                yield owner, (self.objective, held)
            elif self.catching_up and choice.may_beat(self.objective, held, to_beat):
                yield from ((p, _arrears(p, held)) for p in choice.parts if not p.best(held))

    def _bound_stragglers(self) -> None:
        """A part with no solution within the limits was not asked, but may know a bound at once."""
        for choice in self.choices:
            if not choice.excluded(self.held):
                part = choice.owner(self.name)
                unasked = part.has_solution and not part.best(self.held)
                if unasked and part.bound(self.name, self.held) is None:
                    part.optimise(
                        Stage(self.objective, {}, None, self.stage.run.within(0), unheard)
                    )

    def _search(self, part: Part, objective: Objective, held: Held, run: Run) -> None:
        leader = self._leader().value(self.name)

        def report(value: Value | None, bound: Value | None) -> None:
            if len(self.choices) == 1:
                self.stage.report(value, bound)
            elif objective is self.objective and value is not None:
                self.stage.report(value if objective.better(value, leader) else leader, None)

        stage: Stage[Found] = Stage(objective, held, None, run, report)
        part.optimise(stage)

    def _leader(self) -> Solution:
        """The incumbent wins a tie, and else the shorter cycle."""
        leader = self.stage.incumbent
        assert leader is not None
        for choice in self.choices:
            best = choice.best(self.held, self.name)
            if best and self.objective.better(best.value(self.name), leader.value(self.name)):
                leader = best
        return leader

    def _bound(self) -> Value | None:
        """Over every cycle that may be within the limits, whether or not it has a plan there."""
        bounds = [
            choice.owner(self.name).bound(self.name, self.held)
            for choice in self.choices
            if not choice.excluded(self.held)
        ]
        known = [bound for bound in bounds if bound is not None]
        if len(known) < len(bounds):
            return None
        return max(known) if self.objective.maximise else min(known)


def _arrears(part: Part, held: Held) -> _Job:
    """The first stage whose limit the part has not reached, with the limits before it."""
    before: dict[str, Value] = {}
    for name, limit in held.items() if part.has_solution else ():
        if not part.best(before | {name: limit}):
            return part.objective[name], before
        before[name] = limit
    return part.opening, {}
