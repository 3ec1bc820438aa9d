"""Reads a plan's rows into a schedule of the flat shop: the inverse of `Expansion.rows`."""

from collections import Counter
from collections.abc import Sequence

from robustsched.factory.expand.expansion import Expansion
from robustsched.factory.plan import FactoryPlan
from robustsched.factory.problem import Factory
from robustsched.shop.model import ABSENT, Placement, Recipe, Schedule, end_of, start_of


def restore(expansion: Expansion, plan: FactoryPlan) -> Schedule | None:
    """The plan may be a variant's. None if one of its modes is not on offer here.

    The times are for the checker to judge.
    """
    factory, rows = expansion.factory, {row.index: row for row in plan.tasks}
    if len(rows) != len(factory.tasks):
        return None
    labels = _labels(factory), _labels(plan.problem)
    schedule = []
    for draft, job in zip(expansion._drafts, expansion.shop.jobs, strict=True):
        times, options = [ABSENT] * len(job.earliest), [ABSENT] * len(job.options)
        for local, task in enumerate(draft.members):
            row = rows[task]
            taken = _essence(plan.problem, labels[1], row.mode)
            modes = expansion._modes[task]
            alike = [mode for mode in modes if _essence(factory, labels[0], mode) == taken]
            if not alike:
                return None
            times[start_of(local)], times[end_of(local)] = row.start, row.end
            # Twin modes may differ in their mode dependencies.
            mode = row.mode if row.mode in alike else alike[0]
            options[expansion._choice[task]] = modes.index(mode)
        for choice, open_options in enumerate(job.options):
            if options[choice] == ABSENT:
                fitting = (
                    each for each in open_options if _fits(job.recipe, options, choice, each)
                )
                if (option := next(fitting, None)) is None:
                    return None
                options[choice] = option
        schedule.append(Placement(tuple(times), tuple(options)))
    return expansion.settled(tuple(schedule))


def _labels(factory: Factory) -> list[tuple[str, int]]:
    """Names may repeat, so each comes with the number of earlier machines that have it."""
    seen = Counter[str]()
    labels = []
    for machine in factory.machines:
        labels.append((machine.name, seen[machine.name]))
        seen[machine.name] += 1
    return labels


def _essence(
    factory: Factory, labels: Sequence[object], mode: int
) -> tuple[int, frozenset[object]]:
    """A variant may number its modes and machines differently."""
    details = factory.modes[mode]
    amounts = details.amounts.items()
    return details.duration, frozenset((labels[m], n) for m, n in amounts)


def _fits(recipe: Recipe, options: list[int], choice: int, option: int) -> bool:
    """For a choice that no row shows: which task meets a mode dependency."""
    rules = (rule for rule in recipe.exclusions if (choice, option) in rule)
    return not any(options[x] == each for rule in rules for x, each in rule if x != choice)
