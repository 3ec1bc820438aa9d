from fractions import Fraction

import pytest
from attrs import evolve

import robustsched
from robustsched.core.errors import InfeasibleError, InputError
from tests.assay.random_assays import random_route


@pytest.fixture
def fixed(instances):
    return instances / "assay" / "enzymatic-fixed.yaml"


def test_levners_intervals(cli, fixed):
    result = cli("intervals", fixed, "--json").json
    points = ["0", "97", "97", "136", "210", "250", "250", "401", "401", "440", "440", "506", None]
    assert result["prohibited"] == [points[n : n + 2] for n in range(0, 12, 2)]
    assert result["allowed"] == [points[n : n + 2] for n in range(1, 12, 2)]
    assert (result["cycle_time"], result["two_plate_cycle_time"]) == ("401/2", "401")
    assert result["second_offsets"] == [["151", "151"], ["191", "210"], ["250", "250"]]


@pytest.mark.parametrize(
    ("delay", "absorbed", "entries", "lost"),
    [
        ("9.5", True, (210, 401, 611), 0),
        ("10", False, (250, 401, 651), 0),
        ("49.5", True, (250, 401, 651), 0),
        ("50", False, (401, Fraction(1203, 2), 802), Fraction(401, 2)),
    ],
)
def test_a_late_plate(fixed, delay, absorbed, entries, lost):
    late = robustsched.intervals(fixed, delay=delay).delay
    assert (late.planned_offset, late.margin) == (Fraction(401, 2), Fraction(19, 2))
    assert (late.absorbed, late.entries[:3], late.lost) == (absorbed, entries, lost)


def test_mid_run_the_plate_before_last_is_in_the_way(fixed):
    # The gap to that plate would be 406, which is prohibited.
    late = robustsched.intervals(fixed, delay=5).delay
    assert (late.absorbed, late.absorbed_mid_run, late.lost_mid_run) == (
        True,
        False,
        Fraction(401, 2),
    )
    assert robustsched.intervals(fixed, delay=0).delay.absorbed_mid_run


def test_the_view(cli, fixed):
    shown = cli("intervals", fixed, "--delay", 5).stdout
    assert "151, 191 to 210, 250" in shown
    assert "absorbed. The late plate and the next ones enter at 205.5, 401" in shown


def test_a_plan_gives_its_scheme(cli, instances, tmp_path):
    flexible = instances / "assay" / "enzymatic.yaml"
    refused = cli("intervals", flexible)
    assert refused.exit_code == 2
    assert "fetch.end can move" in refused.stderr
    cli("solve", flexible, "--out", tmp_path / "plan.json")
    assert cli("intervals", tmp_path / "plan.json", "--json").json["cycle_time"] == "401/2"


def test_random_schemes_agree_with_the_solver_and_the_checker():
    gains = 0
    for seed in range(40):
        assay = robustsched.load_problem(random_route(seed, fixed=True))
        try:
            one = robustsched.solve(assay, workers=1)
        except InfeasibleError:
            with pytest.raises(InfeasibleError):
                robustsched.intervals(assay)
            continue
        two = robustsched.solve(assay, plates=2, workers=1)
        result = robustsched.intervals(assay, delay=1)
        assert (result.cycle_time, result.two_plate_cycle_time) == (one.cycle_time, two.cycle_time)
        gains += two.mean_cycle_time < one.cycle_time
        roomy = evolve(one, objectives=(), capacities=dict.fromkeys(one.capacities, 99))

        def valid(offset, cycle_time, roomy=roomy):
            times = {"cycle_time": cycle_time, "mean_cycle_time": Fraction(cycle_time, 2)}
            return not robustsched.check(evolve(roomy, offsets=(0, offset), **times))

        for offset in (two.cycle_time * n / 24 for n in range(25)):
            inside = any(low <= offset <= high for low, high in result.second_offsets)
            assert valid(offset, two.cycle_time) == inside
        for gap in (Fraction(n, 2) for n in range(0, 2 * int(one.plate_time) + 20, 3)):
            inside = any(
                low <= gap <= (gap if high is None else high) for low, high in result.allowed
            )
            assert valid(gap, 1000) == inside
    assert gains


def test_a_negative_delay_is_refused(fixed):
    with pytest.raises(InputError, match="--delay"):
        robustsched.intervals(fixed, delay=-1)


def test_a_delay_with_a_robot_that_relies_on_a_short_cut():
    def step(name, station, duration, time):
        transfer = {"by": "arm", "time": time} if time else None
        return {"name": name, "station": station, "duration": duration, "transfer": transfer}

    resources = [{"name": name, "capacity": "auto"} for name in "AB"]
    resources.append({"name": "arm", "travel": {"B": {"A": 9}}})
    route = [step("a", "A", 2, None), step("b", "B", 4, 3), step("shelf", None, 1, 1)]
    result = robustsched.intervals(
        {"kind": "assay", "resources": resources, "route": route}, delay=0
    )
    assert (result.cycle_time, result.delay.absorbed, result.delay.lost) == (4, True, 0)
