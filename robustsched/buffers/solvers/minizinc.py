"""The data for `models/buffers_partition.mzn` and `models/buffers.mzn`."""

from itertools import compress
from pathlib import Path
from typing import Any

from robustsched.buffers.instance import COST, HOLD, VOLUME, Design, Load, members
from robustsched.buffers.solvers.models import Partition, Question, Slots
from robustsched.core.shipped import shipped
from robustsched.solving.minizinc.data import export_model
from robustsched.solving.query import MiniZincModel

_PARTITION = shipped("models") / "buffers_partition.mzn"
_SLOTS = shipped("models") / "buffers.mzn"
_GOALS = (None, COST, VOLUME, HOLD)


def partition_model(question: Partition, *, guided: bool) -> MiniZincModel[list[Load]]:
    loads = [candidate.load for candidate in question.candidates]
    data = _partition_data(question, guided=guided)
    return MiniZincModel(_PARTITION, data, lambda values: list(compress(loads, values["chosen"])))


def slot_model(question: Slots) -> MiniZincModel[Design]:
    return MiniZincModel(
        _SLOTS,
        _slot_data(question),
        lambda values: question.design([slot - 1 for slot in values["slot"]], values["waits"]),
    )


def export(question: Partition | Slots, folder: Path) -> list[Path]:
    if isinstance(question, Partition):
        return export_model(_PARTITION, _partition_data(question, guided=True), folder)
    return export_model(_SLOTS, _slot_data(question), folder)


def _numbered(mask: int) -> set[int]:
    return {index + 1 for index in members(mask)}


def _fleet_data(question: Question, buffers: int, products: int) -> dict[str, Any]:
    instance = question.instance

    def prices(objective: str) -> list[int]:
        return [price * question.weighs(objective) for price in instance.prices[objective]]

    return {
        "n_buffers": buffers,
        "n_sizes": len(instance.sizes),
        "n_products": products,
        "size_cost": prices(COST),
        "size_volume": prices(VOLUME),
        "most": question.most,
        "max_vessels": instance.max_vessels,
        "max_types": instance.max_types,
        "n_needs": len(question.needs),
        "need_sizes": [_numbered(need.sizes) for need in question.needs],
        "need_vessels": [need.vessels for need in question.needs],
        "goal": _GOALS.index(question.objective),
        "limit": [question.ceiling(name) for name in (COST, VOLUME, HOLD)],
        "tick": [float(instance.scales[name].step) for name in (COST, VOLUME, HOLD)],
        "least_hold": float(instance.scales[HOLD].origin),
        "litres": [float(size.volume) for size in instance.sizes],
    }


def _partition_data(question: Partition, *, guided: bool) -> dict[str, Any]:
    instance, candidates = question.instance, question.candidates
    campaigns = [campaign for campaign in instance.campaigns if campaign & question.buffers]
    loads_with: dict[int, set[int]] = {buffer: set() for buffer in members(question.buffers)}
    loads_on: dict[int, list[set[int]]] = {c: [set() for _ in instance.sizes] for c in campaigns}
    for number, (_, _, load) in enumerate(candidates, 1):
        for buffer in members(load.buffers):
            loads_with[buffer].add(number)
        next(sets for c, sets in loads_on.items() if c & load.buffers)[load.size].add(number)
    return _fleet_data(question, len(loads_with), len(campaigns)) | {
        "n_loads": len(candidates),
        "loads_with": list(loads_with.values()),
        "loads_on": list(loads_on.values()),
        "load_wait": [candidate.wait for candidate in candidates],
        "least_wait": question.least_wait,
        "regret": [candidate.regret for candidate in candidates],
        "guided": guided,
    }


def _slot_data(question: Slots) -> dict[str, Any]:
    instance = question.instance
    product = {b: p for p, campaign in enumerate(instance.campaigns, 1) for b in members(campaign)}
    return _fleet_data(question, len(product), len(instance.campaigns)) | {
        "n_slots": len(question.sizes),
        "slot_size": [size + 1 for size in question.sizes],
        "timed": instance.timed,
        "cycle": instance.cycle,
        "capacity": instance.capacity,
        "product": [product[buffer] for buffer in range(len(product))],
        "suits": [_numbered(sizes) for sizes in instance.fits],
        "duration": instance.length,
        "latest": instance.latest,
        "slack": instance.slack,
    }
