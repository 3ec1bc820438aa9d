"""The tests that the files to write must pass before any work starts."""

import os
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from robustsched.core.errors import InputError
from robustsched.files.atomic import ensure_writable
from robustsched.report.files import export_format, report_format

_PROBLEM_SUFFIXES = (".yaml", ".yml", ".csv", ".ini", ".xlsx")
_BUFFER_TABLES = ("buffers.csv", "vessels.csv")
# The keys under which a problem file names another file.
_REFERENCES = ("orders", "plant", "assay", "buffers")


def check_targets(
    out: Path | None, reports: Sequence[Path], exports: Sequence[Path], keep: Path | None
) -> None:
    for path in reports:
        report_format(path)
    for path in exports:
        export_format(path)
    taken: dict[str, str] = {}
    for option, paths in (("--out", [out]), ("--report", reports), ("--export", exports)):
        for path in filter(None, paths):
            ensure_writable(path)
            if _is_input(path, keep) or (option == "--out" and _looks_like_a_problem(path)):
                raise InputError(
                    f"{option} would replace the input file {path}. Choose another name."
                )
            if (other := taken.setdefault(os.path.realpath(path), option)) != option:
                raise InputError(f"{other} and {option} both name {path}. Choose another name.")


def _is_input(path: Path, keep: Path | None) -> bool:
    if not path.is_file():
        return False
    if path.name.lower() in _BUFFER_TABLES and path.with_name("parameters.ini").exists():
        return True
    # A site names a plant, which names its orders. Only tables are exported under such names.
    depth = 2 if path.suffix.lower() in _PROBLEM_SUFFIXES else 0
    return keep is not None and any(map(path.samefile, _files_of(keep, depth)))


def _files_of(problem: Path, depth: int) -> Iterator[Path]:
    from robustsched.files.documents import read_document

    # Reading the problem reports what is wrong with it. A pipe could not be read twice.
    with suppress(InputError, OSError):
        if not problem.is_file():
            return
        yield problem
        if depth and problem.suffix.lower() not in (".csv", ".xlsx"):
            document = read_document(problem)
            for key in _REFERENCES if document.is_mapping else ():
                entry = document.value.get(key)
                if isinstance(name := entry.get("file") if isinstance(entry, dict) else entry, str):
                    yield from _files_of(problem.parent / name, depth - 1)


def _looks_like_a_problem(path: Path) -> bool:
    """What can only be part of a problem, such as a table of orders, and never JSON."""
    with suppress(OSError):
        if path.is_file() and path.suffix.lower() in _PROBLEM_SUFFIXES:
            with path.open("rb") as file:
                return file.read(1) not in (b"", b"{")
    return False
