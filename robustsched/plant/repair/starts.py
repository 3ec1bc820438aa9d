"""First schedules of a repair, with no solver: the disturbance spreads only as far as it must."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from functools import partial

from attrs import frozen

from robustsched.plant.expand.expansion import Expansion
from robustsched.shop.domains import has_begun, is_new, lies_within
from robustsched.shop.model import Job, Placement, Schedule
from robustsched.shop.search.construction import Builder, by_priority, left_over
from robustsched.shop.workspace.layout import Layout
from robustsched.shop.workspace.workspace import Placing
from robustsched.solving.run import Run


@frozen
class HeadStart:
    """Valid placements for the orders that cannot wait, by name, and for the cleanups."""

    orders: Mapping[str, Placement]
    cleanups: Sequence[Placement]


def head_start_of(expansion: Expansion, schedule: Schedule) -> HeadStart:
    names = [order.name for order in expansion.orders]
    return HeadStart(dict(zip(names, schedule, strict=False)), schedule[expansion.first_cleanup :])


def _usable(head_start: HeadStart | None, expansion: Expansion) -> dict[int, Placement]:
    """By job. It knows of no maintenance, so it may lie beyond the last run that is spelled out."""
    if head_start is None:
        return {}
    known = head_start.orders
    placed = {i: known[x.name] for i, x in enumerate(expansion.orders) if x.name in known}
    placed |= enumerate(head_start.cleanups, start=expansion.first_cleanup)
    jobs = expansion.shop.jobs
    return placed if all(lies_within(jobs[index], at) for index, at in placed.items()) else {}


def _in_planned_order(layout: Layout) -> list[int]:
    """A job that is restarted in part comes first, and a new one by its due date."""

    def key(job: Job) -> tuple[bool, int]:
        due = job.due.time - sum(job.recipe.least_lengths[:1]) if job.due else 0
        return not has_begun(job), min((each.start for each in job.planned), default=due)

    return by_priority(layout.shop, list(map(key, layout.shop.jobs)))


def _place(builder: Builder, index: int, placings: Sequence[Placing]) -> bool:
    """By the first placing that works. With nothing planned, they are all one."""
    return any(
        builder.place(index, placing)
        for placing in (placings if builder.shop.jobs[index].planned else _SOON)
    )


def _place_around(builder: Builder, order: Iterable[int], placings: Sequence[Placing]) -> bool:
    """The jobs that can stay as planned, then each other one by the first placing that works."""
    shop = builder.shop

    def stays(index: int) -> bool:
        return not is_new(shop.jobs[index]) and builder.place(index, Placing.AS_PLANNED)

    disturbed = list(left_over(shop, order, stays))
    return next(left_over(shop, disturbed, lambda i: _place(builder, i, placings)), None) is None


# The least delay on the same units moves the fewest tasks.
_FEW_MOVES = Placing.SLIPPED, Placing.EARLIEST
_SOON = (Placing.EARLIEST,)
_RIPPLE = Placing.AS_PLANNED, *_FEW_MOVES
_MOST_RIPPLES = 4


def _squeezed_in(layout: Layout, orders: int, placings: Sequence[Placing]) -> Schedule | None:
    """Nobody else moves, if the cleanups, which are the last jobs, leave them room."""
    builder, cleanups = Builder(layout), range(orders, len(layout.shop.jobs))
    others = (index for index in _in_planned_order(layout) if index < orders)
    placed = all(map(builder.place, cleanups)) and _place_around(builder, others, placings)
    return builder.schedule() if placed else None


def _rippled(layout: Layout, orders: int) -> Schedule | None:
    """In the plan's own order, each job slips as far as those before it push it.

    A job that cannot wait so long goes before the others, and the ripple starts again.
    """
    order = _in_planned_order(layout)
    urgent = list(range(orders, len(order)))
    for _ in range(_MOST_RIPPLES):
        builder = Builder(layout)
        turns = (*urgent, *(index for index in order if index not in urgent))
        stuck = next(
            left_over(layout.shop, turns, partial(_place, builder, placings=_RIPPLE)), None
        )
        if stuck is None:
            return builder.schedule()
        # One that has not begun can wait for ever, so going first would not help it.
        if stuck in urgent[:1] or not has_begun(layout.shop.jobs[stuck]):
            break
        urgent = [stuck, *(index for index in urgent if index != stuck)]
    return None


def placed_somehow(layout: Layout, orders: int, *, patiently: bool = True) -> Schedule | None:
    """None does not mean that there is no schedule."""
    if not patiently:
        return _squeezed_in(layout, orders, _SOON)
    schedule = _squeezed_in(layout, orders, _FEW_MOVES)
    return _rippled(layout, orders) if schedule is None else schedule


def unmoved(layout: Layout) -> Schedule | None:
    """With every planned task where it was."""
    builder = Builder(layout)
    jobs = sorted(_in_planned_order(layout), key=lambda index: is_new(layout.shop.jobs[index]))
    stuck = next(left_over(layout.shop, jobs, partial(builder.place, how=Placing.AS_PLANNED)), None)
    return builder.schedule() if stuck is None else None


def first_schedules(
    expansion: Expansion, layout: Layout, head_start: HeadStart | None, run: Run
) -> Iterator[Schedule | None]:
    """From the most stable to the one in which the disturbed orders go first."""
    orders, order = expansion.first_cleanup, _in_planned_order(layout)
    jobs = layout.shop.jobs
    yield (stable := _squeezed_in(layout, orders, _FEW_MOVES))

    def begun() -> tuple[Builder, list[int]] | None:
        builder = Builder(layout)
        if known := _usable(head_start, expansion):
            builder.put(known)
            placed = builder.workspace.fits(builder.placed)
        else:
            placed = _place_around(builder, (i for i in order if has_begun(jobs[i])), _SOON)
        return (
            (builder, [index for index in order if index not in builder.placed]) if placed else None
        )

    if stable is not None:
        yield _squeezed_in(layout, orders, _SOON)
    elif started := begun():
        yield started[0].schedule() if _place_around(*started, _FEW_MOVES) else None
    yield _rippled(layout, orders)
    if started := begun():
        builder, rest = started
        rest.sort(key=lambda index: not (is_new(jobs[index]) and jobs[index].planned))
        ranks = {index: rank for rank, index in enumerate(rest)}
        turns = by_priority(layout.shop, [ranks.get(index, -1) for index in range(len(jobs))])
        if builder.place_all((index for index in turns if index in ranks), run):
            yield builder.schedule()
