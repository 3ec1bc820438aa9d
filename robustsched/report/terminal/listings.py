"""The lists of solvers and of examples."""

from collections.abc import Sequence
from pathlib import Path

from rich.console import Group, RenderableType
from rich.text import Text

from robustsched.example_files import Example
from robustsched.report.terminal.text import add_row, table, text
from robustsched.solving.minizinc.catalogue import SolverInfo

_BACKENDS = {"embedded": "embedded OR-Tools", "minizinc": "MiniZinc", "wasm": "WebAssembly"}


def solvers_view(solvers: Sequence[SolverInfo]) -> RenderableType:
    listing = table("--solver", "Version", "Through")
    for each in solvers:
        add_row(listing, each.name, each.version, _BACKENDS[each.backend])
    paths = {each.path: _BACKENDS[each.backend] for each in solvers if each.path}
    notes = [f"{backend}: {path}" for path, backend in paths.items()]
    if all(each.backend != "wasm" for each in solvers):
        notes.append("`robustsched solvers --install` adds chuffed, gecode, highs and coin-bc.")
    return Group(listing, Text(), *map(text, notes))


def examples_view(examples: Sequence[Example]) -> RenderableType:
    listing = table("Example", "Kind")
    for each in examples:
        add_row(listing, each.name, each.kind)
    return Group(listing, Text("\n`robustsched example NAME` copies one into this folder."))


def copied_view(path: Path) -> RenderableType:
    return text(f"{path} is ready. Next: robustsched solve {path}")
