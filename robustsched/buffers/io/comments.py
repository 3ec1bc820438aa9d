"""Tells a row that is commented out from one whose name begins with `#`."""

import re
from collections.abc import Sequence
from functools import partial
from pathlib import Path

from robustsched.core.errors import InputError
from robustsched.files.node import Node
from robustsched.files.notices import warn, warnings_to
from robustsched.files.tables.table import read_table
from robustsched.files.wording import quoted


def read_rows(
    path: Path, required: Sequence[str], optional: Sequence[str], sheet: str | None = None
) -> list[Node]:
    """A row that begins with `#` is a comment, unless that is its number, as in `#12`."""
    read = partial(read_table, path, required, optional, sheet=sheet)
    try:
        plain = read()
    except InputError as error:
        # Some programs begin the header itself with a #.
        try:
            every = read(hash_names=True)
        except InputError:
            raise error from None
        return _with_numbered([row for row in every if not _name(row).startswith("#")], every)
    try:
        # The first reading has given the warnings.
        with warnings_to(lambda _: None):
            every = read(hash_names=True)
    except InputError as error:
        # A comment need not be a valid row, but the fault may be in a numbered one.
        if not plain:
            raise
        warn(f"{error}. Every row that begins with # is therefore taken for a comment.")
        return plain
    return _with_numbered(plain, every)


def _with_numbered(plain: list[Node], every: list[Node]) -> list[Node]:
    rows = {row.path: row for row in plain}
    # Beside a vessel named 4000, #2000 is one that was commented out.
    bare_numbers = any(_name(row).isdecimal() for row in plain)
    for row in every:
        name = _name(row)
        if row.path in rows or not re.match(r"#\d", name):
            continue
        if not plain or (name[1:].isdecimal() and not bare_numbers):
            rows[row.path] = row
        else:
            warn(
                f"{row.where}: {quoted(name)} is taken for a comment. If it is a name, remove "
                "the #; if not, a space after the # silences this warning."
            )
    return [rows[line] for line in sorted(rows)]


def _name(row: Node) -> str:
    return str(row.value["names"])
