"""The options of `solve` for an assay."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated

from robustsched.assay import limits
from robustsched.core.errors import InputError
from robustsched.core.options import Flag, whole


@dataclass(frozen=True)
class AssayOptions:
    plates: Annotated[int | None, Flag("Y", "Assays: Y plates a cycle.")] = None
    max_plates: Annotated[int | None, Flag("Y", "Assays: the best of 1 to Y plates a cycle.")] = (
        None
    )
    uneven: Annotated[bool, Flag(None, "Assays: the plates of a cycle enter at any times.")] = False
    campaign: Annotated[int | None, Flag("N", "Assays: add the timetable of N plates.")] = None

    def __post_init__(self) -> None:
        ranges = (
            ("--plates", self.plates, limits.MAX_PLATES_PER_CYCLE),
            ("--max-plates", self.max_plates, limits.MAX_PLATES_PER_CYCLE),
            ("--campaign", self.campaign, limits.MAX_CAMPAIGN),
        )
        for flag, value, most in ranges:
            if value is not None and whole(flag, value, 1) > most:
                raise InputError(f"{flag} must be from 1 to {most}, but is {value}.")
        if self.plates and self.max_plates:
            raise InputError("Give either --plates or --max-plates, but not both.")
        if self.uneven and not (self.plates or self.max_plates):
            raise InputError("--uneven needs --plates or --max-plates: one plate has no intervals.")

    @property
    def plate_counts(self) -> Sequence[int]:
        return [self.plates] if self.plates else range(1, (self.max_plates or 1) + 1)


OPTIONS = AssayOptions
