"""The allowed and prohibited gaps between plates, and the time scheme that they follow from."""

from collections.abc import Iterator, Sequence
from fractions import Fraction

from robustsched.assay.delay import Delay
from robustsched.assay.intervals import Intervals, intervals_data
from robustsched.assay.plan import Interval
from robustsched.assay.problem import Assay
from robustsched.report import looks
from robustsched.report.blocks import Block, Bullets, Grid, Heading, Line
from robustsched.report.content import (
    Bar,
    Cell,
    Figure,
    Lane,
    Marker,
    Report,
    Section,
    Table,
    Timeline,
)
from robustsched.report.spelling import spell
from robustsched.report.views import titled

_ALLOWED = looks.series(0, "Allowed")
_PROHIBITED = looks.Look("Prohibited", "#fbe3e0", looks.RED, texture="hatch")
_INSTANT = looks.Look("Allowed at this gap alone", "#0072b2", shape="diamond")
_ENTRY = looks.Look("Gap from plate 0", "#ffffff", looks.INK, 1.2, shape="triangle-down")
_WAIT = looks.Look("Beyond its least time", "#dceaf4", "#0072b2", texture="hatch")


def timed(assay: Assay, time: Fraction) -> str:
    return f"{spell(time)} {assay.time_unit}".rstrip()


def time_axis(assay: Assay, what: str = "Time") -> str:
    return f"{what}, in {assay.time_unit}" if assay.time_unit else what


data = intervals_data


def exact(value: Fraction) -> str:
    """Exact: as a decimal if a short one will do."""
    thousandths = value * 1000
    if thousandths.denominator > 1:
        return str(value)
    whole, rest = divmod(abs(thousandths.numerator), 1000)
    return f"{'-' * (value < 0)}{whole}.{rest:03}".rstrip("0").rstrip(".")


def exact_time(value: Fraction, unit: str) -> str:
    spelled = exact(value)
    return f"{spelled} {unit}".rstrip() + (f" (about {float(value):.2f})" if "/" in spelled else "")


def brief(result: Intervals) -> Iterator[Block]:
    unit, pair = result.problem.time_unit, result.two_plate_cycle_time
    gaps = [
        (
            Line(gap, "good" if gap == "allowed" else "bad"),
            exact(a),
            "no end" if b is None else exact(b),
        )
        for gap, a, b in _ranges(result)
    ]
    yield from (titled("Intervals", result.problem.name), "")
    yield from (Grid(("Gap between two plates", ">From", ">To"), gaps), "")
    yield f"One plate per cycle: a cycle time of {exact_time(result.cycle_time, unit)}."
    both, each = exact_time(pair, unit), exact_time(pair / 2, unit)
    yield f"Two plates per cycle: {both}, or {each} a plate."
    offsets = (" to ".join(map(exact, dict.fromkeys(each))) for each in result.second_offsets)
    yield f"The second plate may then enter at: {', '.join(offsets)}."
    yield from _consequences(result.delay, unit) if result.delay else ()


def _consequences(delay: Delay, unit: str) -> Iterator[Block]:
    def outcome(absorbed: bool, entries: Sequence[Fraction], lost: Fraction) -> str:
        verdict = "absorbed" if absorbed else "not absorbed"
        if lost:
            verdict += f", and all later cycles are put off by {exact_time(lost, unit)}"
        elif not absorbed:
            verdict += ", but the cycle is kept if the plate waits"
        times = ", ".join(map(exact, entries))
        return f"{verdict}. The late plate and the next ones enter at {times}."

    due, late = exact(delay.planned_offset), exact_time(delay.delay, unit)
    yield Heading(f"The second plate, due at {due}, is {late} late")
    yield Bullets(
        [
            "In the first cycle: " + outcome(delay.absorbed, delay.entries, delay.lost),
            "With earlier plates still under way: "
            + outcome(delay.absorbed_mid_run, delay.entries_mid_run, delay.lost_mid_run),
            f"In the first cycle every delay up to {exact_time(delay.margin, unit)} is absorbed.",
        ]
    )


def report(result: Intervals) -> Report:
    assay, pair = result.problem, result.two_plate_cycle_time
    figures = [
        Figure("Cycle of one plate", timed(assay, result.cycle_time)),
        Figure("Cycle of two plates", timed(assay, pair), f"{timed(assay, pair / 2)} a plate"),
        Figure("Any gap is allowed from", timed(assay, result.allowed[-1][0])),
    ]
    sections = [gaps_section(result)]
    if delay := result.delay:
        absorbed = "absorbed" if delay.absorbed else "not absorbed"
        note = f"safe up to {timed(assay, delay.margin)}"
        figures.append(
            Figure(
                f"A delay of {timed(assay, delay.delay)}",
                absorbed,
                note,
                "good" if delay.absorbed else "warning",
            )
        )
        sections.append(Section("The second plate is late", table=_delay(delay)))
    scheme = scheme_table(assay, result.activities)
    sections.append(
        Section(
            "One plate", chart=scheme_chart(assay, result.activities), table=scheme, pictured=True
        )
    )
    return Report(
        assay.name or "Intervals", "The gaps at which two plates may enter.", figures, sections
    )


