"""The data of the two models, computed once for CP-SAT and for MiniZinc.

The *partition* model chooses among listed loads, and is by far the stronger. The *slot* model
states the rules directly, and serves when one vessel makes so many buffers that loads cannot be
listed.
"""

from collections.abc import Sequence
from typing import NamedTuple

from attrs import frozen

from robustsched.buffers.branch_and_price.needs import Need
from robustsched.buffers.branch_and_price.pricing import Duals, LoadSearch
from robustsched.buffers.heuristics.timetable import Timetables
from robustsched.buffers.instance import (
    COST,
    HOLD,
    VOLUME,
    Design,
    Fleet,
    Instance,
    Limits,
    Load,
    members,
    vessels_of,
)
from robustsched.solving.run import Run


class Candidate(NamedTuple):
    # At least what choosing this load adds to the model's `least_wait`.
    regret: int
    wait: int
    load: Load


@frozen(kw_only=True)
class Question:
    instance: Instance
    # The most vessels of each size.
    most: Fleet
    needs: Sequence[Need] = ()
    limits: Limits
    # None asks for any design.
    objective: str | None
    # Of a design that is known to answer the question.
    known_cost: int | None = None

    def weighs(self, objective: str) -> bool:
        return objective == self.objective or objective in self.limits

    def ceiling(self, objective: str) -> int:
        """The most that the objective can be; 0 for a price that is of no interest."""
        if objective == HOLD:
            worst = sum(self.instance.slack)
        else:
            worst = self.instance.price(self.most, objective) * self.weighs(objective)
        return min(worst, self.limits.get(objective, worst))

    @property
    def magnitude(self) -> int:
        """The largest number that either model computes with."""
        return max(4 * self.instance.cycle, *map(self.ceiling, (COST, VOLUME, HOLD)))


@frozen(kw_only=True)
class Partition(Question):
    buffers: int
    # By rising regret.
    candidates: Sequence[Candidate]
    least_wait: int = 0


@frozen(kw_only=True)
class Slots(Question):
    hint: Design | None = None

    @property
    def sizes(self) -> list[int]:
        """The size of each vessel that may be bought."""
        return vessels_of(self.most)

    def design(self, slots: Sequence[int], waits: Sequence[int]) -> Design:
        """From each buffer's slot and wait."""
        sizes = self.sizes
        loads: dict[tuple[int, int], int] = {}
        for campaign in self.instance.campaigns:
            for buffer in members(campaign):
                key = slots[buffer], campaign
                loads[key] = loads.get(key, 0) | 1 << buffer
        return Design(tuple(Load(sizes[key[0]], load) for key, load in loads.items()), tuple(waits))


def all_candidates(
    timetables: Timetables, most: Fleet, limit: int, run: Run
) -> list[Candidate] | None:
    """Every load on every size; None if there are more than about `limit`."""
    instance = timetables.instance
    alone = (buffers.bit_count() for buffers, n in zip(instance.takes, most, strict=True) if n)
    if sum(alone) > limit:
        return None
    candidates: list[Candidate] = []
    search = LoadSearch(timetables, Duals([0] * len(instance.length), 0), 0, run)
    for size, buffers in enumerate(instance.takes):
        for campaign in instance.campaigns if most[size] else ():

            def visit(load: int, _: int, size: int = size) -> None:
                wait = timetables.wait(load) or 0
                candidates.append(Candidate(wait, wait, Load(size, load)))

            search.every_load(buffers & campaign, visit, limit - len(candidates))
            if not search.exhaustive:
                return None
    return sorted(candidates, key=lambda each: (each.regret, -each.load.buffers.bit_count()))
