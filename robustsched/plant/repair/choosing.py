"""The search when switching is not enough: one best repair for each of the three preferences."""

import time
from collections.abc import Mapping, Sequence
from fractions import Fraction

from attrs import evolve

from robustsched.core.errors import InfeasibleError, NoPlanError, RobustschedError, SolverError
from robustsched.core.plans import ObjectiveResult, Value
from robustsched.plant.clock import format_time
from robustsched.plant.hedging.formulation import with_figures
from robustsched.plant.hedging.parameters import HEDGE
from robustsched.plant.hedging.search import hedge
from robustsched.plant.hedging.surrogate import Question
from robustsched.plant.outcomes import cost_of_a_move
from robustsched.plant.problem import Preference
from robustsched.plant.repair.formulation import Repaired, Replanning, unproven
from robustsched.plant.repair.incident import Incident
from robustsched.plant.repair.parameters import REPAIR, Policy
from robustsched.plant.repair.supplies.settling import with_supplies
from robustsched.plant.repair.triage.batches import triage
from robustsched.plant.repair.triage.conflicts import explain
from robustsched.plant.repair.triage.replacements import best_recoveries
from robustsched.plant.repair.triage.trials import Recovery
from robustsched.shop.domains import drop_backups
from robustsched.shop.model import Schedule
from robustsched.shop.objectives import Goal, Measure, value_of
from robustsched.shop.presolve.tightening import backups_matter
from robustsched.shop.search.stage import Search
from robustsched.shop.search.tradeoff import Choice, TradeOff
from robustsched.solving.backend import backend_of
from robustsched.solving.defects import describe_defect
from robustsched.solving.run import Progress, Run

# In the order of their turns in the search.
_PREFERENCES: tuple[Preference, ...] = ("stable", "balanced", "lateness")
_Level = Mapping[Measure, int]


def choose(
    readings: Sequence[Incident], policy: Policy, run: Run, share: float = 1.0
) -> dict[Preference, Repaired]:
    """The running batches may take all of the time, and the search has `share` of the rest."""
    plant = readings[0].plan.problem
    for order, task in sorted(readings[0].held & readings[0].not_begun):
        pin = (
            f"{order}/{task} is pinned at {format_time(plant, readings[0].rows[order][task].start)}"
        )
        raise InfeasibleError(
            "No plan keeps the pins; `replan --unpin` lifts one. These cannot hold together:",
            [pin, f"it has not begun by {format_time(plant, readings[0].now)}"],
        )
    recoveries, complete = best_recoveries(readings, policy, run)
    searches, failure = _started(recoveries, policy, run)
    if not searches and readings[0].freezes_upkeep:
        thawed = choose([evolve(x, freezes_upkeep=False) for x in readings], policy, run, share)
        warning = "No plan was found that keeps the freeze for maintenance, so that may move."
        return {name: evolve(x, warnings=(*x.warnings, warning)) for name, x in thawed.items()}
    if not searches and policy.max_moves is not None and readings[0].hit:
        # Giving up the batches that were hit frees their units, which may spare others a move.
        afresh = triage(readings[0], {}, policy, run, give_up=True)
        again = [afresh] if afresh else []
        again = with_supplies(again, list, run) if again and plant.materials else again
        searches, _ = _started(again, policy, run)
    if not searches and not (failure or policy.all_orders or policy.max_moves is not None):
        # An order that has not begun cannot always wait: it may be allowed to follow none.
        return choose(readings, evolve(policy, all_orders=True), run, share)
    if not searches:
        raise failure or _no_repair(readings[0], recoveries, policy, run)
    run = run.share(share)
    if policy.hedge:
        return {policy.prefer: _hedged(searches, policy, run)}
    setup = max(candidate.setup_seconds for candidate in searches)
    run = run.within(run.remaining - min(REPAIR.handing_over * setup, run.remaining / 4))
    finishing = min(REPAIR.finishing * setup, run.remaining / 2)
    _search(searches, policy, run.share(REPAIR.choices_share).within(run.remaining - finishing))
    complete = complete and not (failure or any(each.in_doubt for each in recoveries))
    return _finished(searches, policy, run, complete=complete)


