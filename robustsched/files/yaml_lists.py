"""What a reader may need to know of how a YAML list was written."""

from typing import Any


class InlineList(list[Any]):
    """One in brackets. `unquoted` are the positions of its text that had no quotes around it."""

    unquoted: frozenset[int] = frozenset()


def is_cut_at_comma(values: object, position: int) -> bool:
    """Whether this entry and the next may have been meant as one text with a comma in it."""
    return isinstance(values, InlineList) and values.unquoted >= {position, position + 1}
