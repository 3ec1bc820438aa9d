"""A fault in the kernel is a Python error, and leaves the process alive."""

import pytest

from robustsched.core.errors import SolverError
from robustsched.shop.kernel import library
from robustsched.shop.kernel.binding import Kernel
from robustsched.shop.kernel.moves import loading, repairs
from robustsched.shop.kernel.records import Tables
from robustsched.shop.workspace.layout import Layout
from tests.shop.random_shops import random_shop


@pytest.mark.parametrize("task", [-1, 10**6, 2**62])
def test_a_row_outside_its_table_raises_and_names_the_line(task):
    kernel = Kernel(Layout(random_shop(0)).kernel.tables, Tables)
    with pytest.raises(IndexError, match=r"kernel: repairs\.py:\d+, in pin"):
        kernel.run(repairs.pin, task)
    assert kernel.run(loading.audit, True) is True


def test_a_damaged_library_is_an_error_that_says_what_to_do(tmp_path, monkeypatch):
    damaged = tmp_path / library.INSTALLED.name
    damaged.write_bytes(b"no library")
    monkeypatch.setattr(library, "path", lambda: damaged)
    with pytest.raises(SolverError, match="Install robustsched again"):
        library.load.__wrapped__()
