"""What a repair or a replan means for the operators, to be read at a shift handover."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from datetime import timedelta

from robustsched.files.wording import counted, listed, plain
from robustsched.plant.causes import want_of
from robustsched.plant.clock import format_duration, format_time
from robustsched.plant.contents import Kind, flow_of, held_for_cleanup
from robustsched.plant.outcomes import objective_values, order_outcomes
from robustsched.plant.plan import Change, Departure, PlantPlan, Row
from robustsched.plant.problem import Plant
from robustsched.plant.views import resources
from robustsched.plant.views.discards import decontaminations, discards, in_units, washed_by
from robustsched.plant.views.materials import Stocks
from robustsched.plant.views.upkeep import UpkeepView

_DAY = timedelta(days=1)
# A time, and what to do then.
_Step = tuple[int, str]


class Handover:
    """Each method gives the sentences of one part. None speaks of work that is over."""

    def __init__(self, plan: PlantPlan) -> None:
        assert plan.changes is not None
        self.plan, self.plant, self.changes = plan, plan.problem, plan.changes
        self.since = plan.changed_from or 0
        self.until = self.since + -(-_DAY // self.plant.step)
        self.rows: dict[str, dict[str, Row]] = defaultdict(dict)
        for row in plan.tasks:
            if not row.backup:
                self.rows[row.order][row.task] = row
        self._upkeep, self.stocks = UpkeepView(plan), Stocks(plan)
        self._restarted = set(plan.changes.restarted)
        self.outcomes = {each.order.name: each for each in order_outcomes(plan)}

    def _time(self, time: int) -> str:
        return format_time(self.plant, time)

    def _kind(self, task: Change | Row) -> Kind:
        return flow_of(self.plant.recipe(task.order)).kind[task.task]

    def scrapped(self) -> Iterator[str]:
        for each in self.plan.scrapped:
            empty = f" Empty {listed(each.units)}." * bool(each.units)
            rescue = (
                f"--waive {each.saved_by} would save it"
                if each.saved_by
                else "No waiver was found for it"
            )
            yield f"{each.order} cannot be finished: {each.reason}.{empty} {rescue}."

    def news(self) -> Iterator[str]:
        changes = self.changes
        yield from (*changes.news, *dict.fromkeys(self.stocks.chain(self.since)))
        if changes.cancelled:
            yield f"Cancelled: {listed(changes.cancelled)}."
        if changes.not_begun:
            yield f"Not begun in time: {listed(changes.not_begun)}."
        if changes.assumed:
            yield f"Taken to have gone as planned: {counted(changes.assumed, 'task')}."
        before, after = changes.lateness_before, objective_values(self.plan)["lateness"]
        was = "" if before is None else f"{plain(before)} before, and "
        moves = changes.moves
        moving = (
            f"{moves} tasks move" if moves > 1 else "1 task moves" if moves else "No task moves"
        )
        is_partial = any(each.order not in self.plant.order for each in self.plan.blocked)
        scope = ", without the blocked orders" if is_partial else ""
        yield f"Lateness: {was}{plain(after)} now{scope}. {moving}."

    def waived(self) -> Iterator[str]:
        # What a cleanup lacks is among the things to buy.
        for each in (x for x in self.plan.waivers if x.rule != "draw"):
            row = self.rows[each.order].get(each.task)
            if (each.rule == "maintenance" and self._is_to_come(each)) or (
                row and max([row.end, *(use.end for use in row.uses)]) > self.since
            ):
                yield f"Waived: {departure(self.plant, each)}."
        yield from self.stocks.overflows()

    def _is_to_come(self, late: Departure) -> bool:
        return any(
            (x.unit, x.name) == (late.order, late.task) and x.end > self.since
            for x in self.plan.upkeep
        )

    def new_orders(self) -> Iterator[str]:
        """Whether they can be taken: when each is ready, and who pays for them."""
        for name in self.changes.added:
            made = (x for x, amount in self.plant.recipe(name).balance.items() if amount > 0)
            why = f" makes {listed(made)} again" * (name in self.plan.remakes)
            yield f"{name}{why}: {self._harvest(name)}."
        later = [
            f"{each.order} by {self._length(each.by)}"
            + (f" (lateness +{plain(each.lateness)})" if each.lateness else " (still on time)")
            for each in self.changes.later
        ]
        if self.changes.added:
            yield (
                f"Later than before: {listed(later)}." if later else "No other order is any later."
            )

    def _harvest(self, order: str) -> str:
        outcome = self.outcomes[order]
        verdict = f"{self._length(outcome.lateness)} late" if outcome.lateness else "on time"
        ends = f"its harvest ends at {self._time(outcome.harvest_end or 0)}"
        return ends if outcome.order.due is None else f"{ends}, {verdict}"

    def _length(self, steps: int) -> str:
        """As in `5 h` or `6 days 4 h`."""
        if _DAY % self.plant.step:
            return format_duration(self.plant, steps)
        days, rest = divmod(steps, _DAY // self.plant.step)
        parts = [counted(days, "day")] * bool(days) + [format_duration(self.plant, rest)] * bool(
            rest
        )
        return " ".join(parts)

    def next_day(self) -> list[str]:
        """By time. What must be discarded or switched is always here."""
        steps = sorted(
            [
                *self._discards(),
                *self._repeated_washes(),
                *self._work(),
                *self._pauses(),
                *self._upkeep.steps(self.since, self.until),
                *self.stocks.steps(self.since, self.until),
            ],
            key=lambda step: step[0],
        )
        lines = [f"{self._time(time)}  {text}" for time, text in steps]
        return [*lines, *resources.outage_notes(self.plan)] or ["Nothing changes."]

    def _discards(self) -> Iterator[_Step]:
        yield from ((each.start, each.text) for each in discards(self.plan))
        for each in decontaminations(self.plan):
            if self.since <= each.start:
                yield each.start, each.text

    def _repeated_washes(self) -> Iterator[_Step]:
        """Those that are lost alone. One that goes with its batch is not worth a word."""
        lost = [x for x in self.plan.lost if (x.found or -1) >= self.since and not x.backup]
        for row in (x for x in lost if self.plant.recipe(x.order).task[x.task].cleanup):
            found, rows = row.found or 0, self.rows[row.order]
            runs = (*self.plan.cleanups, *rows.values())
            later = (
                x for x in runs if (x.order, x.task) == (row.order, row.task) and x.start >= found
            )
            again = min(later, key=lambda each: each.start, default=None)
            # One that has just ended needs no cleanup, and the next run is the new batch's own.
            kinds = (self._kind(each) for each in lost if each.order == row.order)
            if max(kinds) > Kind.SUPPLY and again not in self.plan.cleanups:
                continue
            is_due = row.end >= found or (row.contaminated and again in self.plan.cleanups)
            if again and (is_due or self._is_alone(row, lost)):
                what = "was contaminated" if row.contaminated else "was interrupted"
                what = what if row.contaminated or row.end >= found else "would be too long ago"
                wash = washed_by(self.plan, again, rows)
                yield found, f"{wash} {what}: repeat it at {self._time(again.start)}."

    def _is_alone(self, cleaning: Row, lost: Sequence[Row]) -> bool:
        tasks = self.plant.recipe(cleaning.order).task
        return all(tasks[row.task].cleanup for row in lost if row.order == cleaning.order)

    def _work(self) -> Iterator[_Step]:
        changes = self.changes
        for each in changes.switched:
            found = (
                r.found for r in self.plan.lost if (r.order, r.task) == (each.order, each.task)
            )
            time = max([self.since, *filter(None, found)])
            ready = f", ready at {self._time(each.end)}" * (each.end > time)
            label = f"{each.order}/{each.task}"
            yield time, f"Switch {label} to backup {each.backup}{in_units(each.units)}{ready}."
        for row in self.plan.cleanups:
            if self.since <= row.start < self.until:
                yield row.start, self._cleanup(row)
        for each in changes.restarted:
            if each.start < self.until:
                yield (
                    each.start,
                    f"Start {self._task(each, ' again')}, until {self._time(each.end)}.",
                )
        for name in changes.added:
            for row in self.rows[name].values():
                if row.start < self.until:
                    yield row.start, f"Start the new {self._task(row)}."
        # Nobody needs telling not to harvest a batch that has been discarded.
        discarded = {x.order for x in changes.restarted if self._kind(x) is Kind.BATCH}
        for each in changes.moved:
            if each.start < self.until or (
                each.old_start < self.until and each.order not in discarded
            ):
                yield self._move(each)
        lost = {(row.order, row.task, row.start, row.units) for row in self.plan.lost if row.found}
        for row in changes.backups_dropped:
            backup = f"the backup of {row.order}/{row.task}{in_units(row.units)}"
            if self.since <= row.start < self.until:
                yield row.start, f"Do not start {backup}."
            elif row.start < self.since <= max([row.end, *(use.end for use in row.uses)]) and (
                (row.order, row.task, row.start, row.units) not in lost
            ):
                yield self.since, f"Discard {backup}."
        for row in changes.backups_added:
            if row.start < self.until:
                yield row.start, f"Start a backup of {row.order}/{row.task}{in_units(row.units)}."

    def _cleanup(self, row: Row) -> str:
        held = held_for_cleanup(self.plan, row)
        where = (
            f"{in_units(held)}{f', with {listed(row.units)}' * bool(row.units)}"
            if held
            else in_units(row.units)
        )
        lost = (x for x in self.plan.lost if x.order == row.order and (x.found or 0) <= row.start)
        has_batch = any(self._kind(each) > Kind.SUPPLY for each in lost)
        whose = f"the lost {row.order}" if has_batch else f"{row.order}'s discarded supply"
        return f"Run {row.task} for {whose}{where}, until {self._time(row.end)}."

    def _pauses(self) -> Iterator[_Step]:
        for pause in (each for each in self.plan.paused if each.end > self.since):
            for row in self.plan.tasks:
                flow = flow_of(self.plant.recipe(row.order))
                if row.start < pause.start < row.end and flow.stoppages(
                    row, self.rows[row.order], [pause]
                ):
                    resumes, ends = self._time(pause.end), self._time(row.end)
                    text = f"{row.label} waits in {pause.unit} until {resumes}, and ends at {ends}."
                    yield max(pause.start, self.since), text

    def _task(self, task: Change | Row, note: str = "") -> str:
        """With the vessel that it is in, and its own units."""
        rows = self.rows[task.order]
        vessels = flow_of(self.plant.recipe(task.order)).vessels(rows[task.task], rows)
        recipe = self.plant.recipe(task.order)
        is_filling = any(need.until for need in recipe.task[task.task].needs)
        if vessels and is_filling and self._kind(task) is Kind.SUPPLY:
            return (
                f"{task.order}/{task.task}{note}{in_units(task.units)},{in_units(vessels, 'from')}"
            )
        own = f"{', with' if vessels else ' on'} {listed(task.units)}" * bool(task.units)
        return f"{task.order}/{task.task}{note}{in_units(vessels)}{own}"

    def _move(self, change: Change) -> _Step:
        pairs = zip(change.units, change.old_units, strict=False)
        swaps = "".join(f" {new} takes the place of {old}." for new, old in pairs if new != old)
        task, old = self._task(change), self._time(change.old_start)
        if change.start == change.old_start:
            return change.start, f"Start {task}.{swaps}"
        if change.start < self.until:
            return change.start, f"Start {task}, not at {old}.{swaps}"
        held = f"Hold back {task}: it starts at {self._time(change.start)}.{swaps}"
        return max(self.since, change.old_start), held

    def later(self) -> Iterator[str]:
        """One line for each order that changes after the next day, and then the backups."""
        changes = self.changes
        by_order: dict[str, list[Change]] = defaultdict(list)
        for each in sorted((*changes.restarted, *changes.moved), key=lambda each: each.start):
            by_order[each.order].append(each)
        for order, own in by_order.items():
            if any(each.start >= self.until for each in own):
                yield self._order_line(order, own)
        for row in self.plan.cleanups:
            if row.start >= self.until:
                yield f"At {self._time(row.start)}: {self._cleanup(row)}"
        yield from self._upkeep.later(self.until)
        dropped, added = (
            dict.fromkeys(row.order for row in rows if row.start >= self.until)
            for rows in (changes.backups_dropped, changes.backups_added)
        )
        for verb, names in (
            ("are dropped", [name for name in dropped if name not in added]),
            ("are added", [name for name in added if name not in dropped]),
            ("change", [name for name in dropped if name in added]),
        ):
            if names:
                yield f"Backups {verb} for {listed(names)}."

    def _order_line(self, order: str, changes: Sequence[Change]) -> str:
        rows = self.rows[order]
        shifted = next((each for each in changes if each.start != each.old_start), None)
        again = [each for each in changes if each in self._restarted]
        is_regrown = bool(again) and max(map(self._kind, again)) > Kind.SUPPLY
        if is_regrown:
            what = f"{order} starts again with {again[0].task} at {self._time(again[0].start)}"
        elif again:
            what = f"{order} has {again[0].task} run again at {self._time(again[0].start)}"
        elif shifted is None:
            what = f"{order} keeps its times"
        else:
            shift = shifted.start - shifted.old_start
            is_first = shifted.start <= min(row.start for row in rows.values())
            subject = order if is_first else f"{order}/{shifted.task}"
            what = (
                f"{subject} starts {self._length(abs(shift))} {'later' if shift > 0 else 'sooner'}"
            )
        swaps = [
            (use.end - use.start, use.unit, old, each.task)
            for each in changes
            for use, old in zip(rows[each.task].uses, each.old_units, strict=False)
            if use.unit != old
        ]
        if swaps:
            _, new, old, task = max(swaps)
            more = f" ({counted(len(swaps) - 1, 'more change')} of unit)" * (len(swaps) > 1)
            is_plain = not again and what.startswith((f"{order} starts", f"{order}/{task} "))
            whose = "" if is_plain else f"with {task} "
            what += f", {whose}on {new} instead of {old}{more}"
        harvest = self.plant.recipe(order).harvest
        differs = any(each.task == harvest and each.end != each.old_end for each in changes)
        if not differs:
            return f"{what}."
        on_the_way = {harvest, *flow_of(self.plant.recipe(order)).preceding([harvest])}
        delayed = [rows[x.task] for x in changes if x.start > x.old_start and x.task in on_the_way]
        # One that is grown again is late for that reason, whatever it then waits for.
        is_waiting = self.outcomes[order].lateness and not is_regrown
        want = is_waiting and want_of(self.plan, delayed, self.since)
        return f"{what}; {self._harvest(order)}{f', {want}' if want else ''}."


def what_to_do(plan: PlantPlan) -> list[tuple[str, list[str]]]:
    """The parts that have something to say, each with its title, the most urgent first."""
    handover = Handover(plan)
    parts = [
        ("Scrapped", list(handover.scrapped())),
        ("Blocked", list(handover.stocks.to_buy())),
        ("What happened", [*handover.news(), *handover.waived()]),
        ("New orders", list(handover.new_orders())),
        (
            f"The next 24 hours, from {format_time(plan.problem, handover.since)}",
            handover.next_day(),
        ),
        ("Later", list(handover.later())),
    ]
    return [(title, lines) for title, lines in parts if lines]


def departure(plant: Plant, each: Departure) -> str:
    """A waiver or a deviation, as a phrase."""
    label, by = f"{each.order}/{each.task}", format_duration(plant, abs(each.by))
    task = plant.recipe(each.order).task.get(each.task) if each.order in plant.on_record else None
    limit = "hold limit"
    if task and task.cleanup:
        longer = plant.recipe(each.order).extension(each.task)
        limit = "dirty-hold limit" + f", and takes {format_duration(plant, longer)} longer" * bool(
            longer
        )
    phrases = {
        "link": f"starts {by} too soon after the task before it"
        if each.by < 0
        else f"starts {by} past its {limit}",
        "duration": f"takes {by} {'less' if each.by < 0 else 'more'} than its recipe says",
        "start_window": f"starts {by} outside its windows",
        "end_window": f"ends {by} outside its windows",
        "unavailable": f"keeps its unit for {by} of overtime"
        if each.by
        else "keeps a unit that is down",
        "maintenance": f"ends {by} after its window has closed",
        "clean_hold": f"starts {by} after its unit's clean hold has run out",
        "upkeep": "starts without the changeover work before it",
        "draw": "has not had all its materials from lots on record",
        "expiry": f"draws from a lot {by} past its expiry",
        "storage": f"holds up to {each.by} more than its capacity",
        "closed": f"is worked on for {by} of overtime",
        "pauses": f"departs from today's working hours by {by}",
        "needs": "runs on a unit that its recipe does not name",
        "overlap": f"shares a unit with another task for {by}",
        "changeover": f"starts {by} before a changeover is over",
    }
    other = f"departs from the rule '{each.rule}'" + f" by {by}" * bool(each.by)
    return f"{label} {phrases.get(each.rule, other)}"


def move(change: Change, plant: Plant) -> str:
    def instead(new: int, old: int) -> str:
        return f"at {format_time(plant, new)}, not {format_time(plant, old)}"

    parts = []
    if change.start != change.old_start:
        parts.append(f"start {instead(change.start, change.old_start)}")
    pairs = zip(change.units, change.old_units, strict=False)
    parts += [f"use {new}, not {old}" for new, old in pairs if new != old]
    how = "; ".join(parts) or f"end {instead(change.end, change.old_end)}"
    return f"Move {change.order}/{change.task}: {how}."
