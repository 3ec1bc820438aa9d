"""The arguments and options that several commands share."""

import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from robustsched.errors import InputError

DEFAULT_SOLVER = "cp-sat"
DEFAULT_TIME_LIMIT = 60.0

PlanArgument = Annotated[Path, Argument(metavar="PLAN", help="A plan file, as --out writes it.")]
Solver = Annotated[
    str, Option(metavar="NAME", help="cp-sat, or a MiniZinc solver: see `robustsched solvers`.")
]
TimeLimit = Annotated[float, Option(metavar="SECONDS", help="For the whole command.")]
Workers = Annotated[int | None, Option(metavar="N", help="Cores to use.  [default: all]")]
Seed = Annotated[int, Option(metavar="N", help="Seed of every random choice.")]
Robust = Annotated[
    str | None,
    Option(metavar="A,B", help="Survive A losses with at most B moves.  [default: the plant's]"),
]
Json = Annotated[bool, Option("--json", help="Print the result as JSON.")]
Out = Annotated[Path | None, Option(metavar="FILE", help="Save the result as JSON.")]
Report = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Draw the result: .html, .svg, .png or .pdf. Repeatable."),
]
Export = Annotated[
    list[Path] | None,
    Option(metavar="FILE", help="Save the result as tables: .csv or .xlsx. Repeatable."),
]


def parse_robust(written: str | None) -> tuple[int, int] | None:
    if written is None:
        return None
    match = re.fullmatch(r"\s*\(?\s*([0-9]{1,9})\s*,\s*([0-9]{1,9})\s*\)?\s*", written)
    if match is None:
        raise InputError(f"--robust takes two whole numbers, as in 1,0, not {written!r}.")
    return int(match[1]), int(match[2])
