"""`--set KEY=VALUE`: a dotted path into a problem's data, in which lists go by names."""

import re
from collections.abc import Iterable
from typing import Any

from robustsched.files.node import Node
from robustsched.files.wording import closest, listed, quoted, unknown
from robustsched.files.yaml_tree import parse_yaml
from robustsched.site.problem import PARTS

_SITE_KEYS = ("name", "buffer_cycle", *PARTS)
_BUFFER_KEYS = ("name", "parameters", "vessels", "buffers")
_SPELLINGS = {"maximum_prep_utilisation": "maximum_prep_utilization"}
_INDEX = re.compile(r"\[([0-9]{1,9})\]")


def set_key(kind: str, data: dict[str, Any], setting: Node) -> None:
    """The value is written as in a file. `null` removes a key, or an entry of a list."""
    key, equals, written = (each.strip() for each in setting.text().rpartition("="))
    if not (key and equals and written):
        raise setting.error("expected KEY=VALUE, as in robustness.a=2")
    path = _INDEX.sub(r".\1", key)
    if kind == "site":
        kind, data, path = _in_site(data, path, setting)
    head = path.partition(".")[0]
    if path == "kind":
        raise setting.error("a variant is of the same kind as its problem")
    if kind == "plant" and path in ("step", "start"):
        raise setting.error(f"every time of the plant rests on {path!r}; change it in the file")
    if kind == "buffers" and not closest(head, _BUFFER_KEYS, cutoff=0.8):
        path = f"parameters.{path}"
    _Assignment(setting, _read_value(written, setting), kind).into(data, path)


def _read_value(written: str, setting: Node) -> Any:
    """Bare text stays as it is: YAML would cut `Buffer #1` short."""
    if written.lower() in ("null", "~"):
        return None
    return parse_yaml(written, setting.source.name)[0] if written[0] in "[{'\"" else written


def _in_site(site: dict[str, Any], path: str, setting: Node) -> tuple[str, dict[str, Any], str]:
    """The part that the path leads into. Its name may be left out where only one has the key."""
    head, _, rest = path.partition(".")
    keys = {kind: _keys_of(site[kind]) for kind in PARTS if isinstance(site.get(kind), dict)}
    if head in keys and rest:
        kind, path = head, rest
    elif head in _SITE_KEYS:
        return "site", site, path
    elif owners := [kind for kind in keys if _SPELLINGS.get(head, head) in keys[kind]]:
        kind = owners[0]
    else:
        known = dict.fromkeys([*site, *(key for each in keys.values() for key in each)])
        raise setting.error(
            f"{unknown('key', head, known)} (a key that is not yet set needs its part,"
            " as in plant.horizon)"
        )
    if "buffer_cycle" in site and path.removeprefix("parameters.") == "cycle_time":
        raise setting.error("this site chooses the cycle; set buffer_cycle.candidates=[...]")
    return kind, site[kind], path


def _keys_of(part: dict[str, Any]) -> list[str]:
    parameters = part.get("parameters")
    return [*part, *(parameters if isinstance(parameters, dict) else ())]


class _Assignment:
    def __init__(self, setting: Node, value: Any, kind: str) -> None:
        self.setting, self.value, self.kind = setting, value, kind

    def into(self, container: Any, path: str, parent: str = "") -> None:
        if isinstance(container, list):
            self._into_list(container, path, parent)
        elif isinstance(container, dict):
            self._into_mapping(container, _SPELLINGS.get(path, path))
        else:
            raise self.setting.error(f"{quoted(parent)} is a single value, with no {quoted(path)}")

    def _into_mapping(self, mapping: dict[str, Any], path: str) -> None:
        """A key that is not there is added. The reader knows whether it is allowed."""
        key = _longest_prefix(path, mapping) or path.partition(".")[0]
        if self.kind == "assay" and key == path and "name" in mapping:
            _open_duration(mapping, key)
        if key not in mapping and self.value is None:
            raise self.setting.error(unknown("key", key, mapping))
        if key != path:
            self.into(mapping.setdefault(key, {}), path[len(key) + 1 :], key)
        elif self.value is None:
            del mapping[key]
        else:
            mapping[key] = self.value

    def _into_list(self, entries: list[Any], path: str, parent: str) -> None:
        labels = [_label(entry) for entry in entries]
        head = path.partition(".")[0]
        if label := _longest_prefix(path, filter(None, labels)):
            found = [index for index, each in enumerate(labels) if each == label]
            if len(found) > 1:
                choices = listed(f"{parent}[{index}]" for index in found)
                raise self.setting.error(f"{quoted(label)} is ambiguous; write one of {choices}")
            index = found[0]
        elif re.fullmatch("[0-9]{1,9}", head) and int(head) < len(entries):
            label, index = head, int(head)
        elif isinstance(self.value, dict) and head == path:
            named = all("name" in entry for entry in entries if isinstance(entry, dict))
            entries.append({"name": path, **self.value} if named else self.value)
            return
        else:
            known = [label or str(index) for index, label in enumerate(labels)]
            raise self.setting.error(f"in {parent}: {unknown('entry', head, known)}")
        if label != path:
            self.into(entries[index], path[len(label) + 1 :], label)
        elif self.value is None:
            del entries[index]
        elif isinstance(self.value, dict) and isinstance(entries[index], dict):
            entries[index] |= self.value
        else:
            entries[index] = self.value


def _label(entry: Any) -> str | None:
    if not isinstance(entry, dict):
        return None
    if "name" in entry:
        return str(entry["name"])
    if "from" in entry and "to" in entry:
        return f"{entry['from']}->{entry['to']}"
    return str(entry["unit"]) if "unit" in entry else None


def _longest_prefix(path: str, names: Iterable[str]) -> str | None:
    """A name may itself hold dots."""
    return max((name for name in names if f"{path}.".startswith(f"{name}.")), key=len, default=None)


def _open_duration(activity: dict[str, Any], key: str) -> None:
    """An assay's activity has a `duration`, or else a `min` and a `max`."""
    if key == "duration":
        activity.pop("min", None)
        activity.pop("max", None)
    elif key in ("min", "max") and "duration" in activity:
        activity["min"] = activity["max"] = activity.pop("duration")
