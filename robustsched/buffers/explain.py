"""Why there is no design: a few buffers and rules that cannot hold together."""

from collections.abc import Callable, Sequence
from decimal import Decimal

from attrs import evolve, frozen

from robustsched.buffers.clashes import longest_hold, suits
from robustsched.buffers.instance import COST, scale_problem
from robustsched.buffers.problem import Buffer, BufferProblem, figure
from robustsched.buffers.solvers.stages import minimise
from robustsched.buffers.solvers.workspace import Workspace
from robustsched.files.wording import listed
from robustsched.solving.conflict import Conflict, minimal_conflict
from robustsched.solving.run import Run


@frozen
class _Rule:
    sentence: str
    # The problem without this rule.
    lift: Callable[[BufferProblem], BufferProblem]


_TIMETABLE = _Rule("the preparations in one vessel may not overlap", lambda problem: problem)


def find_conflict(problem: BufferProblem, run: Run, *, basic: bool) -> Conflict[str]:
    """The problem must have no design, though each of its buffers could be made alone."""
    rules = _rules(problem, basic)

    def feasible(kept: Sequence[_Rule | Buffer]) -> bool | None:
        part = evolve(problem, buffers=tuple(each for each in kept if isinstance(each, Buffer)))
        if not part.buffers:
            return True
        if run.expired:
            return None
        for rule in rules:
            part = part if rule in kept else rule.lift(part)
        space = Workspace(scale_problem(part, basic=_TIMETABLE not in kept))
        answer = minimise(space, COST, {}, None, run.share(0.2), any_design=True)
        return True if answer.solution else False if answer.complete else None

    # Buffers go first: each one dropped makes the later tests quicker.
    candidates: list[_Rule | Buffer] = [*problem.buffers, *rules]
    conflict = minimal_conflict(candidates, feasible)
    timed = _TIMETABLE in conflict.rules
    sentences = [each.sentence for each in reversed(conflict.rules) if isinstance(each, _Rule)]
    sentences += [_demand(problem, b, timed) for b in conflict.rules if isinstance(b, Buffer)]
    return Conflict(tuple(sentences), conflict.minimal)


def _rules(problem: BufferProblem, basic: bool) -> list[_Rule]:
    rules = [] if basic else [_TIMETABLE]
    share, ratio = problem.maximum_prep_utilization, problem.minimum_fill_ratio
    if share < 1:
        rules.append(
            _Rule(
                f"maximum_prep_utilization = {figure(share)} lets a vessel work"
                f" {figure(share * problem.cycle_time)} h of each cycle",
                lambda each: evolve(each, maximum_prep_utilization=Decimal(1)),
            )
        )
    if any(buffer.materials for buffer in problem.buffers):
        rules.append(
            _Rule(
                "a buffer may touch only its own materials",
                lambda each: evolve(
                    each, buffers=tuple(evolve(buffer, materials=()) for buffer in each.buffers)
                ),
            )
        )
    if ratio:
        rules.append(
            _Rule(
                f"minimum_fill_ratio = {figure(ratio)} keeps small buffers out of large vessels",
                lambda each: evolve(each, minimum_fill_ratio=Decimal(0)),
            )
        )
    if problem.max_types:
        sentence = f"max_types = {problem.max_types} limits the number of different sizes"
        rules.append(_Rule(sentence, lambda each: evolve(each, max_types=0)))
    if problem.max_slots:
        sentence = f"max_slots = {problem.max_slots} limits the number of vessels"
        rules.append(_Rule(sentence, lambda each: evolve(each, max_slots=0)))
    return rules


def _demand(problem: BufferProblem, buffer: Buffer, timed: bool) -> str:
    timing = problem.timing(buffer)
    sizes = listed(size.name for size in problem.sizes if suits(problem, buffer, size))
    touching = f", only in {' or '.join(buffer.materials)}" if buffer.materials else ""
    sentence = (
        f"{buffer.name} ({figure(buffer.volume)} L{touching}) takes {figure(timing.preparation)} h"
        f" of the {figure(problem.cycle_time)} h cycle in one of: {sizes}"
    )
    if timed:
        holds = f"{figure(timing.hold_min)} to {figure(longest_hold(problem, buffer))} h"
        use = problem.in_cycle(buffer.use[0])
        sentence += f"; it must be ready {holds} before its use at {figure(use)} h"
    return sentence
