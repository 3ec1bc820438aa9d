"""Today's order book, read so that the plan's orders and batches keep their names."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import count, islice

from attrs import evolve, fields_dict

from robustsched.core.errors import InputError
from robustsched.files.names import Names
from robustsched.files.node import Node
from robustsched.files.notices import warn
from robustsched.files.tables.layout import TableFormat
from robustsched.files.tables.reference import read_source
from robustsched.files.wording import listed
from robustsched.plant.clock import clock_of
from robustsched.plant.io.order_table import OrderRows, read_order_rows
from robustsched.plant.io.read_orders import read_orders
from robustsched.plant.problem import Order, Plant, split_name
from robustsched.plant.repair.incident import Incident
from robustsched.plant.replan.book import is_done


def read_book(
    source: object, today: Plant, incident: Incident
) -> tuple[tuple[Order, ...], TableFormat | None]:
    """The orders, and how the next table is to be read."""
    node, old = read_source(source, "--orders"), incident.plan.problem
    if node.is_mapping and "orders" in node.value:
        node = node["orders"]
    known = {*old.with_every_order().order, *incident.plan.archived}
    whole = {*known, *old.batches}
    book = read_order_rows(
        node,
        clock_of(today),
        has_batches=any(product.batch_size for product in today.products),
        remembered=today.order_table,
        known=whole,
    )
    if book.is_table:
        book = evolve(book, rows=list(_by_their_own_names(book.rows, whole)))
        _refuse_missing_columns(book, incident)
    numbering = partial(_batch_names, incident, _on_record(incident))
    orders = read_orders(node, book, today.product, known, numbering)
    new = (x for x in orders if x.name not in known and not today.product[x.product].is_maker)
    undated = [order.name for order in new if order.due is None]
    if undated and any(order.due is not None for order in (*orders, *old.orders)):
        warn(f"With no due date, these orders are never late and may come last: {listed(undated)}")
    return orders, book.format if book.is_table else today.order_table


def renumbered(today: Plant, incident: Incident) -> tuple[Order, ...]:
    """The orders of today's plant file, whose batches were numbered without the plan."""
    on_record, new = _on_record(incident), dict[str, str]()
    for whole, batches in today.batches.items():
        numbers = [split_name(name)[1] for name in batches]
        terms = {evolve(today.order[name], name="") for name in batches}
        if len(terms) == 1 and numbers[-1] - numbers[0] < len(numbers):
            names = _batch_names(incident, on_record, whole, numbers[0] - 1, len(batches))
            new |= zip(batches, names, strict=True)
    return tuple(
        evolve(x, name=new.get(x.name, x.name), after=tuple(new.get(n, n) for n in x.after))
        for x in today.orders
    )


def _on_record(incident: Incident) -> dict[str, list[str]]:
    """The batches of each split order, the archived ones too."""
    batches = {whole: list(own) for whole, own in incident.plan.problem.batches.items()}
    for name in incident.plan.archived:
        if split_name(name)[1]:
            batches.setdefault(split_name(name)[0], []).append(name)
    return batches


def _batch_names(
    incident: Incident, on_record: dict[str, list[str]], order: str, made: int, needed: int
) -> list[str]:
    """Those that are made are the first to have been finished, and a cut keeps what has begun."""
    plant = incident.plan.problem

    def progress(name: str) -> tuple[int, int]:
        is_finished = name not in plant.order or is_done(incident, name)
        return 0 if is_finished else 1 if incident.begun(name) else 2, split_name(name)[1]

    ranked = sorted(map(progress, on_record.get(order, ())))
    numbers = [number for _, number in ranked]
    # Some were made before the plan, or were archived and have been forgotten.
    before = min(made, min(numbers, default=made + 1) - 1)
    finished = sum(state == 0 for state, _ in ranked)
    forgotten = max(
        0, min(made - before - finished, max(numbers, default=0) - before - len(numbers))
    )
    taken = set(numbers)
    fresh = (n for n in count(before + 1) if n not in taken)
    skipped = made - before - forgotten
    numbers += islice(fresh, forgotten, forgotten + skipped + needed)
    return [f"{order}.{number}" for number in sorted(numbers[skipped : skipped + needed])]


def _by_their_own_names(rows: Sequence[Node], known: set[str]) -> Iterator[Node]:
    """A spreadsheet drops the zeros before a number, and that order is no new one."""
    missing = Names(known - {row["name"].name() for row in rows})
    for row in rows:
        written = row["name"].name()
        if written not in known and (name := missing.find(written)):
            if not written.startswith("'"):
                warn(f"{row.where}: {written} is taken for the plan's order {name}")
            row = row.with_value({**row.value, "name": name})
        yield row


def _refuse_missing_columns(book: OrderRows, incident: Incident) -> None:
    if not book.rows:
        return
    plant, names = incident.plan.problem, {row["name"].name() for row in book.rows}
    stay = [x for x in plant.orders if x.name in names or split_name(x.name)[0] in names]
    stay = [order for order in stay if not is_done(incident, order.name)]
    usual = {name: each.default for name, each in fields_dict(Order).items()}
    had = {
        "due": [order.name for order in plant.orders if order.due is not None],
        "quantity": []
        if any(n in plant.order and split_name(n)[0] in plant.batches for n in names)
        else list(plant.batches),
        "release": [order.name for order in stay if order.release > incident.now],
        **{
            key: [order.name for order in stay if getattr(order, key) != usual[key]]
            for key in ("earliest", "weight", "after", "latest", "optional")
        },
    }
    settled = (book.format or {}).get("columns", {})
    for column, orders in had.items():
        is_there = column in book.rows[0].value
        is_empty = column == "due" and not any(row.get(column) for row in book.rows)
        if orders and (is_empty or not is_there) and settled.get(column, "") is not None:
            fault = f"the column {column!r} is {'empty' if is_there else 'missing'}"
            raise InputError(
                f"{book.rows[0].source.name}: {fault}, so it would be lost for {listed(orders)}."
                " Add it, or give --orders a YAML file with 'file' and 'columns', which names its"
                f" header or says {{{column}: null}}."
            )
