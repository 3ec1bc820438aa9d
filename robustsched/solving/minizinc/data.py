"""Writes a model's data as DZN, and exports a model to be run by hand."""

import json
import re
import textwrap
from collections.abc import Iterator, Mapping, Set
from itertools import groupby
from pathlib import Path
from typing import Any

from robustsched.core.errors import InputError
from robustsched.files.atomic import write_text

_COMMENT = re.compile(r"%[^\n]*|/\*.*?\*/", re.DOTALL)
_STRING = re.compile(r'"(?:[^"\\\n]|\\.)*"')
_INCLUDE = re.compile(r'\binclude\s+"([^"]+)"')
_ARRAY_PARAMETER = re.compile(r"\barray\s*\[([^\];]*)\]\s*of\b[^:;]*:\s*(\w+)\s*;")
_COMMA_OUTSIDE_BRACKETS = re.compile(r",(?![^(]*\))")


class EnumMember(str):
    """A name that the model declares, where any other text is written as a string."""


def export_model(model: Path, data: Mapping[str, Any], folder: Path) -> list[Path]:
    return export_with_text(model, dzn(model, data, wrap=True), folder)


def export_with_text(model: Path, data: str, folder: Path) -> list[Path]:
    """Copy the model and its own includes to `folder`, and write the data beside them.

    Returns the model, the data, and then the included files.
    """
    sources = _sources(model)
    files = {model.name: sources.pop(model), f"{model.stem}.dzn": data}
    files |= {str(path.relative_to(model.parent)): text for path, text in sources.items()}
    for name, text in files.items():
        try:
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
        except OSError as error:
            raise InputError(f"{folder}: cannot make this folder: {error.strerror}.") from None
        write_text(folder / name, text)
    return [folder / name for name in files]


def dzn(model: Path, data: Mapping[str, Any], *, wrap: bool = False) -> str:
    """The data, with each array indexed as the model declares it.

    JSON would be simpler, but MiniZinc 2.6 and 2.10 disagree on how it spells an empty table.
    """
    declared = {
        name: [each.strip() for each in _COMMA_OUTSIDE_BRACKETS.split(indices)]
        for indices, name in _ARRAY_PARAMETER.findall(code_of(model))
    }
    lines = [f"{name} = {_value(value, declared.get(name))};" for name, value in data.items()]
    if wrap:
        lines = [line if '"' in line else _wrapped(line) for line in lines]
    return "\n".join(lines) + "\n"


def code_of(model: Path) -> str:
    """With its own includes, and without comments or strings."""
    return _COMMENT.sub("", _STRING.sub('""', "\n".join(_sources(model).values())))


def _wrapped(line: str) -> str:
    return textwrap.fill(
        line, 100, subsequent_indent="  ", break_long_words=False, break_on_hyphens=False
    )


def _sources(model: Path) -> dict[Path, str]:
    """The text of the model and of the files beside it that it includes, however indirectly."""
    sources: dict[Path, str] = {}
    waiting = [model]
    while waiting:
        path = waiting.pop()
        if path not in sources:
            sources[path] = path.read_text(encoding="utf-8")
            names = _INCLUDE.findall(_COMMENT.sub("", sources[path]))
            waiting += [path.parent / name for name in names if (path.parent / name).is_file()]
    return sources


def _value(value: Any, declared: list[str] | None) -> str:
    if not isinstance(value, list | tuple):
        return _scalar(value)
    sizes = []
    inner: Any = value
    while isinstance(inner, list | tuple):
        sizes.append(len(inner))
        inner = inner[0] if inner else None
    declared = declared or ["int"] * len(sizes)
    sizes += [0] * len(declared)
    indices = [
        f"1..{size}" if index == "int" else index
        for index, size in zip(declared, sizes, strict=False)
    ]
    items = ", ".join(map(_scalar, _leaves(value)))
    return f"array{len(indices)}d({', '.join(indices)}, [{items}])"


def _leaves(array: list[Any] | tuple[Any, ...]) -> Iterator[Any]:
    for item in array:
        if isinstance(item, list | tuple):
            yield from _leaves(item)
        else:
            yield item


def _scalar(value: Any) -> str:
    if type(value) in (int, EnumMember):
        return str(value)
    if value is None:
        return "<>"
    if isinstance(value, range) and value.step == 1 and value:
        return f"{value.start}..{value.stop - 1}"
    if isinstance(value, Set | range):
        return _set(sorted(value))
    return json.dumps(value, ensure_ascii=False)


def _set(members: list[int]) -> str:
    runs = [
        [member for _, member in run]
        for _, run in groupby(enumerate(members), lambda pair: pair[1] - pair[0])
    ]
    if len(runs) == 1 and len(members) > 1:
        return f"{members[0]}..{members[-1]}"
    return "{" + ", ".join(map(str, members)) + "}"
