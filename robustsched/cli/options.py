"""The arguments and options that several commands share."""

import inspect
from collections.abc import Callable
from contextlib import AbstractContextManager
from dataclasses import dataclass, is_dataclass, make_dataclass
from functools import wraps
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, get_args

from typer import Argument, Option

from robustsched.cli.output import Output
from robustsched.core.options import Flag, flag
from robustsched.dispatch import option_classes

if TYPE_CHECKING:
    from robustsched.dispatch.settings import Settings

ProblemArgument = Annotated[
    Path, Argument(metavar="PROBLEM", help="A problem file, or a buffer folder or workbook.")
]
PlanArgument = Annotated[Path, Argument(metavar="PLAN", help="A plan file, as --out writes it.")]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, Option(metavar="FILE", help="Save the result as JSON.")]
Files = list[Path] | None
Repeated = list[str] | None


@dataclass
class Search:
    """The options of every command that searches."""

    solver: Annotated[
        str, Flag("NAME", "cp-sat, or a MiniZinc solver: see `robustsched solvers`.")
    ] = "cp-sat"
    time_limit: Annotated[float, Flag("SECONDS", "For the whole command.")] = 60.0
    workers: Annotated[int | None, Flag("N", "Cores to use.  [default: all]")] = None
    seed: Annotated[int, Flag("N", "Seed of every random choice.")] = 0
    verbose: Annotated[bool, Flag(None, "Show each method as it runs.")] = False

    def watched(self) -> "AbstractContextManager[Settings]":
        from robustsched.cli.progress import watched

        return watched(**vars(self))


@dataclass
class ShortSearch(Search):
    time_limit: Annotated[float, Flag("SECONDS", "For each question.")] = 30.0


@dataclass
class Targets:
    """The options of every command whose result has a view."""

    json: Json = False
    out: Out = None
    report: Annotated[
        Files, Flag("FILE", "Draw the result: .html, .svg, .png or .pdf. Repeatable.")
    ] = None
    export: Annotated[
        Files, Flag("FILE", "Save the result as tables: .csv or .xlsx. Repeatable.")
    ] = None

    def output(self, keep: Path | None = None) -> Output:
        return Output(self.json, self.out, self.report, self.export, keep=keep)


@dataclass(frozen=True)
class _Objectives:
    objectives: Annotated[str | None, Flag("A,B,...", "The objectives to optimise, in order.")] = (
        None
    )


def _unchecked(own: type) -> list[tuple[str, Any, Any]]:
    return [(p.name, p.annotation, p.default) for p in inspect.signature(own).parameters.values()]


if TYPE_CHECKING:
    SolveOptions = Any
else:
    # Every family's. The API says which of them apply to the problem.
    SolveOptions = make_dataclass(
        "SolveOptions", [x for own in (_Objectives, *option_classes()) for x in _unchecked(own)]
    )


def flattened(command: Callable[..., None]) -> Callable[..., None]:
    """The command as Typer needs it: a parameter that is a dataclass gives way to its fields."""
    own = inspect.signature(command).parameters
    groups = {
        name: inspect.signature(each.annotation).parameters
        for name, each in own.items()
        if isinstance(each.annotation, type) and is_dataclass(each.annotation)
    }
    flat, parsers = [], {}
    for each in (p for name in own for p in groups.get(name, {name: own[name]}).values()):
        kind, spelling = get_args(each.annotation)
        if isinstance(spelling, Flag):
            if spelling.parse:
                kind, parsers[each.name] = str | None, spelling.parse
            # Typer would add a --no-... to a switch.
            names = [flag(each.name)] * (kind is bool)
            spelling = Option(*names, metavar=spelling.metavar, help=spelling.help)
        flat.append(each.replace(kind=each.KEYWORD_ONLY, annotation=Annotated[kind, spelling]))

    @wraps(command)
    def call(**given: Any) -> None:
        given |= {name: parse(given[name]) for name, parse in parsers.items()}
        for name, members in groups.items():
            given[name] = own[name].annotation(**{each: given.pop(each) for each in members})
        command(**given)

    call.__signature__ = inspect.Signature(flat)  # type: ignore[attr-defined]
    call.__annotations__ = {each.name: each.annotation for each in flat}
    return call
