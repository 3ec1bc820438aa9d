"""Why a situation has no schedule: a few pins, stoppages and rules that cannot hold together."""

from collections.abc import Iterator, Sequence

from attrs import evolve

from robustsched.files.wording import listed
from robustsched.plant.clock import format_amount, format_time
from robustsched.plant.expand.expansion import Expansion, Situation
from robustsched.plant.explain.relaxing import with_only
from robustsched.plant.explain.sentences import Rule, rules_of
from robustsched.plant.problem import Order, Plant
from robustsched.plant.repair.supplies.needs import at_their_best
from robustsched.shop.objectives import Goal
from robustsched.shop.search.feasibility import is_feasible
from robustsched.solving.conflict import Conflict, minimal_conflict
from robustsched.solving.run import Run

# Rows rest on needs, and a repair may flag the others.
_NEVER_DROPPED = frozenset({"order", "need", "horizon", "max_lateness", "latest"})


def explain(plant: Plant, situation: Situation, orders: Sequence[Order], run: Run) -> Conflict[str]:
    """These orders must have no schedule in the situation."""
    sentences = dict(_news(plant, situation, orders))
    # Materials are taken at their best, as in triage.
    given, situation = set(), at_their_best(situation, plant, orders, 0)
    for rule, sentence in rules_of(evolve(plant, materials=()), require_robust=False):
        if rule[0] in _NEVER_DROPPED:
            given.add(rule)
        else:
            sentences[rule] = sentence

    def feasible(rules: Sequence[Rule]) -> bool | None:
        if run.expired:
            return None
        kept = given.union(rules)
        relaxed = with_only(plant, kept)
        names = {order.name for order in orders if ("finish", order.name) in kept}
        part = [order for order in relaxed.orders if order.name in names]
        shop = Expansion(relaxed, _with_only(situation, kept, names), part).shop
        return is_feasible(shop, Goal({}), run.share(0.25))

    rules = list(sentences)
    if moved := {each.order for each in situation.wishes}:
        # A move mostly fails on its own batch's rules, and those are quick to narrow down.
        own = [x for x in rules if _may_concern(x, moved, plant)]
        rules = own if feasible(own) is False else rules
    conflict = minimal_conflict(rules, feasible)
    return Conflict(tuple(sentences[rule] for rule in conflict.rules), conflict.minimal)


def _may_concern(rule: Rule, orders: set[str], plant: Plant) -> bool:
    """False for a rule of another order, or of another product's recipe."""
    subject = rule[1] if len(rule) > 1 else None
    if subject in plant.order or subject in plant.product:
        return any(subject in (name, plant.order[name].product) for name in orders)
    return True


def _is_pinned(situation: Situation, key: tuple[str, str]) -> bool:
    chosen = situation.fixed[key].backup or key in situation.interrupted
    return not (chosen or situation.has_begun(key))


def _news(
    plant: Plant, situation: Situation, orders: Sequence[Order]
) -> Iterator[tuple[Rule, str]]:
    def period(start: int, end: int) -> str:
        return f"from {format_time(plant, start)} to {format_time(plant, end)}"

    now = format_time(plant, situation.now)
    begun = {order for order, task in situation.fixed if situation.has_begun((order, task))}
    for order in orders:
        state = "has begun, and must be finished" if order.name in begun else "must be made"
        yield ("finish", order.name), f"order {order.name} {state} from {now} on"
    for key, row in situation.fixed.items():
        if _is_pinned(situation, key):
            where = f" on {listed(row.units)}" if row.units else ""
            yield ("pin", *key), f"{row.label} is pinned at {format_time(plant, row.start)}{where}"
    for wish in situation.wishes:
        when = f" at {format_time(plant, wish.soonest)}" * (wish.soonest == wish.latest)
        where = f" on {wish.unit[1]}" if wish.unit else ""
        yield ("wish", wish), f"{wish.label} is to start{when}{where}"
    for each in situation.down:
        yield ("down", each), f"{each.unit} is down {period(each.start, each.end)}"
    for each in situation.paused:
        yield ("paused", each), f"{each.unit} is paused {period(each.start, each.end)}"
    for outage in situation.outages:
        lack = f"{outage.resource} is {format_amount(outage.amount)} short"
        yield ("outage", outage), f"{lack} {period(outage.start, outage.end)}"


def _with_only(situation: Situation, kept: set[Rule], orders: set[str]) -> Situation:
    fixed = {
        key: row
        for key, row in situation.fixed.items()
        if not _is_pinned(situation, key) or (("pin", *key) in kept and key[0] in orders)
    }
    paused = [each for each in situation.paused if ("paused", each) in kept]
    return evolve(
        situation,
        fixed=fixed,
        planned={},
        wishes=[each for each in situation.wishes if ("wish", each) in kept],
        down=[each for each in situation.down if ("down", each) in kept],
        paused=paused,
        not_before=situation.not_before if paused else {},
        not_after=situation.not_after if paused else {},
        outages=[each for each in situation.outages if ("outage", each) in kept],
    )
