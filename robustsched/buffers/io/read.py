"""Reads a problem from a folder of tables, a workbook or a document, and a plan's own keys."""

from collections.abc import Mapping, Sequence
from decimal import Decimal
from pathlib import Path

from robustsched.buffers.io.tables import BUFFERS, DURATIONS, SIZES
from robustsched.buffers.plan import BufferPlan, Preparation, Vessel
from robustsched.buffers.problem import (
    DECIMALS,
    MAX_AMOUNT,
    MAX_BUFFERS,
    MAX_HOURS,
    MAX_SIZES,
    RATIO_DECIMALS,
    Buffer,
    BufferProblem,
    Durations,
    Size,
    figure,
    rounded,
)
from robustsched.core.errors import InputError
from robustsched.core.plans import ObjectiveResult
from robustsched.files.node import Node, by_name
from robustsched.files.tables.layout import Layout
from robustsched.files.wording import quoted

FILES = ("buffers.csv", "vessels.csv", "parameters.ini")

_NEEDED_DURATIONS = tuple(name for name in DURATIONS if name.endswith("_duration"))
_UTILIZATION = ("maximum_prep_utilization", "maximum_prep_utilisation")
_PARAMETERS = (*DURATIONS, "minimum_fill_ratio", *_UTILIZATION, "max_slots", "max_types")
_SINGULAR = {
    "names": "name",
    "volumes": "volume",
    "costs": "cost",
    "use_start_times": "use_start_time",
    "use_durations": "use_duration",
}
_TOTALS = frozenset(("total", "totals", "grand total", "sum", "summe", "gesamt"))


def read_source(path: Path | str) -> BufferProblem:
    """From a folder with the three `FILES`, from any one of them, or from a workbook."""
    from robustsched.buffers.io.ini import read_parameters
    from robustsched.files.tables.table import Choices, read_pairs, read_table, sheet_names

    path = Path(path)
    if not path.is_dir() and sheet_names(path):
        buffers = read_table(path, BUFFERS, Choices("buffers"))
        sizes = read_table(path, SIZES, Choices("vessels"))
        parameters = read_pairs(path, "parameters")
        sources = [f"{path}, sheet buffers", f"{path}, sheet vessels"]
    else:
        files = _three_files(path if path.is_dir() else path.parent)
        buffers = read_table(files[0], BUFFERS)
        sizes = read_table(files[1], SIZES)
        parameters = read_parameters(files[2])
        sources = [str(file) for file in files[:2]]
    _check_table(buffers, MAX_BUFFERS, sources[0])
    _check_table(sizes, MAX_SIZES, sources[1])
    return _problem(parameters, buffers, sizes, name=None)


def _check_table(rows: Sequence[Node], limit: int, source: str) -> None:
    if not rows:
        raise InputError(f"{source}: there are no rows below the header")
    if len(rows) > limit:
        raise InputError(f"{source}: too many rows: {len(rows)}; the limit is {limit}")
    if str(rows[-1].value["names"]).casefold().rstrip(":") in _TOTALS:
        raise rows[-1].error(
            "this looks like a row of totals, but is not the sum of the rows above;"
            " remove it, or rename it"
        )


def _three_files(folder: Path) -> list[Path]:
    try:
        present = {file.name.lower(): file for file in folder.iterdir()}
    except OSError as error:
        raise InputError(f"{folder}: cannot be read: {error.strerror}") from None
    for name in FILES:
        if name not in present:
            raise InputError(f"{folder}: there is no {name}; buffers need {', '.join(FILES)}")
    return [folder / name if (folder / name).exists() else present[name] for name in FILES]


def read_problem(node: Node) -> BufferProblem:
    """From a `kind: buffers` document."""
    fields = node.mapping(("parameters", "buffers", "vessels"), ("kind", "name", "$schema"))
    if "kind" in fields and fields["kind"].text().lower() != "buffers":
        raise fields["kind"].expected("'buffers'")
    buffers = _list_or_table(fields["buffers"], BUFFERS, MAX_BUFFERS)
    sizes = _list_or_table(fields["vessels"], SIZES, MAX_SIZES)
    name = fields["name"].name() if "name" in fields else None
    return _problem(fields["parameters"], buffers, sizes, name)


def _list_or_table(node: Node, layout: Layout, limit: int) -> list[Node]:
    if node.is_list:
        if not node.value:
            raise node.error("the list is empty")
        return node.items(limit)
    from robustsched.files.tables.reference import read_rows

    rows = read_rows(node, layout)
    _check_table(rows, limit, node.where)
    return rows


def _problem(
    parameters: Node, buffer_rows: Sequence[Node], size_rows: Sequence[Node], name: str | None
) -> BufferProblem:
    fields = parameters.mapping(("cycle_time",), _PARAMETERS)
    spellings = [fields[key] for key in _UTILIZATION if key in fields]
    if len(spellings) > 1:
        raise spellings[1].error(f"{_UTILIZATION[0]} is given already")
    share = _positive(spellings[0], 1, RATIO_DECIMALS) if spellings else Decimal(1)
    fill = fields["minimum_fill_ratio"].decimal(0, 1) if "minimum_fill_ratio" in fields else 0
    products: dict[str, str] = {}
    problem = BufferProblem(
        buffers=tuple(_buffer(row, products) for row in _rows(buffer_rows, BUFFERS, "buffer")),
        sizes=tuple(_size(row) for row in _rows(size_rows, SIZES, "vessel")),
        cycle_time=_positive(fields["cycle_time"], MAX_HOURS),
        durations=_durations(fields),
        minimum_fill_ratio=rounded(Decimal(fill), RATIO_DECIMALS),
        maximum_prep_utilization=share,
        max_slots=fields["max_slots"].integer(0) if "max_slots" in fields else 0,
        max_types=fields["max_types"].integer(0) if "max_types" in fields else 0,
        name=name,
        source=buffer_rows[0].source.name,
    )
    for buffer, row in zip(problem.buffers, buffer_rows, strict=True):
        _check_durations(problem, buffer, parameters, row)
    return problem


