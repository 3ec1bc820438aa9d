"""The rows of the stocks, and of the lots and draws that are fixed."""

from robustsched.core.paths import NO_LIMIT
from robustsched.shop.kernel import records as rows
from robustsched.shop.model import Shop


def life_of(life: int) -> int:
    return life if life < NO_LIMIT else rows.NEVER


def fixed_flows(shop: Shop) -> list[rows.Flow]:
    return [
        rows.Flow(number, x.amount, life_of(x.life), soonest=x.soonest, latest=x.latest)
        for number, stock in enumerate(shop.stocks)
        for x in stock.movements
    ]


def stock_rows(shop: Shop) -> list[rows.Stock]:
    """With no job scheduled."""
    found = [
        rows.Stock(
            stop=len(stock.movements),
            capacity=rows.NEVER if stock.capacity is None else stock.capacity,
            surplus=sum(each.amount for each in stock.movements),
        )
        for stock in shop.stocks
    ]
    for job in shop.jobs if found else ():
        for number, amount in job.recipe.balance.items():
            found[number].surplus += amount
        for flow in job.recipe.flows:
            found[flow.stock].stop += 1
            found[flow.stock].open_draws += flow.amount < 0
    first = 0
    for row in found:
        row.first, row.stop = first, first + row.stop
        first = row.stop
    return found
