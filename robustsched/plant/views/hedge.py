"""A hedged plan beside the plain and the fully protected one: planned against expected."""

from collections.abc import Iterator

from robustsched.core.plans import ENOUGH_RUNS
from robustsched.files.wording import counted
from robustsched.plant.estimates import Hedge, Prospect, too_few, with_what_it_supports
from robustsched.plant.views.simulation import RISKS_NOTE, greatest_risks, mean, risks_table
from robustsched.report import looks
from robustsched.report.blocks import Block, Grid, Heading, Line
from robustsched.report.content import Bar, Cell, Figure, Lane, Section, Stroke, Table, Timeline
from robustsched.report.spelling import percent

_PLANNED = looks.Look("As planned", "#e69f00", texture="hatch")
_EXPECTED = looks.series(0, "Expected")
_INTERVAL = looks.Look("95% interval", "#444444")
_MOST_ORDERS = 8


def _plans(hedge: Hedge) -> dict[str, Prospect]:
    plans = {"Plain": hedge.plain, "Hedged": hedge.hedged, "Fully protected": hedge.fully_protected}
    return {name: each for name, each in plans.items() if each is not None}


def _method(hedge: Hedge) -> str:
    rate = "" if hedge.rate is None else f", with each culture lost at {hedge.rate * 100:g}%"
    runs = counted(hedge.runs, "simulated run")
    few = f" {too_few(hedge.runs)}" * (hedge.runs < ENOUGH_RUNS)
    return f"From {runs} that the search never saw{rate}. It is an estimate, and not proven.{few}"


def _verdict(hedge: Hedge) -> str:
    saved = f"The hedge saves {mean(hedge.saved)} on the same draws"
    if hedge.hedged == hedge.plain:
        return "No plan was found that fares better than the plain one."
    is_clear = hedge.saved.interval is not None and hedge.saved.interval[0] > 0
    return f"{saved}." if is_clear else f"{saved}, which may be chance."


def brief(hedge: Hedge) -> Iterator[Block]:
    plans = _plans(hedge := with_what_it_supports(hedge))
    expected = ">Expected" + " (95% interval)" * (hedge.runs >= ENOUGH_RUNS)
    yield Heading("Expected lateness")
    yield Grid(
        ("Plan", ">Protected", ">As planned", expected, ">95th percentile"),
        [
            (name, x.protected, f"{x.planned:.10g}", mean(x.lateness), f"{x.lateness.p95:.1f}")
            for name, x in plans.items()
        ],
    )
    yield from (_verdict(hedge), Line(_method(hedge), "faint"))
    if doubtful := [each for each in _shares(hedge) if each[1][0] < 1][:_MOST_ORDERS]:
        yield Heading("Orders least likely to be on time")
        rows = [(order, *map(percent, shares)) for order, shares in doubtful]
        yield Grid(("Order", *(f">{name}" for name in _hedged_first(hedge))), rows)
    yield from greatest_risks(hedge.hedged.risks)


def figure(hedge: Hedge) -> Figure:
    note = f"{hedge.plain.lateness.mean:.1f} without the hedge"
    return Figure("Expected lateness", f"{hedge.hedged.lateness.mean:.1f}", note)


def sections(hedge: Hedge) -> Iterator[Section]:
    hedge = with_what_it_supports(hedge)
    note = f"{_verdict(hedge)} {_method(hedge)}"
    title = "Planned and expected lateness"
    yield Section(title, note, _chart(hedge), table=_summary(hedge), pictured=True)
    note = "The share of runs. The orders most at risk come first."
    if hedge.hedged.on_time:
        yield Section("Chance of being on time", note, table=_on_time(hedge))
    if hedge.hedged.risks:
        yield Section("Risks", RISKS_NOTE, table=risks_table(hedge.hedged.risks))


def tables(hedge: Hedge) -> Iterator[Table]:
    hedge = with_what_it_supports(hedge)
    yield from (_summary(hedge), _on_time(hedge), risks_table(hedge.hedged.risks))


def _summary(hedge: Hedge) -> Table:
    rows: list[tuple[Cell, ...]] = [
        (
            *(name, each.protected, each.planned, each.lateness.mean),
            *(each.lateness.interval or (None, None)),
            each.lateness.p95,
        )
        for name, each in _plans(hedge).items()
    ]
    expected = "expected_lateness", "expected_low", "expected_high", "95th_percentile"
    return Table("Expected lateness", ("plan", "protected", "planned_lateness", *expected), rows)


def _hedged_first(hedge: Hedge) -> dict[str, Prospect]:
    return {"Hedged": hedge.hedged, **_plans(hedge)}


def _shares(hedge: Hedge) -> list[tuple[str, list[float]]]:
    shares = [dict(each.on_time) for each in _hedged_first(hedge).values()]
    orders = sorted(shares[0], key=shares[0].__getitem__)
    return [(order, [each.get(order, 0.0) for each in shares]) for order in orders]


def _on_time(hedge: Hedge) -> Table:
    plans = _hedged_first(hedge)
    columns = (f"{name.lower().replace(' ', '_')}_share" for name in plans)
    rows: list[list[Cell]] = [[order, *shares] for order, shares in _shares(hedge)]
    return Table("On time", ("order", *columns), rows)


def _chart(hedge: Hedge) -> Timeline:
    plans, bars, strokes = _plans(hedge), [], []
    for lane, (name, each) in enumerate(plans.items()):
        expected = each.lateness
        tip: dict[str, Cell] = {"title": name, "As planned": each.planned}
        tip["Expected"] = mean(expected)
        bars += [
            Bar(lane, 0, each.planned, _PLANNED, tip, [f"{each.planned:.10g}"], band=(0.05, 0.3)),
            Bar(lane, 0, expected.mean, _EXPECTED, tip, [f"{expected.mean:.1f}"], band=(0.3, 0.7)),
        ]
        if expected.interval:
            low, high = expected.interval
            strokes.append(Stroke((lane, max(0, low)), (lane, high), _INTERVAL, tip))
    most = max([1.0, *(bar.end for bar in bars), *(each.end[1] for each in strokes)])
    return Timeline(
        lanes=[Lane(name, f"{each.protected} protected") for name, each in plans.items()],
        span=(0, most),
        axis="Lateness",
        bars=bars,
        strokes=strokes,
        zoomable=False,
        lane_height=56,
    )