class _Candidate:
    """The search of one recovery."""

    def __init__(self, recovery: Recovery, policy: Policy, run: Run) -> None:
        started = time.monotonic()
        self.replanning = replanning = Replanning(recovery, policy.max_moves)
        self._policy, self._run = policy, run
        plant = recovery.incident.plan.problem
        unit = replanning.expansion.weight_scale if replanning.time is Measure.LATENESS else 1
        cost = cost_of_a_move(plant, policy.move_cost) * unit
        self.scale = cost.denominator * unit
        flags, timely, few = (
            [{each: 1} for each in replanning.flags],
            {replanning.time: 1},
            {Measure.MOVES: 1},
        )
        both = {replanning.time: cost.denominator, Measure.MOVES: cost.numerator}
        self.levels: dict[Preference, list[_Level]] = {
            "stable": [*flags, few, timely],
            "balanced": [*flags, both] if cost else [*flags, timely, few],
            "lateness": [*flags, timely, few],
        }
        self._trade_off = TradeOff(
            replanning.layout, replanning.required.limits, self.levels, self._tell
        )
        self.choices: dict[Preference, Choice] = {}
        self.seconds, self.setup_seconds = 0.0, time.monotonic() - started

    def _tell(self, name: Preference, _: Schedule, values: Mapping[Measure, int]) -> None:
        if name == self._policy.prefer:
            replanning = self.replanning
            measure = Measure.MOVES if name == "stable" else replanning.time
            total = values[measure] + replanning.offsets.get(measure, 0)
            self._run.on_progress(Progress(measure.value, replanning.shown(measure, total), None))

    def start(self, run: Run) -> bool:
        """False if there is no schedule."""
        replanning = self.replanning
        if replanning.required.limits.get(Measure.MOVES, 0) < 0:
            return False
        started = time.monotonic()
        starts = replanning.starts(run)
        self.setup_seconds += time.monotonic() - started
        if not starts:
            goal = Goal({Measure.MOVES: 1}, replanning.required.limits)
            search = Search(replanning.layout, goal, None, run)
            search.find_any(run)
            if search.best is None:
                if search.settled:
                    return False
                raise NoPlanError(
                    "Stopped before any repair was found."
                    if run.stop.is_set()
                    else "No repair was found within the time limit. One may still exist: raise"
                    " --time-limit."
                )
            starts = [search.best]
        if not backups_matter(replanning.shop, Goal({})):
            starts = [tuple(map(drop_backups, replanning.shop.jobs, each)) for each in starts]
        for each in starts:
            self._trade_off.offer(each)
        return True

    def search(self, run: Run) -> None:
        started = time.monotonic()
        try:
            self.choices = self._trade_off.search(self._policy.prefer, run)
        except Exception as error:
            foreseen = isinstance(error, RobustschedError)
            if foreseen and not isinstance(error, SolverError):
                raise
            run.on_warning(
                f"{error if foreseen else describe_defect(error)} The best plan so far is kept."
            )
            self.choices = self._trade_off.choices()
        self.seconds += time.monotonic() - started

    def standing(self, name: Preference) -> tuple[list[int], list[int]]:
        """The costs and the bounds of the whole plan, with flags first even if none can be."""
        choice, offsets = self.choices[name], self.replanning.offsets
        more = [sum(w * offsets.get(x, 0) for x, w in level.items()) for level in self.levels[name]]
        none = [0] * (not self.replanning.flags)
        costs, bounds = (
            [*none, *map(sum, zip(x, more, strict=True))] for x in (choice.costs, choice.bounds)
        )
        return costs, bounds

    def rank(self, name: Preference) -> tuple[list[int], int, int]:
        moves = self.choices[name].values[Measure.MOVES]
        return self.standing(name)[0], moves, len(self.replanning.recovery.restarted)


def _started(
    recoveries: Sequence[Recovery], policy: Policy, run: Run
) -> tuple[list[_Candidate], NoPlanError | None]:
    candidates, failure = [], None
    for position, recovery in enumerate(recoveries):
        candidate = _Candidate(recovery, policy, run)
        try:
            if candidate.start(run.share(1 / (len(recoveries) - position))):
                candidates.append(candidate)
        except NoPlanError as error:
            failure = error
    return candidates, failure


def _no_repair(
    incident: Incident, recoveries: Sequence[Recovery], policy: Policy, run: Run
) -> InfeasibleError:
    if recoveries and policy.max_moves is not None:
        return InfeasibleError(
            f"No repair keeps within --max-moves {policy.max_moves}. Raise it, or leave it out."
        )
    plant = (recoveries[0].incident if recoveries else incident).plan.problem
    afresh = {order: frozenset(incident.begun(order)) for order in incident.hit}
    # Without any recovery, the pins and the freeze have played no part.
    bare = Recovery(evolve(incident, held=frozenset(), kept_out=frozenset(), wishes=()), {}, afresh)
    situation = (recoveries[0] if recoveries else bare).situation()
    conflict = explain(plant, situation, situation.open_orders(plant), run)
    doubt = "" if conflict.minimal else " (not proven minimal: some may play no part)"
    return InfeasibleError(
        "No repair exists. `replan --cancel` gives up an order."
        f" These cannot hold together{doubt}:",
        conflict.rules,
    )


def _search(candidates: Sequence[_Candidate], policy: Policy, run: Run) -> None:
    """Of several, those that lead after a first look get the time, and then the others."""
    if len(candidates) == 1:
        candidates[0].search(run)
        return
    for candidate, part in run.share(REPAIR.probing_share).in_turns(candidates):
        candidate.search(part)
    leading = [
        min(candidates, key=lambda candidate: candidate.rank(name))
        for name in (policy.prefer, *_PREFERENCES)
    ]
    for group in (leading, candidates):
        unproven = [
            candidate
            for candidate in group
            if not all(each.proven for each in candidate.choices.values())
        ]
        for candidate, part in run.in_turns(unproven):
            if not part.expired and not all(each.proven for each in candidate.choices.values()):
                candidate.search(part)


