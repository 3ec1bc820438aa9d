"""The slot model in CP-SAT. Its twin is `models/buffers.mzn`."""

from collections import Counter

from ortools.sat.python import cp_model

from robustsched.buffers.instance import HOLD, Design, members
from robustsched.buffers.solvers.models import Slots
from robustsched.solving.query import CpSatModel, Values


class _SlotModel:
    def __init__(self, question: Slots) -> None:
        self.question = question
        instance = self.instance = question.instance
        model = self.model = cp_model.CpModel()
        self.sizes = question.sizes
        self.bought = [model.new_bool_var("") for _ in self.sizes]
        # For each slot, by buffer.
        self.made = [
            {buffer: model.new_bool_var("") for buffer in members(instance.takes[size])}
            for size in self.sizes
        ]
        self.waits = [model.new_int_var(0, slack, "") for slack in instance.slack]
        self._each_buffer_is_made_once()
        self._vessels_keep_their_utilisation()
        if instance.timed:
            self._preparations_do_not_overlap()
        self._fleet_is_within_its_limits()
        self._fleet_meets_its_needs()
        for name, limit in question.limits.items():
            model.add(self._total(name) <= limit)
        if question.objective:
            model.minimize(self._total(question.objective))
        if question.hint:
            self._hint(question.hint)

    def _total(self, objective: str) -> cp_model.LinearExpr:
        if objective == HOLD:
            return cp_model.LinearExpr.sum(self.waits)
        prices = [self.instance.prices[objective][size] for size in self.sizes]
        return cp_model.LinearExpr.weighted_sum(self.bought, prices)

    def _each_buffer_is_made_once(self) -> None:
        for buffer in range(len(self.waits)):
            self.model.add_exactly_one(made[buffer] for made in self.made if buffer in made)

    def _vessels_keep_their_utilisation(self) -> None:
        instance = self.instance
        for made, bought in zip(self.made, self.bought, strict=True):
            for campaign in instance.campaigns:
                busy = sum(instance.length[b] * made[b] for b in members(campaign) if b in made)
                self.model.add(busy <= instance.capacity * bought)

    def _preparations_do_not_overlap(self) -> None:
        """Two cycles side by side show every overlap across the boundary."""
        instance, model = self.instance, self.model
        starts = [model.new_int_var(0, instance.cycle - 1, "") for _ in self.waits]
        for start, latest, wait in zip(starts, instance.latest, self.waits, strict=True):
            model.add(start == latest - wait + instance.cycle * model.new_bool_var(""))
        for made in self.made:
            for campaign in instance.campaigns:
                model.add_no_overlap(
                    model.new_optional_fixed_size_interval_var(
                        starts[buffer] + shift, instance.length[buffer], made[buffer], ""
                    )
                    for buffer in members(campaign)
                    if buffer in made
                    for shift in (0, instance.cycle)
                )

    def _fleet_is_within_its_limits(self) -> None:
        """Slots of one size are alike, so they are bought in order."""
        first_of_size = []
        for slot, size in enumerate(self.sizes):
            if slot and self.sizes[slot - 1] == size:
                self.model.add_implication(self.bought[slot], self.bought[slot - 1])
            else:
                first_of_size.append(self.bought[slot])
        self.model.add(sum(self.bought) <= self.instance.max_vessels)
        self.model.add(sum(first_of_size) <= self.instance.max_types)

    def _fleet_meets_its_needs(self) -> None:
        """Redundant."""
        slots = list(zip(self.sizes, self.bought, strict=True))
        for need in self.question.needs:
            among = [bought for size, bought in slots if need.sizes >> size & 1]
            self.model.add(sum(among) >= need.vessels)

    def _hint(self, design: Design) -> None:
        contents = [0] * len(self.sizes)
        for campaign in self.instance.campaigns:
            taken: Counter[int] = Counter()
            for size, buffers in design.loads:
                if buffers & campaign:
                    contents[self.sizes.index(size) + taken[size]] |= buffers
                    taken[size] += 1
        for buffers, made, bought in zip(contents, self.made, self.bought, strict=True):
            self.model.add_hint(bought, bool(buffers))
            for buffer, literal in made.items():
                self.model.add_hint(literal, bool(buffers >> buffer & 1))
        for variable, wait in zip(self.waits, design.waits, strict=True):
            self.model.add_hint(variable, wait)

    def read(self, solver: Values) -> Design:
        slots = {
            buffer: slot
            for slot, made in enumerate(self.made)
            for buffer, literal in made.items()
            if solver.boolean_value(literal)
        }
        waits = [solver.value(wait) for wait in self.waits]
        return self.question.design([slots[buffer] for buffer in range(len(waits))], waits)


def model(question: Slots) -> CpSatModel[Design]:
    built = _SlotModel(question)
    return CpSatModel(built.model.proto, built.read)
