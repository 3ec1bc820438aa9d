"""One job in CP-SAT: its variables and the rules that involve no other job."""

from collections.abc import Iterator, Sequence

from robustsched.shop.model import ABSENT, Job, Placement, Planned, end_of, start_of, task_of
from robustsched.shop.objectives import Measure
from robustsched.shop.solvers.cpsat.terms import Literal, Term, Terms
from robustsched.solving.backend import Values


class JobVariables:
    def __init__(self, terms: Terms, job: Job, hint: Placement | None, most_backups: int) -> None:
        self.terms = terms
        self.job = job
        self.recipe = recipe = job.recipe
        self._hint = hint or Placement(job.earliest, (ABSENT,) * len(recipe.choices))
        self.grown = [
            terms.boolean(self._hint.has(backup.task)) if known is None else Literal(known, known)
            for backup, known in zip(recipe.backups, job.grown, strict=True)
        ]
        self.present = [self._presence(task) for task in range(len(recipe.tasks))]
        self.picks = [self._alternatives(choice) for choice in range(len(recipe.choices))]
        self.times = [time for task in range(len(recipe.tasks)) for time in self._interval(task)]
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

    def _alternatives(self, choice: int) -> dict[int, Literal]:
        present = self.present[self.recipe.choices[choice].task]
        options = self.job.options[choice]
        if present.never:
            return {}
        if len(options) == 1:
            return {options[0]: present}
        picks = {each: self.terms.boolean(self._hint.options[choice] == each) for each in options}
        literals = [present.negated(), *picks.values()]
        self.terms.model.add_exactly_one(each.expression for each in literals if not each.never)
        return picks

    def takes_any(self, choice: int, options: Sequence[int]) -> Literal:
        picks = self.picks[choice]
        chosen = [picks[option] for option in options if option in picks]
        if len(chosen) == 1:
            return chosen[0]
        if not chosen:
            return self.terms.true.negated()
        if len(chosen) == len(picks):
            return self.present[self.recipe.choices[choice].task]
        literal = self.terms.boolean(any(pick.hint for pick in chosen))
        self.terms.model.add_exactly_one(each.expression for each in [literal.negated(), *chosen])
        return literal

    def _interval(self, index: int) -> tuple[Term, Term]:
        """The task's start and end, with the rules `windows` and `duration`."""
        task, present = self.recipe.tasks[index], self.present[index]
        if present.never:
            return self.terms.constant(0), self.terms.constant(0)
        start = self._time(start_of(index))
        picks = {0: present} if task.choice is None else self.picks[task.choice]
        durations = {task.durations[option] for option in picks}
        if len(durations) == 1 and not task.may_idle and not task.end_windows:
            (duration,) = durations
            end = Term(start.expression + duration, start.hint + duration)
            low, high = self.job.earliest[end_of(index)], self.job.latest[end_of(index)]
            if min(task.durations) != max(task.durations):
                # The bounds were propagated over durations that are no longer on offer.
                self.terms.only_if(end.expression >= low, present)
                self.terms.only_if(end.expression <= high, present)
            return start, end
        end = self._time(end_of(index))
        for option, pick in (
            {next(iter(picks)): present} if len(durations) == 1 else picks
        ).items():
            finish = start.expression + task.durations[option]
            rule = end.expression >= finish if task.may_idle else end.expression == finish
            self.terms.only_if(rule, pick, present)
        return start, end

    def _time(self, event: int) -> Term:
        low, high = self.job.earliest[event], self.job.latest[event]
        task = self.recipe.tasks[task_of(event)]
        windows = task.start_windows if event == start_of(task_of(event)) else task.end_windows
        spans = windows.touching(low, high) if windows else [(low, high)]
        clipped = [(max(start, low), min(end, high)) for start, end in spans]
        return self.terms.within(clipped, self._hint.times[event])

    def _lags(self) -> None:
        for lag in self.recipe.lags:
            self.terms.only_if(
                self.times[lag.before].expression + lag.least <= self.times[lag.after].expression,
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
        for count in self._backup_counts():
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
        """The job's parts of the measure."""
        job = self.job
        match measure:
            case Measure.LATENESS:
                return self._lateness()
            case Measure.MAKESPAN:
                return [self._last_end()]
            case Measure.FINISH:
                return [self.times[job.due.harvest] if job.due else self._last_end()]
            case Measure.FLAGGED:
                return [self._misses(job.targets).times()] if job.targets else []
            case Measure.LATE_ORDERS:
                due = job.due
                return [self._misses([(due.harvest, due.time)]).times(due.weight)] if due else []
            case Measure.CHANGEOVER_TIME:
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
        most = self.job.latest[due.harvest] - due.time
        late = self.terms.at_least([(beyond, self.terms.true)], 0, most)
        return [Term(due.weight * late.expression, due.weight * late.hint)]

    def _last_end(self) -> Term:
        ends = [(self.times[end_of(task)], present) for task, present in enumerate(self.present)]
        return self.terms.at_least(ends, 0, max(self.job.latest))

    def _misses(self, deadlines: Sequence[tuple[int, int]]) -> Literal:
        targets = [(self.times[event], time) for event, time in deadlines]
        flagged = self.terms.boolean(any(term.hint > time for term, time in targets))
        for term, time in targets:
            self.terms.only_if(term.expression <= time, flagged.negated())
        return flagged

    def _moved(self, planned: Planned) -> Literal:
        start = self.times[start_of(planned.task)]
        same_options = [self.takes_any(choice, [option]) for choice, option in planned.options]
        stays = self.terms.boolean(
            start.hint == planned.start and all(each.hint for each in same_options)
        )
        self.terms.only_if(start.expression == planned.start, stays)
        for same in same_options:
            self.terms.any_of(stays.negated(), same)
        return stays.negated()

    def _waiting(self) -> list[Term]:
        parts = []
        for use, least in zip(self.recipe.uses, self.recipe.least_lengths, strict=True):
            most = self.job.latest[use.end] - self.job.earliest[use.start] - least
            most = min(most, -self.recipe.distances_from(use.end)[use.start] - least)
            present = self.present[self.recipe.choices[use.choice].task]
            if most > 0 and not present.never:
                start, end = self.times[use.start], self.times[use.end]
                wait = Term(
                    end.expression - start.expression - least, end.hint - start.hint - least
                )
                parts.append(self.terms.at_least([(wait, present)], 0, most))
        return parts