def _finished(
    candidates: Sequence[_Candidate], policy: Policy, run: Run, *, complete: bool
) -> dict[Preference, Repaired]:
    """The preferred repair gets a search for backups, and the others those that simply fit."""
    winners = {
        name: min(candidates, key=lambda candidate: candidate.rank(name)) for name in _PREFERENCES
    }
    found: dict[Preference, Repaired] = {}
    longest, spent = 0.0, sum(candidate.seconds for candidate in candidates)
    most = max(REPAIR.backup_seconds * (1 if backend_of(run).starts_quickly else 4), spent / 4)
    for name in sorted(_PREFERENCES, key=lambda name: name == policy.prefer):
        candidate, started = winners[name], time.monotonic()
        replanning, schedule = candidate.replanning, candidate.choices[name].schedule
        results = _claims(name, candidate, candidates)
        is_calm = policy.calm and not candidate.choices[name].values[Measure.MOVES]
        if name == policy.prefer and not is_calm and run.remaining > 3 * longest:
            # Making a plan of it, and checking that, takes as long as it did for the others.
            schedule, more = replanning.protect(
                schedule, run.within(min(most, run.remaining - 3 * longest))
            )
            results += more
        else:
            schedule = replanning.finished(schedule, run)
        repaired = replanning.repaired(schedule, run.solver, results)
        if not complete:
            plan = repaired.plan
            repaired = evolve(repaired, plan=evolve(plan, objectives=unproven(plan.objectives)))
        if replanning.recovery.in_doubt:
            doubt = "With a longer --time-limit, fewer tasks might have to be run again."
            repaired = evolve(repaired, warnings=(*repaired.warnings, doubt))
        found[name] = repaired
        longest = max(longest, time.monotonic() - started)
    return found


def _hedged(candidates: Sequence[_Candidate], policy: Policy, run: Run) -> Repaired:
    """The preferred repair is the plain plan. Its flags, and if stable its moves, are held."""
    started, plain = time.monotonic(), run.share(HEDGE.plain_share)
    _search(candidates, policy, plain.share(REPAIR.choices_share))
    candidate = min(candidates, key=lambda candidate: candidate.rank(policy.prefer))
    replanning = candidate.replanning
    schedule, _ = replanning.protect(candidate.choices[policy.prefer].schedule, plain)
    held = [*replanning.flags, *[Measure.MOVES] * (policy.prefer == "stable")]
    cost = cost_of_a_move(replanning.expansion.plant, policy.move_cost)
    question = Question(
        expansion=replanning.expansion,
        to_plan=lambda each: replanning.plan(each, run.solver, ()),
        rate=policy.rate,
        limits={
            **replanning.required.limits,
            **{each: value_of(each, replanning.shop, schedule) for each in held},
        },
        move_cost=float(cost) * (policy.prefer == "balanced"),
        is_replan=True,
    )
    schedule, figures = hedge(question, schedule, run)
    stated = [ObjectiveResult(name, 0) for name in ("lateness", "moves")]
    repaired = replanning.repaired(schedule, run.solver, stated)
    seconds = round(time.monotonic() - started, 3)
    return evolve(repaired, plan=with_figures(repaired.plan, figures, seconds))


def _claims(
    name: Preference, best: _Candidate, candidates: Sequence[_Candidate]
) -> list[ObjectiveResult]:
    """A bound holds for all repairs: for every candidate that might match the levels before it."""
    costs, _ = best.standing(name)
    standings = [candidate.standing(name) for candidate in candidates]
    bounds = [
        min(
            lower[level] if all(a >= b for a, b in zip(reached[:level], costs, strict=False)) else 0
            for reached, lower in standings
            if all(a <= b for a, b in zip(lower[:level], costs, strict=False))
        )
        for level in range(len(costs))
    ]
    replanning, seconds = (
        best.replanning,
        round(sum(candidate.seconds for candidate in candidates), 3),
    )
    levels = best.levels[name][len(replanning.flags) :]
    # Fewer flags would come before all else.
    known = bounds[0] == costs[0]
    found: dict[str, Value | None] = {}
    for level, bound in zip(levels, bounds[1:], strict=True):
        measure = next(iter(level))
        if len(level) == 1:
            found[measure.value] = replanning.shown(measure, bound) if known else None
            continue
        total = Fraction(bound, best.scale)
        found["balanced"] = (int(total) if total.denominator == 1 else total) if known else None
        # At the least sum, neither part can fall unless the other rises.
        totals = replanning.totals(best.choices[name].schedule)
        for part in level:
            proven = known and bound == costs[-1]
            found[part.value] = replanning.shown(part, totals[part]) if proven else None
    return [
        ObjectiveResult(objective, 0, bound, seconds=seconds * (position == 0))
        for position, (objective, bound) in enumerate(found.items())
    ]
