"""The columns of the tables of buffers and of vessel sizes."""

import re
from collections.abc import Collection

from attrs import fields_dict

from robustsched.buffers.problem import Durations
from robustsched.files.tables.layout import Layout

DURATIONS = tuple(fields_dict(Durations))


def _is_numbered(name: str, plain_names: Collection[str]) -> bool:
    """`untilperfect` comments rows out with a bare `#`, so only a number makes it a name."""
    if not plain_names:
        return bool(re.match(r"#\d", name))
    # Beside a vessel named 4000, #2000 is one that was commented out.
    return name[1:].isdecimal() and not any(map(str.isdecimal, plain_names))


def _name_headers(noun: str) -> tuple[str, ...]:
    return noun, *(f"{noun} {word}" for word in ("name", "no", "nr", "number", "id"))


# Tables head their columns in the plural, as `untilperfect` does. Documents may do either.
BUFFERS = Layout(
    required=("names", "volumes"),
    optional=("use_start_times", "use_durations", *DURATIONS, "materials", "product"),
    headers={"names": _name_headers("buffer")},
    names=("names", "materials", "product"),
    is_name=_is_numbered,
)
SIZES = Layout(
    required=("names", "volumes", "costs"),
    optional=("material",),
    headers={"names": _name_headers("vessel")},
    names=("names", "material"),
    is_name=_is_numbered,
)
