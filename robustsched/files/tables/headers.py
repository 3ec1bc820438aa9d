"""Finds a table's header, and which of its cells heads which column."""

import re
from collections.abc import Mapping, Sequence
from difflib import SequenceMatcher
from itertools import islice

from attrs import frozen

from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.tables.filters import Filter
from robustsched.files.tables.grids import Grid, column_letters, fold
from robustsched.files.tables.layout import Layout
from robustsched.files.wording import closest, listed, quoted, unknown

# How far down the header is looked for.
_TITLE_ROWS = 50
# Two letters swapped in six are a slip, whereas "quality" is no misspelt "quantity".
_SLIP_SIMILARITY = 0.82


@frozen
class Header:
    line: int
    # Of the columns that the table has.
    positions: Mapping[str, int]
    # Each with the position of the cell that it looks at.
    filters: Sequence[tuple[int, Filter]] = ()


class HeaderReader:
    """`chosen` is the user's header for a column, or null for none; None where there is no way
    to choose."""

    def __init__(self, layout: Layout, chosen: Mapping[str, Node] | None) -> None:
        self._layout = layout
        self._can_choose = chosen is not None
        self._settled = set(chosen or ())
        self._chosen = {key: node for key, node in (chosen or {}).items() if not node.is_null}
        free = [column for column in layout.columns if column not in self._settled]
        usual = {_key(spelling): column for column in free for spelling in layout.spellings(column)}
        spare = {_key(x): column for column in free for x in layout.fallbacks.get(column, ())}
        self._fallbacks = [key for key in spare if key not in usual]
        self._columns = spare | usual
        self._columns |= {_key(node.name()): column for column, node in self._chosen.items()}

    def find(self, grid: Grid) -> tuple[int, set[str]]:
        """The first row that names the most columns, and those.

        One that begins with `#` may have been commented out, and counts only if no other will do.
        """
        plain = list(islice((line for line in grid.rows if line not in grid.hashed), _TITLE_ROWS))
        hashed = [line for line in grid.hashed if len(plain) < _TITLE_ROWS or line < plain[-1]]
        best: tuple[int, set[str]] = (0, set())
        for lines in (plain, hashed):
            for line in lines:
                keys = map(_key, grid.rows[line])
                found = {self._columns[key] for key in keys if key in self._columns}
                if len(found) > len(best[1]):
                    best = line, found
            if best[1] >= set(self._layout.required):
                break
        return best

    def read(self, grid: Grid, line: int, filters: Sequence[Filter] = ()) -> Header:
        titles = {at: str(cell) for at, cell in enumerate(grid.rows[line]) if cell is not None}
        positions = {column: _position_of(node, titles) for column, node in self._chosen.items()}
        tested = [(_position_of(each.header, titles), each) for each in filters]
        rivals: dict[str, list[int]] = {}
        for at, title in titles.items():
            column = self._columns.get(_key(title))
            if column and column not in self._settled:
                rivals.setdefault(column, []).append(at)
        for column, places in rivals.items():
            positions[column] = self._preferred(grid, line, column, places)
        used, ignored = {*positions.values(), *dict(tested)}, set(map(_key, self._layout.ignored))
        others = [x for at, x in titles.items() if at not in used and _key(x) not in ignored]
        self._refuse_near_misses(grid, line, others, positions)
        for column in self._layout.required:
            if column not in positions:
                found = listed(map(quoted, titles.values()))
                advice = self._advice(f"name its header, as in columns: {{{column}: HEADER}}")
                raise grid.error(line, f"the column {column!r} is missing; found {found}{advice}")
        if unused := [*map(quoted, others), *_untitled(grid, line)]:
            warn(f"{grid.name}: these columns are not used: {listed(unused)}")
        for pattern, hint in self._layout.hints.items():
            for title in (each for each in others if re.search(pattern, each, re.IGNORECASE)):
                warn(f"{grid.name}: {hint.replace('{}', quoted(title))}")
        return Header(line, positions, tested)

    def _preferred(self, grid: Grid, line: int, column: str, places: Sequence[int]) -> int:
        """Of `Order No`, `Name` and `Batch`, the most telling that is different in every row."""
        row = grid.rows[line]
        keys = {at: _key(row[at]) for at in places if _key(row[at]) not in self._fallbacks}
        if not keys:
            return min(places, key=lambda at: self._fallbacks.index(_key(row[at])))
        if len(places := list(keys)) == 1:
            return places[0]
        if column != self._layout.key or len(set(keys.values())) < len(places):
            advice = self._advice(f"choose one, as in columns: {{{column}: {row[places[0]]}}}")
            raise grid.error(line, f"duplicate column {quoted(str(row[places[-1]]))}{advice}")
        ranking = [_key(spelling) for spelling in self._layout.spellings(column)]
        below = [each for each in grid.rows if each > line and each not in grid.hashed]

        def distinct(at: int) -> int:
            return len({grid.cell(each, at) for each in below} - {None})

        most = max(map(distinct, places))
        # A row of totals may have its label in just one of them.
        filled = [at for at in places if _tells_apart(grid, below, at, most - 1)] or places
        best = min(filled, key=lambda at: ranking.index(keys[at]))
        advice = self._advice(f"choose another with columns: {{{column}: HEADER}}")
        warn(f"{grid.name}: {column!r} is read from the column {quoted(str(row[best]))}{advice}")
        return best

    def _refuse_near_misses(
        self, grid: Grid, line: int, others: Sequence[str], positions: Mapping[str, int]
    ) -> None:
        layout = self._layout
        absent = [c for c in layout.columns if c not in positions and c not in self._settled]
        for title in others:
            # What follows a column's name may be a unit that changes its meaning: "due (days)".
            stem = re.split(r"[(\[]", title)[0].strip()
            for column in absent:
                needed = column in layout.required
                spellings = layout.spellings(column)
                if (needed and closest(stem, spellings, cutoff=0.75)) or any(
                    _is_slip(stem, spelling) for spelling in spellings
                ):
                    otherwise = "" if needed else f", or else columns: {{{column}: null}}"
                    advice = f" If so, write columns: {{{column}: {quoted(title)}}} beside 'file'"
                    raise grid.error(
                        line,
                        f"unknown column {quoted(title)}; did you mean {column!r}?"
                        + (advice + otherwise if self._can_choose else ""),
                    )

    def _advice(self, text: str) -> str:
        return f"; {text} beside 'file'" if self._can_choose else ""


