import pytest

from robustsched.buffers.branch_and_price import allocation
from robustsched.buffers.branch_and_price.search import FleetSearch
from robustsched.buffers.parameters import PRICING, STAGES


@pytest.fixture
def use_method(monkeypatch):
    """Makes small problems take a way that is otherwise kept for large ones."""

    def use(method):
        if method == "cut short":
            # Timetables that were only guessed must prove nothing.
            monkeypatch.setattr(STAGES, "timetable_steps", 0)
        elif method != "partition":
            monkeypatch.setattr(STAGES, "few_loads", 0)
        if method == "slots":
            monkeypatch.setattr(FleetSearch, "run", lambda self, run: None)
        if method == "unaided tree":
            # Every design then comes from the solver, which at first sees too few loads.
            monkeypatch.setattr(allocation, "pack", lambda *arguments: None)
            monkeypatch.setattr(PRICING, "first_loads", 1)
            monkeypatch.setattr(FleetSearch, "_dive", lambda *arguments: None)
        if method in ("tree", "unaided tree"):
            monkeypatch.setattr(STAGES, "max_choices", 0)

    return use


@pytest.fixture
def data():
    """Two buffers that share one vessel only if one of them waits for 3 h."""
    return {
        "kind": "buffers",
        "parameters": {
            "cycle_time": 24,
            "prep_pre_duration": 3,
            "transfer_duration": 1,
            "prep_post_duration": 1,
            "hold_pre_duration": 2,
            "hold_post_duration": 1,
            "hold_duration_min": 1,
        },
        "vessels": [
            {"name": "small", "volume": 100, "cost": 10},
            {"name": "large", "volume": 1000, "cost": 25.5},
        ],
        "buffers": [
            {"name": "acid", "volume": 90, "use_start_time": 2, "use_duration": 4},
            {"name": "base", "volume": 800, "use_start_time": 28, "use_duration": 4},
        ],
    }