def _rows(rows: Sequence[Node], layout: Layout, what: str) -> list[dict[str, Node]]:
    """Each row's values, under their singular keys."""
    read = []
    for row in rows:
        written = row.value if row.is_mapping else ()
        required, optional = (
            [key if key in written else _SINGULAR.get(key, key) for key in keys]
            for keys in (layout.required, layout.optional)
        )
        read.append({_SINGULAR.get(k, k): v for k, v in row.mapping(required, optional).items()})
    by_name(
        (
            row.with_value({"name": each["name"].name()})
            for row, each in zip(rows, read, strict=True)
        ),
        what,
    )
    return read


def _buffer(fields: Mapping[str, Node], products: dict[str, str]) -> Buffer:
    """`products` keeps the first spelling of each, so that letter case splits no campaign."""
    start, duration = fields.get("use_start_time"), fields.get("use_duration")
    product = fields["product"].text() if "product" in fields else ""
    return Buffer(
        name=fields["name"].name(),
        volume=_positive(fields["volume"], MAX_AMOUNT),
        use_start_time=rounded(start.decimal(-MAX_HOURS, MAX_HOURS)) if start else None,
        use_duration=rounded(duration.decimal(0, MAX_HOURS)) if duration else None,
        durations=_durations(fields),
        materials=_materials(fields["materials"]) if "materials" in fields else (),
        product=products.setdefault(product.casefold(), fields["product"].name())
        if product
        else None,
    )


def _materials(node: Node) -> tuple[str, ...]:
    texts = [each.name() for each in node.items(MAX_SIZES)] if node.is_list else [node.text()]
    parts = (part.strip() for text in texts for part in text.split("|"))
    return tuple(dict.fromkeys(node.with_value(part).name() for part in parts if part))


def _size(fields: Mapping[str, Node]) -> Size:
    material = fields.get("material")
    if material and "|" in material.text():
        raise material.error(f"a vessel has one material, not {quoted(material.text())}")
    return Size(
        name=fields["name"].name(),
        volume=_positive(fields["volume"], MAX_AMOUNT),
        cost=rounded(fields["cost"].decimal(0, MAX_AMOUNT)),
        material=material.name() if material and material.text() else None,
    )


def _positive(node: Node, maximum: int, decimals: int = DECIMALS) -> Decimal:
    number = rounded(node.decimal(maximum=maximum), decimals) if node.decimal() > 0 else Decimal(0)
    if not number:
        raise node.error(f"must be above 0, but is {node.text()}")
    return number


def _durations(fields: Mapping[str, Node]) -> Durations:
    given = (name for name in DURATIONS if name in fields)
    return Durations(**{name: rounded(fields[name].decimal(0, MAX_HOURS)) for name in given})


def _check_durations(problem: BufferProblem, buffer: Buffer, parameters: Node, row: Node) -> None:
    own = buffer.durations.given()
    given = problem.durations.given() | own
    for name in _NEEDED_DURATIONS:
        if name not in given:
            raise parameters.error(f"{name!r} is missing")
    timing = problem.timing(buffer)
    if not timing.preparation:
        raise (row if own else parameters).error(
            "a preparation must take some time, but prep_pre_duration, transfer_duration"
            " and prep_post_duration are all 0"
        )
    if "hold_duration_max" in given and timing.hold_min > timing.hold_max:
        place = row if own.keys() & {"hold_duration_min", "hold_duration_max"} else parameters
        raise place.error(
            f"hold_duration_min ({figure(timing.hold_min)}) is above"
            f" hold_duration_max ({figure(timing.hold_max)})"
        )


def read_plan(
    node: Node, problem: BufferProblem, solver: str, objectives: tuple[ObjectiveResult, ...]
) -> BufferPlan:
    """Whether the names and figures make sense is for `check` to say."""
    vessels = [row.mapping(("name", "size")) for row in node["vessels"].items(MAX_BUFFERS)]
    rows = tuple(_preparation(row) for row in node["buffers"].items(2 * MAX_BUFFERS))
    untimed = all(row.hold is None and row.prep_start is None for row in rows)
    basic = node.get("basic")
    return BufferPlan(
        solver=solver,
        objectives=objectives,
        problem=problem,
        vessels=tuple(Vessel(row["name"].name(), row["size"].name()) for row in vessels),
        buffers=rows,
        basic=basic.boolean() if basic else untimed,
    )


def _preparation(node: Node) -> Preparation:
    fields = node.mapping(("name", "vessel"), ("hold", "prep_start"))
    hold, start = (
        rounded(fields[key].decimal(-MAX_AMOUNT, MAX_AMOUNT)) if key in fields else None
        for key in ("hold", "prep_start")
    )
    return Preparation(fields["name"].name(), fields["vessel"].name(), hold, start)
