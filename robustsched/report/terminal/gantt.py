"""A Gantt chart in characters, fitted to the width of the terminal."""

import math
from collections.abc import Callable, Iterator, Sequence
from statistics import median
from string import ascii_uppercase

from attrs import frozen
from rich.cells import cell_len
from rich.console import Console, ConsoleOptions, RenderResult
from rich.text import Text

from robustsched.report.terminal.text import plain, text

_COLOURS = ("cyan", "green", "yellow", "magenta", "blue", "bright_cyan", "bright_green")
_SHADES, _ASCII_SHADES = "░▒▓█", ":+*#"
_IDLE, _CLOSED = ".", "/"
_NARROWEST_CHART = 10


@frozen
class Bar:
    start: int
    end: int
    mark: str
    style: str


@frozen
class Lane:
    name: str
    bars: Sequence[Bar]
    # Whether nothing may occupy the lane at this time.
    closed: Callable[[int], bool]


def letter(index: int) -> str:
    return ascii_uppercase[index % len(ascii_uppercase)]


def colour(index: int) -> str:
    return _COLOURS[index % len(_COLOURS)]


@frozen
class Gantt:
    """Shows each bar where they can be told apart, and otherwise how busy each lane is."""

    lanes: Sequence[Lane]
    # What the bars' marks mean.
    legend: str
    spell_time: Callable[[int], str] = str
    spell_length: Callable[[int], str] = str
    now: int | None = None

    def __rich_console__(self, console: Console, options: ConsoleOptions) -> RenderResult:
        bars = [bar for lane in self.lanes for bar in lane.bars]
        if not bars:
            yield text("Nothing occupies a unit.")
            return
        names = [plain(lane.name) for lane in self.lanes]
        margin = min(max(map(cell_len, names)), options.max_width // 4) + 1
        room = max(_NARROWEST_CHART, options.max_width - margin - len(" 100%"))
        first, last = min(bar.start for bar in bars), max(bar.end for bar in bars)
        # Start at 0, unless the chart would then be mostly empty.
        first = first if 2 * first > last or first < 0 else 0
        scale = max(1, math.ceil((last - first) / room))
        cells = range(first, max(last, first + 1), scale)
        longest = [
            max(bar.end - bar.start for bar in lane.bars) for lane in self.lanes if lane.bars
        ]
        # A lane's longest bars must take two cells or more to be told from their neighbours.
        crowded = len(bars) > len(cells) and 2 * scale > median(longest)
        shades = (_ASCII_SHADES if options.ascii_only else _SHADES) if crowded else None
        yield Text(" " * margin + self._axis(cells), "dim")
        for name, lane in zip(names, self.lanes, strict=True):
            label = Text(name)
            label.truncate(margin - 1, overflow="crop", pad=True)
            busy = sum(bar.end - bar.start for bar in lane.bars) / max(1, last - first)
            yield Text.assemble(label, " ", *_marks(lane, cells, shades), (f" {busy:4.0%}", "dim"))
        if self.now is not None and first <= self.now < last:
            yield Text(" " * (margin + (self.now - first) // scale) + "^ now", "bold")
        legend = f"{shades} busy up to 1/4, 1/2, 3/4, all of it" if shades else self.legend
        yield text(
            f"One character is {self.spell_length(scale)}: {legend}; {_CLOSED} unavailable. "
            "On the right, the share of time in use.",
            "dim",
        )

    def _axis(self, cells: range) -> str:
        spacing = max(10, len(self.spell_time(cells[-1])) + 3)
        ticks = "".join(f"|{self.spell_time(time)}".ljust(spacing) for time in cells[::spacing])
        whole_ticks = len(cells) // spacing * spacing
        return ticks if len(ticks.rstrip()) <= len(cells) else ticks[: whole_ticks or spacing]


def _marks(lane: Lane, cells: range, shades: str | None) -> Iterator[tuple[str, str]]:
    covers: list[list[tuple[int, Bar]]] = [[] for _ in cells]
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
