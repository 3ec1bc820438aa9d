"""The options of `solve` that change what is asked, as opposed to how long it may take.

Each family declares its own as the dataclass `OPTIONS` of its module `options`. `--help` reads
them all, so such a module imports next to nothing.
"""

from collections.abc import Callable
from dataclasses import dataclass, fields
from typing import Any, TypeVar

from robustsched.core.errors import InputError

T = TypeVar("T")


@dataclass(frozen=True)
class Flag:
    """How the command line spells an option. It annotates the option's field."""

    metavar: str | None
    help: str
    # For a value that is not simply a number, a switch or a choice.
    parse: Callable[[str | None], object] | None = None


class Options:
    """The objectives in order, and whichever options of any family were given."""

    def __init__(self, objectives: tuple[str, ...] | None = None, **given: Any) -> None:
        self.objectives, self.given = objectives, given

    def of(self, own: type[T]) -> T:
        """One family's options, validated, with its defaults for the rest."""
        return own(**{name: self.given[name] for name in names_of(own) & self.given.keys()})


def names_of(own: Any) -> frozenset[str]:
    return frozenset(each.name for each in fields(own))


def whole(option: str, value: object, least: int, most: int | None = None) -> int:
    if isinstance(value, bool) or not isinstance(value, int) or value < least:
        raise InputError(f"{option} must be a whole number, {least} or more, not {value!r}.")
    if most is not None and value > most:
        raise InputError(f"{option} must be at most {most}, not {value}.")
    return value


def refuse_options(kind: str, **options: object) -> None:
    """Raise if any of these options, which mean nothing for `kind`, is given."""
    for name in sorted(options):
        if options[name] is not None:
            raise InputError(f"{flag(name)} does not apply to a problem of kind '{kind}'.")


def flag(name: str) -> str:
    return "--" + name.replace("_", "-")
