"""Tasks: their durations, windows and choices, and the lags within jobs and between them."""

from robustsched.shop.model import end_of, start_of, task_of
from robustsched.shop.rules.encoding.tables import JobNumbers, Tables
from robustsched.shop.rules.encoding.terms import Term
from robustsched.shop.rules.encoding.variables import JobVariables, Variables


def cpsat(variables: Variables) -> None:
    for job in variables.jobs:
        variables.watch()
        for task in range(len(job.recipe.tasks)):
            job.times += _interval(job, task)
        _modes(job)
        _lags(job)
        _exclusions(job)
    _precedences(variables)


def _interval(job: JobVariables, index: int) -> tuple[Term, Term]:
    """The task's start and end, with the rules `windows` and `duration`."""
    terms, task, present = job.terms, job.recipe.tasks[index], job.present[index]
    if present.never:
        job.lengths.append((0, 0))
        return terms.constant(0), terms.constant(0)
    if index in job.in_mode:
        cases = [(mode.length, literal) for mode, literal in job.in_mode[index]] or [(0, present)]
    elif task.choice is None:
        cases = [(task.durations[0], present)]
    else:
        cases = [(task.durations[each], pick) for each, pick in job.picks[task.choice].items()]
    shortest, longest = min(case[0] for case in cases), max(case[0] for case in cases)
    first, last = start_of(index), end_of(index)
    low, high = job.job.earliest, job.job.latest
    job.lengths.append((shortest, high[last] - low[first] if task.may_idle else longest))
    if shortest == longest and not (task.may_idle or task.end_windows):
        span = max(low[first], low[last] - shortest), min(high[first], high[last] - shortest)
        start = _time(job, first, *span)
        return start, start.plus(shortest)
    start, end = (_time(job, event, low[event], high[event]) for event in (first, last))
    if shortest < longest:
        terms.only_if(end.expression >= start.expression + shortest, present)
    for length, literal in cases if shortest < longest else [(shortest, present)]:
        finish = start.expression + length
        rule = end.expression >= finish if task.may_idle else end.expression == finish
        terms.only_if(rule, literal, present)
    return start, end


def _time(job: JobVariables, event: int, low: int, high: int) -> Term:
    task = job.recipe.tasks[task_of(event)]
    windows = task.end_windows if event % 2 else task.start_windows
    spans = [(low, high)] if low <= high else []
    if spans and windows:
        spans = [(max(start, low), min(end, high)) for start, end in windows.touching(low, high)]
    if not spans:
        job.terms.any_of(job.present[task_of(event)].negated())
    return job.terms.within(spans or [(low, low)], job.hint.times[event])


def _modes(job: JobVariables) -> None:
    for task, modes in job.in_mode.items():
        start, end = job.times[start_of(task)], job.times[end_of(task)]
        if len(modes) > 1:
            anywhere = [span for mode, _ in modes for span in mode.starts]
            job.terms.inside(start, anywhere, job.present[task])
        for mode, literal in modes:
            job.terms.inside(start, mode.starts, literal)
            if mode.until is not None:
                job.terms.only_if(end.expression <= mode.until, literal)


def _lags(job: JobVariables) -> None:
    for lag in job.recipe.lags:
        before, after = job.times[lag.before], job.times[lag.after]
        if before.high + lag.least > after.low:
            job.terms.only_if(
                before.expression + lag.least <= after.expression,
                job.present[task_of(lag.before)],
                job.present[task_of(lag.after)],
            )


def _exclusions(job: JobVariables) -> None:
    for rule in job.recipe.exclusions:
        literals = [job.picks[x][option] for x, option in rule if option in job.picks[x]]
        if len(literals) > 1:
            job.terms.model.add_at_most_one(literal.expression for literal in literals)


def _precedences(variables: Variables) -> None:
    """In MiniZinc these are among the `lags`."""
    for job, before, next_job, after, least in variables.shop.precedences:
        one, two = variables.jobs[job], variables.jobs[next_job]
        variables.terms.only_if(
            one.times[before].expression + least <= two.times[after].expression,
            one.present[task_of(before)],
            two.present[task_of(after)],
        )


def minizinc(tables: Tables) -> None:
    tables.declare(
        lag="before after least",
        choice="task options",
        exclusion="options",
        duration="task options length",
    )
    tables.data |= {
        name: [] for name in ("earliest", "latest", "windows", "may_idle", "condition", "called_by")
    }
    for numbers, regimes in zip(tables.jobs, tables.hours.regimes, strict=True):
        tables.watch()
        _choice_rows(tables, numbers)
        for task in numbers.task:
            _task_row(tables, numbers, task)
            if task not in regimes:
                _duration_rows(tables, numbers, task)
        for lag in numbers.recipe.lags:
            _lag_row(tables, numbers, lag.before, numbers, lag.after, lag.least)
    for job, before, next_job, after, least in tables.shop.precedences:
        _lag_row(tables, tables.jobs[job], before, tables.jobs[next_job], after, least)
    tables.data["n_tasks"] = sum(len(numbers.task) for numbers in tables.jobs)
    tables.data["n_options"] = sum(len(numbers.option) for numbers in tables.jobs)


def _choice_rows(tables: Tables, numbers: JobNumbers) -> None:
    for index, choice in enumerate(numbers.recipe.choices):
        if choice.task in numbers.task:
            options = numbers.options(index, numbers.job.options[index])
            tables.row("choice", numbers.task[choice.task], options)
    for rule in numbers.recipe.exclusions:
        options = {numbers.option[pair] for pair in rule if pair in numbers.option}
        if len(options) > 1:
            tables.row("exclusion", options)


def _task_row(tables: Tables, numbers: JobNumbers, index: int) -> None:
    job, task, data = numbers.job, numbers.recipe.tasks[index], tables.data
    backup, grown = task.condition or (None, True)
    condition = 0 if backup is None else numbers.backup.get(backup, 0)
    data["condition"].append(condition if grown else -condition)
    own = (each for each in numbers.recipe.preparations if each.task == index)
    data["called_by"].append(
        {x for each in own for x in numbers.options(each.choice, job.options[each.choice])}
    )
    data["may_idle"].append(task.may_idle)
    for event, windows in enumerate((task.start_windows, task.end_windows), start_of(index)):
        low, high = job.earliest[event], job.latest[event]
        data["earliest"].append(low)
        data["latest"].append(high)
        data["windows"].append(
            {tables.row("window", *each) for each in windows.touching(low, high)}
        )


def _duration_rows(tables: Tables, numbers: JobNumbers, index: int) -> None:
    task = numbers.recipe.tasks[index]
    if task.choice is None or len(set(task.durations)) == 1:
        tables.row("duration", numbers.task[index], set(), task.durations[0])
        return
    for option in numbers.job.options[task.choice]:
        options = numbers.options(task.choice, [option])
        tables.row("duration", numbers.task[index], options, task.durations[option])


def _lag_row(
    tables: Tables, one: JobNumbers, before: int, two: JobNumbers, after: int, least: int
) -> None:
    if task_of(before) in one.task and task_of(after) in two.task:
        tables.row("lag", one.event(before), two.event(after), least)
