"""Where the shipped `models/` and `instances/` folders are, and the user's cache."""

import os
import sys
from pathlib import Path
from typing import Literal

_PACKAGE = Path(__file__).resolve().parent.parent


def shipped(folder: Literal["models", "instances"]) -> Path:
    """The folder inside the installed package, or beside the package in a checkout."""
    installed = _PACKAGE / folder
    return installed if installed.is_dir() else _PACKAGE.parent / folder


def user_cache() -> Path:
    if chosen := os.environ.get("ROBUSTSCHED_CACHE"):
        cache = Path(chosen)
    elif base := os.environ.get("XDG_CACHE_HOME") or os.environ.get("LOCALAPPDATA"):
        cache = Path(base, "robustsched")
    else:
        cache = Path.home() / ("Library/Caches" if sys.platform == "darwin" else ".cache")
        cache /= "robustsched"
    return cache.absolute()
