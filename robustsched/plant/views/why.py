"""Why an order or a plan is late, and what would help."""

from collections.abc import Iterator

from robustsched.files.wording import counted, listed, plain
from robustsched.plant.answers import Explanation, Remedy, explanation_data
from robustsched.plant.clock import format_duration, format_time
from robustsched.plant.outcomes import order_outcomes, total_lateness
from robustsched.plant.views.occupancy import Occupancy, calendar, moment, period, time_axis
from robustsched.plant.views.waits import main_reason, sentences
from robustsched.report import looks
from robustsched.report.blocks import Block, Bullets, Grid, Heading, Line
from robustsched.report.content import Bar, Cell, Figure, Lane, Report, Section, Table, Timeline
from robustsched.report.spelling import percent, spell
from robustsched.report.views import shares_chart, titled

_MOST_ORDERS = 10
_SHARE = looks.series(0, "Share of the lateness")

data = explanation_data


def headline(answer: Explanation) -> str:
    plant = answer.plan.problem
    if answer.order is None:
        late = sum(bool(each.lateness) for each in order_outcomes(answer.plan))
        if late:
            orders = (
                f"{late} of {counted(len(plant.orders), 'order')} {'is' if late == 1 else 'are'}"
            )
            return f"{orders} late. Lateness {plain(answer.lateness)}."
        pools = [each for each in Occupancy(answer.plan).pools[:1] if each.total]
        busiest = (f" The busiest pool is {x.name}, at {percent(x.total)}." for x in pools)
        return "No order is late." + "".join(busiest)
    own = next(each for each in order_outcomes(answer.plan) if each.order.name == answer.order)
    ends = f"its harvest ends at {format_time(plant, own.harvest_end or 0)}"
    if own.order.due is None:
        return f"{answer.order} has no due date: {ends}."
    state = f"{format_duration(plant, own.lateness)} late" if own.lateness else "on time"
    return (
        f"{answer.order} is {state}: {ends}, and it is due at {format_time(plant, own.order.due)}."
    )


def waits(answer: Explanation) -> list[str]:
    plan = answer.plan
    if answer.order is not None:
        found = list(sentences(plan, answer.order, answer.waits))
        return found or ["It waits for nothing: each task starts as soon as its recipe allows."]
    return [
        f"{each.order}, {format_duration(plan.problem, each.lateness)} late:"
        f" {main_reason(plan, each.order, each.waits)}."
        for each in answer.orders
    ]


def price(answer: Explanation) -> Iterator[str]:
    """What it would take for the order to be on time."""
    plant, best = answer.plan.problem, answer.on_time
    if answer.unavoidable is None or not answer.lateness:
        return
    if best is None:
        yield "It is finished, so nothing can change that."
        return
    alone = (
        f"{format_duration(plant, answer.unavoidable)} late" if answer.unavoidable else "on time"
    )
    yield f"Alone in the plant it would be {alone}."
    if not best.moves:
        yield "No plan was found in which it is sooner."
        return
    end = format_time(plant, best.harvest_end)
    verdict = "It can be on time" if best.is_on_time else f"The soonest that was found is {end}"
    before = plain(total_lateness(order_outcomes(answer.plan)))
    yield (
        f"{verdict}. The plan's lateness then goes from {before} to {plain(best.lateness)}, and"
        f" {counted(best.moves, 'task moves', 'tasks move')}."
    )
    payers = (f"{each.order} (+{plain(each.lateness)})" for each in best.pay)
    yield f"These orders pay: {listed(payers)}." if best.pay else "No other order pays."


def gain_of(remedy: Remedy) -> str:
    if remedy.gain > 0:
        return plain(remedy.gain) + "?" * (not remedy.certain)
    return "none" if remedy.certain else "none found"


def remedies_note(answer: Explanation) -> str:
    doubt = " A gain with ? is not proven." * any(not x.certain for x in answer.remedies)
    return f"Searched for as long, the plant as it is reaches {plain(answer.unchanged)}.{doubt}"


