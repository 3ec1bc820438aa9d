"""Leaves rows out by what one of their cells says, such as an order's status."""

import re
from collections.abc import Sequence

from attrs import frozen

from robustsched.files.node import Node

_CODES = re.compile(r"[A-Z0-9]{2,4}(\s+[A-Z0-9]{2,4})+")


@frozen
class Filter:
    header: Node
    values: Sequence[str]
    # Whether the rows with these values are the only ones read, or those left out.
    keeps: bool

    def drops(self, cell: object) -> bool:
        text = "" if cell is None else str(cell)
        # A cell such as "TECO CNF DLV" is a list, whereas "NOT DONE" does not say "done".
        is_list = _CODES.fullmatch(text) and not {"NO", "NOT"} & set(text.split())
        said = {each.casefold() for each in (text, *(text.split() if is_list else ()))}
        return any(value.casefold() in said for value in self.values) != self.keeps


def read_filters(node: Node | None, *, keeps: bool) -> list[Filter]:
    """From a mapping of headers to a value, or to a list of them."""
    return [
        Filter(header, [x.text() for x in (values.items() if values.is_list else [values])], keeps)
        for header, values in (node.entries() if node else ())
    ]
