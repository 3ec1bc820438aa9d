"""A unit more or less in a plant's data. A name is a type if there is one, else a unit."""

from collections.abc import Iterator, Mapping, Sequence
from copy import deepcopy
from math import inf
from typing import Any

from robustsched.core.errors import InfeasibleError
from robustsched.files.editing import Data, Editor, Place, next_name
from robustsched.files.node import Node
from robustsched.files.plain import given
from robustsched.files.wording import listed
from robustsched.plant.options import checked_robust


class PlantEditor(Editor):
    units, noun = "units", "unit or type"

    def unit_names(self, data: Data) -> list[str]:
        types = [unit["type"] for unit in data["units"] if "type" in unit]
        return types + super().unit_names(data)

    def resize(self, data: Data, name: str, subject: Node, *, add: bool) -> list[str]:
        return _add(data, name) if add else _remove(data, name)

    def as_settings(self, problem: Any, options: Mapping[str, Any]) -> dict[str, str]:
        robust = checked_robust(options.get("robust"))
        return {"robust": "robustness={{a: {}, b: {}}}".format(*robust)} if robust else {}

    def locate(self, data: Data, path: str, setting: Node) -> Place:
        if path in ("step", "start"):
            raise setting.error(f"every time of the plant rests on {path!r}; change it in the file")
        if path.startswith("products.") and path.endswith(".batch_size"):
            raise setting.error(
                "the orders are already split by 'batch_size'; change it in the file"
            )
        if path.startswith("orders.") and path.endswith(".quantity"):
            raise setting.error(
                "the orders are already split into batches; remove one, as in orders.A.2=null, or"
                " add an order"
            )
        return super().locate(data, path, setting)

    def make_way(self, mapping: Data, key: str) -> None:
        if "unit" in mapping and key in ("time", "forbidden"):
            mapping.pop("time" if key == "forbidden" else "forbidden", None)


def _add(plant: Data, name: str) -> list[str]:
    """The new unit can do what all of its models can, as slowly as the slowest of them."""
    models = _named(plant, name)
    peers, type_ = [unit["name"] for unit in models], models[0].get("type")
    new = next_name(
        peers[-1], [value for u in plant["units"] for value in (u["name"], u.get("type"))]
    )
    hours = [
        w for w in models[0].get("closed", ()) if all(w in u.get("closed", ()) for u in models)
    ]
    decontamination = max(unit.get("decontamination", 0) for unit in models) or None
    hold = models[-1].get("clean_hold") if all("clean_hold" in unit for unit in models) else None
    plant["units"].append(
        given(
            {
                "name": new,
                "type": type_,
                "closed": hours,
                "decontamination": decontamination,
                "clean_hold": deepcopy(hold),
            }
        )
    )
    plant["changeovers"] += _own_changeovers(plant, peers, new)
    joined, closed = [], []
    for label, task in _tasks(plant):
        for position, need in enumerate(task.get("needs", ())):
            shared = [unit for unit in peers if unit in need.get("units", ())]
            if shared == peers:
                need["units"].append(new)
                joined.append(label)
            elif shared:
                closed.append(label)
            serves = new in need.get("units", ()) or (type_ and need.get("type") == type_)
            if position == 0 and serves and "durations" in task:
                times = [task["durations"].get(unit, task.get("duration")) for unit in peers]
                task["durations"][new] = max(times)
    like = f"of type {name}" if name == type_ else f"like {name}"
    notes = [f"{new} is new: a unit {like}, clean and always available."]
    if hours:
        notes.append(f"{new} has the closed hours of {listed(peers)}.")
    if hold:
        notes.append(f"{new} has the clean hold of {peers[-1]}.")
    if joined:
        notes.append(f"{new} joins the units that these tasks name: {listed(joined)}.")
    if closed:
        notes.append(
            f"These tasks name only some units {like}, and so not {new}: {listed(closed)}."
        )
    return notes


def _remove(plant: Data, name: str) -> list[str]:
    """Of a type, the unit that is listed last."""
    gone = _named(plant, name)[-1]
    name = gone["name"]
    units = [unit for unit in plant["units"] if unit is not gone]
    types = {unit.get("type") for unit in units}

    def is_unmet(need: Data) -> bool:
        return need["type"] not in types if "type" in need else need["units"] == [name]

    ordered = {order["product"] for order in plant["orders"]}
    stranded = [
        f"{product['name']}/{task['name']}"
        for product in plant["products"]
        for task in product["tasks"]
        if product["name"] in ordered and any(map(is_unmet, task.get("needs", ())))
    ]
    upkeep = _upkeep(
        plant
        | {"units": units, "changeovers": [x for x in plant["changeovers"] if x["unit"] != name]}
    )
    stranded += dict.fromkeys(
        label for label, work in upkeep if any(map(is_unmet, work.get("needs", ())))
    )
    if stranded:
        raise InfeasibleError(f"No plan exists: {name} is the only unit for {listed(stranded)}.")
    for _, task in _tasks(plant):
        if any(map(is_unmet, task.get("needs", ()))):
            # Nothing is ordered of this product, which only has to stay readable.
            task.update(needs=[], duration=task.get("duration", 0), durations={})
        task.get("durations", {}).pop(name, None)
        for need in task.get("needs", ()):
            if name in need.get("units", ()):
                need["units"].remove(name)
    known = types | {unit["name"] for unit in units}
    plant["changeovers"] = [row for row in plant["changeovers"] if row["unit"] in known]
    plant["units"] = units
    return [f"{name} is taken out."]


def _named(plant: Data, name: str) -> list[Data]:
    of_type = [unit for unit in plant["units"] if unit.get("type") == name]
    return of_type or [unit for unit in plant["units"] if unit["name"] == name]


def _tasks(plant: Data) -> Iterator[tuple[str, Data]]:
    for product in plant["products"]:
        for task in product["tasks"]:
            yield f"{product['name']}/{task['name']}", task
    yield from _upkeep(plant)


def _upkeep(plant: Data) -> Iterator[tuple[str, Data]]:
    yield from (
        (f"{row['unit']}/{row['name']}", row) for row in plant["changeovers"] if "name" in row
    )
    for unit in plant["units"]:
        refresh = [unit["clean_hold"]["refresh"]] if "clean_hold" in unit else []
        for work in (*refresh, *unit.get("maintenance", ())):
            yield f"{unit['name']}/{work['name']}", work


def _own_changeovers(plant: Data, peers: Sequence[str], new: str) -> list[Data]:
    """Those that every peer has under its own name. The type's apply as they are.

    A forbidden one counts as the longest.
    """
    rows: dict[tuple[str | None, str | None], list[Data]] = {}
    for row in plant["changeovers"]:
        if row["unit"] in peers:
            rows.setdefault((row.get("from"), row.get("to")), []).append(row)
    return [
        deepcopy(max(each, key=lambda row: row.get("time", inf))) | {"unit": new}
        for each in rows.values()
        if len(each) == len(peers)
    ]
