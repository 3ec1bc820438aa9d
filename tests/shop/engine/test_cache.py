"""No search waits for the compiler."""

import pytest

import robustsched
from benchmarks.generate_shapes import generate_shape
from robustsched.core.errors import SolverError
from robustsched.shop.engine import cache


@pytest.fixture
def compilers(monkeypatch, tmp_path):
    """A cold cache. Lists the commands that would have filled it."""
    started = []

    class Process:
        def __init__(self, command, **_):
            started.append(command)

        def wait(self):
            pass

    monkeypatch.setattr(cache, "user_cache", lambda: tmp_path)
    monkeypatch.setattr(cache, "_loaded", [])
    monkeypatch.setattr(cache.subprocess, "Popen", Process)
    return started


def test_a_small_problem_compiles_nothing(compilers, instances):
    plan = robustsched.solve(instances / "plant" / "late-backup.yaml")
    assert (plan.status, compilers) == ("optimal", [])


def test_a_cold_search_starts_one_compiler_and_goes_on_without_it(compilers):
    plan = robustsched.solve(generate_shape("campaigns", 200, load=1.1), time_limit=2, workers=1)
    assert plan.objective("lateness").value <= plan.edd_lateness
    assert cache.when_ready() is None
    assert len(compilers) == 1


def test_a_compiler_that_fails_is_reported_to_whoever_waits(compilers):
    assert cache.when_ready() is None
    (cache.folder() / "failed").write_text("no LLVM")
    with pytest.raises(SolverError, match="could not compile the local search: no LLVM"):
        cache.wait_until_ready()
