"""A value of a document or a table that knows where it came from.

A file's scalars stay text until a reader asks for a type, so the name `001` is never the
number 1. Every accessor returns an exact value or raises an InputError that names the place.
"""

import re
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from datetime import date, datetime
from decimal import Decimal
from fractions import Fraction
from pathlib import Path, PurePath
from typing import Any, TypeAlias, TypeVar

from attrs import field, frozen

from robustsched.core.errors import InputError
from robustsched.files import limits
from robustsched.files.values.dates import DateStyle, parse_date
from robustsched.files.values.numbers import NumberStyle, parse_number
from robustsched.files.wording import quoted, unknown

KeyPath: TypeAlias = tuple[str | int, ...]
Bound: TypeAlias = int | Decimal | Fraction | None
NameT = TypeVar("NameT", bound=str)

_BOOLEANS = {
    **dict.fromkeys(("true", "yes", "on", "1"), True),
    **dict.fromkeys(("false", "no", "off", "0"), False),
}
_INFINITIES = frozenset((".inf", "+.inf", "inf", "infinity"))
_RATIO = re.compile(r"\s*([+-]?\d{1,100})\s*/\s*(\d{1,100})\s*", re.ASCII)
_NOT_TEXT = re.compile("[\0\ud800-\udfff]")
_TOO_LARGE = 10**limits.MAX_DIGITS


def spell_path(path: KeyPath) -> str:
    """For instance `orders[3].due`."""
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in path).lstrip(".")


@frozen
class Source:
    """A file, or whatever else the values came from."""

    name: str
    # What the paths in it are relative to.
    folder: Path = Path()
    # The place of a value, in words. Called only for an error, so it may be slow.
    place: Callable[[KeyPath], str] = spell_path
    numbers: NumberStyle = field(factory=NumberStyle)
    dates: DateStyle = field(factory=DateStyle)


