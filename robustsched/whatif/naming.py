"""The name of a new unit."""

from collections.abc import Collection
from itertools import count
from string import digits


def next_name(after: str, taken: Collection[str]) -> str:
    """F4 after F3, F-010 after F-009, and mixer2 after mixer."""
    stem = after.rstrip(digits)
    number = after[len(stem) :]
    names = (f"{stem}{each:0{len(number)}d}" for each in count(int(number or 1) + 1))
    return next(name for name in names if name not in taken)
