"""What a unit is in a buffer problem's data: a vessel size on offer."""

from robustsched.core.errors import InfeasibleError
from robustsched.files.editing import Data, Editor, Place
from robustsched.files.node import Node
from robustsched.files.wording import closest


class BufferEditor(Editor):
    units = "vessels"

    def resize(self, data: Data, name: str, subject: Node, *, add: bool) -> list[str]:
        if add:
            raise subject.error(
                "any number of each vessel size can be bought already; offer another size with"
                ' --set "vessels.NAME={volume: 3000, cost: 120}"'
            )
        sizes = [size for size in data["vessels"] if size["name"] != name]
        if not sizes:
            raise InfeasibleError(f"No plan exists: {name} is the only vessel size.")
        data["vessels"] = sizes
        return [f"The size {name} is no longer on offer."]

    def locate(self, data: Data, path: str, setting: Node) -> Place:
        super().locate(data, path, setting)
        top = closest(path.partition(".")[0], ("name", "parameters", "vessels", "buffers"), 0.8)
        return self, data, path if top else f"parameters.{path}"

    def respelled(self, key: str) -> str:
        return "maximum_prep_utilization" if key == "maximum_prep_utilisation" else key
