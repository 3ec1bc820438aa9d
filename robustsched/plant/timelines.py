"""What a plan puts on each unit, for the checker and the views."""

from collections.abc import Iterable

from attrs import frozen

from robustsched.plant.plan import PlantPlan, Row
from robustsched.plant.problem import Plant, Unit


@frozen
class Stay:
    """A row's time on one unit."""

    start: int
    end: int
    row: Row
    product: str
    lost: bool = False

    def __str__(self) -> str:
        return f"{'the lost ' if self.lost else ''}{self.row.label} ({self.start} to {self.end})"


class UnitTimeline:
    """One unit's stays, in order, and its changeover times."""

    def __init__(self, plant: Plant, unit: Unit, stays: Iterable[Stay]) -> None:
        self.unit = unit
        self.stays = sorted(stays, key=lambda stay: (stay.start, stay.end))
        self._changeovers = _changeover_tables(plant, unit)

    def changeover(self, before: str, after: str) -> int:
        for table in self._changeovers:
            for key in ((before, after), (before, None), (None, after), (None, None)):
                if key in table:
                    return table[key]
        return 0


def _changeover_tables(plant: Plant, unit: Unit) -> list[dict[tuple[str | None, str | None], int]]:
    """The rows for the unit's name, then those for its type."""
    return [
        {
            (row.from_product, row.to_product): row.time
            for row in plant.changeovers
            if row.unit == key
        }
        for key in (unit.name, unit.type)
    ]


def unit_stays(plan: PlantPlan) -> dict[str, list[Stay]]:
    """Uses with an unknown name, or that end before they start, are reported by other rules."""
    plant = plan.problem
    stays: dict[str, list[Stay]] = {unit.name: [] for unit in plant.units}
    for rows, lost in ((plan.tasks, False), (plan.lost, True)):
        for row in rows:
            for use in row.uses:
                if row.order in plant.order and use.unit in stays and use.start <= use.end:
                    product = plant.order[row.order].product
                    stays[use.unit].append(Stay(use.start, use.end, row, product, lost))
    return stays
