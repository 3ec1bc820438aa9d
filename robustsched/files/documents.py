"""YAML and JSON documents, as Nodes."""

import json
import re
from collections.abc import Iterator
from decimal import Decimal
from pathlib import Path
from typing import Any

from robustsched.core.errors import InputError
from robustsched.files import limits
from robustsched.files.node import KeyPath, Node, Source, spell_path
from robustsched.files.text import check_size, decode, read_bytes
from robustsched.files.wording import quoted

_JSON_TOKEN = re.compile(r'"(?:[^"\\]|\\.)*+"|[\[\]{},]|[^\s\[\]{},:"]+')
_MINIZINC_VERDICT = re.compile(r"^(-{10}|={5}[A-Za-z]*={5})\r?$", re.MULTILINE)
# Statistics may follow the verdict.
_MINIZINC_TAIL = 4000


def read_document(path: Path | str) -> Node:
    path = Path(path)
    content = read_bytes(path, limits.MAX_JSON_BYTES)
    text = decode(content, str(path))
    if not text or text.isspace():
        raise InputError(f"{path}: the file is empty")
    if _MINIZINC_VERDICT.search(text[-_MINIZINC_TAIL:]) and re.match(r"\s*[{%=]", text):
        text = _last_solution(text, path)
    named_json = path.suffix.lower() == ".json"
    if named_json or re.match(r'\s*\{\s*"', text):
        try:
            return _read_json(text, path)
        except json.JSONDecodeError as error:
            # Under another name it may be YAML that begins like JSON.
            if named_json:
                place = f"line {error.lineno}, column {error.colno}"
                raise InputError(f"{path}, {place}: not valid JSON: {error.msg}") from None
    check_size(path, len(content), limits.MAX_FILE_BYTES)
    return _read_yaml(text, path)


def _last_solution(output: str, path: Path) -> str:
    """Of what `minizinc` has printed, on the lines that it has in the file."""
    parts = _MINIZINC_VERDICT.split(re.sub(r"(?m)^%.*$", "", output))
    ends = [at for at in range(1, len(parts), 2) if parts[at].startswith("-")]
    if not ends:
        raise InputError(f"{path}: MiniZinc found no plan, and said {parts[1].strip('=')}")
    return "\n" * "".join(parts[: ends[-1] - 1]).count("\n") + parts[ends[-1] - 1]


def from_data(data: Any, source: str = "data", folder: Path = Path()) -> Node:
    """Python's own dicts, lists and scalars. `source` stands for the file's name in errors."""
    return Node(data, Source(source, folder))


def _place(line: int | None, path: KeyPath) -> str:
    if line is None:
        return spell_path(path)
    return f"line {line} ({spell_path(path)})" if path else f"line {line}"


def _read_yaml(text: str, file: Path) -> Node:
    from robustsched.files.yaml_tree import parse_yaml

    value, lines = parse_yaml(text, str(file))

    def place(path: KeyPath) -> str:
        # What an alias brings in has the line of the alias.
        prefixes = (path[:length] for length in range(len(path), 0, -1))
        return _place(next((lines[part] for part in prefixes if part in lines), None), path)

    return Node(value, Source(str(file), file.parent, place))


class _DuplicateKeyError(Exception):
    pass


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    mapping = dict(pairs)
    if len(mapping) < len(pairs):
        raise _DuplicateKeyError
    return mapping


def _read_json(text: str, file: Path) -> Node:
    def line(offset: int) -> int:
        return text.count("\n", 0, offset) + 1

    # The fast parser keeps no positions, so they are looked up when an error needs one.
    def place(path: KeyPath) -> str:
        found = (line(offset) for here, offset in _json_positions(text) if here == path)
        return _place(next(found, None) if path else None, path)

    try:
        value = json.loads(
            text, parse_float=Decimal, parse_constant=Decimal, object_pairs_hook=_unique
        )
    except _DuplicateKeyError:
        path, offset = _first_duplicate(text)
        message = f"duplicate key {quoted(str(path[-1]))}"
        raise InputError(f"{file}, {_place(line(offset), path)}: {message}") from None
    except RecursionError:
        raise InputError(f"{file}: nested too deeply; the limit is {limits.MAX_NESTING}") from None
    except json.JSONDecodeError:
        raise
    except (ValueError, ArithmeticError):
        raise InputError(f"{file}: a number has too many digits") from None
    _check_nesting(value, file)
    return Node(value, Source(str(file), file.parent, place))


def _check_nesting(value: Any, file: Path) -> None:
    level: list[Any] = [[value]]
    for _ in range(limits.MAX_NESTING + 1):
        level = [
            child.values() if type(child) is dict else child
            for children in level
            for child in children
            if type(child) in (dict, list)
        ]
    if level:
        raise InputError(f"{file}: nested too deeply; the limit is {limits.MAX_NESTING}")


def _first_duplicate(text: str) -> tuple[KeyPath, int]:
    seen = set()
    for path, offset in _json_positions(text):
        if path in seen:
            return path, offset
        seen.add(path)
    raise AssertionError("the parser found a duplicate key")


def _json_positions(text: str) -> Iterator[tuple[KeyPath, int]]:
    """The path and the offset of every key and every list element of valid JSON."""
    path: list[str | int] = []
    previous = ""
    for match in _JSON_TOKEN.finditer(text):
        token = match[0]
        if token in ("]", "}"):
            path.pop()
        elif previous in ("[", "{", ","):
            path[-1] = path[-1] + 1 if isinstance(path[-1], int) else json.loads(token)
            yield tuple(path), match.start()
        if token in ("[", "{"):
            path.append(-1 if token == "[" else "")
        previous = token
