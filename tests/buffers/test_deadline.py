"""Once the time is up, no more long searches begin. Work is counted, not timed."""

from random import Random

import pytest

import robustsched
from robustsched.buffers.heuristics import timetable
from robustsched.buffers.heuristics.packing import shorten_waits
from robustsched.buffers.instance import Load, mask_of, scale_problem
from robustsched.buffers.solvers.models import all_candidates
from robustsched.solving.run import Run


@pytest.fixture
def crowded(data):
    """Short, unequal preparations, of which about twenty share a vessel."""
    rng = Random(0)
    data["parameters"] |= {"transfer_duration": 0.1, "prep_post_duration": 0.1}
    data["buffers"] = [
        {
            "name": f"b{number}",
            "volume": 500,
            "use_start_time": rng.randrange(240) / 10,
            "use_duration": 2,
            "prep_pre_duration": rng.randint(4, 15) / 10,
        }
        for number in range(40)
    ]
    return robustsched.load_problem(data)


@pytest.fixture
def searched(monkeypatch):
    """The sizes of the loads whose best order was searched for."""
    sizes = []
    search = timetable._OrderSearch.run

    def spy(self, jobs):
        sizes.append(len(jobs))
        search(self, jobs)

    monkeypatch.setattr(timetable._OrderSearch, "run", spy)
    return sizes


def test_the_first_design_is_made_in_haste(crowded, searched):
    plan = robustsched.solve(crowded, time_limit=0)
    assert not robustsched.check(plan)
    assert 0 < sum(size > 6 for size in searched) < len(crowded.buffers) / 2


def test_swapping_buffers_stops_within_a_pair_of_vessels(crowded, searched, monkeypatch):
    timetables = timetable.Timetables(scale_problem(crowded, basic=False))
    loads = [Load(0, mask_of(range(first, 40, 4))) for first in range(4)]
    assert timetables.total_wait(loads)
    searched.clear()
    monkeypatch.setattr(Run, "expired", property(lambda _: bool(searched)))
    shorten_waits(timetables, loads, (4,), Run(deadline=0))
    assert 1 <= len(searched) <= 2


def test_too_many_loads_are_known_before_any_pair_is_compared(crowded):
    timetables = timetable.Timetables(scale_problem(crowded, basic=False))
    assert all_candidates(timetables, (40,), 39, Run(deadline=float("inf"))) is None
    assert "overlaps" not in vars(timetables)
