"""Decides how each unit's changeovers can be modelled.

A changeover binds consecutive uses only. Demanding it between every two uses is far cheaper, and
is exact if a use in between always covers the difference: the triangle inequality, counting that
use's length. A unit where it fails, with upkeep, or with a `consecutive` or `forbidden` rule,
is `sequenced`.
"""

from collections.abc import Mapping

from attrs import evolve

from robustsched.shop.model import Shop, Unit


def with_sequencing(shop: Shop) -> Shop:
    shortest: list[dict[int, int]] = [{} for _ in shop.units]
    ordered = {index for index, unit in enumerate(shop.units) if unit.forbidden or unit.has_upkeep}

    def note(unit: int, family: int, length: int) -> None:
        shortest[unit][family] = min(length, shortest[unit].get(family, length))

    for booking in shop.bookings:
        # A unit's initial state lies before time 0, so never between two uses.
        note(booking.unit, booking.family, booking.end - booking.start if booking.end else 2**31)
    for recipe in {job.recipe for job in shop.jobs}:
        for use, length in zip(recipe.uses, recipe.least_lengths, strict=True):
            for units in use.units:
                for unit in units:
                    note(unit, use.family, length)
        for pair in recipe.consecutive:
            first, second = ({u for units in recipe.uses[i].units for u in units} for i in pair)
            ordered |= first & second
    marked = tuple(
        evolve(unit, sequenced=index in ordered or _has_shortcut(unit, shortest[index]))
        for index, unit in enumerate(shop.units)
    )
    return evolve(shop, units=marked)


def _has_shortcut(unit: Unit, shortest: Mapping[int, int]) -> bool:
    return any(
        is_shortcut(unit, family, length)
        for family, length in sorted(shortest.items(), key=lambda item: item[1])
    )


def is_shortcut(unit: Unit, family: int, length: int) -> bool:
    """Whether such a use, put between two others, lets them be closer than their changeover."""
    return any(
        unit.gap(before, family) + length + unit.gap(family, after) < time
        for (before, after), time in unit.changeovers.items()
        if time > length
    )
