import copy
import json
import random
from fractions import Fraction
from pathlib import Path

import jsonschema
import pytest
import yaml

import robustsched
from robustsched.assay.io.read import assay_data
from robustsched.core.errors import InfeasibleError, InputError

SAMPLES = Path(__file__).parents[2] / "samples"
SCHEMA = json.loads((Path(robustsched.__file__).parent / "schemas" / "assay.json").read_text())
SAMPLE = yaml.safe_load((SAMPLES / "assay.yaml").read_text())


def test_the_schema_accepts_the_shipped_assays_and_what_is_written(instances):
    jsonschema.Draft202012Validator.check_schema(SCHEMA)
    paths = [*(instances / "assay").glob("*.yaml"), SAMPLES / "assay.yaml"]
    assert len(paths) > 8
    for path in paths:
        assay = robustsched.load_problem(path)
        jsonschema.validate(yaml.safe_load(path.read_text()), SCHEMA)
        jsonschema.validate(assay_data(assay), SCHEMA)
        assert robustsched.load_problem(assay_data(assay)) == assay


def test_times_are_exact():
    steps = robustsched.load_problem(SAMPLES / "assay.yaml").route
    assert (steps[0].min, steps[1].min) == (Fraction(101, 10), Fraction(41, 2))


def edited(path, value):
    data = place = copy.deepcopy(SAMPLE)
    for key in path[:-1]:
        place = place[key]
    place[path[-1]] = value
    return data


# The last column says whether the schema can know it too.
MISTAKES = [
    (("route", 0, "station"), "hotle", "route[0].station: unknown resource 'hotle'", False),
    (("route", 0, "min"), 3, "either 'duration', or 'min'", True),
    (("route", 0, "duration"), -1, "at least 0", True),
    (("route", 0, "durration"), 1, "did you mean 'duration'", True),
    (("route", 1, "max"), 2, "is above 'max'", False),
    (("route", 1, "name"), "fetch", "duplicate step name", False),
    (("route", 1, "transfer", "time"), 0, "takes no time", False),
    (("activities", 0, "name"), "to_read", "name of the transfer", False),
    (("activities", 0, "name"), "read", "also a step", False),
    (("resources", 0, "capacity"), 0, "at least 1", True),
    (("resources", 3, "capacity"), 2, "capacity 1 can have travel", False),
    (("resources", 3, "travel"), {"moon": {"hotel": 1}}, "unknown station 'moon'", False),
    (("links", 0, "to"), "read", "unknown event 'read'", True),
    (("linear", 0, "terms"), {"read.end": 1, "read.start": 1}, "sum to 0", False),
    (("switching", 0, "to"), "fetch", "same resource", False),
    (("route",), [{"name": f"s{n}", "min": 1} for n in range(1001)], "the limit is 1000", True),
]


@pytest.mark.parametrize(("path", "value", "message", "by_schema"), MISTAKES)
def test_a_mistake_is_named(path, value, message, by_schema):
    with pytest.raises(InputError) as raised:
        robustsched.load_problem(edited(path, value))
    assert message in str(raised.value)
    assert jsonschema.Draft202012Validator(SCHEMA).is_valid(edited(path, value)) != by_schema


def test_contradictory_links_are_named_as_a_cycle(cli, instances, tmp_path):
    text = (instances / "assay" / "enzymatic.yaml").read_text().replace("max: 44", "max: 40")
    (tmp_path / "tight.yaml").write_text(text)
    finished = cli("solve", tmp_path / "tight.yaml")
    assert finished.exit_code == 2
    assert "tight.yaml" in finished.stderr
    assert "contradict each other, by 3 s" in finished.stderr
    assert sorted(finished.stderr.strip().split("\n  - ")[1:]) == [
        "dispense lasts at least 20",
        "first_read starts when to_first_read ends",
        "the link from dispense.start to first_read.start is at most 40",
        "to_first_read lasts exactly 23",
        "to_first_read starts when dispense ends",
    ]


ODD_VALUES = [
    *(None, True, [], {}, [[]], [{}], "", "auto", "1/0", "-1/3", "x", "read.end", "read", "arm"),
    *(0, 1, -1, 2, 0.1, 7, 1e-25, 10**17, -(10**17), 1e300, float("nan"), float("inf")),
]


def mutated(data, rng):
    data = copy.deepcopy(data)
    for _ in range(rng.randint(1, 2)):
        place = data
        while True:
            key = rng.choice(list(place) if isinstance(place, dict) else range(len(place)))
            if not (isinstance(place[key], dict | list) and place[key]) or rng.random() < 0.1:
                break
            place = place[key]
        if rng.random() < 0.15:
            del place[key]
        else:
            place[key] = copy.deepcopy(rng.choice(ODD_VALUES))
    return data


def test_fuzzed_problems_give_plans_or_clear_errors():
    outcomes = set()
    for seed in range(300):
        try:
            plan = robustsched.solve(
                mutated(SAMPLE, random.Random(seed)), workers=1, time_limit=0.5
            )
            outcomes.add("Bottleneck" in robustsched.show(plan))
        except (InputError, InfeasibleError) as error:
            outcomes.add(type(error))
    assert outcomes >= {True, InputError}


def test_fuzzed_plans_give_verdicts_or_clear_errors():
    document = json.loads((SAMPLES / "assay-plan.json").read_text())
    for derived in ("routes", "loads", "bottleneck"):
        del document[derived]
    outcomes = set()
    for seed in range(700):
        try:
            plan = robustsched.load_plan(mutated(document, random.Random(seed)))
            outcomes.add(valid := not robustsched.check(plan))
            if valid and seed % 4 == 0:
                robustsched.show(plan)
                robustsched.intervals(plan, delay=1)
        except InputError:
            outcomes.add(InputError)
    assert outcomes == {True, False, InputError}
