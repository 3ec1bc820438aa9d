"""Passes limits by as little as will do: those that `--waive` names, and dirty-hold limits."""

from collections.abc import Callable, Sequence

from attrs import evolve

from robustsched.plant.plan import Departure
from robustsched.plant.repair.parameters import REPAIR
from robustsched.plant.repair.triage import waivers
from robustsched.plant.repair.triage.trials import Recovery, Trial, attempt, certain, with_grace
from robustsched.solving.run import Run


def least_waiver(
    recovery: Recovery, order: str, most: int, run: Run, *, sure: bool
) -> Trial | None:
    """None if `most` does not save the order or, unless `sure`, if that is not known in time."""
    product, share = recovery.incident.plan.problem.recipe(order), _share(run)

    def each_rule(by: int) -> Recovery:
        return _given(recovery, list(waivers.every_rule(product, order, by)))

    def needed(trial: Trial) -> list[Departure]:
        return [x for x in trial.passed() if x.order == order and not _is_dirty_hold(recovery, x)]

    best = certain(each_rule(most), with_grace(run)) if sure else attempt(each_rule(most), share)
    if best.schedule is None:
        return None
    best = _lowered(best, recovery, each_rule, needed, share)
    if passed := needed(best):
        return evolve(best, recovery=_given(recovery, passed))
    # With no allowance the shop has another shape, so the schedule is none of it.
    return plain if (plain := attempt(recovery, with_grace(run))).schedule is not None else best


def least_late_cleanings(best: Trial, run: Run) -> Trial:
    """The trial's recovery, with an allowance for just the cleanings that must be late."""
    strict, share = evolve(best.recovery, late_cleanings=0), _share(run)
    for case in (evolve(strict, stand_dirty=False), evolve(best.recovery, stand_dirty=False)):
        if (trial := attempt(case, share, doubtful=True)).schedule is not None:
            best, strict = trial, evolve(strict, stand_dirty=False)
            break
    if not best.recovery.late_cleanings:
        return best

    def needed(trial: Trial) -> list[Departure]:
        return [each for each in trial.passed() if _is_dirty_hold(strict, each)]

    best = _lowered(best, strict, lambda by: evolve(strict, late_cleanings=by), needed, share)
    return certain(_given(strict, needed(best)), with_grace(run))


def _share(run: Run) -> Run:
    return with_grace(run.share(REPAIR.waiver_share))


def _given(recovery: Recovery, allowances: Sequence[Departure]) -> Recovery:
    return evolve(recovery, allowances=(*recovery.allowances, *allowances))


def _is_dirty_hold(recovery: Recovery, passed: Departure) -> bool:
    task = recovery.incident.plan.problem.recipe(passed.order).task[passed.task]
    return task.cleanup and not passed.rule.endswith("_window")


def _lowered(
    best: Trial,
    strict: Recovery,
    all_by: Callable[[int], Recovery],
    needed: Callable[[Trial], list[Departure]],
    run: Run,
) -> Trial:
    """First the least that serves for all of the limits, and then for each alone."""
    best = _bisected(best, max((each.by for each in needed(best)), default=0), all_by, run)
    for limit in (evolve(each, by=0) for each in needed(best)):
        passed = needed(best)
        others = [each for each in passed if evolve(each, by=0) != limit]

        def this_by(by: int, rest: list[Departure] = others, own: Departure = limit) -> Recovery:
            return _given(strict, [*rest, evolve(own, by=by)])

        most = max((each.by for each in passed if each not in others), default=0)
        best = _bisected(best, most, this_by, run)
    return best


def _bisected(best: Trial, high: int, allowing: Callable[[int], Recovery], run: Run) -> Trial:
    # What the placing needed is often the least already, or else not needed at all.
    low, guesses = 0, iter((high - 1, 0))
    while low < high and not run.expired:
        middle = next(guesses, (low + high) // 2)
        trial = attempt(allowing(middle), run, doubtful=True)
        if trial.schedule is None:
            low = middle + 1
        else:
            best, high = trial, middle
    return best
