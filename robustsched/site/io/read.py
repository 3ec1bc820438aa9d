"""Reads a site, and writes it as self-contained data that reads back the same."""

from decimal import Decimal
from typing import Any

from robustsched.buffers.problem import MAX_HOURS, figure, rounded
from robustsched.dispatch import kinds
from robustsched.files.documents import read_document
from robustsched.files.limits import MAX_STEPS
from robustsched.files.node import Node
from robustsched.files.plain import given
from robustsched.files.values.times import HOUR, Clock, spell_length
from robustsched.plant.io.read_recipes import read_names
from robustsched.plant.problem import Plant
from robustsched.site.problem import COUPLED, PARTS, BufferCycle, Site, in_steps

MAX_CANDIDATES = 100


def read_site(node: Node) -> Site:
    fields = node.mapping((), ("kind", "name", *PARTS, "buffer_cycle", "$schema"))
    parts = {kind: _read_part(fields[kind], kind) for kind in PARTS if kind in fields}
    if not parts:
        raise node.error("a site needs at least one of 'plant', 'assay' and 'buffers'")
    cycle = fields.get("buffer_cycle")
    for kind in COUPLED:
        if cycle and kind not in parts:
            raise cycle.error(f"this couples the plant to the buffers, but {kind!r} is missing")
    return Site(
        name=fields["name"].text() if "name" in fields else "",
        buffer_cycle=_read_cycle(cycle, parts["plant"]) if cycle else None,
        **parts,
    )


def _read_part(node: Node, kind: str) -> Any:
    """From a path, or written in place. The kind is tested first: a site may name itself."""
    if node.is_list:
        raise node.expected(f"the path of the {kind}, or the {kind} written in place")
    if node.is_mapping:
        _require_kind(node, kind, kinds.kind_of(node) if node.get("kind") else kind)
        return kinds.family(kind).read_problem(node)
    path = node.file()
    if kinds.is_buffer_source(path):
        _require_kind(node, kind, "buffers")
        return kinds.read_problem_file(path)
    document = read_document(path)
    _require_kind(node, kind, kinds.kind_of(document))
    return kinds.read_problem(document)


def _require_kind(node: Node, wanted: str, found: str) -> None:
    if found != wanted:
        raise node.error(f"expected a problem of kind {wanted!r}, but this is of kind {found!r}")


def _read_cycle(node: Node, plant: Plant) -> BufferCycle:
    fields = node.mapping(("serves", "candidates"))
    if plant.harvest_spacing:
        raise node.error("the plant has a 'harvest_spacing' of its own; remove one of the two")
    candidates: list[Decimal] = []
    for entry in fields["candidates"].items(MAX_CANDIDATES):
        if (hours := _read_hours(entry, plant)) in candidates:
            raise entry.error(f"duplicate candidate {figure(hours)}")
        candidates.append(hours)
    if not candidates:
        raise fields["candidates"].error("expected at least one cycle, in hours")
    serves = read_names(fields["serves"], plant.product, "product")
    return BufferCycle(serves, tuple(sorted(candidates)))


def _read_hours(node: Node, plant: Plant) -> Decimal:
    """A bare number is in hours, like every time of the buffers, whatever the plant's step."""
    if isinstance(node.value, str) and node.value.strip()[-1:].isalpha():
        clock = Clock(plant.step)
        hours = Decimal(clock.duration(node) * clock.step_seconds) / HOUR
    else:
        hours = node.decimal()
    steps = in_steps(plant, hours)
    if not 0 < hours <= MAX_HOURS or steps > MAX_STEPS:
        raise node.error(
            f"a cycle must be above 0, and at most {MAX_HOURS} h and {MAX_STEPS} steps,"
            f" but is {figure(hours)} h"
        )
    if hours != rounded(hours):
        raise node.error(f"{node.text()} is no exact number of hours, as buffers need")
    if steps.denominator != 1:
        raise node.error(
            f"{figure(hours)} h does not fall on the plant's step of {spell_length(plant.step)};"
            " change it, or give the plant a shorter 'step'"
        )
    return Decimal(figure(hours))


def site_data(site: Site) -> dict[str, Any]:
    cycle = site.buffer_cycle
    return given(
        {
            "kind": site.kind,
            "name": site.name or None,
            "buffer_cycle": cycle
            and {"serves": list(cycle.serves), "candidates": list(cycle.candidates)},
            **{kind: kinds.family(kind).problem_data(part) for kind, part in site.parts.items()},
        }
    )
