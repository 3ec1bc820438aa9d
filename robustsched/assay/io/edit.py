"""What a unit is in an assay's data: one place of a resource's capacity."""

from robustsched.core.errors import InfeasibleError
from robustsched.files.editing import Data, Editor
from robustsched.files.node import Node
from robustsched.files.wording import listed, quoted


class AssayEditor(Editor):
    def resize(self, data: Data, name: str, subject: Node, *, add: bool) -> list[str]:
        resource = next(each for each in data["resources"] if each["name"] == name)
        if resource["capacity"] == "auto":
            raise subject.error(
                f"the capacity of {quoted(name)} is 'auto'; fix it with"
                f" --set resources.{name}.capacity=N"
            )
        before, step = resource["capacity"], 1 if add else -1
        if before + step:
            resource["capacity"] = before + step
            return [f"The capacity of {name} goes from {before} to {before + step}."]
        users = [
            each["name"]
            for each in (*data.get("route", ()), *data.get("activities", ()))
            if name
            in (each.get("station"), each.get("resource"), each.get("transfer", {}).get("by"))
        ]
        if users:
            raise InfeasibleError(
                f"No plan exists: {name} is the only resource for {listed(users)}."
            )
        return [f"No activity uses {name}."]

    def make_way(self, mapping: Data, key: str) -> None:
        """An assay's activity has a `duration`, or else a `min` and a `max`."""
        if "name" not in mapping:
            return
        if key == "duration":
            mapping.pop("min", None)
            mapping.pop("max", None)
        elif key in ("min", "max") and "duration" in mapping:
            mapping["min"] = mapping["max"] = mapping.pop("duration")
