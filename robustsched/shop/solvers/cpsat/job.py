"""One job in CP-SAT: its variables and the rules that involve no other job."""

from collections.abc import Iterator, Mapping, Sequence

from robustsched.shop.model import ABSENT, Job, Placement, Planned, end_of, start_of, task_of
from robustsched.shop.objectives import Measure
from robustsched.shop.presolve.modes import Mode, Regime
from robustsched.shop.solvers.cpsat.terms import Literal, Term, Terms
from robustsched.solving.backend import Values


class JobVariables:
    def __init__(
        self,
        terms: Terms,
        job: Job,
        regimes: Mapping[int, list[Regime]],
        hint: Placement | None,
        most_backups: int,
    ) -> None:
        self.terms = terms
        self.job = job
        self.recipe = recipe = job.recipe
        self._hint = hint or Placement(job.earliest, (ABSENT,) * len(recipe.choices))
        self.grown = [
            terms.boolean(self._hint.has(backup.task)) if known is None else Literal(known, known)
            for backup, known in zip(recipe.backups, job.grown, strict=True)
        ]
        self.present = [self._presence(task) for task in range(len(recipe.tasks))]
        self.picks = [self._alternative(choice) for choice in range(len(recipe.choices))]
        self._takes_any: dict[tuple[int, tuple[int, ...]], Literal] = {}
        self.in_mode: dict[int, list[tuple[Mode, Literal]]] = {}
        self.in_regime: dict[int, list[Literal]] = {}
        for task, own in regimes.items():
            self._choose_mode(task, own)
        # For each task, the least and greatest time from its start to its end.
        self.lengths: list[tuple[int, int]] = []
        self.times = [time for task in range(len(recipe.tasks)) for time in self._interval(task)]
        self._modes()
        self._lags()
        self._exclusions()
        self._backup_limit(most_backups)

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

    def _presence(self, index: int) -> Literal:
        task = self.recipe.tasks[index]
        if task.backup is None:
            return self.terms.true
        return self.grown[task.backup] if task.if_grown else self.grown[task.backup].negated()

    def _alternative(self, choice: int) -> dict[int, Literal]:
        present = self.present[self.recipe.choices[choice].task]
        options = self.job.options[choice]
        if present.never:
            return {}
        if len(options) == 1:
            return {options[0]: present}
        hints = [self._hint.options[choice] == option for option in options]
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

    def _choose_mode(self, task: int, regimes: list[Regime]) -> None:
        start, taken = self._hint.times[start_of(task)], self._hint.options
        hints = [
            all(taken[choice] in options for choice, options in regime.options.items())
            and any(low <= start <= high for low, high in mode.starts)
            for regime in regimes
            for mode in regime.modes
        ]
        literals = iter(self.terms.one_of(self.present[task], hints))
        self.in_mode[task], self.in_regime[task] = [], []
        for regime in regimes:
            modes = [(mode, next(literals)) for mode in regime.modes]
            whole = len(modes) == len(hints)
            active = self.present[task] if whole else self.terms.either([on for _, on in modes])
            for choice, options in regime.options.items():
                self.terms.any_of(active.negated(), self.takes_any(choice, options))
            self.in_mode[task] += modes
            self.in_regime[task].append(active)

    def _modes(self) -> None:
        for task, modes in self.in_mode.items():
            start, end = self.times[start_of(task)], self.times[end_of(task)]
            if len(modes) > 1:
                anywhere = [span for mode, _ in modes for span in mode.starts]
                self.terms.inside(start, anywhere, self.present[task])
            for mode, literal in modes:
                self.terms.inside(start, mode.starts, literal)
                if mode.until is not None:
                    self.terms.only_if(end.expression <= mode.until, literal)

    def _interval(self, index: int) -> tuple[Term, Term]:
        """The task's start and end, with the rules `windows` and `duration`."""
        terms, task, present = self.terms, self.recipe.tasks[index], self.present[index]
        if present.never:
            self.lengths.append((0, 0))
            return terms.constant(0), terms.constant(0)
        if index in self.in_mode:
            cases = [(mode.length, literal) for mode, literal in self.in_mode[index]] or [
                (0, present)
            ]
        elif task.choice is None:
            cases = [(task.durations[0], present)]
        else:
            cases = [(task.durations[each], pick) for each, pick in self.picks[task.choice].items()]
        shortest, longest = min(case[0] for case in cases), max(case[0] for case in cases)
        first, last = start_of(index), end_of(index)
        low, high = self.job.earliest, self.job.latest
        self.lengths.append((shortest, high[last] - low[first] if task.may_idle else longest))
        if shortest == longest and not (task.may_idle or task.end_windows):
            span = max(low[first], low[last] - shortest), min(high[first], high[last] - shortest)
            start = self._time(first, *span)
            return start, start.plus(shortest)
        start, end = (self._time(event, low[event], high[event]) for event in (first, last))
        if shortest < longest:
            terms.only_if(end.expression >= start.expression + shortest, present)
        for length, literal in cases if shortest < longest else [(shortest, present)]:
            finish = start.expression + length
            rule = end.expression >= finish if task.may_idle else end.expression == finish
            terms.only_if(rule, literal, present)
        return start, end

    def _time(self, event: int, low: int, high: int) -> Term:
        task = self.recipe.tasks[task_of(event)]
        windows = task.end_windows if event % 2 else task.start_windows
        spans = [(low, high)] if low <= high else []
        if spans and windows:
            spans = [
                (max(start, low), min(end, high)) for start, end in windows.touching(low, high)
            ]
        if not spans:
            self.terms.any_of(self.present[task_of(event)].negated())
        return self.terms.within(spans or [(low, low)], self._hint.times[event])

    def _lags(self) -> None:
        for lag in self.recipe.lags:
            before, after = self.times[lag.before], self.times[lag.after]
            if before.high + lag.least > after.low:
                self.terms.only_if(
                    before.expression + lag.least <= after.expression,
                    self.present[task_of(lag.before)],
                    self.present[task_of(lag.after)],
                )

    def _exclusions(self) -> None:
        for rule in self.recipe.exclusions:
            if rule.option in self.picks[rule.choice]:
                others = self.picks[rule.other]
                literals = [others[option] for option in others if option in rule.other_options]
                literals.append(self.picks[rule.choice][rule.option])
                self.terms.model.add_at_most_one(literal.expression for literal in literals)

    def _backup_limit(self, most: int) -> None:
        for backup, grown in zip(self.recipe.backups, self.grown, strict=True):
            if backup.previous is not None:
                self.terms.any_of(grown.negated(), self.grown[backup.previous])
        for count in self._backup_counts() if self.grown else ():
            self.terms.only_if(count.expression <= most)

    def _backup_counts(self) -> list[Term]:
        pairs = list(zip(self.recipe.backups, self.grown, strict=True))
        return [
            self.terms.total([grown.times() for each, grown in pairs if each.culture == culture])
            for culture in self.recipe.cultures
        ]

    def switch_costs(self) -> Iterator[list[tuple[int, Term]]]:
        """For each culture that may need moves: per backup, its `losses` and its moves."""
        for culture in self.recipe.cultures:
            costs = [
                (backup.losses, self._switch_moves(backup.duplicates, culture, grown))
                for backup, grown in zip(self.recipe.backups, self.grown, strict=True)
                if backup.culture == culture and backup.duplicates and not grown.never
            ]
            if costs:
                yield costs

    def _switch_moves(
        self, duplicates: Sequence[tuple[int, int]], culture: int, grown: Literal
    ) -> Term:
        found = self.times[end_of(culture)]
        moves = []
        for task, duplicate in duplicates:
            old, new = self.times[start_of(task)], self.times[start_of(duplicate)]
            moved = self.terms.boolean(grown.hint and old.hint != new.hint)
            self.terms.any_of(moved.negated(), grown)
            self.terms.only_if(new.expression <= old.expression, grown, moved.negated())
            # What has begun when the loss is found stays.
            self.terms.only_if(old.expression >= found.expression, moved)
            moves.append(moved.times())
        return self.terms.total(moves)

    def measure(self, measure: Measure, level: int) -> list[Term]:
        """The job's parts of the measure, unless it is one of the whole shop."""
        job = self.job
        match measure:
            case Measure.LATENESS:
                return self._lateness()
            case Measure.FINISH:
                return [self.times[job.due.harvest] if job.due else last_end(self.terms, [self])]
            case Measure.FLAGGED:
                return [self._misses(job.targets).times()] if job.targets else []
            case Measure.LATE_ORDERS:
                due = job.due
                return [self._misses([(due.harvest, due.time)]).times(due.weight)] if due else []
            case Measure.MAKESPAN | Measure.CHANGEOVER_TIME:
                return []
            case Measure.RISK:
                risks = zip(job.risks, self._covered(1), strict=False)
                return [covered.negated().times(risk) for risk, covered in risks]
            case Measure.MOVES:
                return [self._moved(planned).times() for planned in job.planned]
            case Measure.WAITING:
                return self._waiting()
            case Measure.MIN_BACKUPS | Measure.BACKUPS:
                return self._backup_counts()
            case Measure.PROTECTED | Measure.COVERED:
                needed = level if measure is Measure.COVERED else 1
                return [covered.times() for covered in self._covered(needed)]

    def _covered(self, needed: int) -> Iterator[Literal]:
        for count in self._backup_counts():
            enough = self.terms.boolean(count.hint >= needed)
            self.terms.only_if(count.expression >= needed * enough.expression)
            yield enough

    def _lateness(self) -> list[Term]:
        due = self.job.due
        if due is None or self.job.latest[due.harvest] <= due.time:
            return []
        harvest = self.times[due.harvest]
        beyond = Term(harvest.expression - due.time, harvest.hint - due.time)
        late = beyond
        if harvest.low < due.time:
            most = max(0, harvest.high - due.time)
            late = self.terms.at_least([(beyond, self.terms.true)], 0, most)
        return [Term(due.weight * late.expression, due.weight * late.hint)]

    def _misses(self, deadlines: Sequence[tuple[int, int]]) -> Literal:
        targets = [(self.times[event], time) for event, time in deadlines]
        flagged = self.terms.boolean(any(term.hint > time for term, time in targets))
        for term, time in targets:
            self.terms.only_if(term.expression <= time, flagged.negated())
        return flagged

    def _moved(self, planned: Planned) -> Literal:
        start = self.times[start_of(planned.task)]
        same_options = [self.takes_any(choice, (option,)) for choice, option in planned.options]
        if not start.low <= planned.start <= start.high:
            return self.terms.true
        if start.low == start.high and all(each.always for each in same_options):
            return self.terms.false
        stays = self.terms.boolean(
            start.hint == planned.start and all(each.hint for each in same_options)
        )
        self.terms.only_if(start.expression == planned.start, stays)
        for same in same_options:
            self.terms.any_of(stays.negated(), same)
        return stays.negated()

    def _waiting(self) -> list[Term]:
        parts = []
        recipe = self.recipe
        lengths = zip(recipe.uses, recipe.least_lengths, recipe.greatest_lengths, strict=True)
        for use, least, greatest in lengths:
            most = min(self.job.latest[use.end] - self.job.earliest[use.start], greatest) - least
            present = self.present[self.recipe.choices[use.choice].task]
            if most > 0 and not present.never:
                start, end = self.times[use.start], self.times[use.end]
                wait = Term(
                    end.expression - start.expression - least, end.hint - start.hint - least
                )
                parts.append(self.terms.at_least([(wait, present)], 0, most))
        return parts


def last_end(terms: Terms, jobs: Sequence[JobVariables]) -> Term:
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
