"""The goal: each measure as the solvers count it, its limits, and the cost to minimise."""

from collections.abc import Iterator, Sequence

from robustsched.shop.model import Planned, end_of, start_of, task_of
from robustsched.shop.objectives import Measure
from robustsched.shop.rules.backups import counts_of
from robustsched.shop.rules.encoding.tables import Tables
from robustsched.shop.rules.encoding.terms import Literal, Term, Terms
from robustsched.shop.rules.encoding.variables import JobVariables, Variables


def cpsat(variables: Variables) -> None:
    goal, model = variables.goal, variables.model
    values = {measure: _total(variables, measure) for measure in goal.measures}
    for measure, limit in goal.limits.items():
        model.add(measure.sign * values[measure].expression <= measure.sign * limit)
    cost = sum(w * each.sign * values[each].expression for each, w in goal.weights.items())
    if goal.ceiling is not None:
        model.add(cost <= goal.ceiling)
    if goal.weights:
        model.minimize(cost)


def _total(variables: Variables, measure: Measure) -> Term:
    terms, parts = variables.terms, list(variables.parts[measure])
    if measure is Measure.MAKESPAN:
        return makespan(variables)
    for job in variables.jobs:
        variables.watch()
        parts += _parts(job, measure, variables.goal.level)
    if measure is not Measure.MIN_BACKUPS or not parts:
        return terms.total(parts)
    fewest = terms.integer(0, variables.shop.losses, min(part.hint for part in parts))
    for part in parts:
        variables.model.add(fewest.expression <= part.expression)
    return fewest


def _parts(job: JobVariables, measure: Measure, level: int) -> list[Term]:
    """The job's parts of the measure, unless it is one of the whole shop."""
    due, targets = job.job.due, job.job.targets
    match measure:
        case Measure.LATENESS:
            return _lateness(job)
        case Measure.FINISH:
            return [job.times[due.harvest] if due else _last_end(job.terms, [job])]
        case Measure.FLAGGED:
            return [_misses(job, targets).times()] if targets else []
        case Measure.LATE_ORDERS:
            return [_misses(job, [(due.harvest, due.time)]).times(due.weight)] if due else []
        case Measure.MAKESPAN | Measure.CHANGEOVER_TIME:
            return []
        case Measure.RISK:
            risks = zip(job.job.risks, _covered(job, 1), strict=False)
            return [covered.negated().times(risk) for risk, covered in risks]
        case Measure.MOVES:
            return [_moved(job, planned).times() for planned in job.job.planned]
        case Measure.WAITING:
            return _waiting(job)
        case Measure.MIN_BACKUPS | Measure.BACKUPS:
            return counts_of(job)
        case Measure.PROTECTED | Measure.COVERED:
            needed = level if measure is Measure.COVERED else 1
            return [covered.times() for covered in _covered(job, needed)]


def _covered(job: JobVariables, needed: int) -> Iterator[Literal]:
    for count in counts_of(job):
        enough = job.terms.boolean(count.hint >= needed)
        job.terms.only_if(count.expression >= needed * enough.expression)
        yield enough


def _lateness(job: JobVariables) -> list[Term]:
    due = job.job.due
    if due is None or job.job.latest[due.harvest] <= due.time:
        return []
    harvest = job.times[due.harvest]
    beyond = Term(harvest.expression - due.time, harvest.hint - due.time)
    late = beyond
    if harvest.low < due.time:
        most = max(0, harvest.high - due.time)
        late = job.terms.at_least([(beyond, job.terms.true)], 0, most)
    return [Term(due.weight * late.expression, due.weight * late.hint)]


def _misses(job: JobVariables, deadlines: Sequence[tuple[int, int]]) -> Literal:
    targets = [(job.times[event], time) for event, time in deadlines]
    flagged = job.terms.boolean(any(term.hint > time for term, time in targets))
    for term, time in targets:
        job.terms.only_if(term.expression <= time, flagged.negated())
    return flagged


def _moved(job: JobVariables, planned: Planned) -> Literal:
    start = job.times[start_of(planned.task)]
    same_options = [job.takes_any(choice, (option,)) for choice, option in planned.options]
    if not start.low <= planned.start <= start.high:
        return job.terms.true
    if start.low == start.high and all(each.always for each in same_options):
        return job.terms.false
    stays = job.terms.boolean(
        start.hint == planned.start and all(each.hint for each in same_options)
    )
    job.terms.only_if(start.expression == planned.start, stays)
    for same in same_options:
        job.terms.any_of(stays.negated(), same)
    return stays.negated()


def _waiting(job: JobVariables) -> list[Term]:
    parts = []
    recipe = job.recipe
    lengths = zip(recipe.uses, recipe.least_lengths, recipe.greatest_lengths, strict=True)
    for use, least, greatest in lengths:
        most = min(job.job.latest[use.end] - job.job.earliest[use.start], greatest) - least
        present = job.present[job.recipe.choices[use.choice].task]
        if most > 0 and not (present.never or recipe.tasks[task_of(use.start)].on_demand):
            start, end = job.times[use.start], job.times[use.end]
            wait = Term(end.expression - start.expression - least, end.hint - start.hint - least)
            parts.append(job.terms.at_least([(wait, present)], 0, most))
    return parts


def makespan(variables: Variables) -> Term:
    return _last_end(variables.terms, [each for each in variables.jobs if not each.job.aside])


def _last_end(terms: Terms, jobs: Sequence[JobVariables]) -> Term:
    """No earlier than the end of any task of these jobs."""
    ends = [
        (job.times[end_of(task)], present)
        for job in jobs
        for task, present in enumerate(job.present)
        if not present.never
    ]
    low = max((end.low for end, present in ends if present.always), default=0)
    open_ends = [(end, present) for end, present in ends if end.high > low]
    return terms.at_least(open_ends, low, max((end.high for end, _ in open_ends), default=low))


def minizinc(tables: Tables) -> None:
    tables.declare(
        job="tasks targets harvest due weight aside",
        target="event time",
        planned="task start options",
    )
    for numbers in tables.jobs:
        job, due = numbers.job, numbers.job.due
        targets = {tables.row("target", numbers.event(event), time) for event, time in job.targets}
        lateness = (numbers.event(due.harvest), due.time, due.weight) if due else (0, 0, 0)
        tables.row("job", set(numbers.task.values()), targets, *lateness, job.aside)
        for planned in job.planned:
            options = {numbers.option.get(each, 0) for each in planned.options}
            tables.row("planned", numbers.task[planned.task], planned.start, options)
    goal = tables.goal
    tables.data |= {
        "weight": [each.sign * goal.weights.get(each, 0) for each in Measure],
        "maximised": [each.maximised for each in Measure],
        "limited": [each in goal.limits for each in Measure],
        "limit": [goal.limits.get(each, 0) for each in Measure],
        "ceiling": [] if goal.ceiling is None else [goal.ceiling],
        "covered_level": goal.level,
    }
