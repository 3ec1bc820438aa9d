"""Finds MiniZinc, and the solver that a name given to `--solver` stands for."""

import json
import os
import shutil
import tempfile
import threading
import warnings
from collections.abc import Iterator, Sequence
from functools import cache
from pathlib import Path
from typing import Any, Literal

from attrs import frozen

from robustsched.core.errors import SolverError
from robustsched.files.wording import did_you_mean
from robustsched.solving.minizinc import wasm
from robustsched.solving.minizinc.process import output_of
from robustsched.solving.run import CP_SAT

_VARIABLE = "ROBUSTSCHED_MINIZINC"
SECONDS_TO_LIST = 20.0
_USUAL_NAMES = {"gecode_presolver": "gecode", "sat": CP_SAT, "or-tools": CP_SAT}
_IN_WASM = ("chuffed", "gecode", "highs", "coin-bc")
# Other solvers give no bound, or, as COIN-BC does, a placeholder that looks like one.
_TRUSTED_BOUNDS = frozenset({"highs", "cp-sat", "gurobi", "cplex", "scip", "xpress"})
_importing = threading.Lock()
# What each native MiniZinc listed, by its path and the user's own search path for solvers.
_listings: dict[tuple[Path, str | None], str] = {}


@frozen
class SolverInfo:
    """A solver that works here. `name` is the shortest that `--solver` takes for it."""

    name: str
    version: str
    backend: Literal["embedded", "minizinc", "wasm"]
    # The MiniZinc executable; None for the embedded solver.
    path: Path | None = None


@frozen
class MiniZincSolver:
    name: str
    id: str
    version: str
    tags: frozenset[str]
    # MiniZinc's standard flags that this solver takes.
    flags: frozenset[str]
    executable: Path
    in_wasm: bool

    @property
    def gives_bound(self) -> bool:
        return self.name in _TRUSTED_BOUNDS

    @property
    def command(self) -> tuple[str, ...]:
        program = wasm.command() if self.in_wasm else (str(self.executable),)
        return (*program, "--solver", self.id)


def find_solver(given: str, seconds: float = SECONDS_TO_LIST) -> MiniZincSolver:
    """The first MiniZinc's solver of that name. `wasm:NAME` looks only in the WebAssembly build.

    A native MiniZinc is asked for its solvers once, and has `seconds` to answer.
    """
    only_wasm = given.startswith("wasm:")
    name = given.removeprefix("wasm:" if only_wasm else "minizinc:").lower()
    for solvers in [_wasm_solvers()] if only_wasm else _installations(seconds):
        matches = [each for each in solvers if name in (each.name, each.id.lower())]
        matches += [each for each in solvers if name in each.tags]
        if matches:
            _ = matches[0].command  # Raises now if Node has gone.
            return matches[0]
    raise SolverError(_how_to_get(given, name))


def available_solvers(*, tried: bool = True) -> list[SolverInfo]:
    """With `tried`, only those that solve a trivial model: MiniZinc lists broken ones too."""
    from importlib.metadata import version

    found = {CP_SAT: SolverInfo(CP_SAT, version("ortools"), "embedded")}
    for solvers in _installations(SECONDS_TO_LIST):
        for each in _working(solvers) if tried else solvers:
            backend: Literal["minizinc", "wasm"] = "wasm" if each.in_wasm else "minizinc"
            name = f"{backend}:{each.name}" if each.name in found else each.name
            # A native solver that an earlier MiniZinc also has cannot be reached by any name.
            hidden = not each.in_wasm and each.name in found and each.name != CP_SAT
            if name not in found and not hidden:
                found[name] = SolverInfo(name, each.version, backend, each.executable)
    return list(found.values())


def _working(solvers: Sequence[MiniZincSolver]) -> Sequence[MiniZincSolver]:
    if solvers and solvers[0].in_wasm:
        # They are one program, which is slow to start.
        return solvers if _runs(solvers[0]) else ()
    return [each for each in solvers if _runs(each)]


