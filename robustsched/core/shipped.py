"""Where the shipped `models/` and `instances/` folders are."""

from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent.parent


def shipped(folder: Literal["models", "instances"]) -> Path:
    """The folder inside the installed package, or beside the package in a checkout."""
    installed = _PACKAGE / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder
