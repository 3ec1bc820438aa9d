"""The kinds of problem: which one a file holds, and the family that serves it."""

import os
from collections.abc import Callable
from importlib import import_module
from pathlib import Path
from typing import Any, ClassVar, Protocol, TypeAlias

from robustsched.core.errors import InputError
from robustsched.dispatch import KINDS
from robustsched.family import Family
from robustsched.files.documents import read_document
from robustsched.files.node import Node
from robustsched.files.wording import listed, unknown

_BUFFER_FILES = ("buffers.csv", "vessels.csv", "parameters.ini")

PathLike: TypeAlias = str | os.PathLike[str]


class Problem(Protocol):
    """A problem of any kind."""

    kind: ClassVar[str]


def family(kind: str) -> Family[Any, Any]:
    found: Family[Any, Any] = import_module(f"robustsched.{kind}.family").FAMILY
    return found


def command(name: str, kind: str) -> Callable[..., Any]:
    """The family's own function for a command such as `repair`."""
    if found := family(kind).commands.get(name):
        return found
    able = (each for each in KINDS if name in family(each).commands and not family(each).parts)
    raise InputError(f"{name} takes a plan of kind {' or '.join(able)}, not {kind}.")


def kind_of(document: Node) -> str:
    named = document.get("kind")
    if named is None:
        from robustsched.factory.io.read import is_factory

        if is_factory(document):
            return "factory"
        kinds = listed(kind for kind in KINDS if kind != "factory")
        raise document.error(f"'kind' is missing; expected one of: {kinds}")
    kind = named.name().lower()
    if kind not in KINDS:
        raise named.error(unknown("kind", named.name(), KINDS))
    return kind


def is_plan(document: Node) -> bool:
    return document.get("problem") is not None


def is_buffer_source(path: Path) -> bool:
    """A folder, one of a buffer folder's files, or a workbook."""
    named_so = path.name.lower() in _BUFFER_FILES or path.suffix.lower() == ".xlsx"
    return named_so or os.path.isdir(path)  # noqa: PTH112 (Path.is_dir raises on a bad name)


def read_problem(document: Node) -> Problem:
    if is_plan(document):
        raise document.error(
            "this is a plan, not a problem; `robustsched show` prints a plan, and `what-if`"
            " takes one with --at"
        )
    problem: Problem = family(kind_of(document)).read_problem(document)
    return problem


def read_problem_file(path: Path) -> Problem:
    if is_buffer_source(path):
        from robustsched.buffers.io.read import read_source

        return read_source(path)
    if path.suffix.lower() in (".csv", ".tsv"):
        raise InputError(
            f"{path}: a table alone is no problem. Give the plant file whose `orders` names it, "
            f"or a folder with {listed(_BUFFER_FILES)}."
        )
    return read_problem(read_document(path))
