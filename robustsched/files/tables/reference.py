"""A document's reference to a table: a path, or `file` with keys that say how it is read."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from attrs import evolve, frozen

from robustsched.files.documents import from_data, read_document
from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.tables.filters import read_filters
from robustsched.files.tables.grids import fold
from robustsched.files.tables.layout import Layout, TableFormat
from robustsched.files.tables.table import STYLES, Choices, read_table
from robustsched.files.values.serial_dates import refuse_dates_as_numbers
from robustsched.files.values.times import Clock

_KEYS = ("sheet", "columns", *STYLES, "skip", "only")


@frozen
class Reference:
    path: Path
    choices: Choices
    rounds: bool
    # Its keys but `file`, or else the remembered ones.
    format: TableFormat | None

    def rows(self, layout: Layout) -> list[Node]:
        return read_table(self.path, layout, self.choices)

    def timed_rows(self, layout: Layout, clock: Clock) -> tuple[list[Node], Clock]:
        """With the clock for their times, which rounds if the reference says so."""
        rows = self.rows(layout)
        if not rows:
            warn(f"{self.path}: the table has no rows below its header")
        for column in layout.times:
            refuse_dates_as_numbers([cell for row in rows if (cell := row.get(column))], clock)
        return rows, evolve(clock, rounds=self.rounds)


def read_source(source: object, option: str) -> Node:
    """What a caller gives for a table: its path, a document that refers to it, or data."""
    if not isinstance(source, str | os.PathLike):
        return from_data(source, option)
    is_document = Path(source).suffix.lower() in (".yaml", ".yml", ".json")
    return read_document(Path(source)) if is_document else from_data(os.fspath(source), option)


def read_rows(node: Node, layout: Layout) -> list[Node]:
    """The elements of a list, or the rows of the table that the node refers to."""
    return node.items() if node.is_list else read_reference(node, layout).rows(layout)


def read_reference(node: Node, layout: Layout, remembered: TableFormat | None = None) -> Reference:
    """One that says nothing of how its table is read keeps to how an earlier one was."""
    if node.is_mapping and "file" not in node.value:
        raise node.expected("a list, the path of a table, or {file, sheet, columns}")
    fields = node.mapping(("file",), _keys(layout)) if node.is_mapping else {"file": node}
    path, is_remembered = fields.pop("file").file(), not fields
    if is_remembered and remembered:
        fields = from_data(remembered, "the plan's 'tables'").mapping((), _keys(layout))
    choices = evolve(_choices(fields, layout), are_remembered=is_remembered)
    rounds = "round" in fields and fields["round"].boolean()
    return Reference(path, choices, rounds, _as_data(fields, choices) or None)


def read_format(node: Node, layout: Layout) -> TableFormat:
    """The keys of a reference without its `file`."""
    fields = node.mapping((), _keys(layout))
    return _as_data(fields, _choices(fields, layout))


def _keys(layout: Layout) -> tuple[str, ...]:
    return (*_KEYS, "round") if layout.times else _KEYS


def _choices(fields: Mapping[str, Node], layout: Layout) -> Choices:
    return Choices(
        sheet=fields["sheet"].name() if "sheet" in fields else None,
        columns=_chosen_headers(fields["columns"], layout) if "columns" in fields else {},
        styles={key: fields[key].choice(STYLES[key], "style") for key in STYLES if key in fields},
        filters=[
            *read_filters(fields.get("skip"), keeps=False),
            *read_filters(fields.get("only"), keeps=True),
        ],
    )


def _as_data(fields: Mapping[str, Node], choices: Choices) -> dict[str, Any]:
    headers = (choices.columns or {}).items()
    data = {
        "sheet": choices.sheet,
        "columns": {column: None if x.is_null else x.name() for column, x in headers},
        "round": "round" in fields and fields["round"].boolean(),
        **choices.styles,
        "skip": {x.header.name(): list(x.values) for x in choices.filters if not x.keeps},
        "only": {x.header.name(): list(x.values) for x in choices.filters if x.keeps},
    }
    return {key: value for key, value in data.items() if value}


def _chosen_headers(node: Node, layout: Layout) -> dict[str, Node]:
    columns = {fold(column): column for column in layout.columns}
    chosen = {
        columns.get(fold(key.name())) or key.choice(layout.columns, "column"): header
        for key, header in node.entries()
    }
    for column in layout.required:
        if column in chosen and chosen[column].is_null:
            raise chosen[column].expected("a header, since this column is needed")
    return chosen
