"""The options of `solve` that change what is asked, as opposed to how long it may take."""

from typing import Literal

from attrs import frozen


@frozen(kw_only=True)
class Options:
    # Every kind.
    objectives: tuple[str, ...] | None = None
    # Plants.
    robust: tuple[int, int] | None = None
    require_robust: bool = False
    lateness_slack: int = 0
    method: Literal["optimise", "edd"] = "optimise"
    # Assays.
    plates: int | None = None
    max_plates: int | None = None
    uneven: bool = False
    campaign: int | None = None
    # Buffers.
    basic: bool = False
