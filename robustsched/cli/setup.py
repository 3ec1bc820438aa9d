"""The commands that set a user up: solvers, examples and schemas."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import robustsched
from robustsched.cli.options import Json, Out
from robustsched.cli.output import Output, say, write
from robustsched.core.errors import InputError

_BACKENDS = {"embedded": "embedded OR-Tools", "minizinc": "MiniZinc", "wasm": "WebAssembly"}
_SCHEMAS = Path(robustsched.__file__).with_name("schemas")


def solvers(
    install: Annotated[
        bool,
        Option("--install", help="Add MiniZinc's WebAssembly build. Needs Node.js, and no root."),
    ] = False,
    compile_search: Annotated[
        bool, Option("--compile", help="Check that the compiled local search loads.")
    ] = False,
    json: Json = False,
    out: Out = None,
) -> None:
    """List what --solver accepts here, or install MiniZinc."""
    from attrs import asdict

    from robustsched.report.blocks import Grid

    output = Output(json, out)
    if install:
        say(f"MiniZinc is installed: {robustsched.install_minizinc()}")
    if compile_search:
        say(f"The local search is compiled: {robustsched.compile_search()}")
    found = robustsched.solvers()
    rows = [(each.name, each.version, _BACKENDS[each.backend]) for each in found]
    paths = {each.path: _BACKENDS[each.backend] for each in found if each.path}
    notes = [f"{backend}: {path}" for path, backend in paths.items()]
    if all(each.backend != "wasm" for each in found):
        notes.append("`robustsched solvers --install` adds chuffed, gecode, highs and coin-bc.")
    output.emit(
        lambda: {
            "solvers": [asdict(each) | {"path": each.path and str(each.path)} for each in found]
        },
        lambda: [Grid(("--solver", "Version", "Through"), rows), "", *notes],
    )


def example(
    name: Annotated[str | None, Argument(metavar="[NAME]", help="The example to copy.")] = None,
    json: Json = False,
) -> None:
    """List the shipped examples, or copy one into this folder."""
    from robustsched.report.blocks import Grid

    if name is None:
        shipped = robustsched.examples()
        listing = Grid(("Example", "Kind"), [(each.name, each.kind) for each in shipped])
        Output(json).emit(
            lambda: {"examples": [{"name": each.name, "kind": each.kind} for each in shipped]},
            lambda: [listing, "", "`robustsched example NAME` copies one into this folder."],
        )
    else:
        path = robustsched.copy_example(name)
        ready = f"{path} is ready. Next: robustsched solve {path}"
        Output(json).emit(lambda: {"path": str(path)}, lambda: [ready])


def schema(
    kind: Annotated[str, Argument(metavar="KIND", help="A kind of problem, such as plant.")],
    json: Annotated[bool, Option("--json", help="A schema is always printed as JSON.")] = False,
) -> None:
    """Print a problem file's JSON Schema, for editors."""
    from robustsched.files.wording import unknown

    schemas = {path.stem: path for path in sorted(_SCHEMAS.glob("*.json"))}
    if kind not in schemas:
        raise InputError(unknown("kind", kind, schemas))
    write(schemas[kind].read_text(encoding="utf-8"))
