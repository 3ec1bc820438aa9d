"""Small pieces of messages."""

import re
from collections.abc import Collection, Iterable
from decimal import Decimal
from difflib import get_close_matches

_LONGEST_QUOTE = 60
_MOST_LISTED = 12
# Control characters, line separators, marks that reverse the writing, and what XML cannot hold.
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def plain(value: object) -> str:
    """The value as one line, with control characters spelled out."""
    if isinstance(value, Decimal):
        return format(value, "f")
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], str(value))


def quoted(text: str) -> str:
    """A user's text in quotes, shortened, with control characters spelled out."""
    return repr(text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "...")


def counted(count: int, noun: str, plural: str | None = None) -> str:
    return f"{count} {noun if count == 1 else plural or noun + 's'}"


def listed(names: Iterable[str]) -> str:
    names = list(names)
    more = f" and {len(names) - _MOST_LISTED} more" if len(names) > _MOST_LISTED else ""
    return ", ".join(names[:_MOST_LISTED]) + more


def closest(name: str, known: Iterable[str], cutoff: float = 0.6) -> str | None:
    folded = {option.casefold(): option for option in known}
    matches = get_close_matches(name[:200].casefold(), folded, n=1, cutoff=cutoff)
    return folded[matches[0]] if matches else None


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """A sentence after a space, or nothing if no known name is close."""
    return f" Did you mean {quoted(match)}?" if (match := closest(name, known)) else ""


def unknown(what: str, name: str, known: Collection[str]) -> str:
    """For instance: unknown unit 'F11'; did you mean 'F1'?"""
    if match := closest(name, known):
        advice = f"did you mean {quoted(match)}?"
    else:
        advice = f"expected one of: {listed(known)}" if known else "there is none"
    return f"unknown {what} {quoted(name)}; {advice}"
