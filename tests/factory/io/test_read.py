import json
from pathlib import Path

import pytest

import robustsched
from robustsched.core.errors import InputError
from robustsched.factory.io.read import is_factory, read_factory
from robustsched.factory.io.write import problem_data
from robustsched.factory.plan import FactoryRow
from robustsched.factory.problem import Job, Machine, Mode, Precedence, SetupTime, Task
from robustsched.files.documents import from_data, read_document
from tests.factory.random_factories import random_factory, random_shared_factory

SAMPLES = Path(__file__).parents[2] / "samples"


def read_back(factory):
    return read_factory(from_data(json.loads(json.dumps(problem_data(factory), allow_nan=False))))


def test_the_samples_open():
    document = read_document(SAMPLES / "factory.json")
    assert is_factory(document)
    assert not is_factory(read_document(SAMPLES / "plant.yaml"))
    factory = read_factory(document)
    assert factory.jobs == (Job("7", (0, 1, 2)), Job("B", (3,), release=1, deadline=20))
    assert factory.machines[:2] == (Machine("tank"), Machine("tank", ((8, 12),)))
    assert factory.tasks[1] == Task("hold", 0, allow_idle=True, earliest_end=4, latest_end=15)
    assert factory.modes[5] == Mode(3, (0, 2), 2)
    assert factory.precedences[1] == Precedence(2, "start", 1, "end")
    assert factory.setup_times == (SetupTime(0, 1, 3, 3),)
    plan = robustsched.load_plan(SAMPLES / "factory-plan.json")
    assert (plan.problem, plan.tasks[3]) == (factory, FactoryRow(3, 5, 1, 3))
    assert robustsched.check(plan) == []


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ('"same_sequence": []', '"same_sequence": [{}]', "'same_sequence' is not supported"),
        ('"type": "machine"', '"type": "consumable"', "'consumable' is not supported"),
        ('"no_idle": false', '"no_idle": true', "'no_idle' is not supported"),
        ('"optional": false', '"optional": true', "'optional' is not supported"),
        ('"type": "machine"', '"type": "renewable"', "'capacity' is missing"),
        ('"demands": [0]', '"demands": [2, 1]', "one for each of the 1 resources"),
        ('"weight_tardy_jobs": 0', '"weight_max_tardiness": 1', "'weight_max_tardiness' is not"),
        ('"allow_idle"', '"alow_idle"', "did you mean 'allow_idle'"),
        ('"duration": 3.0', '"duration": 3.5', "a whole number"),
        ('"task": 2', '"task": 1', "has no mode"),
        ('"modes2": [5]', '"modes2": [7]', "there is no mode 7"),
        ('"tasks": [3]', '"tasks": [2, 3]', "task 2 belongs to job 0"),
        ("[[8, 12]]", "[[12, 8]]", "a break is"),
    ],
)
def test_what_is_wrong_or_unsupported_is_named(tmp_path, old, new, message):
    (tmp_path / "f.json").write_text((SAMPLES / "factory.json").read_text().replace(old, new, 1))
    with pytest.raises(InputError, match=rf"f.json, line \d+ .*{message}"):
        read_factory(read_document(tmp_path / "f.json"))


def test_a_factory_is_read_back_from_its_data():
    for factory in (*map(random_factory, range(100)), *map(random_shared_factory, range(100))):
        assert read_back(factory) == factory


def test_the_real_files(factory_folder):
    factories = {
        path.stem: read_factory(read_document(path)) for path in factory_folder.glob("*.json")
    }
    largest = factories["o40_s1"]
    assert (len(largest.tasks), len(largest.modes), len(largest.setup_times)) == (938, 3213, 7800)
    assert read_back(largest) == largest