def at_once(answer: Explanation) -> Iterator[Block]:
    """What takes no search."""
    yield from (titled("Why", answer.plan.problem.name), headline(answer))
    lines = waits(answer)
    if answer.order is not None:
        yield from (Heading("Waits"), Bullets(lines))
    elif lines:
        yield from (Heading("Late orders"), Bullets(lines[:_MOST_ORDERS]))
        if len(lines) > _MOST_ORDERS:
            yield Line(f"These {_MOST_ORDERS} cost most; `why PLAN ORDER` explains any.", "faint")
    if answer.causes:
        yield Heading("Causes")
        yield Grid(
            ("Waiting for", ">Lateness"), [(x.name, spell(x.lateness)) for x in answer.causes]
        )


def searched(answer: Explanation) -> Iterator[Block]:
    if lines := list(price(answer)):
        yield from (Heading("To be on time"), Bullets(lines))
    if answer.remedies:
        rows = [(each.meaning, each.lateness, gain_of(each)) for each in answer.remedies]
        yield from (Heading("Remedies"), Grid(("Remedy", ">Lateness", ">Gain"), rows))
        yield Line(remedies_note(answer), "faint")
        yield Line(f"For what-if --variant, the first is: {answer.remedies[0].change}", "faint")


def brief(answer: Explanation) -> Iterator[Block]:
    yield from (*at_once(answer), *searched(answer))


def tables(answer: Explanation) -> Iterator[Table]:
    plant = answer.plan.problem
    own = [(each.order, each.waits) for each in answer.orders] or [
        (answer.order or "", answer.waits)
    ]
    rows: list[tuple[Cell, ...]] = [
        (
            name,
            x.task,
            moment(plant, x.start),
            moment(plant, x.end),
            x.cause,
            x.name,
            ", ".join(x.behind),
        )
        for name, found in own
        for x in found
    ]
    yield Table("Waits", ("order", "task", "from", "to", "cause", "name", "behind"), rows)
    if answer.order is None:
        yield Table("Causes", ("name", "lateness"), [(x.name, x.lateness) for x in answer.causes])
        yield _remedies(answer)


def _remedies(answer: Explanation) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (each.meaning, each.lateness, each.gain, "yes" if each.certain else "no", each.change)
        for each in answer.remedies
    ]
    return Table("Remedies", ("remedy", "lateness", "gain", "certain", "change"), rows)


def _chart(answer: Explanation) -> Timeline | None:
    plant, found = answer.plan.problem, [each for each in answer.waits if each.cause != "release"]
    lanes = list(dict.fromkeys((each.task, each.name or "") for each in found))
    kinds = list(dict.fromkeys(each.cause for each in found))
    bars = [
        Bar(
            *(lanes.index((each.task, each.name or "")), each.start, each.end),
            looks.series(kinds.index(each.cause), each.cause.capitalize()),
            {"title": each.name or each.task, "Behind": listed(each.behind) or None}
            | period(plant, each.start, each.end),
            [each.cause],
        )
        for each in found
    ]
    if not bars:
        return None
    span = min(each.start for each in found), max(each.end for each in found)
    return Timeline(
        lanes=[Lane(*each) for each in lanes],
        span=span,
        axis=time_axis(plant),
        bars=bars,
        calendar=calendar(plant, span[1]),
    )


def report(answer: Explanation) -> Report:
    plant, sections, figures = answer.plan.problem, list[Section](), list[Figure]()
    if answer.order is not None:
        figures.append(Figure("Late by", format_duration(plant, int(answer.lateness))))
        sections += [Section("Waits", chart=_chart(answer), lines=waits(answer), pictured=True)]
        lines = list(price(answer))
        sections += [Section("To be on time", lines=lines, pictured=True)] * bool(lines)
    else:
        figures.append(Figure("Lateness", answer.lateness))
        figures += [Figure("Bottleneck", each.name) for each in answer.causes[:1]]
        total = float(answer.lateness) or 1
        rows = [
            (Lane(x.name, spell(x.lateness)), [(_SHARE, x.lateness / total)]) for x in answer.causes
        ]
        if rows:
            sections.append(Section("Causes", chart=shares_chart(rows, _SHARE.name), pictured=True))
        if answer.remedies:
            note = remedies_note(answer)
            sections.append(Section("Remedies", note, table=_remedies(answer), pictured=True))
        sections.append(Section("Late orders", lines=waits(answer) or ["None."], pictured=True))
    return Report(plant.name or "Why", headline(answer), figures, sections)
