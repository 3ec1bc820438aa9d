"""Any result as a report or as tables, in the format that the file's name asks for."""

import os
from collections.abc import Sequence
from pathlib import Path

from robustsched.core.errors import InputError, RobustschedError


def write_report(result: object, path: str | os.PathLike[str]) -> None:
    """Draw a plan, or the result of any other command, as .html, .svg, .png or .pdf."""
    from robustsched.files.atomic import write_bytes
    from robustsched.report import rendering
    from robustsched.report.views import view_of

    path = Path(path)
    suffix, view = report_format(path), view_of(result)
    try:
        report = view.report(result)
        if report.is_sheet and suffix != ".html":
            raise InputError(
                f"{path}: a picture has one page. Print this sheet from .html or .xlsx."
            )
        content = rendering.page(report) if suffix == ".html" else rendering.picture(report, suffix)
    except InputError:
        raise
    except Exception as error:
        # The renderer has no exception of its own, and adds a JavaScript stack to its message.
        cause = str(error).strip().split("\n    at ")[0] or type(error).__name__
        raise RobustschedError(f"{path}: cannot be drawn: {cause}") from error
    write_bytes(path, content)


def export_table(result: object, path: str | os.PathLike[str]) -> None:
    """Save a result's main table as .csv, or all its tables as .xlsx."""
    from robustsched.files.atomic import write_bytes
    from robustsched.report import spreadsheets
    from robustsched.report.views import view_of

    path = Path(path)
    suffix = export_format(path)
    tables = view_of(result).tables(result)
    try:
        content = (
            spreadsheets.as_csv(next(tables)) if suffix == ".csv" else spreadsheets.as_xlsx(tables)
        )
    except (InputError, OSError) as error:
        raise InputError(f"{path}: cannot be written: {error}") from None
    write_bytes(path, content)


def report_format(path: Path) -> str:
    return _format(path, "a report", (".html", ".svg", ".png", ".pdf"))


def export_format(path: Path) -> str:
    return _format(path, "an export", (".csv", ".xlsx"))


def _format(path: Path, what: str, suffixes: Sequence[str]) -> str:
    suffix = ".html" if path.suffix.lower() == ".htm" else path.suffix.lower()
    if suffix not in suffixes:
        choices = f"{', '.join(suffixes[:-1])} or {suffixes[-1]}"
        raise InputError(f"{path}: the name of {what} must end in {choices}")
    return suffix


def prepare(reports: Sequence[Path]) -> None:
    """Start what is slow beside the search, so that it does not follow the time limit."""
    from robustsched.report import runtime

    if ".html" in map(report_format, reports):
        runtime.start_building()
