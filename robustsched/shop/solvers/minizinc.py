"""The data of `models/shop.mzn`: a narrowed shop, numbered through from 1."""

from collections import defaultdict
from collections.abc import Mapping
from itertools import zip_longest
from typing import Any

from robustsched.core.errors import SolverError
from robustsched.core.shipped import shipped
from robustsched.shop.bottleneck import bottleneck_units
from robustsched.shop.model import (
    ABSENT,
    Demand,
    Job,
    Placement,
    Schedule,
    Shop,
    end_of,
    start_of,
    task_of,
)
from robustsched.shop.objectives import Goal, Measure, no_moves_yet
from robustsched.shop.presolve.capacities import Draw, amounts_of, cumulatives
from robustsched.shop.presolve.clock import Watch, unwatched
from robustsched.shop.presolve.disjunctions import Disjunctions, Slot, reserving
from robustsched.shop.presolve.modes import Hours, Regime, fixed_cut

MODEL = shipped("models") / "shop.mzn"

# The model's arrays. Those that share a prefix are the columns of one table.
_TABLES = {
    "": "earliest latest windows may_idle condition task_modes key_options key_pairs",
    "window_": "from to",
    "lag_": "before after least",
    "choice_": "task options",
    "exclusion_": "option others",
    "duration_": "task options length",
    "mode_": "starts length until needs",
    "need_": "options",
    "demand_": "task first last pausable cuts amounts length beyond",
    "cut_": "mode length",
    "amount_": "option size",
    "draw_": "demand modes windows",
    "segment_": "draw window",
    "filler_": "from to amount",
    "resource_": "capacity segments fillers",
    "unit_": "seats",
    "hint_": "time taken grown",
    "use_": "earliest_start latest_start earliest_end latest_end least_length task "
    "start_event end_event reserved_until",
    "seat_": "use options gap",
    "downtime_": "seat from to",
    "pair_": "first second gap reverse_gap meetings",
    "meeting_": "first second",
    "chain_": "links",
    "link_": "seat",
    "succession_": "from to gap changeover",
    "consecutive_": "first second",
    "pool_": "size members",
    "member_": "use gap",
    "culture_": "task backups risk",
    "backup_": "required previous losses duplicates",
    "duplicate_": "task original",
    "job_": "tasks targets harvest due weight",
    "target_": "event time",
    "planned_": "task start options",
}


class _Numbers:
    """A job's present or optional tasks, options and backups, by their number in the model."""

    def __init__(self) -> None:
        self.task: dict[int, int] = {}
        self.option: dict[tuple[int, int], int] = {}
        self.backup: dict[int, int] = {}
        self.demand: dict[int, int] = {}
        # By task and regime.
        self.modes: dict[tuple[int, int], list[int]] = {}

    def event(self, event: int) -> int:
        return 2 * self.task[task_of(event)] - 1 + event % 2

    def options(self, choice: int, options: Any) -> set[int]:
        return {self.option[choice, each] for each in options if (choice, each) in self.option}


