"""The options of `solve` for buffers."""

from dataclasses import dataclass
from typing import Annotated

from robustsched.core.options import Flag


@dataclass(frozen=True)
class BufferOptions:
    basic: Annotated[bool, Flag(None, "Buffers: size the vessels without a timetable.")] = False


OPTIONS = BufferOptions


# The options of `simulate`.
SPREADS = ("spread", "time_spread", "volume_spread")
