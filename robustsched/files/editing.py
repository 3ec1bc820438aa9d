"""Edits of a problem's data: a unit more or less, or a value at a dotted path of names."""

import re
from collections.abc import Collection, Iterable, Mapping
from itertools import count
from string import digits
from typing import Any, TypeAlias

from robustsched.files.node import Node
from robustsched.files.wording import listed, quoted, unknown
from robustsched.files.yaml_tree import parse_yaml

Data: TypeAlias = dict[str, Any]

_INDEX = re.compile(r"\[([0-9]{1,9})\]")


class Editor:
    """How `what-if` edits one family's data. The family's reader then validates the result."""

    # The key of the list of units, and what a message calls the name of one.
    units, noun = "resources", "unit"

    def unit_names(self, data: Data) -> list[str]:
        return [unit["name"] for unit in data.get(self.units, ())]

    def change_unit(self, data: Data, subject: Node, *, add: bool) -> list[str]:
        """Edits `data`, and says how. For a last unit it raises InfeasibleError instead."""
        name = subject.choice(list(dict.fromkeys(self.unit_names(data))), self.noun)
        return self.resize(data, name, subject, add=add)

    def resize(self, data: Data, name: str, subject: Node, *, add: bool) -> list[str]:
        raise subject.error("this kind of problem has no units to add or remove")

    def as_settings(self, problem: Any, options: Mapping[str, Any]) -> dict[str, str]:
        """By name, the options that only override the file, each as a `KEY=VALUE`."""
        return {}

    def set_key(self, data: Data, setting: Node) -> None:
        """The value is written as in a file. `null` removes a key, or an entry of a list."""
        key, equals, written = (each.strip() for each in setting.text().rpartition("="))
        if not (key and equals and written):
            raise setting.error("expected KEY=VALUE, as in robustness.a=2")
        editor, data, path = self.locate(data, _INDEX.sub(r".\1", key), setting)
        _Assignment(setting, _read_value(written, setting), editor).into(data, path)

    def locate(self, data: Data, path: str, setting: Node) -> "Place":
        """Where a path as the user wrote it leads. Refuses a key that must not be set."""
        if path == "kind":
            raise setting.error("a variant is of the same kind as its problem")
        return self, data, path

    def respelled(self, key: str) -> str:
        return key

    def make_way(self, mapping: Data, key: str) -> None:
        """Rewrites the keys that cannot stand beside one that is about to be set."""


Place: TypeAlias = tuple[Editor, Data, str]


def _read_value(written: str, setting: Node) -> Any:
    """Bare text stays as it is: YAML would cut `Buffer #1` short."""
    if written.lower() in ("null", "~"):
        return None
    return parse_yaml(written, setting.source.name)[0] if written[0] in "[{'\"" else written


class _Assignment:
    def __init__(self, setting: Node, value: Any, editor: Editor) -> None:
        self.setting, self.value, self.editor = setting, value, editor

    def into(self, container: Any, path: str, parent: str = "") -> None:
        if isinstance(container, list):
            self._into_list(container, path, parent)
        elif isinstance(container, dict):
            self._into_mapping(container, self.editor.respelled(path))
        else:
            raise self.setting.error(f"{quoted(parent)} is a single value, with no {quoted(path)}")

    def _into_mapping(self, mapping: dict[str, Any], path: str) -> None:
        """A key that is not there is added. The reader knows whether it is allowed."""
        key = _longest_prefix(path, mapping) or path.partition(".")[0]
        if key == path:
            self.editor.make_way(mapping, key)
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


def next_name(after: str, taken: Collection[str]) -> str:
    """F4 after F3, F-010 after F-009, and mixer2 after mixer."""
    stem = after.rstrip(digits)
    number = after[len(stem) :]
    names = (f"{stem}{each:0{len(number)}d}" for each in count(int(number or 1) + 1))
    return next(name for name in names if name not in taken)
