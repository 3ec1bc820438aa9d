import os

import pytest

from robustsched.core.errors import InputError
from robustsched.files.atomic import ensure_writable, write_text


@pytest.mark.parametrize(
    ("failure", "raised"),
    [(OSError(28, "No space"), InputError), (KeyboardInterrupt(), KeyboardInterrupt)],
)
def test_a_failed_write_leaves_the_old_file(tmp_path, monkeypatch, failure, raised):
    def fail(_):
        raise failure

    path = tmp_path / "plan.json"
    write_text(path, "old")
    monkeypatch.setattr(os, "fsync", fail)
    with pytest.raises(raised):
        write_text(path, "new")
    assert path.read_text() == "old"
    assert list(tmp_path.iterdir()) == [path]


def test_a_link_and_the_permissions_are_kept(tmp_path):
    target, link = tmp_path / "plan.json", tmp_path / "latest.json"
    target.write_text("old")
    target.chmod(0o600)
    link.symlink_to(target)
    write_text(link, "new")
    assert link.is_symlink()
    assert (target.read_text(), target.stat().st_mode & 0o777) == ("new", 0o600)


def test_writability_is_tested_without_a_trace(tmp_path):
    ensure_writable(tmp_path / "plan.json")
    assert list(tmp_path.iterdir()) == []
    for name, cause in [(".", "a folder"), ("no/plan.json", "no folder"), ("x" * 300, "too long")]:
        with pytest.raises(InputError, match=cause):
            ensure_writable(tmp_path / name)