class ShopData:
    def __init__(
        self,
        shop: Shop,
        goal: Goal,
        hint: Schedule | None = None,
        watch: Watch = unwatched,
        *,
        guided_search: bool,
    ) -> None:
        self.shop, self._watch = shop, watch
        self.disjunctions = Disjunctions(shop, Measure.CHANGEOVER_TIME in goal.measures, watch)
        self._hours = Hours(shop)
        self._regimes: list[dict[int, list[Regime]]] = []
        self._columns: dict[str, list[Any]] = {
            prefix + name: [] for prefix, names in _TABLES.items() for name in names.split()
        }
        self._n_options = 0
        self._numbers = [self._add_job(job) for job in shop.jobs]
        for job, before, next_job, after, least in shop.precedences:
            one, two = self._numbers[job], self._numbers[next_job]
            if task_of(before) in one.task and task_of(after) in two.task:
                self._row("lag_", one.event(before), two.event(after), least)
        self._seat: dict[tuple[Slot, int], int] = {}
        self._use = {slot: number for number, slot in enumerate(self.disjunctions.slots, start=1)}
        self._add_uses()
        self._add_pairs(guided_search)
        self._add_pools()
        self._add_resources()
        if hint is not None:
            self._add_hint(hint)
        count = self._count
        self.data: dict[str, Any] = {
            **self._add_sequences(),
            **self._columns,
            "n_tasks": count("condition"),
            "n_options": self._n_options,
            "n_modes": count("mode_length"),
            "n_demands": count("demand_task"),
            "n_draws": count("draw_demand"),
            "n_segments": count("segment_draw"),
            "n_uses": count("use_task"),
            "n_seats": count("seat_use"),
            "n_pairs": count("pair_gap"),
            "n_links": count("link_seat"),
            "n_successions": count("succession_gap"),
            "n_cultures": count("culture_task"),
            "n_backups": count("backup_losses"),
            "n_duplicates": count("duplicate_task"),
            "n_jobs": len(shop.jobs),
            "losses": shop.losses,
            "switch_moves": shop.switch_moves,
            "moves_elsewhere": list(no_moves_yet(shop)),
            "weight": [each.sign * goal.weights.get(each, 0) for each in Measure],
            "maximised": [each.maximised for each in Measure],
            "limited": [each in goal.limits for each in Measure],
            "limit": [goal.limits.get(each, 0) for each in Measure],
            "ceiling": [] if goal.ceiling is None else [goal.ceiling],
            "changeover_time_elsewhere": self.disjunctions.changeover_time_elsewhere(),
            "covered_level": goal.level,
            "guided_search": guided_search,
        }

    def read(self, output: Mapping[str, Any]) -> Schedule:
        return tuple(
            _placement(job, numbers, output)
            for job, numbers in zip(self.shop.jobs, self._numbers, strict=True)
        )

    def _count(self, column: str) -> int:
        return len(self._columns[column])

    def _row(self, table: str, *values: Any) -> int:
        """Appends a row, and returns its number."""
        names = _TABLES[table].split()
        for name, value in zip(names, values, strict=True):
            self._columns[table + name].append(value)
        return self._count(table + names[0])

    def _add_job(self, job: Job) -> _Numbers:
        self._watch()
        self._regimes.append(self._hours.regimes(job))
        recipe, numbers = job.recipe, _Numbers()
        for index in range(len(recipe.tasks)):
            if job.presence(index) is not False:
                numbers.task[index] = self._count("condition") + len(numbers.task) + 1
        self._add_backups(job, numbers)
        self._add_choices(job, numbers)
        for index in numbers.task:
            self._add_task(job, numbers, index)
        self._add_demands(job, numbers)
        for lag in recipe.lags:
            if task_of(lag.before) in numbers.task and task_of(lag.after) in numbers.task:
                self._row("lag_", numbers.event(lag.before), numbers.event(lag.after), lag.least)
        due = (
            (numbers.event(job.due.harvest), job.due.time, job.due.weight) if job.due else (0, 0, 0)
        )
        targets = {self._row("target_", numbers.event(event), time) for event, time in job.targets}
        self._row("job_", set(numbers.task.values()), targets, *due)
        for planned in job.planned:
            options = {numbers.option.get(each, 0) for each in planned.options}
            self._row("planned_", numbers.task[planned.task], planned.start, options)
        return numbers

    def _add_backups(self, job: Job, numbers: _Numbers) -> None:
        of_culture: dict[int, set[int]] = defaultdict(set)
        for index, (backup, grown) in enumerate(zip(job.recipe.backups, job.grown, strict=True)):
            if grown is not False:
                duplicates = {
                    self._row("duplicate_", numbers.task[duplicate], numbers.task[task])
                    for task, duplicate in backup.duplicates
                }
                previous = 0 if backup.previous is None else numbers.backup[backup.previous]
                number = self._row("backup_", bool(grown), previous, backup.losses, duplicates)
                numbers.backup[index] = number
                of_culture[backup.culture].add(number)
        for culture, risk in zip_longest(job.recipe.cultures, job.risks, fillvalue=0):
            self._row("culture_", numbers.task[culture], of_culture[culture], risk)

    def _add_choices(self, job: Job, numbers: _Numbers) -> None:
        for index, choice in enumerate(job.recipe.choices):
            if choice.task in numbers.task:
                for option in job.options[index]:
                    self._n_options += 1
                    numbers.option[index, option] = self._n_options
                options = numbers.options(index, job.options[index])
                self._row("choice_", numbers.task[choice.task], options)
        for rule in job.recipe.exclusions:
            if (rule.choice, rule.option) in numbers.option:
                others = numbers.options(rule.other, rule.other_options)
                self._row("exclusion_", numbers.option[rule.choice, rule.option], others)

    def _add_task(self, job: Job, numbers: _Numbers, index: int) -> None:
        task, columns = job.recipe.tasks[index], self._columns
        condition = 0 if task.backup is None else numbers.backup.get(task.backup, 0)
        columns["condition"].append(condition if task.if_grown else -condition)
        columns["may_idle"].append(task.may_idle)
        for event, windows in enumerate((task.start_windows, task.end_windows), start=2 * index):
            low, high = job.earliest[event], job.latest[event]
            columns["earliest"].append(low)
            columns["latest"].append(high)
            spans = windows.touching(low, high)
            columns["windows"].append({self._row("window_", *span) for span in spans})
        regimes = self._regimes[-1].get(index)
        columns["task_modes"].append(self._add_modes(job, numbers, index, regimes or []))
        if regimes is not None:
            if not columns["task_modes"][-1]:
                # No start is left, so its one mode has none.
                columns["task_modes"][-1] = {self._row("mode_", set(), 0, 0, set())}
            return
        if task.choice is None or len(set(task.durations)) == 1:
            self._row("duration_", numbers.task[index], set(), task.durations[0])
            return
        for option in job.options[task.choice]:
            options = numbers.options(task.choice, [option])
            self._row("duration_", numbers.task[index], options, task.durations[option])

    def _add_modes(self, job: Job, numbers: _Numbers, task: int, regimes: list[Regime]) -> set[int]:
        rows: set[int] = set()
        for position, regime in enumerate(regimes):
            needs = {self._row("need_", numbers.options(*each)) for each in regime.options.items()}
            own = numbers.modes[task, position] = []
            for mode in regime.modes:
                starts = {self._row("window_", *span) for span in mode.starts}
                until = job.latest[end_of(task)] if mode.until is None else mode.until
                own.append(self._row("mode_", starts, mode.length, until, needs))
            rows.update(own)
        return rows

    def _add_demands(self, job: Job, numbers: _Numbers) -> None:
        demands = {
            n: each for n, each in enumerate(job.recipe.demands) if each.task in numbers.task
        }
        numbers.demand = {n: row for row, n in enumerate(demands, self._count("demand_task") + 1)}
        for number, demand in demands.items():
            cuts = []
            if demand.partial and demand.task in self._regimes[-1]:
                for position, regime in enumerate(self._regimes[-1][demand.task]):
                    modes = zip(numbers.modes[demand.task, position], regime.modes, strict=True)
                    cuts += [(row, mode.cuts[number]) for row, mode in modes]
            elif demand.partial:
                cuts = [(0, fixed_cut(job, demand))]
            length = None if demand.task in self._regimes[-1] else _fixed_length(job, demand)
            amounts = [
                (0 if demand.choice is None else numbers.option[demand.choice, option], amount)
                for option, amount in amounts_of(job, demand).items()
            ]
            self._row(
                "demand_",
                numbers.task[demand.task],
                demand.first is not None,
                demand.first is None and demand.last is not None,
                job.recipe.tasks[demand.task].pausable,
                {self._row("cut_", *each) for each in cuts},
                {self._row("amount_", *each) for each in amounts},
                -1 if length is None else length,
                0 if demand.beyond is None else numbers.demand[demand.beyond],
            )

    def _add_resources(self) -> None:
        segments: dict[Draw, set[int]] = {}
        for each in cumulatives(self.shop, self._hours, self._regimes, self._watch):
            segments |= {d: self._add_draw(d) for d in each.draws if d not in segments}
            members = {segment for draw in each.draws for segment in segments[draw]}
            fillers = {self._row("filler_", *filler) for filler in each.fillers}
            self._row("resource_", each.capacity, members, fillers)

    def _add_draw(self, draw: Draw) -> set[int]:
        """Returns its segments."""
        numbers = self._numbers[draw.job]
        task = self.shop.jobs[draw.job].recipe.demands[draw.demand].task
        modes = set() if draw.regime is None else set(numbers.modes[task, draw.regime])
        windows = [self._row("window_", *span) for span in draw.windows]
        starting = set(windows[: len(windows) - draw.segments + 1])
        row = self._row("draw_", numbers.demand[draw.demand], modes, starting)
        return {self._row("segment_", row, later) for later in range(draw.segments)}

    def _add_hint(self, hint: Schedule) -> None:
        times, taken, grown = (self._columns[f"hint_{name}"] for name in _TABLES["hint_"].split())
        for job, numbers, placement in zip(self.shop.jobs, self._numbers, hint, strict=True):
            for event in (each for task in numbers.task for each in (start_of(task), end_of(task))):
                times.append(
                    min(max(placement.times[event], job.earliest[event]), job.latest[event])
                )
            taken += [placement.options[choice] == option for choice, option in numbers.option]
            grown += [placement.has(job.recipe.backups[each].task) for each in numbers.backup]

    def _add_uses(self) -> None:
        for slot in self.disjunctions.slots:
            ranges = slot.earliest_start, slot.latest_start, slot.earliest_end, slot.latest_end
            if slot.job is None or slot.use is None:
                self._row("use_", *ranges, slot.least_length, 0, 0, 0, set())
                continue
            job, numbers, use = self.shop.jobs[slot.job], self._numbers[slot.job], slot.use
            task = numbers.task[job.recipe.choices[use.choice].task]
            events = numbers.event(use.start), numbers.event(use.end)
            reserved = {numbers.event(event) for event in reserving(job, use)}
            self._row("use_", *ranges, slot.least_length, task, *events, reserved)
        for unit, slots in self.disjunctions.on_unit.items():
            downtime = self.shop.units[unit].downtime
            for slot in slots:
                gap = self.disjunctions.least_gap(unit, slot)
                seat = self._row("seat_", self._use[slot], self._seat_options(slot, unit), gap)
                self._seat[slot, unit] = seat
                if slot.job is not None:
                    for span in downtime.touching(slot.earliest_start, slot.latest_end):
                        self._row("downtime_", seat, *span)
            self._row("unit_", {self._seat[slot, unit] for slot in slots})

    def _seat_options(self, slot: Slot, unit: int) -> set[int]:
        if slot.job is None or slot.use is None:
            return set()
        return self._numbers[slot.job].options(slot.use.choice, slot.options_on[unit])

    def _add_pairs(self, guided_search: bool) -> None:
        """Those that `no_overlap` does not settle, and all that a guided search branches on."""
        key_units = bottleneck_units(self.shop)
        settled = set() if guided_search else self.disjunctions.plain_units()
        for pair in self.disjunctions.pairs(beyond_least_gap=False, leaving_out=settled):
            self._watch()
            first, second = pair.first, pair.second
            meetings = {
                self._row("meeting_", self._seat[first, unit], self._seat[second, unit])
                for unit in pair.units
            }
            uses = self._use[first], self._use[second]
            number = self._row("pair_", *uses, pair.gap, pair.reverse_gap, meetings)
            if key_units.intersection(pair.units):
                self._columns["key_pairs"].append(number)
        self._columns["key_options"] += dict.fromkeys(
            option
            for slot in sorted(self.disjunctions.slots, key=lambda slot: slot.latest_end)
            for unit in sorted(key_units.intersection(slot.options_on))
            for option in sorted(self._seat_options(slot, unit))
        )

    def _add_sequences(self) -> dict[str, list[set[int]]]:
        into: list[set[int]] = []
        out_of: list[set[int]] = []
        for chain in self.disjunctions.chains():
            unit = self.shop.units[chain.unit]
            link = {slot: self._row("link_", self._seat[slot, chain.unit]) for slot in chain.slots}
            self._row("chain_", set(link.values()))
            into += [set() for _ in link]
            out_of += [set() for _ in link]
            for first, second, gap in self.disjunctions.successions(chain):
                time = unit.gap(first.family, second.family) if chain.counted else 0
                number = self._row("succession_", link[first], link[second], gap, time)
                out_of[link[first] - 1].add(number)
                into[link[second] - 1].add(number)
            for first, second in self.disjunctions.consecutive if chain.binding else ():
                if first in link and second in link:
                    self._row("consecutive_", link[first], link[second])
        return {"successions_in": into, "successions_out": out_of}

    def _add_pools(self) -> None:
        for size, members in self.disjunctions.pools():
            rows = {self._row("member_", self._use[slot], gap) for slot, gap in members}
            self._row("pool_", size, rows)


def _fixed_length(job: Job, demand: Demand) -> int | None:
    """Of a demand whose task needs no modes."""
    task = job.recipe.tasks[demand.task]
    if demand.beyond is not None or task.may_idle or len(set(task.durations)) > 1:
        return None
    part = demand.last if demand.first is None else demand.first
    return task.durations[0] if part is None else min(part, task.durations[0])


def _placement(job: Job, numbers: _Numbers, output: Mapping[str, Any]) -> Placement:
    def present(index: int) -> bool:
        task = job.recipe.tasks[index]
        if task.backup is None:
            return True
        grown = task.backup in numbers.backup and output["grown"][numbers.backup[task.backup] - 1]
        return bool(grown) == task.if_grown

    times = tuple(
        output["time"][numbers.event(event) - 1] if present(task_of(event)) else ABSENT
        for event in range(len(job.earliest))
    )
    options = [ABSENT] * len(job.options)
    for (choice, option), number in numbers.option.items():
        if output["taken"][number - 1]:
            options[choice] = option
    choices = zip(job.recipe.choices, options, strict=True)
    if any(present(choice.task) and option == ABSENT for choice, option in choices):
        raise SolverError("The solver reported a solution that leaves a task without a unit.")
    return Placement(times, tuple(options))
