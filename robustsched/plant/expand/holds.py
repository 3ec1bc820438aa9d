"""A plant's holds: the links that limit how long material may wait."""

from robustsched.plant.expand.expansion import Expansion
from robustsched.shop.model import end_of, start_of
from robustsched.shop.workspace.easing import Wait


def waits_of(expansion: Expansion) -> list[Wait]:
    """Those that leave a choice, and are not over."""
    waits = []
    for job, order in enumerate(expansion.orders):
        product = expansion.plant.product[order.product]
        number = {name: index for index, name in enumerate(product.task)}
        for link in product.links:
            is_open = not expansion.situation.has_begun((order.name, link.to_task))
            if link.max is not None and link.max > link.min and is_open:
                origin = end_of if link.waits_for_end else start_of
                events = origin(number[link.from_task]), start_of(number[link.to_task])
                waits.append(Wait(job, *events, link.min, link.max))
    return waits
