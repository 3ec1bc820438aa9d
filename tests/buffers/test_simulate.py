import time
from collections import Counter
from decimal import Decimal
from random import Random

import pytest
from attrs import evolve

import robustsched
from robustsched.buffers.simulate import Failure, _judge, simulate
from robustsched.core.errors import InfeasibleError, InputError
from robustsched.solving.run import Run
from tests.buffers.oracle import every_design, random_problem


def test_without_spread_the_design_always_holds(instances):
    plan = robustsched.solve(instances / "buffers/plant-1")
    result = robustsched.simulate(plan, runs=20, spread=0)
    assert (result.runs, result.sufficient, result.as_assigned) == (20, 20, 20)
    assert result.first_failures == ()
    assert result.interval == pytest.approx((0.8389, 1), abs=1e-4)


def test_a_buffer_near_the_brim_overflows_as_often_as_it_should(data):
    data["buffers"][1]["volume"] = 1000 / 1.05
    plan = robustsched.solve(data)
    result = robustsched.simulate(plan, runs=1000, spread=0.1, time_spread=0)
    assert result.share == pytest.approx(0.75, abs=0.04)
    failed = 1000 - result.sufficient
    assert result.first_failures == (Failure("base", failed, {"too_large": failed}),)


def test_uses_that_drift_together_crowd_the_vessel(data):
    # They must stay 2 h apart, as they just are, and each moves by up to 0.48 h.
    data["parameters"]["hold_duration_max"] = 4
    result = robustsched.simulate(robustsched.solve(data), runs=400, time_spread=0.02)
    assert result.volume_spread == 0
    assert result.share == pytest.approx(0.5, abs=0.07)
    assert [(each.buffer, *each.causes) for each in result.first_failures] == [("base", "no_time")]


def test_verdicts_agree_with_brute_force():
    def suffices(problem, bought):
        return any(Counter(each["sizes"]) <= bought for each in every_design(problem))

    seen = Counter()
    for seed in range(120):
        problem, random = evolve(random_problem(seed), max_slots=0, max_types=0), Random(seed)
        try:
            plan = robustsched.solve(problem, objectives="cost")
        except InfeasibleError:
            continue
        bought = Counter(vessel.size for vessel in plan.vessels)
        starts = random.sample(range(int(problem.cycle_time)), len(problem.buffers))
        buffers = [
            evolve(buffer, use_start_time=Decimal(start))
            for buffer, start in zip(problem.buffers, starts, strict=True)
        ]
        sizes = tuple(size for size in problem.sizes if size.name in bought)
        varied = evolve(problem, buffers=tuple(buffers), sizes=sizes)
        verdict = _judge(plan, varied, Run(deadline=time.monotonic() + 60))
        if suffices(varied, bought):
            assert verdict in ("as_assigned", "reassigned"), seed
            seen[verdict] += 1
            continue
        buffers.sort(key=lambda buffer: buffer.use_start_time)
        first = next(
            buffer
            for count, buffer in enumerate(buffers, 1)
            if not suffices(evolve(varied, buffers=tuple(buffers[:count])), bought)
        )
        assert verdict == (first.name, "no_time"), seed
        seen["failed"] += 1
    assert len(seen) == 3


def test_the_seed_decides(instances):
    plan = robustsched.solve(instances / "buffers/plant-1")
    first, again, other = (robustsched.simulate(plan, runs=40, seed=seed) for seed in (1, 1, 2))
    assert first == again
    assert evolve(other, seed=1) != first


def test_a_basic_plan_varies_only_in_volume(data):
    plan = robustsched.solve(data, basic=True)
    result = robustsched.simulate(plan, runs=50, spread=0.2)
    assert (result.time_spread, result.volume_spread, result.sufficient) == (0, 0.2, 50)
    with pytest.raises(InputError, match="no use times"):
        robustsched.simulate(plan, time_spread=0.1)


@pytest.mark.parametrize("spread", [-0.1, 10, float("nan")])
def test_a_spread_is_a_share(data, spread):
    with pytest.raises(InputError, match="--volume-spread is a share"):
        robustsched.simulate(robustsched.solve(data), volume_spread=spread)


def test_runs_stop_at_the_deadline_and_say_so(data, clock, monkeypatch):
    def in_a_second(*arguments):
        verdict = _judge(*arguments)
        clock.sleep(1)
        return verdict

    monkeypatch.setattr("robustsched.buffers.simulate._judge", in_a_second)
    result = simulate(robustsched.solve(data), Run(deadline=clock.now + 7.5), runs=10**6)
    assert (result.runs, result.runs_asked) == (7, 10**6)


def test_the_command(data, cli, tmp_path):
    data["buffers"][1] |= {"name": "[bold]base", "volume": 1000}
    robustsched.save_plan(robustsched.solve(data), tmp_path / "plan.json")
    arguments = "simulate", tmp_path / "plan.json", "--runs", 40, "--volume-spread", 0.1
    result, shown = cli(*arguments, "--json").json, cli(*arguments).stdout
    failed = 40 - result["sufficient"]
    assert result["first_failures"] == [
        {"buffer": "[bold]base", "runs": failed, "causes": {"too_large": failed}}
    ]
    assert f"suffice in {result['sufficient']} of 40 runs" in shown and "[bold]base" in shown
