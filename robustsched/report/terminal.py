"""Renders blocks as text. Users' names stay text: no markup, and no control characters."""

import io
import math
from collections.abc import Iterable, Iterator
from statistics import median

from rich import box
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, Group, RenderableType
from rich.table import Column, Table
from rich.text import Text

from robustsched.files.wording import plain
from robustsched.report.blocks import (
    Block,
    Bullets,
    Grid,
    Heading,
    Line,
    TextBar,
    TextGantt,
    TextLane,
)

_STYLES = {
    "good": "green",
    "warning": "yellow",
    "bad": "red",
    "strong": "bold",
    "faint": "dim",
    "plain": "",
}
_SHADES, _ASCII_SHADES = "░▒▓█", ":+*#"
_IDLE, _CLOSED = ".", "/"
_NARROWEST_CHART = 10


def as_text(blocks: Iterable[Block], width: int = 100) -> str:
    """Without colour."""
    console = Console(file=io.StringIO(), width=width, color_system=None, force_jupyter=False)
    return render(blocks, console)


def render(blocks: Iterable[Block], console: Console) -> str:
    """What this console would print, without spaces at the ends of lines."""
    with console.capture() as captured:
        console.print(Group(*(_block(block, console.options) for block in blocks)))
    return "".join(f"{line.rstrip()}\n" for line in captured.get().splitlines())


def _block(block: Block, options: ConsoleOptions) -> RenderableType:
    match block:
        case Heading(title):
            return Text("\n" + plain(title), "bold")
        case TextGantt():
            return Group(*_gantt(block, options))
        case Bullets(lines):
            table = Table.grid(Column(), Column(overflow="fold"))
            for line in lines:
                table.add_row("  - ", _text(line))
            return table
        case Grid(headings, rows):
            columns = map(_column, headings)
            table = Table(*columns, box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
            for row in rows:
                table.add_row(*map(_text, row))
            return table
    return _text(block)


def _column(heading: str | tuple[str, ...]) -> Column:
    if isinstance(heading, tuple):
        return Column(_text(heading), justify="center", overflow="fold")
    title = _text(heading.removeprefix(">"))
    return Column(title, justify="right" if heading.startswith(">") else "left", overflow="fold")


def _text(value: object, style: str = "") -> Text:
    if isinstance(value, Line):
        return _text(value.text, " ".join(_STYLES.get(w, w) for w in value.style.split()).strip())
    if isinstance(value, tuple):
        return Text("\n", style).join(map(_text, value))
    return Text("" if value is None else plain(value), style)


def _gantt(chart: TextGantt, options: ConsoleOptions) -> Iterator[Text]:
    """Each bar where they can be told apart, and otherwise how busy each lane is."""
    bars = [bar for lane in chart.lanes for bar in lane.bars]
    if not bars:
        yield _text("Nothing occupies a unit.")
        return
    names = [plain(lane.name) for lane in chart.lanes]
    margin = min(max(map(cell_len, names)), options.max_width // 4) + 1
    room = max(_NARROWEST_CHART, options.max_width - margin - len(" 100%"))
    first, last = min(bar.start for bar in bars), max(bar.end for bar in bars)
    # Start at 0, unless the chart would then be mostly empty.
    first = first if 2 * first > last or first < 0 else 0
    scale = max(1, math.ceil((last - first) / room))
    cells = range(first, max(last, first + 1), scale)
    longest = [max(bar.end - bar.start for bar in lane.bars) for lane in chart.lanes if lane.bars]
    # A lane's longest bars must take two cells or more to be told from their neighbours.
    crowded = len(bars) > len(cells) and 2 * scale > median(longest)
    shades = (_ASCII_SHADES if options.ascii_only else _SHADES) if crowded else None
    yield Text(" " * margin + _axis(chart, cells), "dim")
    for name, lane in zip(names, chart.lanes, strict=True):
        label = Text(name)
        label.truncate(margin - 1, overflow="crop", pad=True)
        busy = sum(bar.end - bar.start for bar in lane.bars) / max(1, last - first)
        busy = busy if lane.busy is None else lane.busy
        yield Text.assemble(label, " ", *_marks(lane, cells, shades), (f" {busy:4.0%}", "dim"))
    if chart.now is not None and first <= chart.now < last:
        yield Text(" " * (margin + (chart.now - first) // scale) + "^ now", "bold")
    legend = f"{shades} busy up to 1/4, 1/2, 3/4, all of it" if shades else chart.legend
    yield _text(
        f"One character is {chart.spell_length(scale)}: {legend}; {_CLOSED} unavailable. "
        "On the right, the share of time in use.",
        "dim",
    )


def _axis(chart: TextGantt, cells: range) -> str:
    spacing = max(10, len(chart.spell_time(cells[-1])) + 3)
    ticks = "".join(f"|{chart.spell_time(time)}".ljust(spacing) for time in cells[::spacing])
    whole_ticks = len(cells) // spacing * spacing
    return ticks if len(ticks.rstrip()) <= len(cells) else ticks[: whole_ticks or spacing]


def _marks(lane: TextLane, cells: range, shades: str | None) -> Iterator[tuple[str, str]]:
    covers: list[list[tuple[int, TextBar]]] = [[] for _ in cells]
    for bar in lane.bars:
        for index in range((bar.start - cells.start) // cells.step, len(cells)):
            begin = cells[index]
            if begin >= bar.end:
                break
            covers[index].append((min(bar.end, begin + cells.step) - max(bar.start, begin), bar))
    for begin, cover in zip(cells, covers, strict=True):
        if not cover:
            yield _CLOSED if lane.closed(begin + cells.step // 2) else _IDLE, "dim"
        elif shades:
            share = sum(steps for steps, _ in cover) / cells.step
            yield shades[min(len(shades), max(1, math.ceil(share * len(shades)))) - 1], "cyan"
        else:
            bar = max(cover, key=lambda each: each[0])[1]
            yield bar.mark, bar.style