def tables(result: Intervals) -> Iterator[Table]:
    yield _gaps(result)
    cycles = [(1, result.cycle_time, None, None)]
    pairs = [(2, result.two_plate_cycle_time, *each) for each in result.second_offsets]
    yield Table("Cycles", ("plates", "cycle_time", "second_from", "second_to"), [*cycles, *pairs])
    yield scheme_table(result.problem, result.activities)
    if result.delay:
        yield _delay(result.delay)


def _ranges(result: Intervals) -> list[tuple[str, Fraction, Fraction | None]]:
    ranges = [("allowed", *each) for each in result.allowed]
    ranges += [("prohibited", *each) for each in result.prohibited]
    return sorted(ranges, key=lambda each: (each[1], each[0]))


def _gaps(result: Intervals) -> Table:
    return Table("Intervals", ("gap", "from", "to"), _ranges(result))


def _delay(delay: Delay) -> Table:
    rows = [
        (when, delay.delay, "yes" if absorbed else "no", lost, "; ".join(map(spell, entries)))
        for when, absorbed, lost, entries in (
            ("in the first cycle", delay.absorbed, delay.lost, delay.entries),
            ("mid-run", delay.absorbed_mid_run, delay.lost_mid_run, delay.entries_mid_run),
        )
    ]
    return Table("Delay", ("when", "delay", "absorbed", "time_lost", "entries"), rows)


def gaps_section(result: Intervals) -> Section:
    assay, single, pair = result.problem, result.cycle_time, result.two_plate_cycle_time
    end = max(result.allowed[-1][0], pair) * Fraction(11, 10)
    bars, markers = [], []
    for verdict, low, high in _ranges(result):
        tip: dict[str, Cell] = {
            "title": verdict.capitalize(),
            "From": low,
            "To": "no end" if high is None else high,
        }
        if low == high:
            markers.append(Marker(0, float(low), _INSTANT, tip))
        else:
            look = _ALLOWED if verdict == "allowed" else _PROHIBITED
            label = f"from {spell(low)}" if high is None else f"{spell(low)} to {spell(high)}"
            bars.append(
                Bar(0, float(low), float(end if high is None else high), look, tip, [label])
            )
    second = result.second_offsets[0][0]
    for lane, cycle, offsets in ((1, single, [Fraction(0)]), (2, pair, [Fraction(0), second])):
        gaps = [turn * cycle + offset for turn in range(end // cycle + 1) for offset in offsets]
        markers += [
            Marker(lane, float(gap), _ENTRY, {"title": f"Plate {plate}", "Enters": gap})
            for plate, gap in enumerate(gaps)
        ]
    lanes = [
        Lane("Gaps"),
        Lane("One plate a cycle", timed(assay, single)),
        Lane("Two plates a cycle", timed(assay, pair)),
    ]
    chart = Timeline(
        lanes=lanes,
        span=(0, float(end)),
        axis=time_axis(assay, "Gap between two plates"),
        bars=bars,
        markers=markers,
        lane_height=32,
    )
    note = "With this time scheme, no two plates may enter a prohibited gap apart."
    return Section("Allowed intervals", note, chart, table=_gaps(result), pictured=True)


def scheme_table(assay: Assay, activities: Sequence[Interval]) -> Table:
    rules = {each.name: each for each in assay.all_activities}
    rows = [
        (x.name, rules[x.name].resource, x.start, x.end, x.end - x.start - rules[x.name].min)
        for x in sorted(activities, key=lambda each: (each.start, each.end))
    ]
    return Table("One plate", ("activity", "resource", "start", "end", "wait"), rows)


def scheme_chart(assay: Assay, activities: Sequence[Interval]) -> Timeline:
    rules = {each.name: each for each in assay.all_activities}
    lanes: dict[str, int] = {}
    bars = []
    for each in sorted(activities, key=lambda each: each.start):
        rule = rules[each.name]
        lane = lanes.setdefault(rule.resource or f"({each.name})", len(lanes))
        tip: dict[str, Cell] = {
            "title": each.name,
            "From": each.start,
            "To": each.end,
            "Least time": rule.min,
        }
        done = each.start + rule.min
        bars.append(
            Bar(lane, float(each.start), float(done), looks.series(0, ""), tip, [each.name])
        )
        if each.end > done:
            bars.append(Bar(lane, float(done), float(each.end), _WAIT, tip, [each.name]))
    span = min(bar.start for bar in bars), max(bar.end for bar in bars)
    return Timeline(lanes=list(map(Lane, lanes)), span=span, axis=time_axis(assay), bars=bars)
