import json
import sys
import time
from pathlib import Path

import psutil
import pytest


class Fake:
    """A MiniZinc that misbehaves to order."""

    def __init__(self, folder, monkeypatch):
        self.folder = folder
        self.monkeypatch = monkeypatch
        self.model = folder / "model.mzn"
        self.model.write_text("")
        program = folder / "minizinc"
        script = Path(__file__).with_name("fake_minizinc.py")
        program.write_text(f'#!/bin/sh\nexec "{sys.executable}" -S "{script}" "$@"\n')
        program.chmod(0o755)
        monkeypatch.setenv("ROBUSTSCHED_MINIZINC", str(program))
        monkeypatch.setenv("FAKE_NOTES", str(folder))

    def will(self, *steps):
        self.monkeypatch.setenv("FAKE_STEPS", json.dumps(steps))

    def arguments(self):
        return (self.folder / "arguments").read_text()

    def pids(self):
        """Its own and its solver's, once it has started that."""
        _wait_until((self.folder / "pids").exists)
        return [int(pid) for pid in (self.folder / "pids").read_text().split()]

    def left_nothing_running(self):
        pids = self.pids()
        return _wait_until(lambda: not any(map(_alive, pids)))


def _alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _wait_until(condition):
    deadline = time.monotonic() + 20
    while not condition() and time.monotonic() < deadline:
        time.sleep(0.02)
    return condition()


@pytest.fixture
def fake(tmp_path, monkeypatch):
    return Fake(tmp_path, monkeypatch)