def _runs(solver: MiniZincSolver) -> bool:
    with tempfile.TemporaryDirectory(prefix="robustsched-") as scratch:
        model = Path(scratch, "trial.mzn")
        model.write_text("var 1..3: x; var 1..3: y; constraint x < y; solve satisfy;", "utf-8")
        try:
            return "x = " in output_of([*solver.command, str(model)], SECONDS_TO_LIST)
        except SolverError:
            return False


@cache
def library() -> Any:
    """The `minizinc` package. Importing it runs any MiniZinc on PATH, or warns of none."""
    with _importing, warnings.catch_warnings():
        warnings.simplefilter("ignore")
        try:
            import minizinc.json
        except (AssertionError, OSError):
            raise SolverError("The `minizinc` on PATH does not report its version.") from None
    return minizinc


def _installations(seconds: float) -> Iterator[tuple[MiniZincSolver, ...]]:
    if chosen := os.environ.get(_VARIABLE):
        path = shutil.which(chosen) or shutil.which("minizinc", path=chosen)
        if path is None:
            raise SolverError(f"{_VARIABLE} is '{chosen}', which is not a MiniZinc executable.")
        yield _native_solvers(Path(path).absolute(), seconds)
    # The library also knows where the bundle lies on macOS and Windows.
    if usual := shutil.which("minizinc") or _bundle():
        yield _native_solvers(Path(usual).absolute(), seconds)
    yield _wasm_solvers()


def _bundle() -> Path | None:
    driver = library().Driver.find()
    return Path(driver.executable) if driver else None


def _native_solvers(executable: Path, seconds: float) -> tuple[MiniZincSolver, ...]:
    key = executable, os.environ.get("MZN_SOLVER_PATH")
    if key not in _listings:
        _listings[key] = output_of([str(executable), "--solvers-json"], seconds)
    return _parse(_listings[key], executable, in_wasm=False)


def _wasm_solvers() -> tuple[MiniZincSolver, ...]:
    return _parse(wasm.solver_list(), wasm.executable(), in_wasm=True) if wasm.installed() else ()


def _parse(listing: str, executable: Path, *, in_wasm: bool) -> tuple[MiniZincSolver, ...]:
    try:
        return tuple(
            MiniZincSolver(
                name=_short_name(entry["id"]),
                id=entry["id"],
                version=entry.get("version", ""),
                tags=frozenset(entry.get("tags", ())),
                flags=frozenset(entry.get("stdFlags", ())),
                executable=executable,
                in_wasm=in_wasm,
            )
            for entry in json.loads(listing)
            if _loads(entry)
        )
    except (ValueError, KeyError, TypeError, AttributeError):
        raise SolverError(f"{executable} does not list its solvers as MiniZinc does.") from None


def _short_name(identifier: str) -> str:
    last = identifier.rpartition(".")[2].lower()
    return _USUAL_NAMES.get(last, last)


def _loads(entry: dict[str, Any]) -> bool:
    """MiniZinc also lists tools, and solvers whose library or program it has not found."""
    lacks_program = entry.get("executable") and "executable" not in entry.get("extraInfo", {})
    return not (
        lacks_program
        or entry.get("requiredFlags")
        or entry.get("isGUIApplication")
        or "tool" in entry.get("tags", ())
    )


def _how_to_get(given: str, name: str) -> str:
    here = [each.name for each in available_solvers(tried=False)]
    if name in _IN_WASM:
        advice = " Run `robustsched solvers --install` to add it; that needs Node.js, and no root."
    else:
        advice = (
            f"{did_you_mean(given, [*here, *_IN_WASM])} "
            f"`robustsched solvers --install` adds {', '.join(_IN_WASM)}. For any other, install "
            f"a MiniZinc that has it (minizinc.org), and put that on PATH or in {_VARIABLE}."
        )
    return f"The solver '{given}' is not available.{advice} Available now: {', '.join(here)}."
