"""A task with hours takes one of its modes, which says when it starts and how long it lasts."""

from robustsched.shop.model import end_of, start_of
from robustsched.shop.rules.encoding.tables import JobNumbers, Tables
from robustsched.shop.rules.encoding.variables import JobVariables, Variables
from robustsched.shop.rules.hours.presolve import Regime


def cpsat(variables: Variables) -> None:
    """The rule `tasks` then holds each task to its mode."""
    for job, regimes in zip(variables.jobs, variables.hours.regimes, strict=True):
        variables.watch()
        for task, own in regimes.items():
            _choose_mode(job, task, own)


def _choose_mode(job: JobVariables, task: int, regimes: list[Regime]) -> None:
    start, taken = job.hint.times[start_of(task)], job.hint.options
    hints = [
        all(taken[choice] in options for choice, options in regime.options.items())
        and any(low <= start <= high for low, high in mode.starts)
        for regime in regimes
        for mode in regime.modes
    ]
    literals = iter(job.terms.one_of(job.present[task], hints))
    job.in_mode[task], job.in_regime[task] = [], []
    for regime in regimes:
        modes = [(mode, next(literals)) for mode in regime.modes]
        whole = len(modes) == len(hints)
        active = job.present[task] if whole else job.terms.either([on for _, on in modes])
        for choice, options in regime.options.items():
            job.terms.any_of(active.negated(), job.takes_any(choice, options))
        job.in_mode[task] += modes
        job.in_regime[task].append(active)


def minizinc(tables: Tables) -> None:
    tables.declare(mode="starts length until needs", need="options", task="modes")
    for numbers, regimes in zip(tables.jobs, tables.hours.regimes, strict=True):
        tables.watch()
        for task in numbers.task:
            modes = _modes(tables, numbers, task, regimes[task]) if task in regimes else set()
            tables.row("task", modes)
    tables.state_sizes("mode")


def _modes(tables: Tables, numbers: JobNumbers, task: int, regimes: list[Regime]) -> set[int]:
    rows: set[int] = set()
    for position, regime in enumerate(regimes):
        needs = {tables.row("need", numbers.options(*each)) for each in regime.options.items()}
        own = numbers.modes[task, position] = []
        for mode in regime.modes:
            starts = {tables.row("window", *span) for span in mode.starts}
            until = numbers.job.latest[end_of(task)] if mode.until is None else mode.until
            own.append(tables.row("mode", starts, mode.length, until, needs))
        rows.update(own)
    # If no start is left, its one mode has none.
    return rows or {tables.row("mode", set(), 0, 0, set())}