def _key(title: object) -> str:
    """Empty cells match nothing, and a header such as `#` only itself."""
    return "" if title is None else fold(title) or str(title)


def has_header(grid: Grid, header: Node) -> bool:
    key = _key(header.name())
    return any(key in map(_key, row) for row in islice(grid.rows.values(), 2 * _TITLE_ROWS))


def _position_of(header: Node, titles: Mapping[int, str]) -> int:
    name = header.name()
    places = [at for at, title in titles.items() if title == name] or [
        at for at, title in titles.items() if _key(title) == _key(name)
    ]
    if not places:
        raise header.error(unknown("header", name, list(titles.values())))
    if len(places) > 1:
        raise header.error(f"the table has {len(places)} columns headed {quoted(name)}")
    return places[0]


def _tells_apart(grid: Grid, lines: Sequence[int], position: int, least: int) -> bool:
    cells = [cell for line in lines if (cell := grid.cell(line, position)) is not None]
    return len(cells) == len(set(cells)) >= max(least, 1)


def _is_slip(title: str, spelling: str) -> bool:
    """True of "wieght", but not of other words, such as "freight", "net weight" or "released"."""
    written, meant = (re.findall(r"[^\W_]+", text.casefold()) for text in (title, spelling))
    if not written or len(written) > len(meant) or written[0][0] != meant[0][0]:
        return False
    if written[0] in (meant[0] + "d", meant[0] + "ed"):
        return False
    return SequenceMatcher(None, fold(title)[:200], fold(spelling)).ratio() >= _SLIP_SIMILARITY


def _untitled(grid: Grid, line: int) -> list[str]:
    """The columns that have values but no header."""
    places = {
        at
        for each, row in grid.rows.items()
        if each > line and each not in grid.hashed
        for at, cell in enumerate(row)
        if cell is not None
    }
    # In text, a row that is wider than the header is an error.
    width = len(grid.rows[line]) if grid.separator else max(places, default=0) + 1
    return [
        f"{column_letters(at)} (no header)"
        for at in sorted(places)
        if at < width and grid.cell(line, at) is None
    ]
