"""The offers for new batches, and what each costs the other orders."""

from collections.abc import Iterator

from robustsched.files.wording import counted, listed, plain
from robustsched.plant.answers import Offer, Promise, promise_data
from robustsched.plant.clock import format_amount, format_duration, format_time
from robustsched.plant.views.occupancy import moment
from robustsched.report.blocks import Block, Bullets, Heading, Line
from robustsched.report.content import Cell, Figure, Report, Section, Table
from robustsched.report.views import titled

TERMS = {
    "free": "nothing moves",
    "harmless": "no order becomes late, or later",
    "first": "before all that has not begun",
    "cheapest": "the least lateness and moves that keep the date",
}

data = promise_data


def headline(answer: Promise) -> str:
    plant, batches = answer.problem, counted(answer.batches, "batch", "batches")
    by = "" if answer.by is None else f", wanted by {format_time(plant, answer.by)}"
    return f"{batches} of {answer.product}, from {format_time(plant, answer.at)} on{by}."


def offers(answer: Promise) -> list[Offer]:
    return [*answer.offers, *filter(None, [answer.cheapest])]


def described(answer: Promise, offer: Offer) -> Iterator[str]:
    plant, plan = answer.problem, offer.plan
    if plan is None or plan.changes is None:
        yield "No plan was found on these terms."
        return
    ends = "The harvest ends" if answer.batches == 1 else "The harvests end"
    proof = (
        "No earlier date exists on these terms." if offer.proven else "An earlier date may exist."
    )
    dates = listed(format_time(plant, each) for each in offer.harvest_ends)
    yield f"{ends} at {dates}." + f" {proof}" * (offer.name != "cheapest")
    lost = len(plan.changes.backups_dropped) - len(plan.changes.backups_added)
    backups = f", and the plan has {counted(lost, 'backup')} less" * (lost > 0)
    moves = counted(offer.moves, "task moves", "tasks move") if offer.moves else "No task moves"
    yield f"{moves}{backups}."
    if paying := [each for each in offer.later if each.lateness]:
        total = plain(sum(each.lateness for each in paying))
        orders = listed(f"{each.order} by {format_duration(plant, each.by)}" for each in paying)
        yield f"Late, or later than before: {orders} (lateness +{total})."
    if made := [name for name in plan.changes.added if name in plan.remakes]:
        yield f"It takes {counted(len(made), 'more batch', 'more batches')}: {listed(made)}."
    if flagged := dict.fromkeys(each.order for each in plan.flagged):
        yield f"Past a limit such as max_lateness or the horizon: {listed(flagged)}."


def verdict(answer: Promise) -> Iterator[str]:
    plant = answer.problem
    for each in answer.blocked:
        amount = format_amount(each.amount, plant.material[each.material].unit)
        yield f"No offer until more {each.material} is bought: {each.order} needs {amount}."
    if answer.by is not None and answer.offers:
        date, keeping = (
            format_time(plant, answer.by),
            [x.name for x in answer.offers if x.keeps(answer.by)],
        )
        is_sure = answer.offers[-1].name == "first" and answer.offers[-1].proven
        none = f"No plan can keep {date}." if is_sure else f"No offer keeps {date}."
        yield f"These offers keep {date}: {listed(keeping)}." if keeping else none


def brief(answer: Promise) -> Iterator[Block]:
    yield from (titled("Promise", answer.problem.name), headline(answer))
    yield from (Line(line, "strong") for line in verdict(answer))
    for offer in offers(answer):
        yield from (
            Heading(f"{offer.name}: {TERMS[offer.name]}"),
            Bullets(described(answer, offer)),
        )
    if answer.offers:
        yield from ("", Line("--accept NAME --out FILE saves the plan of an offer.", "faint"))


def tables(answer: Promise) -> Iterator[Table]:
    rows: list[tuple[Cell, ...]] = [
        (x.name, number, moment(answer.problem, end), "yes" if x.proven else "no", x.moves)
        for x in offers(answer)
        for number, end in enumerate(x.harvest_ends, 1)
    ]
    yield Table("Offers", ("offer", "batch", "harvest_end", "proven", "moves"), rows)
    rows = [
        (x.name, each.order, each.by, each.lateness) for x in offers(answer) for each in x.later
    ]
    yield Table("Later", ("offer", "order", "by_steps", "lateness"), rows)


def report(answer: Promise) -> Report:
    figures = [
        Figure(x.name.capitalize(), format_time(answer.problem, max(x.harvest_ends)), TERMS[x.name])
        for x in offers(answer)
        if x.harvest_ends
    ]
    sections = [
        Section(
            x.name.capitalize(),
            f"{TERMS[x.name].capitalize()}.",
            lines=list(described(answer, x)),
            pictured=True,
        )
        for x in offers(answer)
    ]
    subtitle = " ".join((headline(answer), *verdict(answer)))
    return Report(answer.problem.name or "Promise", subtitle, figures, sections)
