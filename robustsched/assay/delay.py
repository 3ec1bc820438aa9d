"""What a late second plate does to a cycle of two plates."""

import math
from collections.abc import Sequence
from fractions import Fraction

from attrs import frozen

from robustsched.assay.scheme import Range, Scheme, free_ranges

_ENTRIES_SHOWN = 5


@frozen
class Delay:
    """Times count from the entry of the first plate of the late plate's cycle."""

    delay: Fraction
    planned_offset: Fraction
    # The longest delay such that it and every shorter one is absorbed.
    margin: Fraction
    # Whether the plate can enter as soon as it is ready, with no loss of throughput.
    absorbed: bool
    # Of the late plate and the next ones.
    entries: tuple[Fraction, ...]
    # By how much all later cycles are put off.
    lost: Fraction
    # The above holds in a run's first cycle. Later, the plates of earlier cycles count too.
    absorbed_mid_run: bool
    entries_mid_run: tuple[Fraction, ...]
    lost_mid_run: Fraction


def respond(
    scheme: Scheme,
    cycle_time: Fraction,
    offsets: Sequence[Range],
    planned: Fraction,
    delay: Fraction,
) -> Delay:
    ready = planned + delay
    cycles = range(1, math.ceil(scheme.reach / cycle_time) + _ENTRIES_SHOWN)

    def from_late_plate(offset: Fraction) -> list[Fraction]:
        return [offset, *(k * cycle_time + each for k in cycles for each in (0, offset))]

    def recover(entered: list[Fraction]) -> tuple[bool, tuple[Fraction, ...], Fraction]:
        """Keep the cycle with a later second offset if that works; else put everything off."""
        for offset in (max(low, ready) for low, high in offsets if high >= ready):
            entries = from_late_plate(offset)
            if _least_shift(scheme, entered, entries, Fraction(0)) == 0:
                return offset == ready, tuple(entries[:_ENTRIES_SHOWN]), Fraction(0)
        entries = from_late_plate(planned)
        lost = _least_shift(scheme, entered, entries, delay)
        return False, tuple(entry + lost for entry in entries[:_ENTRIES_SHOWN]), lost

    earlier = [each - k * cycle_time for k in cycles for each in (0, planned)]
    margin = next(high for low, high in offsets if low <= planned <= high) - planned
    return Delay(delay, planned, margin, *recover([Fraction(0)]), *recover([Fraction(0), *earlier]))


def _least_shift(
    scheme: Scheme, entered: list[Fraction], waiting: list[Fraction], least: Fraction
) -> Fraction:
    """By which the waiting plates must be put off, to fit in with those that have entered."""
    gaps = {gap for new in waiting for old in entered if (gap := new - old) <= scheme.reach}
    shifts = free_ranges(
        (least, least + scheme.reach),
        ((low - gap, high - gap) for low, high in scheme.clashes for gap in gaps),
        (turn - gap for turn in scheme.turning_gaps for gap in gaps),
        lambda shift: scheme.have_room([*entered, *(entry + shift for entry in waiting)]),
    )
    return next(shifts)[0]
