"""Passes an edit of a site's data on to the part that it concerns."""

from collections.abc import Mapping
from typing import Any

from robustsched.dispatch import kinds
from robustsched.files.editing import Data, Editor, Place
from robustsched.files.node import Node
from robustsched.files.wording import listed, quoted, unknown
from robustsched.site.problem import PARTS

_SITE_KEYS = ("name", "buffer_cycle", *PARTS)


class SiteEditor(Editor):
    def change_unit(self, data: Data, subject: Node, *, add: bool) -> list[str]:
        kind, subject = _part_with(data, subject)
        return _editor(kind).change_unit(data[kind], subject, add=add)

    def as_settings(self, problem: Any, options: Mapping[str, Any]) -> dict[str, str]:
        own = (_editor(kind).as_settings(part, options) for kind, part in problem.parts.items())
        return {name: setting for each in own for name, setting in each.items()}

    def locate(self, data: Data, path: str, setting: Node) -> Place:
        """The part's name may be left out where only one has the key."""
        super().locate(data, path, setting)
        head, _, rest = path.partition(".")
        keys = {kind: _keys_of(data[kind]) for kind in PARTS if isinstance(data.get(kind), dict)}
        if head in keys and rest:
            kind, path = head, rest
        elif head in _SITE_KEYS:
            return self, data, path
        elif owners := [kind for kind in keys if _editor(kind).respelled(head) in keys[kind]]:
            kind = owners[0]
        else:
            known = dict.fromkeys([*data, *(key for each in keys.values() for key in each)])
            raise setting.error(
                f"{unknown('key', head, known)} (a key that is not yet set needs its part,"
                " as in plant.horizon)"
            )
        if "buffer_cycle" in data and path.removeprefix("parameters.") == "cycle_time":
            raise setting.error("this site chooses the cycle; set buffer_cycle.candidates=[...]")
        return _editor(kind).locate(data[kind], path, setting)


def _editor(kind: str) -> Editor:
    return kinds.family(kind).editor


def _keys_of(part: dict[str, Any]) -> list[str]:
    parameters = part.get("parameters")
    return [*part, *(parameters if isinstance(parameters, dict) else ())]


def _part_with(site: dict[str, Any], subject: Node) -> tuple[str, Node]:
    names = {kind: _editor(kind).unit_names(site[kind]) for kind in PARTS if kind in site}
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
    raise subject.error(
        unknown("unit", name, dict.fromkeys(x for own in names.values() for x in own))
    )
