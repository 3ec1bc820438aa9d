import json
import subprocess
import sys

import pytest


def _order(name, due):
    return {"name": name, "product": "yeast", "due": due}


@pytest.fixture
def plant():
    """Two batches in one fermentor: whichever comes second ends at 25, and is 5 late."""
    tasks = [
        {"name": "seed", "duration": 5, "culture": True, "needs": ["flask"]},
        {"name": "grow", "duration": 10, "needs": ["F1"]},
    ]
    return {
        "kind": "plant",
        "name": "Bakery",
        "units": [{"name": "F1"}, *({"name": name, "type": "flask"} for name in ("K1", "K2"))],
        "products": [
            {
                "name": "yeast",
                "tasks": tasks,
                "links": [{"from": "seed", "to": "grow", "type": "start_at_end"}],
            }
        ],
        "orders": [_order("A", 15), _order("B", 20)],
    }


@pytest.fixture
def write(tmp_path, monkeypatch):
    """Writes JSON into the current folder, which is a new one."""
    monkeypatch.chdir(tmp_path)

    def write(name, data):
        (tmp_path / name).write_text(json.dumps(data))
        return tmp_path / name

    return write


@pytest.fixture
def plan(plant):
    """The optimal plan of `plant`, as its file has it."""

    def row(order, task, backup, unit, start, end):
        span = {"start": start, "end": end}
        uses = [{"unit": unit, **span}]
        return {"order": order, "task": task, "backup": backup, **span, "uses": uses}

    return {
        "format": 1,
        "kind": "plant",
        "solver": "cp-sat",
        "status": "optimal",
        "objectives": [{"name": "lateness", "value": 5, "bound": 5, "proven": True}],
        "problem": plant,
        "tasks": [
            row("A", "seed", 0, "K1", 0, 5),
            row("A", "seed", 1, "K2", 0, 5),
            row("A", "grow", 0, "F1", 5, 15),
            row("B", "seed", 0, "K1", 10, 15),
            row("B", "seed", 1, "K2", 10, 15),
            row("B", "grow", 0, "F1", 15, 25),
        ],
    }


@pytest.fixture
def start():
    """Starts the command as a process of its own."""
    started = []

    def start(*arguments, **options):
        command = [sys.executable, "-m", "robustsched", *map(str, arguments)]
        pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
        started.append(subprocess.Popen(command, **pipes | options))
        return started[-1]

    yield start
    for process in started:
        with process:
            process.kill()
