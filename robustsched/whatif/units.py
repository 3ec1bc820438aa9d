"""`--add-unit` and `--remove-unit`: what a unit is in each kind of problem."""

from typing import Any

from robustsched.core.errors import InfeasibleError
from robustsched.files.node import Node
from robustsched.files.wording import listed, quoted, unknown
from robustsched.whatif import factory_units, plant_units

_LISTS = {"plant": "units", "assay": "resources", "buffers": "vessels", "factory": "resources"}


def change_unit(kind: str, data: dict[str, Any], subject: Node, *, add: bool) -> list[str]:
    """Edits `data`, and says how. For a last unit it raises InfeasibleError and edits nothing."""
    if kind == "site":
        kind, subject = _part_with(data, subject)
        data = data[kind]
    name = subject.choice(_names(kind, data), "unit or type" if kind == "plant" else "unit")
    if kind == "assay":
        return _change_capacity(data, name, subject, 1 if add else -1)
    if kind == "buffers":
        if add:
            raise subject.error(
                "any number of each vessel size can be bought already; offer another size with"
                ' --set "vessels.NAME={volume: 3000, cost: 120}"'
            )
        return _remove_size(data, name)
    module = plant_units if kind == "plant" else factory_units
    notes: list[str] = module.add(data, name) if add else module.remove(data, name)
    return notes


def _names(kind: str, data: dict[str, Any]) -> list[str]:
    units = data.get(_LISTS[kind], ())
    types = (unit["type"] for unit in units if kind == "plant" and "type" in unit)
    return list(dict.fromkeys([*types, *(unit["name"] for unit in units)]))


def _part_with(site: dict[str, Any], subject: Node) -> tuple[str, Node]:
    names = {kind: _names(kind, site[kind]) for kind in _LISTS if kind in site}
    name = subject.name()
    owners = [kind for kind in names if name in names[kind]]
    if len(owners) == 1:
        return owners[0], subject
    if owners:
        spellings = listed(f"{kind}.{name}" for kind in owners)
        raise subject.error(f"{quoted(name)} is in several parts; write one of {spellings}")
    kind, _, rest = name.partition(".")
    if kind in names and rest:
        return kind, subject.with_value(rest)
    raise subject.error(unknown("unit", name, [each for own in names.values() for each in own]))


def _change_capacity(assay: dict[str, Any], name: str, subject: Node, step: int) -> list[str]:
    resource = next(each for each in assay["resources"] if each["name"] == name)
    if resource["capacity"] == "auto":
        raise subject.error(
            f"the capacity of {quoted(name)} is 'auto'; fix it with"
            f" --set resources.{name}.capacity=N"
        )
    before = resource["capacity"]
    if before + step:
        resource["capacity"] = before + step
        return [f"The capacity of {name} goes from {before} to {before + step}."]
    users = [
        each["name"]
        for each in (*assay.get("route", ()), *assay.get("activities", ()))
        if name in (each.get("station"), each.get("resource"), each.get("transfer", {}).get("by"))
    ]
    if users:
        raise InfeasibleError(f"No plan exists: {name} is the only resource for {listed(users)}.")
    return [f"No activity uses {name}."]


def _remove_size(buffers: dict[str, Any], name: str) -> list[str]:
    sizes = [size for size in buffers["vessels"] if size["name"] != name]
    if not sizes:
        raise InfeasibleError(f"No plan exists: {name} is the only vessel size.")
    buffers["vessels"] = sizes
    return [f"The size {name} is no longer on offer."]
