"""Loads, pauses and closed hours in the report and the export."""

from datetime import datetime

import pytest

import robustsched
from robustsched.report import looks
from robustsched.report.views import view_of
from tests.report.readers import as_book, section, texts


@pytest.fixture(scope="module")
def packing(solved):
    """Packs from 0 to 16 and from 24 to 28. Half of the crew is out from 2 to 4."""
    pack = {"name": "pack", "duration": 20, "pausable": True, "needs": ["CAN"]}
    day = {"when": "06:00-22:00", "capacity": 3}
    plan = solved(
        {
            "kind": "plant",
            "start": "2027-03-01 06:00",
            "resources": [{"name": "crew", "capacity": 1, "unit": "people", "shifts": [day]}],
            "units": [{"name": "CAN", "closed": "22:00-06:00"}],
            "products": [{"name": "ale", "tasks": [pack | {"demands": {"crew": 2}}]}],
            "orders": [{"name": "ALE-007", "product": "ale"}],
        },
        objectives=["makespan"],
    )
    return robustsched.repair(plan, down="crew:2..4:1.5", workers=1)


def test_the_load_stands_against_the_capacity(packing):
    (profile,) = section(packing, "Units").chart.profiles
    assert [(c.start, c.end, c.height) for c in profile.limits[:4]] == [
        *((0, 2, 3), (2, 4, 1.5), (4, 16, 3), (16, 24, 1))
    ]
    assert [(c.start, c.end, c.height, c.look) for c in profile.columns] == [
        *((0, 2, 2, looks.LOAD), (2, 4, 2, looks.OVERLOAD)),
        *((4, 16, 2, looks.LOAD), (24, 28, 2, looks.LOAD)),
    ]
    # 40 of the 65 hours of work on offer.
    assert (profile.name, profile.note) == ("crew, people", "62%")


def test_a_pause_parts_the_bar_and_closed_hours_are_no_idle_time(packing, tmp_path):
    chart = section(packing, "Units").chart
    bars = sorted((bar.start, bar.end, bar.look.name) for bar in chart.bars if bar.subject)
    assert bars == [(0, 16, "ale"), (16, 24, "Paused"), (24, 28, "ale")]
    assert chart.lanes[1].note == "100%"
    assert [*view_of(packing).brief(packing)][-3].lanes[0].busy == 1
    assert {"ALE-007 · pack", "crew, people", "Closed"} <= set(texts(packing, tmp_path))


def test_the_export_has_the_loads_and_the_pauses(packing, tmp_path):
    book = as_book(packing, tmp_path)
    header, *rows = book["Resources"].values
    assert header == ("resource", "start", "end", "load", "capacity", "unit", "tasks")
    assert [row[3:5] for row in rows] == [(2, 3), (2, 1.5), (2, 3), (0, 1), (2, 3)]
    assert (rows[1][1], rows[1][6]) == (datetime(2027, 3, 1, 8), "ALE-007/pack")
    assert [*book["Schedule"].values][1][10] == "2027-03-01 22:00 to 2027-03-02 06:00"
