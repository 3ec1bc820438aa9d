"""Keeps the evidence of a defect, ours or a solver's, for a bug report."""

import tempfile
import time
import traceback
from collections.abc import Callable
from pathlib import Path

from robustsched.core.errors import InputError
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


def describe_defect(error: Exception) -> str:
    """What to tell the user of an exception that nothing foresaw."""
    if isinstance(error, MemoryError):
        return "The search ran out of memory."
    trace = "".join(traceback.format_exception(error))
    saved = save_evidence("The traceback", lambda own: text_file(own / "traceback.txt", trace))
    cause = " ".join(f"{type(error).__name__}: {error}".split())[:200].rstrip(":.")
    return f"This is a defect in robustsched, not in your input ({cause}). {saved}"
