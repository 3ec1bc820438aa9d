"""The data for `models/assay.mzn`, whose indices count from 1."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from robustsched.assay.solvers.grid import Grid, Range
from robustsched.assay.timing.cycle import Cycle
from robustsched.core.shipped import shipped
from robustsched.solving.minizinc.data import EnumMember, export_model
from robustsched.solving.query import MiniZincModel

_MODEL = shipped("models") / "assay.mzn"


def model(grid: Grid) -> MiniZincModel[list[int]]:
    return MiniZincModel(_MODEL, _data(grid), lambda found: list(found["choice"]))


def export_grid(grid: Grid, folder: Path) -> Sequence[Path]:
    return export_model(_MODEL, _data(grid), folder)


def _data(grid: Grid) -> dict[str, Any]:
    cycle = grid.cycle
    return {
        "aim": EnumMember(grid.aim.upper()),
        "step": str(cycle.network.tick / grid.scale),
        "drift": grid.drift,
        "rounding": grid.rounding,
        "cycle_times": _values(grid.period),
        "auto_capacities": _values(grid.capacity),
        "plate_times": _values(grid.plate_time or (0, 0)),
        "plates": cycle.plates,
        "equal_intervals": cycle.even,
        "points": len(cycle.points),
        "spans": len(cycle.spans),
        "source": [span.source + 1 for span in cycle.spans],
        "target": [span.target + 1 for span in cycle.spans],
        "lengths": [_values(each) for each in grid.lengths],
        "span_offset": [span.offset for span in cycle.spans],
        "wrap_counts": [_values(each) for each in grid.wraps],
        "loop_along": [_with_sign(loop, 1) for loop in cycle.loops],
        "loop_against": [_with_sign(loop, -1) for loop in cycle.loops],
        **_resource_data(grid),
        **_time_data(grid),
        "cut_term": [
            [number, choice + 1, factor]
            for number, cut in enumerate(grid.cuts, 1)
            for choice, factor in cut.terms
        ],
        "cut_least": [cut.least for cut in grid.cuts],
        "branching_order": _branching_order(cycle),
    }


def _branching_order(cycle: Cycle) -> list[int]:
    """The choices by the last of the plate's points that each involves, wraps first."""
    involved = [(span.source, span.target) for span in cycle.spans]
    for one, other in (*cycle.pairs, *cycle.covers, *cycle.directs):
        involved.append((cycle.uses[one].start, cycle.uses[other].start))
    per_plate = len(cycle.points) // cycle.plates
    last = [max(point % per_plate for point in points) for points in involved]
    return [choice + 1 for choice in sorted(range(len(last)), key=last.__getitem__)]


def _resource_data(grid: Grid) -> dict[str, Any]:
    cycle = grid.cycle

    def with_order(one: int, other: int) -> list[int]:
        _, sign, choice = cycle.precedes(one, other)
        return [one + 1, other + 1, sign * (choice - cycle.first_pair + 1)]

    return {
        "resources": len(cycle.pools),
        "capacities": [_values(each) for each in grid.capacities],
        "is_auto": [pool.capacity is None for pool in cycle.pools],
        "is_exclusive": [pool.capacity == 1 for pool in cycle.pools],
        "idle": [grid.idle(pool) for pool in range(len(cycle.pools))],
        "uses": len(cycle.uses),
        "resource": [use.pool + 1 for use in cycle.uses],
        "start_point": [use.start + 1 for use in cycle.uses],
        "end_span": [0 if use.span is None else use.span + 1 for use in cycle.uses],
        "extra": [use.extra * grid.scale for use in cycle.uses],
        "own_gap": [cycle.gap(use, use) * grid.scale for use in range(len(cycle.uses))],
        "pairs": len(cycle.pairs),
        "pair": [[one + 1, other + 1] for one, other in cycle.pairs],
        "gap": [[cycle.gap(*way) * grid.scale for way in (p, p[::-1])] for p in cycle.pairs],
        "covers": len(cycle.covers),
        "cover_of": [with_order(*each) for each in cycle.covers],
        "cover_counts": [_values(each) for each in grid.covers],
        "directs": len(cycle.directs),
        "direct_of": [with_order(*each) for each in cycle.directs],
        "travel": [cycle.direct_gap(*each) * grid.scale for each in cycle.directs],
        "ranked": [{use + 1 for use in members} for members in cycle.ranked],
    }


def _time_data(grid: Grid) -> dict[str, Any]:
    number = {point: index for index, point in enumerate(grid.times, 1)}
    paths = [grid.cycle.wraps_to(point) for point in grid.times]
    sums = grid.sums()
    return {
        "timed_points": len(number),
        "timed_point": [point + 1 for point in grid.times],
        "times": [_values(bounds) for bounds, _ in grid.times.values()],
        "path_along": [_with_sign(path, 1) for path in paths],
        "path_against": [_with_sign(path, -1) for path in paths],
        "sums": len(sums),
        "sum_weight": [[dict(terms).get(point, 0) for point in number] for terms, _ in sums],
        "sum_least": [least for _, least in sums],
        "first_event": [[number[point], steps] for point, steps in grid.outer_events(0)],
        "last_event": [[number[point], steps] for point, steps in grid.outer_events(1)],
    }


def _values(bounds: Range) -> range:
    return range(bounds[0], bounds[1] + 1)


def _with_sign(signs: Mapping[int, int], wanted: int) -> set[int]:
    return {span + 1 for span, sign in signs.items() if sign == wanted}
