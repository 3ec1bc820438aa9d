"""A plant's materials with their lots, what tasks take and give, and a count of the stock."""

from collections.abc import Collection, Iterable, Iterator, Mapping, Sequence
from itertools import count

from attrs import evolve

from robustsched.core.errors import InputError
from robustsched.files.names import Names
from robustsched.files.node import Node, by_name
from robustsched.files.notices import warn, warnings_to
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.reference import read_reference
from robustsched.files.values.dates import stands_for_no_date
from robustsched.files.values.times import Clock
from robustsched.files.wording import quoted
from robustsched.plant.io.read_resources import read_amount
from robustsched.plant.problem import Amount, Lot, Material, Portion

LOTS = Layout(
    required=("material", "amount"),
    optional=("lot", "at", "expires"),
    headers={
        "material": ("material name", "item", "article"),
        "amount": ("quantity", "qty", "on hand", "quantity on hand", "stock", "unrestricted"),
        "lot": ("lot no", "lot number", "lot id", "batch", "batch no", "batch number"),
        "at": ("delivery date", "arrival", "arrival date", "arrives"),
        "expires": ("expiry", "expiry date", "expiration date", "best before", "use by", "sled"),
    },
    hints={
        r"status|\bstate\b|blocked|quarantine": "every row is read, whatever {} says;"
        " skip: {{}: [VALUE]} beside 'file' leaves blocked lots out",
    },
    names=("material", "lot"),
    times=("at", "expires"),
    amounts=("amount",),
)
_TABLE_SUFFIXES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm", ".xls", ".ods")


def read_materials(nodes: Sequence[Node], clock: Clock) -> tuple[Material, ...]:
    named = by_name(nodes, "material")
    return tuple(_read_material(node, named, clock) for node in named.values())


def _read_material(node: Node, materials: Collection[str], clock: Clock) -> Material:
    fields = node.mapping(("name",), ("unit", "stock", "deliveries", "shelf_life", "capacity"))
    name, taken = fields["name"].name(), set[str]()

    def lots(key: str, names: Iterator[str], required: Sequence[str]) -> tuple[Lot, ...]:
        if key not in fields:
            return ()
        rows, own = _lot_rows(fields[key], clock, required, (("material",), ("lot",), ()))
        return read_lots(
            _by_material(rows, materials, name).get(name, ()), own, names, taken, required
        )

    if (stock := fields.get("stock")) and not _holds_rows(stock):
        at_hand: tuple[Lot, ...] = (Lot("stock", read_amount(stock)),)
        taken.add("stock")
    else:
        at_hand = lots("stock", numbered("stock"), ())
    return Material(
        name=name,
        unit=fields["unit"].name() if "unit" in fields else None,
        stock=at_hand,
        deliveries=lots("deliveries", (f"delivery {n}" for n in count(1)), ("at",)),
        shelf_life=clock.duration(fields["shelf_life"]) if "shelf_life" in fields else None,
        capacity=read_amount(fields["capacity"]) if "capacity" in fields else None,
        where=node.where,
    )


def numbered(name: str) -> Iterator[str]:
    return (name if number == 1 else f"{name} {number}" for number in count(1))


def _holds_rows(node: Node) -> bool:
    return node.is_list or node.is_mapping or node.text().lower().endswith(_TABLE_SUFFIXES)


def _lot_rows(
    node: Node, clock: Clock, required: Sequence[str], keys: Sequence[Sequence[str]]
) -> tuple[list[Node], Clock]:
    """A table is read by the first of `keys` that it has: a row of totals is known by that."""
    if node.is_list:
        return node.items(), clock
    table, failure = read_reference(node, LOTS), None
    for key in keys:
        needed = (*key, "amount", *required)
        optional = [x for x in LOTS.columns if x not in (*needed, "at")]
        remarks: list[str] = []
        try:
            with warnings_to(remarks.append):
                found = table.timed_rows(evolve(LOTS, required=needed, optional=optional), clock)
        except InputError as error:
            failure = error
            continue
        if failure and any(row.get(x) for row in found[0] for x in {"material", "lot"} - {*key}):
            break
        for remark in remarks:
            warn(remark)
        return found
    assert failure is not None
    raise failure


def _by_material(
    rows: Iterable[Node], materials: Collection[str], default: str | None
) -> dict[str, list[Node]]:
    names, found = Names(materials, "material"), dict[str, list[Node]]()
    for row in rows:
        has_name = default is None or "material" in row.mapping((), LOTS.columns)
        found.setdefault(names.read(row["material"]) if has_name else str(default), []).append(row)
    return found


def read_lots(
    rows: Iterable[Node],
    clock: Clock,
    names: Iterator[str],
    taken: set[str],
    required: Sequence[str],
) -> tuple[Lot, ...]:
    """Each row has the next of `names`, unless it has one of its own."""
    lots = []
    for row, default in zip(rows, names, strict=False):
        fields = row.mapping(("amount", *required), ("material", "lot", "expires"))
        name = fields["lot"].name() if "lot" in fields else default
        if name in taken:
            raise row.error(f"duplicate lot {quoted(name)}; add its amounts up, or rename one")
        taken.add(name)
        at = max(0, clock.time(fields["at"], up=True)) if "at" in fields else 0
        cell = fields.get("expires")
        is_dated = cell and (isinstance(cell.value, int) or not stands_for_no_date(cell.text()))
        expires = clock.time(cell) if cell and is_dated else None
        if cell and expires is not None and at and expires < at:
            raise cell.error(f"{name} would expire before it arrives")
        lots.append(Lot(name, read_amount(fields["amount"]), at, expires))
    return tuple(lots)


def read_count(
    node: Node, materials: Collection[str], clock: Clock, used: Collection[str]
) -> Mapping[str, tuple[Lot, ...]]:
    """The lots of each material that is listed. One without a name gets none that is `used`."""
    rows, clock = _lot_rows(node, clock, (), (("material",),))
    return {
        name: read_lots(own, clock, (x for x in numbered("count") if x not in used), set(), ())
        for name, own in _by_material(rows, materials, None).items()
    }


def read_portions(node: Node | None, materials: Collection[str]) -> tuple[Portion, ...]:
    amounts: dict[str, Amount] = {}
    for key, value in node.entries() if node else ():
        if (material := key.choice(materials, "material")) in amounts:
            raise key.error(f"duplicate key {quoted(material)}")
        amounts[material] = read_amount(value)
    return tuple(Portion(*each) for each in amounts.items() if each[1])
