"""`replan --move`: puts a task where the planner wants it, or says why not and what is near."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import suppress
from time import monotonic

from attrs import evolve

from robustsched.core.errors import InfeasibleError, InputError, MoveError, NoPlanError
from robustsched.core.paths import NO_LIMIT
from robustsched.files.wording import listed, unknown
from robustsched.plant.batches import in_sole_batch
from robustsched.plant.clock import format_time, read_time
from robustsched.plant.contents import flow_of
from robustsched.plant.expand.readback import task_rows
from robustsched.plant.expand.situation import Wish
from robustsched.plant.plan import PlantPlan, Row, Upkeep
from robustsched.plant.repair.formulation import Replanning
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.mend import Choices
from robustsched.plant.repair.parameters import Policy
from robustsched.plant.repair.reading import row_named
from robustsched.plant.repair.triage.replacements import best_recoveries
from robustsched.plant.repair.triage.trials import Recovery, attempt
from robustsched.plant.replan import holding
from robustsched.shop.objectives import Goal
from robustsched.shop.solve import solve_shop
from robustsched.solving.run import Run

_CANNOT = "The move cannot hold."
# For the nearest times, even when the time is up: a refusal is of little use without them.
_SECONDS_FOR_NEAREST, _SHARE_OF_A_TRY = 4.0, 0.25


def with_moves(incident: Incident, moves: Sequence[str]) -> tuple[Incident, list[str]]:
    """And a sentence for each."""
    told = []
    for text in moves:
        what, equals, place = (each.strip() for each in text.rpartition("="))
        when, at, unit = (each.strip() for each in place.partition("@"))
        if not (what and equals and (unit if at else when)):
            raise InputError(f"--move {text}: write ORDER/TASK=TIME, with @UNIT after it or alone.")
        plant, option = incident.plan.problem, f"--move {text}"
        time = read_time(plant, when, option) if when else None
        if unit and unit not in plant.unit:
            raise InputError(f"{option}: {unknown('unit', unit, plant.unit)}")
        runs = [x for x in incident.plan.upkeep if (x.kind, x.label) == ("maintenance", what)]
        if runs and (unit or time is None):
            raise InputError(f"{option}: maintenance stays on its unit. Give a time alone.")
        if runs:
            incident = _with_maintenance_at(incident, runs, time or 0)
        else:
            row = _row(incident, what, text)
            incident, what = _wishing(incident, list(_wishes(incident, row, time, unit))), row.label
        where = [f"to {format_time(plant, time or 0)}"] * bool(when) + [f"to {unit}"] * bool(unit)
        told.append(f"{what} is moved {' and '.join(where)}, and pinned there.")
    return incident, told


def _row(incident: Incident, what: str, text: str) -> Row:
    plant, order = incident.plan.problem, in_sole_batch(incident.plan.problem, what)
    if (order if order in plant.order else what.partition("/")[0]) in incident.added:
        raise InputError(f"--move {text}: a new order has no place yet. Plan it first.")
    if order in plant.order:
        return min(incident.rows[order].values(), key=lambda row: row.start)
    if (row := row_named(incident.plan, "--move", text, what)).backup:
        raise InputError(f"--move {text}: a backup goes where it fits. Move its culture.")
    return row


def _wishes(incident: Incident, row: Row, time: int | None, unit: str) -> Iterator[Wish]:
    """If it runs in a vessel that an earlier task has taken, that one has to change its unit."""
    offered = flow_of(incident.plan.problem.recipe(row.order)).places(row.task)
    if unit and unit not in offered:
        takes = f"can only run on {listed(sorted(offered))}" if offered else "needs no unit"
        raise MoveError(_CANNOT, [f"{row.label} {takes}"])
    holder, position = offered.get(unit, (row.task, 0))
    for task in dict.fromkeys((row.task, holder)):
        own, key = incident.rows[row.order][task], (row.order, task)
        if incident.has_begun(own) and key not in incident.lost_tasks:
            began = format_time(incident.plan.problem, own.start)
            raise MoveError(_CANNOT, [f"{own.label} has begun, at {began}"])
        span = (time, time) if time is not None and task == row.task else (0, NO_LIMIT)
        yield Wish(*key, *span, (position, unit) if unit and task == holder else None)


def _wishing(incident: Incident, wishes: Sequence[Wish]) -> Incident:
    """The tasks lose their own pins, and their batch its place in the frozen period."""
    order, labels, pins = wishes[0].order, [x.label for x in wishes], incident.plan.pinned
    frozen = {key for key in incident.held if key[0] != order}
    incident = holding.pinned(incident, (), [x for x in labels if x in pins or order in pins])
    return evolve(
        incident,
        held=incident.held | frozen,
        kept_out=frozenset(key for key in incident.kept_out if key[0] != order),
        wishes=(*(each for each in incident.wishes if each.label not in labels), *wishes),
    )


def _with_maintenance_at(incident: Incident, runs: Sequence[Upkeep], time: int) -> Incident:
    plan, plant = incident.plan, incident.plan.problem
    old = min(runs, key=lambda each: (each.start < incident.now, abs(each.start - time)))
    if old.start < incident.now:
        raise MoveError(_CANNOT, [f"{old.label} has begun, at {format_time(plant, old.start)}"])
    own = next(x for x in plant.unit[old.unit].maintenance if x.work.name == old.name)
    opens, closes = own.window(max(0, (old.start - own.opens) // own.every) if own.every else 0)
    first, last = max(opens, incident.now), max(closes - old.working_time, old.start)
    if not first <= time <= last:
        window = f"from {format_time(plant, first)} to {format_time(plant, last)}"
        nearest = (last, None) if time > last else (None, first)
        raise _refusal(plan, [f"{old.label} must start {window}"], *nearest)
    new = evolve(old, start=time, end=time + old.working_time, pauses=())
    upkeep = tuple(new if each == old else each for each in plan.upkeep)
    pins = tuple(dict.fromkeys((*plan.pinned, old.label)))
    return evolve(incident, plan=evolve(plan, upkeep=upkeep, pinned=pins))


def pinned_there(plan: PlantPlan, wishes: Iterable[Wish]) -> PlantPlan:
    return evolve(plan, pinned=tuple(dict.fromkeys((*plan.pinned, *(x.label for x in wishes)))))


def _want_of_material(incident: Incident) -> Iterator[str]:
    """Where the stock and the deliveries alone show that a task cannot start so soon."""
    plant = incident.plan.problem
    left = {each.name: each for each in incident.situation({}).materials or ()}
    for wish in incident.wishes:
        product = plant.recipe(wish.order)
        for task in {wish.task, *flow_of(product).upstream([wish.task])}:
            is_ahead = not incident.has_begun(incident.rows[wish.order][task])
            for name, amount in product.task[task].consumes if is_ahead else ():
                there = sum(lot.amount for lot in left[name].lots if lot.at <= wish.latest)
                if there < amount and not any(x.balance.get(name, 0) > 0 for x in plant.products):
                    by = format_time(plant, wish.latest)
                    yield f"{wish.order}/{task} consumes {name}, and too little is there by {by}"


def _in_the_way(incident: Incident) -> Iterator[str]:
    """Work that has begun is a fact and no rule, so a conflict does not name it."""
    plant = incident.plan.problem
    begun = [row for row in (*incident.plan.tasks, *incident.plan.lost) if incident.has_begun(row)]
    for wish in (each for each in incident.wishes if each.soonest == each.latest):
        needs = plant.recipe(wish.order).task[wish.task].needs
        for units in [[wish.unit[1]]] if wish.unit else [need.units for need in needs]:
            taken = {
                use.unit: f"{row.order} has {use.unit} until {format_time(plant, use.end)}"
                for row in begun
                for use in row.uses
                if use.unit in units and row.order != wish.order and use.end > wish.soonest
            }
            yield from taken.values() if len(taken) == len(units) else ()


def where_wished(
    incident: Incident, policy: Policy, search: Callable[[], Choices], run: Run
) -> Choices:
    """The result of the search, unless the moves cannot hold."""
    if conflict := list(_want_of_material(incident)):
        raise _with_nearest(incident, conflict, policy, run)
    try:
        choices = search()
    except InfeasibleError as error:
        if policy.max_moves is not None and not error.conflict:
            raise
        conflict = [*error.conflict] or ["what it consumes cannot be made or kept until then"]
        conflict += _in_the_way(incident)
        conflict += ["(not all of these need play a part)"] * (
            "not proven minimal" in error.message
        )
        raise _with_nearest(incident, conflict, policy, run) from None
    known = {(each.order, each.material) for each in incident.plan.blocked}
    short = [x for x in choices[policy.prefer].plan.blocked if (x.order, x.material) not in known]
    if conflict := [f"{each.order} would be short of {each.material}" for each in short]:
        raise _with_nearest(incident, conflict, policy, run)
    return choices


def _with_nearest(
    incident: Incident, conflict: Sequence[str], policy: Policy, run: Run
) -> MoveError:
    """With the times nearest to that of the last move at which it could hold."""
    timed = [each for each in incident.wishes if each.latest < NO_LIMIT]
    if timed and timed[-1].latest < incident.now:
        now = format_time(incident.plan.problem, incident.now)
        conflict = [f"{timed[-1].label} cannot start before now, {now}"]
    run = evolve(run, deadline=max(run.deadline, monotonic()) + _SECONDS_FOR_NEAREST)
    with suppress(InfeasibleError, NoPlanError):
        unwished = evolve(incident, wishes=()).readings()
        for recovery in best_recoveries(unwished, policy, run)[0][:1] if timed else ():
            nearest = _Nearest(recovery, incident.wishes, timed[-1], run)
            after = nearest.after()
            return _refusal(incident.plan, conflict, nearest.before(), after)
    return MoveError(_CANNOT, conflict)


def _refusal(
    plan: PlantPlan, conflict: Sequence[str], before: int | None, after: int | None
) -> MoveError:
    sides = {"before": before, "after": after}
    near = [f"{format_time(plan.problem, t)} ({x})" for x, t in sides.items() if t is not None]
    advice = f" It could at {' or '.join(near)}." if near else " No other time was found either."
    return MoveError(f"{_CANNOT}{advice} These cannot hold together:", conflict, before, after)


class _Nearest:
    """By bisection: each schedule that is found narrows the range to its own start."""

    def __init__(self, recovery: Recovery, wishes: Sequence[Wish], wish: Wish, run: Run) -> None:
        self._recovery, self._wish, self._run = recovery, wish, run
        self._others = [each for each in wishes if each != wish]

    def after(self) -> int | None:
        low = max(self._wish.latest + 1, self._recovery.incident.now)
        best = self._start_within(low, NO_LIMIT)
        while best is not None and low < best and not self._run.expired:
            middle = (low + best - 1) // 2
            found = self._start_within(low, middle)
            low, best = (middle + 1, best) if found is None else (low, found)
        return best

    def before(self) -> int | None:
        high, now = self._wish.soonest - 1, self._recovery.incident.now
        best = self._start_within(now, high) if now <= high else None
        while best is not None and best < high and not self._run.expired:
            middle = (best + high) // 2 + 1
            found = self._start_within(middle, high)
            high, best = (middle - 1, best) if found is None else (high, found)
        return best

    def _start_within(self, soonest: int, latest: int) -> int | None:
        wish, share = self._wish, self._run.share(_SHARE_OF_A_TRY)
        wishes = *self._others, evolve(wish, soonest=soonest, latest=latest)
        incident = evolve(self._recovery.incident, wishes=wishes)
        recovery = evolve(self._recovery, incident=incident, head_start=None, schedule=None)
        rows = () if any(_want_of_material(incident)) else attempt(recovery, share).rows
        start = next((row.start for row in rows if row.label == wish.label), None)
        if start is None or not incident.plan.problem.materials:
            return start
        # The stocks depend on all orders. A task with one time is placed before them, and quickly.
        if soonest < latest and self._start_within(start, start) is not None:
            return start
        whole = Replanning(recovery, None)
        schedule = next(iter(whole.starts(share)), None)
        schedule = schedule or solve_shop(whole.shop, Goal({}), share, needs_proof=False).solution
        rows = task_rows(whole.expansion, schedule or ())
        return next((row.start for row in rows if row.label == wish.label), None)
