"""What happens around a command: another one saves, a library is broken, a stream is odd."""

import errno
import io
import subprocess
import sys
from pathlib import Path

import pytest

import robustsched
from robustsched import api
from robustsched.cli import output
from robustsched.core.errors import InputError
from robustsched.files.atomic import ensure_writable

SAMPLES = Path(__file__).parents[1] / "samples"


@pytest.fixture
def saved(tmp_path):
    robustsched.save_plan(
        robustsched.solve(SAMPLES / "progress/frame.yaml"), tmp_path / "plan.json"
    )
    return tmp_path / "plan.json"


def break_down(path):
    robustsched.save_plan(robustsched.repair(path, down="DRILL:4..6"), path)


def test_a_repair_that_is_saved_during_a_replan_is_kept(cli, saved, monkeypatch):
    accept = api.accept

    def meanwhile(plan):
        monkeypatch.setattr(api, "accept", accept)
        break_down(saved)
        return accept(plan)

    monkeypatch.setattr(api, "accept", meanwhile)
    ended = cli("replan", saved, "--at", 1, "--out", saved)
    beside = saved.with_name("plan-unmerged-1.json")
    assert ended.exit_code == 2
    assert f"saved as {beside}" in ended.stderr
    assert (len(robustsched.load_plan(saved).down), robustsched.load_plan(beside).now) == (1, 1)
    assert cli("replan", saved, "--at", 5, "--out", saved).exit_code == 0


def test_a_program_overwrites_its_own_saves_and_no_others(saved):
    plan = robustsched.load_plan(saved)
    for at in (1, 2):
        plan = robustsched.replan(plan, at=at)
        robustsched.save_plan(plan, saved)
    break_down(saved)
    with pytest.raises(InputError, match="saved by someone else meanwhile"):
        robustsched.save_plan(plan, saved)
    assert len(robustsched.load_plan(saved).down) == 1


def python(code, *arguments):
    command = [sys.executable, "-c", code, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True)


def test_a_program_shows_its_warnings():
    code = "import robustsched, sys; robustsched.solve(sys.argv[1], method='edd')"
    assert "left out as a row of totals" in python(code, SAMPLES / "books/star-total.yaml").stderr


@pytest.mark.parametrize("fault", ["ImportError('no DLL')", "OSError('no DLL')"])
def test_a_solver_that_cannot_be_loaded_is_an_error(fault, instances, tmp_path):
    (tmp_path / "ortools.py").write_text(f"raise {fault}")
    code = "import sys; sys.path[:0] = [sys.argv.pop(1)]; from robustsched.cli import main; main()"
    ended = python(code, tmp_path, "solve", instances / "plant/antibiotics-008.yaml")
    assert (ended.returncode, ended.stdout) == (2, "")
    assert "The solver cannot be loaded" in ended.stderr and "Traceback" not in ended.stderr


class Nul(io.StringIO):
    def isatty(self):
        return True


def test_a_warning_may_go_to_the_nul_of_windows(cli, monkeypatch):
    monkeypatch.setattr(sys, "stderr", Nul())
    ended = cli("solve", SAMPLES / "books/star-total.yaml", "--json")
    assert ended.json["objectives"][0]["value"] == 24


def test_a_closed_pipe_of_windows_is_no_error(monkeypatch, tmp_path):
    class Closed(io.TextIOWrapper):
        def write(self, text):
            raise OSError(self.code, "cannot")

    with Closed((tmp_path / "out").open("wb")) as stream:
        monkeypatch.setattr(sys, "stdout", stream)
        stream.code = errno.EINVAL
        output.write("text")
        stream.code = errno.ENOSPC
        with pytest.raises(InputError, match="Standard output cannot be written"):
            output.write("text")


def test_a_file_that_excel_holds_is_found_before_the_search(saved, monkeypatch):
    def locked(*_):
        raise PermissionError(errno.EACCES, "Permission denied")

    monkeypatch.setattr(Path, "open", locked)
    with pytest.raises(InputError, match="it is open in another program"):
        ensure_writable(saved)
