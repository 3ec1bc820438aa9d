"""The rows of an order book, from a list or a table."""

from collections.abc import Collection

from attrs import evolve, frozen

from robustsched.core.errors import InputError
from robustsched.files.node import Node
from robustsched.files.notices import warn, warnings_to
from robustsched.files.tables.layout import Layout, TableFormat
from robustsched.files.tables.reference import read_reference
from robustsched.files.values.times import Clock

# Beside an order's number, a column `Name` is mostly the customer's.
ORDER_HEADERS = (
    *("order", "order name", "order no", "order nr", "order number", "order id", "name"),
    *("batch", "batch no", "batch nr", "batch number", "batch id", "lot", "lot no", "lot number"),
)
ERP_ORDER_HEADERS = ("manufacturing order", "production order", "process order", "work order")
_MADE = r"deliver(ed|t)|complete|produced|confirmed|finished|received|done|made|geliefert|gut"
ORDERS = Layout(
    required=("name", "product"),
    optional=(
        "due",
        "earliest",
        "release",
        "weight",
        "quantity",
        "done",
        "after",
        "latest",
        "optional",
    ),
    headers={
        "name": ORDER_HEADERS,
        "product": ("product name",),
        "due": ("due date",),
        "earliest": ("earliest date",),
        "latest": ("latest date",),
        "release": ("release date",),
        "quantity": ("qty", "order quantity", "order qty"),
    },
    fallbacks={
        "name": ERP_ORDER_HEADERS,
        "due": ("deadline", "due by", "date due"),
        "done": [
            spelling
            for amount in ("quantity", "qty")
            for made in ("done", "completed", "produced")
            for spelling in (f"{made} {amount}", f"{amount} {made}")
        ],
    },
    hints={
        rf"^(?=.*({_MADE}))(?=.*(quantity|qty|menge))|^done$": "if {} is the quantity already made,"
        " write columns: {done: {}} beside 'file', or else it is made again",
        r"status|\bstate\b|statut|estado": "every row is read, whatever {} says;"
        " skip: {{}: [VALUE]} beside 'file' leaves finished orders out",
    },
    names=("name", "product", "after"),
    times=("due", "earliest", "release", "latest"),
    amounts=("quantity", "done"),
    defaults={"weight": 1},
)


@frozen
class OrderRows:
    rows: list[Node]
    clock: Clock
    is_table: bool = False
    format: TableFormat | None = None


def read_order_rows(
    node: Node,
    clock: Clock,
    *,
    has_batches: bool,
    remembered: TableFormat | None = None,
    known: Collection[str] = (),
) -> OrderRows:
    """A table with due dates is preferred: they help to tell which sheet and rows are meant."""
    if node.is_list:
        return OrderRows(node.items(), clock)
    table = read_reference(node, ORDERS, remembered)
    chosen = {key for key, header in (table.choices.columns or {}).items() if not header.is_null}
    # Without batches, quantities only tell whether an order is finished.
    unused = set() if has_batches or "done" in chosen else {"quantity", "done"} - chosen
    optional = [column for column in ORDERS.optional if column not in unused]
    undated = evolve(ORDERS, optional=optional, records=known)
    dated = evolve(undated, required=(*ORDERS.required, "due"), optional=optional[1:])
    has_no_dates = "due" in (table.choices.columns or ()) and "due" not in chosen
    remarks: list[str] = []
    try:
        rows, clock = table.timed_rows(undated if has_no_dates else dated, clock)
    except InputError as error:
        try:
            with warnings_to(remarks.append):
                rows, clock = table.timed_rows(undated, clock)
        except InputError:
            raise error from None
        is_asked_for = "due" in chosen and not table.choices.are_remembered
        if is_asked_for or any("due" in row.value for row in rows):
            raise
    for remark in remarks:
        warn(remark)
    return OrderRows(rows, clock, True, table.format)
