"""Lets the cleanings of running batches start late in a simulated repair, as `repair` does."""

from collections.abc import Iterable
from typing import NamedTuple

from robustsched.plant.risk.loaded_plan import LiveBatch
from robustsched.shop.model import end_of, start_of, task_of
from robustsched.shop.workspace.live import LiveSchedule

# Longer than any plan.
_NO_LIMIT = 2**40


class _DirtyHold(NamedTuple):
    job: int
    since: int
    cleaning: int
    most: int
    extension: int


class LateCleanings:
    """False if there is no dirty hold that could be passed."""

    def __init__(self, live: LiveSchedule, running: Iterable[LiveBatch]) -> None:
        self._live = live
        self._holds = [
            _DirtyHold(
                batch.job,
                (end_of if link.waits_for_end else start_of)(batch.tasks[link.from_task]),
                batch.tasks[link.to_task],
                link.max or 0,
                link.extend,
            )
            for batch in running
            if batch.cleanups
            for link in filter(batch.product.is_dirty_hold, batch.product.links)
            if not live.is_pinned(batch.tasks[link.to_task])
        ]

    def __bool__(self) -> bool:
        return bool(self._holds)

    def allow(self) -> None:
        for hold in self._holds:
            self._live.allow_wait(hold.since, hold.cleaning, _NO_LIMIT)

    def hold_as_placed(self) -> bool:
        """None may get any later. False if a late one has no room for its extension."""
        live = self._live
        for hold in self._holds:
            wait = live.span(hold.cleaning)[0] - live.span(task_of(hold.since))[hold.since % 2]
            live.allow_wait(hold.since, hold.cleaning, max(wait, hold.most))
            if wait > hold.most and hold.extension:
                live.set_duration(hold.cleaning, live.duration(hold.cleaning) + hold.extension)
                if not live.refit(hold.job):
                    return False
        return True
