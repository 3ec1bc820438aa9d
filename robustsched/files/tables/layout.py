"""What a reader expects of a table."""

import re
from collections.abc import Callable, Collection, Mapping, Sequence
from typing import Any, TypeAlias

from attrs import field, frozen

# The keys that say how a table is read, such as `columns`, as plain data.
TableFormat: TypeAlias = Mapping[str, Any]


def hash_touches_a_word(name: str, plain_names: Collection[str]) -> bool:
    """`#12` is a name, and `# 12` a comment."""
    return bool(re.match(r"#\w", name))


@frozen
class Layout:
    """The columns of a kind of table. The first required one says what a row is about."""

    required: Sequence[str]
    optional: Sequence[str] = ()
    # Other headers of a column. Those of the first column are in order of preference, in which
    # its own name comes first unless it is listed.
    headers: Mapping[str, Sequence[str]] = field(factory=dict)
    # Headers that count only if the table has none of those, in order of preference.
    fallbacks: Mapping[str, Sequence[str]] = field(factory=dict)
    # Headers that are left out without a warning.
    ignored: Sequence[str] = ()
    # For a header that is not used and matches the pattern, what to say; `{}` stands for it.
    hints: Mapping[str, str] = field(factory=dict)
    # The columns that hold names, which are read as the cell shows them.
    names: Collection[str] = ("name",)
    # The columns that hold steps, durations or dates.
    times: Collection[str] = ()
    # The columns that hold quantities, in which 1.200 is easily a thousand and more.
    amounts: Collection[str] = ()
    # The names of rows that are known to be records, and so are never left out unasked.
    records: Collection[str] = ()
    # What an empty cell stands for, in the columns where that is a guess which deserves a warning.
    defaults: Mapping[str, object] = field(factory=dict)
    # Whether the start of a row, which begins with `#`, is a name and no comment, given the names
    # of the rows that do not begin so.
    is_name: Callable[[str, Collection[str]], bool] = hash_touches_a_word

    @property
    def key(self) -> str:
        return self.required[0]

    @property
    def columns(self) -> tuple[str, ...]:
        return (*self.required, *self.optional)

    def spellings(self, column: str) -> Sequence[str]:
        others = self.headers.get(column, ())
        return others if column in others else (column, *others)
