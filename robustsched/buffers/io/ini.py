"""Reads the `[parameters]` section of an INI file, however it was saved."""

import re
from pathlib import Path

from robustsched.core.errors import InputError
from robustsched.files.node import KeyPath, Node, Source
from robustsched.files.text import read_text
from robustsched.files.values.numbers import NumberStyle, infer_number_style
from robustsched.files.wording import quoted

_SECTION = re.compile(r"\[\s*([^\]]*?)\s*\]")
# A spreadsheet puts its own separator between the name and the value.
_ENTRY = re.compile(r'"?([A-Za-z][\w -]*)"?\s*[=:;,\t](.*)')
_COMMENT = re.compile(r"(#|\s;|;(?!\d)).*")
_DECLARED_MARK = re.compile(r"^\s*[#;]\s*decimal\s*[:=]\s*(comma|point)", re.I | re.M)
_MAX_LINE = 1000


def read_parameters(path: Path) -> Node:
    """A mapping with lower_case keys. Without any section, the whole file is taken for it."""
    text = read_text(path)
    lines = [line[:_MAX_LINE].strip().strip('"') for line in text.split("\n")]
    headings = {n: m[1].lower() for n, line in enumerate(lines) if (m := _SECTION.match(line))}
    if headings and "parameters" not in headings.values():
        raise InputError(f"{path}: there is no section [parameters]")
    sections: dict[str, dict[str, tuple[str | None, int]]] = {"default": {}, "parameters": {}}
    section = "" if headings else "parameters"
    for index, line in enumerate(lines):
        if index in headings:
            section = headings[index]
        elif section in sections and line.strip(",;") and line[0] not in "#;":
            entry = _ENTRY.fullmatch(line)
            if not entry:
                raise InputError(
                    f"{path}, line {index + 1}: expected 'name = value', found {quoted(line)}"
                )
            key = re.sub(r"[\s-]+", "_", entry[1].strip().lower())
            if key in sections[section]:
                raise InputError(f"{path}, line {index + 1}: duplicate key {quoted(key)}")
            value = _COMMENT.sub("", entry[2]).rstrip(",").strip().strip("\"'")
            sections[section][key] = value or None, index + 1
    entries = sections["default"] | sections["parameters"]
    values = {key: value for key, (value, _) in entries.items()}

    def place(keys: KeyPath) -> str:
        return f"line {entries[str(keys[0])][1]} ({keys[0]})" if keys else ""

    # No duration has thousands, so with nothing else to go by 1.125 is a little over one.
    written = [value for value in values.values() if value]
    if declared := _DECLARED_MARK.search(text):
        written.append("0,5" if declared[1].lower() == "comma" else "0.5")
    style = infer_number_style(written) or NumberStyle(".", declarable=True)
    return Node(values, Source(str(path), path.parent, place, style))
