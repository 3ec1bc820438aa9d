"""Keeps the evidence of a defect, ours or a solver's, for a bug report."""

import tempfile
import time
import traceback
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path

from robustsched.core.errors import InputError, RobustschedError, SolverError
from robustsched.core.shipped import user_cache


def folder() -> Path:
    return user_cache() / "defects"


def save_evidence(what: str, write: Callable[[Path], Path]) -> str:
    """A sentence that names the file which `write` makes in the new folder that it is given."""
    try:
        folder().mkdir(parents=True, exist_ok=True)
        own = tempfile.mkdtemp(prefix=time.strftime("%Y%m%d-%H%M%S-"), dir=folder())
        return f"{what} is saved as {write(Path(own))}."
    except (OSError, InputError) as error:
        return f"{what} could not be saved: {str(error).rstrip('.')}."


def text_file(path: Path, text: str) -> Path:
    path.write_text(text, encoding="utf-8", errors="backslashreplace")
    return path


def failed_to_load(error: Exception) -> bool:
    """Whether it arose in importing a library, which then is missing or damaged."""
    frames = (frame.f_code.co_name for frame, _ in traceback.walk_tb(error.__traceback__))
    return isinstance(error, ImportError) or "<module>" in frames


@contextmanager
def loading_solvers() -> Iterator[None]:
    """Solvers are imported when they are first needed, which may be anywhere in a search."""
    try:
        yield
    except Exception as error:
        if isinstance(error, RobustschedError | MemoryError) or not failed_to_load(error):
            raise
        raise SolverError(
            f"The solver cannot be loaded ({_cause(error)}). Install robustsched again, in a new"
            " virtual environment."
        ) from error


def _cause(error: Exception) -> str:
    return " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(":.")


def describe_defect(error: Exception) -> str:
    """What to tell the user of an exception that nothing foresaw."""
    if isinstance(error, MemoryError):
        return "The search ran out of memory."
    trace = "".join(traceback.format_exception(error))
    saved = save_evidence("The traceback", lambda own: text_file(own / "traceback.txt", trace))
    return f"This is a defect in robustsched, not in your input ({_cause(error)}). {saved}"
