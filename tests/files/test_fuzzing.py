"""Whatever is done to a good file, reading it gives a result or an error that names the file."""

import json
from copy import deepcopy
from pathlib import Path
from random import Random

import pytest
from openpyxl import Workbook

import robustsched
from robustsched.core.errors import InputError
from robustsched.files.tables.layout import Layout
from robustsched.files.tables.table import read_table

SAMPLES = Path(__file__).parents[1] / "samples"
VALUES = [
    *(None, True, [], {}, [[]], [None], [1, 2], {"name": "x"}, "", " ", "x", "\0", "\ud800", "F1"),
    *(0, 1, 2, -1, 7, 0.5, 10**6, 2**42, 10**30, -(10**30), 1e300, float("inf"), float("nan")),
    *("1,234", "03/04/2027", "0001-01-01", "9999-12-31 24:00", "2d", "Mon", "grow", "PEN-1"),
]
SCRAPS = [*b",;:\"'#\n\t[]{}&*!|>-.09 \0\xff\xe4"]


def slots(data):
    for key in list(data) if isinstance(data, dict) else range(len(data)):
        yield data, key
        if isinstance(data[key], dict | list):
            yield from slots(data[key])


def mutated_data(data, draw):
    data = deepcopy(data)
    for _ in range(draw.randint(1, 2)):
        places = list(slots(data))
        (parent, key), (other, other_key) = draw.choice(places), draw.choice(places)
        action = draw.randrange(5)
        if action == 0:
            del parent[key]
        elif action == 1 and isinstance(parent, list):
            parent.append(deepcopy(parent[key]))
        else:
            parent[key] = deepcopy(other[other_key] if action == 2 else draw.choice(VALUES))
    return json.dumps(data).encode()


def mutated_bytes(content, draw):
    content = bytearray(content)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(content))
        content[at : at + draw.choice((0, 1, 1, 5))] = draw.choices(SCRAPS, k=draw.randint(0, 2))
    return bytes(content)


def survives(path, contents, read):
    accepted = refused = 0
    for content in contents:
        path.write_bytes(content)
        try:
            read(path)
            accepted += 1
        except InputError as error:
            assert path.name in str(error)
            refused += 1
    return accepted > 0 and refused > 0


@pytest.mark.parametrize("name", ["plant-plan.json", "plant-repaired.json", "factory-plan.json"])
def test_plans(name, tmp_path):
    data, draw = json.loads((SAMPLES / name).read_text()), Random(name)
    contents = (mutated_data(data, draw) for _ in range(300))
    assert survives(tmp_path / name, contents, robustsched.check)


@pytest.mark.parametrize("name", ["plant.yaml", "factory.json"])
def test_problems(name, tmp_path):
    content, draw = (SAMPLES / name).read_bytes(), Random(name)
    (tmp_path / "plant-orders.csv").write_bytes((SAMPLES / "plant-orders.csv").read_bytes())
    contents = (mutated_bytes(content, draw) for _ in range(300))
    assert survives(tmp_path / name, contents, robustsched.load_problem)


def test_tables(tmp_path):
    content, draw = (SAMPLES / "plant-orders.csv").read_bytes(), Random(0)
    (tmp_path / "plant.yaml").write_bytes((SAMPLES / "plant.yaml").read_bytes())
    contents = (mutated_bytes(content, draw) for _ in range(300))
    assert survives(
        tmp_path / "plant-orders.csv",
        contents,
        lambda _: robustsched.load_problem(tmp_path / "plant.yaml"),
    )


def test_workbooks(tmp_path):
    path, book, draw = tmp_path / "orders.xlsx", Workbook(), Random(0)
    book.active.append(["name", "due"])
    book.save(path)
    content = path.read_bytes()
    contents = (mutated_bytes(content, draw) for _ in range(150))
    assert survives(path, contents, lambda path: read_table(path, Layout(("name", "due"))))