class Node:
    __slots__ = ("path", "source", "value")

    def __init__(self, value: Any, source: Source, path: KeyPath = ()) -> None:
        self.value = value
        self.source = source
        self.path = path

    @property
    def where(self) -> str:
        place = self.source.place(self.path)
        return f"{self.source.name}, {place}" if place else self.source.name

    def error(self, message: str) -> InputError:
        """To be raised by the caller: `raise node.error("...")`."""
        return InputError(f"{self.where}: {message}")

    def expected(self, what: str) -> InputError:
        if self.is_mapping:
            found = "a mapping"
        elif self.is_list:
            found = "a list"
        else:
            found = "nothing" if self.is_null else quoted(str(self.value))
        return self.error(f"expected {what}, found {found}")

    def with_value(self, value: Any) -> "Node":
        """Another value at the same place, such as a part of this one's text."""
        return Node(value, self.source, self.path)

    @property
    def is_null(self) -> bool:
        return self.value is None

    @property
    def is_mapping(self) -> bool:
        return isinstance(self.value, dict | Mapping)

    @property
    def is_list(self) -> bool:
        return isinstance(self.value, list | tuple)

    @property
    def is_infinite(self) -> bool:
        """JSON's bare Infinity or YAML's .inf, which no numeric accessor accepts."""
        value = self.value
        return isinstance(value, str | float | Decimal) and str(value).lower() in _INFINITIES

    # Scalars

    def text(self) -> str:
        """Any scalar as it was written, without the spaces around it."""
        value = self.value
        if not isinstance(value, str):
            if not isinstance(value, int | float | Decimal | Fraction | date | PurePath):
                raise self.expected("text")
            return str(value).lower() if isinstance(value, bool) else str(value)
        if _NOT_TEXT.search(value):
            raise self.expected("valid Unicode text")
        return unicodedata.normalize("NFC", value).strip()

    def name(self) -> str:
        """Text that is not empty."""
        if self.is_null or not (name := self.text()):
            raise self.expected("a name")
        if len(name) > limits.MAX_NAME_LENGTH:
            raise self.error(f"the name is too long; the limit is {limits.MAX_NAME_LENGTH} letters")
        return name

    def choice(self, known: Collection[NameT], what: str = "value") -> NameT:
        """One of the known names; `what` says what they are, as in "unknown unit"."""
        name: Any = self.name()
        if name not in known:
            raise self.error(unknown(what, name, known))
        chosen: NameT = name
        return chosen

    def boolean(self) -> bool:
        truth = _BOOLEANS.get(self.text().lower()) if isinstance(self.value, str | int) else None
        if truth is None:
            raise self.expected("true or false")
        return truth

    def integer(self, minimum: Bound = None, maximum: Bound = None) -> int:
        value = self.value
        if type(value) is not int or abs(value) >= _TOO_LARGE:
            number = self.decimal()
            value = int(number)
            if value != number:
                raise self.expected("a whole number")
        self._check_range(value, minimum, maximum)
        return value

    def decimal(self, minimum: Bound = None, maximum: Bound = None) -> Decimal:
        value = self.value
        if isinstance(value, str):
            try:
                number = parse_number(value, self.source.numbers)
            except ValueError as error:
                raise self.error(str(error)) from None
        elif isinstance(value, float):
            number = Decimal(str(value))
        elif isinstance(value, int | Decimal) and not isinstance(value, bool):
            number = Decimal(value)
        else:
            raise self.expected("a number")
        exponent = number.as_tuple().exponent
        if not isinstance(exponent, int):
            raise self.expected("a finite number")
        if number.adjusted() >= limits.MAX_DIGITS or exponent < -limits.MAX_DECIMALS:
            raise self.error(
                f"the number has too many digits; the limit is {limits.MAX_DIGITS},"
                f" and {limits.MAX_DECIMALS} decimals"
            )
        self._check_range(number, minimum, maximum)
        return number

    def fraction(self, minimum: Bound = None, maximum: Bound = None) -> Fraction:
        """A decimal number, or a ratio such as "401/2"."""
        if isinstance(self.value, Fraction):
            number = self.value
        elif isinstance(self.value, str) and (ratio := _RATIO.fullmatch(self.value)):
            if not int(ratio[2]):
                raise self.error(f"{quoted(self.value)} divides by zero")
            number = Fraction(int(ratio[1]), int(ratio[2]))
        else:
            number = Fraction(self.decimal())
        self._check_range(number, -_TOO_LARGE, _TOO_LARGE)
        self._check_range(number, minimum, maximum)
        return number

    def moment(self) -> datetime:
        """A date, with its time of day or at midnight."""
        if isinstance(self.value, datetime):
            return self.value
        try:
            return parse_date(self.text(), self.source.dates)
        except ValueError as error:
            raise self.error(str(error)) from None

    def file(self) -> Path:
        """The path of a file or folder that exists, taken as relative to this value's file."""
        written = self.value if isinstance(self.value, str) and self.text() else self.name()
        for spelling in (written, written.replace("\\", "/")):
            try:
                if (path := self.source.folder / spelling).exists():
                    return path
            except OSError as error:
                raise self.error(f"{quoted(written)} cannot be read: {error.strerror}") from None
        raise self.error(f"there is no file {self.source.folder / written}")

    def _check_range(self, number: int | Decimal | Fraction, least: Bound, most: Bound) -> None:
        if least is not None and number < least:
            raise self.error(f"must be at least {least}, but is {number}")
        if most is not None and number > most:
            raise self.error(f"must be at most {most}, but is {number}")

    # Collections

    def items(self, limit: int | None = None) -> list["Node"]:
        """The elements of a list."""
        if not self.is_list:
            raise self.expected("a list")
        if limit is not None and len(self.value) > limit:
            raise self.error(f"too many entries: {len(self.value)}; the limit is {limit}")
        source, path = self.source, self.path
        return [Node(value, source, (*path, index)) for index, value in enumerate(self.value)]

    def entries(self) -> list[tuple["Node", "Node"]]:
        """The keys and values of a mapping whose keys are the user's own names."""
        return [(child.with_value(key), child) for key, child in self._children().items()]

    def mapping(
        self, required: Collection[str] = (), optional: Collection[str] = (), *, extra: bool = False
    ) -> dict[str, "Node"]:
        """The values by key, without the empty ones. Other keys are errors, unless `extra`."""
        fields = {}
        for key, child in self._children().items():
            if not extra and key not in required and key not in optional:
                raise child.error(unknown("key", key, [*required, *optional]))
            if child.value is not None:
                fields[key] = child
        for key in required:
            if key not in fields:
                raise self._missing(key)
        return fields

    def get(self, key: str) -> "Node | None":
        """A mapping's value for the key; None if it is absent or empty."""
        if not self.is_mapping:
            raise self.expected("a mapping of keys to values")
        value = self.value.get(key)
        return None if value is None else Node(value, self.source, (*self.path, key))

    def __getitem__(self, key: str) -> "Node":
        if (child := self.get(key)) is None:
            raise self._missing(key)
        return child

    def each(self, key: str, limit: int | None = None) -> list["Node"]:
        """The elements of the list under a key; none if the key is absent or empty."""
        child = self.get(key)
        return [] if child is None else child.items(limit)

    def _missing(self, key: str) -> InputError:
        return self.error(f"{key!r} {'has no value' if key in self.value else 'is missing'}")

    def _children(self) -> dict[str, "Node"]:
        if not self.is_mapping:
            raise self.expected("a mapping of keys to values")
        source, path = self.source, self.path
        return {
            str(key): Node(value, source, (*path, str(key))) for key, value in self.value.items()
        }


def by_name(nodes: Iterable[Node], what: str, key: str = "name") -> dict[str, Node]:
    """Mappings by their names, in order. A name that occurs twice is an error."""
    named: dict[str, Node] = {}
    for node in nodes:
        name = node[key].name()
        if name in named:
            first = named[name].source.place(named[name].path)
            raise node[key].error(f"duplicate {what} name {quoted(name)}; the first is at {first}")
        named[name] = node
    return named
