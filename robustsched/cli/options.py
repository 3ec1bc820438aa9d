"""The arguments and options that several commands share."""

import re
from enum import StrEnum
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

from robustsched.core.errors import InputError

DEFAULT_SOLVER = "cp-sat"
DEFAULT_TIME_LIMIT = 60.0


class Method(StrEnum):
    OPTIMISE = "optimise"
    EDD = "edd"


ProblemArgument = Annotated[
    Path, Argument(metavar="PROBLEM", help="A problem file, or a buffer folder or workbook.")
]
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
Objectives = Annotated[
    str | None, Option(metavar="A,B,...", help="The objectives to optimise, in order.")
]
RequireRobust = Annotated[
    bool, Option("--require-robust", help="Plants: every culture must get its A backups.")
]
LatenessSlack = Annotated[
    int, Option(metavar="N", help="Plants: later objectives may spend N more lateness.")
]
MethodOption = Annotated[
    Method, Option(help="Plants: edd gives the earliest-due-date plan, with no search.")
]
Plates = Annotated[int | None, Option(metavar="Y", help="Assays: Y plates a cycle.")]
MaxPlates = Annotated[
    int | None, Option(metavar="Y", help="Assays: the best of 1 to Y plates a cycle.")
]
Uneven = Annotated[
    bool, Option("--uneven", help="Assays: the plates of a cycle enter at any times.")
]
Campaign = Annotated[int | None, Option(metavar="N", help="Assays: add the timetable of N plates.")]
Basic = Annotated[bool, Option("--basic", help="Buffers: size the vessels without a timetable.")]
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
