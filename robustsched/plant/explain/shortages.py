"""Shortages that the totals alone show."""

from collections.abc import Iterator
from itertools import accumulate

from robustsched.files.wording import listed
from robustsched.plant.clock import format_amount, format_time
from robustsched.plant.problem import Amount, Material, Order, Plant


def shortages(plant: Plant) -> Iterator[str]:
    """Optional orders count for what they make, and not for what they consume."""
    for material in plant.materials:
        yield from _shortage(plant, material)


def _shortage(plant: Plant, material: Material) -> Iterator[str]:
    def balance(order: Order) -> Amount:
        return plant.product[order.product].balance.get(material.name, 0)

    def spelled(amount: Amount) -> str:
        return format_amount(amount, material.unit)

    bought = sum(lot.amount for lot in material.lots if lot.keeps_until(lot.at))
    made = sum(max(0, balance(order)) for order in plant.orders)
    takers = [order for order in plant.orders if balance(order) < 0 and not order.optional]
    takers.sort(key=lambda order: (order.due is None, order.due))
    totals = list(accumulate(-balance(order) for order in takers))
    if short := [x for x, total in zip(takers, totals, strict=True) if total > bought + made]:
        due = "" if short[0].due is None else f", from {format_time(plant, short[0].due)} on"
        yield (
            f"{material.where}{': ' * bool(material.where)}{material.name} is"
            f" {spelled(totals[-1] - bought - made)} short. The orders consume"
            f" {spelled(totals[-1])} and make {spelled(made)}, and stock and deliveries"
            f" bring {spelled(bought)}. By their due dates, there is not enough for"
            f" {listed(x.name for x in short)}{due}"
        )
