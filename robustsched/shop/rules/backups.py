"""Backups: how many a culture has, and how many moves the switches to them may take in all."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from itertools import zip_longest

from robustsched.shop.model import end_of, start_of
from robustsched.shop.objectives import no_moves_yet
from robustsched.shop.rules.encoding.tables import JobNumbers, Tables
from robustsched.shop.rules.encoding.terms import Literal, Term
from robustsched.shop.rules.encoding.variables import JobVariables, Variables


def cpsat(variables: Variables) -> None:
    for job in variables.jobs:
        _backup_limit(job, variables.shop.losses)
    _move_budget(variables)


def _backup_limit(job: JobVariables, most: int) -> None:
    for backup, grown in zip(job.recipe.backups, job.grown, strict=True):
        if backup.previous is not None:
            job.terms.any_of(grown.negated(), job.grown[backup.previous])
    for count in counts_of(job) if job.grown else ():
        job.terms.only_if(count.expression <= most)


def counts_of(job: JobVariables) -> list[Term]:
    """The backups of each culture."""
    pairs = list(zip(job.recipe.backups, job.grown, strict=True))
    return [
        job.terms.total([grown.times() for each, grown in pairs if each.culture == culture])
        for culture in job.recipe.cultures
    ]


def _move_budget(variables: Variables) -> None:
    """`worst[n]` is the most moves that n losses cause among the cultures so far."""
    terms = variables.terms
    worst = [terms.constant(moves) for moves in no_moves_yet(variables.shop)]
    for job in variables.jobs:
        for costs in _switch_costs(job):
            worst = [
                terms.at_least(
                    [(known, terms.true)]
                    + [
                        (terms.total([worst[losses - needed], moves]), terms.true)
                        for needed, moves in costs
                        if needed <= losses
                    ],
                    0,
                    variables.shop.switch_moves,
                )
                for losses, known in enumerate(worst)
            ]


def _switch_costs(job: JobVariables) -> Iterator[list[tuple[int, Term]]]:
    """For each culture that may need moves: per backup, its `losses` and its moves."""
    for culture in job.recipe.cultures:
        costs = [
            (backup.losses, _switch_moves(job, backup.duplicates, culture, grown))
            for backup, grown in zip(job.recipe.backups, job.grown, strict=True)
            if backup.culture == culture and backup.duplicates and not grown.never
        ]
        if costs:
            yield costs


def _switch_moves(
    job: JobVariables, duplicates: Sequence[tuple[int, int]], culture: int, grown: Literal
) -> Term:
    found = job.times[end_of(culture)]
    moves = []
    for task, duplicate in duplicates:
        old, new = job.times[start_of(task)], job.times[start_of(duplicate)]
        moved = job.terms.boolean(grown.hint and old.hint != new.hint)
        job.terms.any_of(moved.negated(), grown)
        job.terms.only_if(new.expression <= old.expression, grown, moved.negated())
        # What has begun when the loss is found stays.
        job.terms.only_if(old.expression >= found.expression, moved)
        moves.append(moved.times())
    return job.terms.total(moves)


def minizinc(tables: Tables) -> None:
    tables.declare(
        culture="task backups risk",
        backup="required previous losses duplicates",
        duplicate="task original",
    )
    for numbers in tables.jobs:
        _backup_rows(tables, numbers)
    tables.state_sizes("culture", "backup", "duplicate")
    tables.data |= {
        "losses": tables.shop.losses,
        "switch_moves": tables.shop.switch_moves,
        "moves_elsewhere": list(no_moves_yet(tables.shop)),
    }


def _backup_rows(tables: Tables, numbers: JobNumbers) -> None:
    job, of_culture = numbers.job, defaultdict[int, set[int]](set)
    for index, number in numbers.backup.items():
        backup = job.recipe.backups[index]
        duplicates = {
            tables.row("duplicate", numbers.task[duplicate], numbers.task[task])
            for task, duplicate in backup.duplicates
        }
        previous = 0 if backup.previous is None else numbers.backup[backup.previous]
        tables.row("backup", bool(job.grown[index]), previous, backup.losses, duplicates)
        of_culture[backup.culture].add(number)
    for culture, risk in zip_longest(job.recipe.cultures, job.risks, fillvalue=0):
        tables.row("culture", numbers.task[culture], of_culture[culture], risk)
