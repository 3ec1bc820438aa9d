"""A document's reference to a table: a path, or `{file, sheet, columns, round}`."""

from attrs import evolve

from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.tables.grids import fold
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.table import read_table
from robustsched.files.values.serial_dates import refuse_dates_as_numbers
from robustsched.files.values.times import Clock


def read_rows(node: Node, layout: Layout) -> list[Node]:
    """The elements of a list, or the rows of the table that the node refers to."""
    if node.is_list:
        return node.items()
    fields = {"file": node}
    if node.is_mapping:
        if "file" not in node.value:
            raise node.expected("a list, the path of a table, or {file, sheet, columns}")
        fields = node.mapping(("file",), ("sheet", "columns", *["round"] * bool(layout.times)))
    return read_table(
        fields["file"].file(),
        layout,
        sheet=fields["sheet"].name() if "sheet" in fields else None,
        chosen=_chosen_headers(fields["columns"], layout) if "columns" in fields else {},
    )


def read_timed_rows(node: Node, layout: Layout, clock: Clock) -> tuple[list[Node], Clock]:
    """As `read_rows`, with the clock for their times, which rounds if the reference says so."""
    rows = read_rows(node, layout)
    if node.is_list:
        return rows, clock
    if not rows:
        warn(f"{node.where}: the table has no rows below its header")
    for column in layout.times:
        refuse_dates_as_numbers([cell for row in rows if (cell := row.get(column))], clock)
    rounds = node.get("round") if node.is_mapping else None
    return rows, evolve(clock, rounds=rounds is not None and rounds.boolean())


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
