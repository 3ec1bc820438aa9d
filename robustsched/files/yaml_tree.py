"""YAML as dicts, lists and text, with the line of every value.

The tree is built from the events of PyYAML's C parser. That is many times as fast as a loader
that keeps lines, leaves `001` and `no` as text, and meets the limits before the memory is spent.
"""

from typing import Any

import yaml

from robustsched.core.errors import InputError
from robustsched.files.limits import MAX_NESTING, MAX_YAML_VALUES
from robustsched.files.node import KeyPath
from robustsched.files.wording import quoted
from robustsched.files.yaml_lists import InlineList

_NULLS = frozenset(("", "~", "null", "Null", "NULL"))
_TAGS = frozenset(
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "timestamp", "seq", "map")
)


def parse_yaml(text: str, source: str) -> tuple[Any, dict[KeyPath, int]]:
    try:
        builder = _Builder(text, source)
        return builder.document(), builder.lines
    except yaml.MarkedYAMLError as error:
        mark = error.problem_mark
        line = mark.line + 1 if mark else 1
        cause = str(error.problem)
        if error.context and error.context_mark and error.context_mark.line + 1 != line:
            cause += f" ({error.context} that begins in line {error.context_mark.line + 1})"
        if "\t" in "".join(text.split("\n")[line - 1 : line]):
            cause += "; indent with spaces, not tabs"
        raise InputError(f"{source}, line {line}: not valid YAML: {cause}") from None
    except (yaml.YAMLError, UnicodeError) as error:
        raise InputError(f"{source}: not valid YAML: {str(error).splitlines()[0]}") from None


def _line(event: Any) -> int:
    return int(event.start_mark.line) + 1


class _Builder:
    def __init__(self, text: str, source: str) -> None:
        self.lines: dict[KeyPath, int] = {}
        self._source = source
        self._events = yaml.parse(text, getattr(yaml, "CBaseLoader", yaml.BaseLoader))
        # Each anchor's value, and how many values an alias of it stands for.
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._count = 0

    def document(self) -> Any:
        value = None
        for event in self._events:
            if isinstance(event, yaml.NodeEvent):
                found = self._value(event, ())
                if value is not None and found is not None:
                    raise self._error(event, "a file holds one document, but a second begins here")
                value = found if value is None else value
        if value is None:
            raise InputError(f"{self._source}: the file is empty")
        return value

    def _error(self, event: Any, message: str) -> InputError:
        return InputError(f"{self._source}, line {_line(event)}: {message}")

    def _spend(self, event: Any, count: int) -> None:
        self._count += count
        if self._count > MAX_YAML_VALUES:
            raise self._error(
                event, f"too many values, aliases written out; the limit is {MAX_YAML_VALUES}"
            )

    def _value(self, event: Any, path: KeyPath) -> Any:
        if isinstance(event, yaml.AliasEvent):
            if event.anchor not in self._anchors:
                raise self._error(event, f"the alias *{event.anchor} has no finished anchor above")
            value, count = self._anchors[event.anchor]
            self._spend(event, count)
            return value
        if event.tag and event.tag not in _TAGS:
            raise self._error(event, f"the tag {quoted(event.tag)} is not supported")
        before = self._count
        self._spend(event, 1)
        if isinstance(event, yaml.ScalarEvent):
            value = None if event.implicit[0] and event.value in _NULLS else event.value
        elif len(path) >= MAX_NESTING:
            raise self._error(event, f"nested too deeply; the limit is {MAX_NESTING}")
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._sequence(path, is_inline=bool(event.flow_style))
        else:
            value = self._mapping(path)
        if event.anchor:
            self._anchors[event.anchor] = value, self._count - before
        return value

    def _sequence(self, path: KeyPath, *, is_inline: bool) -> list[Any]:
        values, unquoted = InlineList(), []
        while not isinstance(event := next(self._events), yaml.SequenceEndEvent):
            here = (*path, len(values))
            self.lines[here] = _line(event)
            values.append(self._value(event, here))
            if is_inline and isinstance(values[-1], str) and not getattr(event, "style", True):
                unquoted.append(here[-1])
        if len(unquoted) < 2:
            return list(values)
        values.unquoted = frozenset(map(int, unquoted))
        return values

    def _mapping(self, path: KeyPath) -> dict[str, Any]:
        values: dict[str, Any] = {}
        merged: dict[str, Any] = {}
        while not isinstance(event := next(self._events), yaml.MappingEndEvent):
            key = self._value(event, (*path, "?"))
            if not isinstance(key, str):
                raise self._error(event, "a key must be text")
            here = (*path, key)
            if key in values:
                first = self.lines[here]
                raise self._error(
                    event, f"duplicate key {quoted(key)}; the first is at line {first}"
                )
            self.lines[here] = _line(event)
            value = self._value(next(self._events), here)
            if key == "<<" and not getattr(event, "style", None):
                for other in value if isinstance(value, list) else [value]:
                    if not isinstance(other, dict):
                        raise self._error(event, "'<<' merges mappings only")
                    merged = other | merged
            else:
                values[key] = value
        return merged | values if merged else values
