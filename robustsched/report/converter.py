"""Calls vl-convert in a child process, since its JavaScript engine aborts when short of memory."""

import atexit
import pickle
import re
import subprocess
import sys
import tempfile
import threading
from contextlib import suppress
from typing import Any

# It answers one call after another, until its input ends.
_SERVE = """
import pickle, sys, vl_convert
while sys.stdin.buffer.peek(1):
    name, arguments = pickle.load(sys.stdin.buffer)
    try:
        answer = getattr(vl_convert, name)(*arguments), None
    except Exception as error:
        answer = None, str(error)
    pickle.dump(answer, sys.stdout.buffer)
    sys.stdout.buffer.flush()
"""


class ConversionError(Exception):
    pass


class _Child:
    def __init__(self) -> None:
        self._errors = tempfile.TemporaryFile()  # noqa: SIM115
        self._process = subprocess.Popen(
            [sys.executable, "-P", "-c", _SERVE],
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=self._errors,
            # Ctrl-C ends the search, and the report is still wanted.
            start_new_session=True,
        )
        atexit.register(self.close)

    def call(self, name: str, arguments: tuple[object, ...]) -> tuple[Any, str | None]:
        """The result, or the message of the function's exception."""
        requests, answers = self._process.stdin, self._process.stdout
        assert requests and answers
        try:
            pickle.dump((name, arguments), requests)
            requests.flush()
            answer: tuple[Any, str | None] = pickle.load(answers)
        except (OSError, EOFError, pickle.UnpicklingError):
            raise ConversionError(
                f"{self._last_words()}. If memory is limited (ulimit -v), raise the limit, or use"
                " --export."
            ) from None
        return answer

    def _last_words(self) -> str:
        self._process.kill()
        self._process.wait()
        self._errors.seek(0)
        said = re.search(
            r".*(Fatal|Error|panicked).*", self._errors.read().decode(errors="replace")
        )
        return said[0].strip("# .")[:200] if said else "the renderer stopped"

    def close(self) -> None:
        self._process.kill()
        self._process.wait()
        for stream in filter(None, (self._process.stdin, self._process.stdout, self._errors)):
            with suppress(OSError):
                stream.close()


_idle: list[_Child] = []
_lock = threading.Lock()


def convert(name: str, *arguments: object) -> Any:
    """The result of vl-convert's function of that name. The child is kept for the next call."""
    with _lock:
        child = _idle.pop() if _idle else _Child()
        try:
            result, failure = child.call(name, arguments)
        except BaseException:
            child.close()
            raise
        _idle.append(child)
    if failure is not None:
        raise ConversionError(failure)
    return result
