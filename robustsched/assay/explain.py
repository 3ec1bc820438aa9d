"""Why one plate cannot get through: a few of the user's rules that cannot hold together."""

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import NamedTuple, TypeVar

from attrs import evolve

from robustsched.assay.problem import Activity, Assay, LinearRule, Link, Step
from robustsched.assay.solvers.single import quick_schedule, search_alone
from robustsched.assay.timing.network import Network
from robustsched.core.errors import SolverError
from robustsched.solving.conflict import Conflict, minimal_conflict
from robustsched.solving.run import Run

_Bounded = TypeVar("_Bounded", Activity, Step, Link, LinearRule)


class _Rule(NamedTuple):
    """One `part` of an entry in the assay's list `key`."""

    key: str
    entry: int
    part: str


def explain(assay: Assay, run: Run) -> Conflict[str]:
    """The route itself, with its transfers, is taken as given."""
    sentences = dict(_rules(assay))

    def feasible(rules: Sequence[_Rule]) -> bool | None:
        if run.expired:
            return None
        network = Network(_keeping(assay, set(rules)))
        pools = network.pools()
        if quick_schedule(network, pools, run):
            return True
        try:
            schedule, complete = search_alone(network, pools, run.share(1 / 4))
        except SolverError:
            return None
        return True if schedule else (False if complete else None)

    conflict = minimal_conflict(list(sentences), feasible)
    return Conflict(tuple(sentences[rule] for rule in conflict.rules), conflict.minimal)


def _rules(assay: Assay) -> Iterator[tuple[_Rule, str]]:
    def amount(time: Fraction) -> str:
        return f"{time} {assay.time_unit}".strip()

    def bounds(key: str, index: int, each: _Bounded, subject: str) -> Iterator[tuple[_Rule, str]]:
        for part, word, time in (("min", "least", each.min), ("max", "most", each.max)):
            if time is not None:
                yield _Rule(key, index, part), f"{subject} at {word} {amount(time)}"

    for index, rule in enumerate(assay.linear):
        yield from bounds("linear", index, rule, f"{rule.formula} is")
    for index, switch in enumerate(assay.switching):
        sentence = f"switching from {switch.source} to {switch.target} takes {amount(switch.time)}"
        yield _Rule("switching", index, "time"), sentence
    for index, link in enumerate(assay.links):
        yield from bounds("links", index, link, f"the time from {link.source} to {link.target} is")
    for index, step in enumerate(assay.route):
        yield from bounds("route", index, step, f"{step.name} lasts")
    for index, activity in enumerate(assay.activities):
        yield from bounds("activities", index, activity, f"{activity.name} lasts")
    for index, resource in enumerate(assay.resources):
        name = resource.name
        for number, ((here, there), time) in enumerate(resource.travel.items()):
            sentence = f"{name} needs {amount(time)} to travel empty from {here} to {there}"
            yield _Rule("resources", index, f"travel {number}"), sentence
        if resource.capacity:
            sentence = f"{name} has room for {resource.capacity} at a time"
            yield _Rule("resources", index, "capacity"), sentence


def _keeping(assay: Assay, rules: set[_Rule]) -> Assay:
    """The assay with only these rules."""

    def loosened(
        key: str, entries: Sequence[_Bounded], least: Fraction | None
    ) -> Iterator[_Bounded]:
        for index, each in enumerate(entries):
            minimum = each.min if _Rule(key, index, "min") in rules else least
            maximum = each.max if _Rule(key, index, "max") in rules else None
            yield evolve(each, min=minimum, max=maximum)  # type: ignore[arg-type]

    resources = []
    for index, resource in enumerate(assay.resources):
        limited = _Rule("resources", index, "capacity") in rules
        travel = {
            way: time
            for number, (way, time) in enumerate(resource.travel.items())
            if limited and _Rule("resources", index, f"travel {number}") in rules
        }
        resources.append(
            evolve(resource, capacity=resource.capacity if limited else None, travel=travel)
        )
    return evolve(
        assay,
        resources=tuple(resources),
        activities=tuple(loosened("activities", assay.activities, Fraction(0))),
        route=tuple(loosened("route", assay.route, Fraction(0))),
        links=tuple(loosened("links", assay.links, None)),
        linear=tuple(loosened("linear", assay.linear, None)),
        switching=tuple(
            switch
            for index, switch in enumerate(assay.switching)
            if _Rule("switching", index, "time") in rules
        ),
    )
