"""Fixtures for every test. A missing MiniZinc fails a test; it never skips one."""

import json
import os
import shutil
import time
import uuid
from pathlib import Path
from types import SimpleNamespace

import pytest
from attrs import frozen

from robustsched.core.errors import SolverError
from robustsched.solving import defects
from robustsched.solving.minizinc.catalogue import find_solver

ROOT = Path(__file__).resolve().parent.parent


def _required(name):
    try:
        return find_solver(name)
    except SolverError as error:
        pytest.fail(f"{error} `make test` installs what the tests need.", pytrace=False)


@pytest.fixture(scope="session")
def native_solver():
    """Gecode of a native MiniZinc.

    Where none can be installed, `make test` sets ROBUSTSCHED_TEST_WASM_ONLY, and the WebAssembly
    Gecode stands in. That is never accepted in CI.
    """
    stand_in = os.environ.get("ROBUSTSCHED_TEST_WASM_ONLY") and os.environ.get("CI") != "true"
    if _required("gecode").in_wasm and not stand_in:
        pytest.fail("No native MiniZinc with Gecode: install Debian's `minizinc`.", pytrace=False)
    return "gecode"


@pytest.fixture(scope="session")
def wasm_solver():
    _required("wasm:chuffed")
    return "wasm:chuffed"


@pytest.fixture(scope="session", params=["cp-sat", "gecode"])
def solver(request):
    """Each back end in turn."""
    return "cp-sat" if request.param == "cp-sat" else request.getfixturevalue("native_solver")


@pytest.fixture(autouse=True)
def _no_hidden_defect(request, monkeypatch, tmp_path_factory):
    """A search survives a false proof or an exception. A test must not, unless it expects one."""
    folder = tmp_path_factory.getbasetemp() / f"defects-{uuid.uuid4().hex}"
    monkeypatch.setattr(defects, "folder", lambda: folder)
    yield folder
    if folder.exists() and "defect_folder" not in request.fixturenames:
        traces = "".join(path.read_text() for path in folder.glob("*/traceback.txt"))
        pytest.fail(f"A proof was refuted or a search crashed: see {folder}\n{traces}")


@pytest.fixture
def defect_folder(_no_hidden_defect):
    """Where the evidence of a defect goes, for a test that causes one."""
    return _no_hidden_defect


@pytest.fixture
def clock(monkeypatch):
    """Stops the clock that deadlines are read from. It moves only by `clock.sleep(seconds)`."""
    stopped = SimpleNamespace(now=time.monotonic())
    stopped.sleep = lambda seconds: setattr(stopped, "now", stopped.now + seconds)
    monkeypatch.setattr(time, "monotonic", lambda: stopped.now)
    return stopped


@pytest.fixture(scope="session")
def instances():
    return ROOT / "instances"


@pytest.fixture(scope="session")
def factory_folder():
    """The real factory's files, which are not ours to ship."""
    folder = Path(
        os.environ.get("ROBUSTSCHED_FACTORY_FOLDER", ROOT.parent / "shared/instances/factory")
    )
    if not folder.is_dir():
        pytest.skip(f"No factory files in {folder}: set ROBUSTSCHED_FACTORY_FOLDER.")
    return folder


@pytest.fixture(scope="session")
def chromium():
    """The path of a Chromium or Chrome."""
    names = ["chromium", "chromium-browser", "google-chrome"]
    path = next(filter(None, map(shutil.which, names)), None)
    if path is None:
        give_up = pytest.fail if os.environ.get("CI") == "true" else pytest.skip
        give_up("No Chromium on PATH: install Debian's `chromium`.")
    return path


@frozen
class Finished:
    exit_code: int
    stdout: str
    stderr: str

    @property
    def json(self):
        return json.loads(self.stdout)


@pytest.fixture
def cli(capsys, monkeypatch):
    """Runs `robustsched` in this process: `cli("solve", path, "--json").json`."""
    from robustsched.cli import main

    monkeypatch.setenv("COLUMNS", "100")

    def run(*arguments):
        capsys.readouterr()
        with pytest.raises(SystemExit) as ended:
            main([str(argument) for argument in arguments])
        return Finished(ended.value.code or 0, *capsys.readouterr())

    return run
