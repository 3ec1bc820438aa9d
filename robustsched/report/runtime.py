"""The JavaScript that draws a page's charts. Bundling it takes seconds, so it is cached."""

import atexit
import subprocess
import sys
import tempfile
from contextlib import suppress
from importlib.metadata import version
from pathlib import Path
from typing import IO

from robustsched.core.errors import InputError
from robustsched.core.shipped import user_cache
from robustsched.files.atomic import write_bytes
from robustsched.report.converter import convert

_BUILD = "import sys, vl_convert; sys.stdout.buffer.write(vl_convert.javascript_bundle().encode())"

_building: list[tuple[subprocess.Popen[bytes], IO[bytes]]] = []


def start_building() -> None:
    """In a process of its own, since the bundler would hold this one's interpreter lock."""
    with suppress(OSError):
        if _building or _cached().is_file():
            return
        output = tempfile.TemporaryFile()  # noqa: SIM115
        process = subprocess.Popen(
            [sys.executable, "-P", "-c", _BUILD],
            stdin=subprocess.DEVNULL,
            stdout=output,
            stderr=subprocess.DEVNULL,
            # Ctrl-C ends the search, and the report is still wanted.
            start_new_session=True,
        )
        atexit.register(process.kill)
        _building.append((process, output))


def javascript() -> str:
    with suppress(OSError):
        return _cached().read_text("utf-8")
    script = _build()
    with suppress(OSError, InputError):
        _cached().parent.mkdir(parents=True, exist_ok=True)
        write_bytes(_cached(), script)
    return script.decode()


def _build() -> bytes:
    if _building:
        process, output = _building.pop()
        with output:
            if process.wait() == 0:
                output.seek(0)
                return output.read()
    return str(convert("javascript_bundle")).encode()


def _cached() -> Path:
    return user_cache() / f"vega-{version('vl-convert-python')}.js"
