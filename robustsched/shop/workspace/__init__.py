"""The only way into the kernel: schedules on its tables, and the annealing that improves them."""

from pathlib import Path

from robustsched.shop.kernel import library


def kernel_folder() -> Path:
    """Where the compiled kernel is, once it is known to load."""
    library.load()
    return library.path().parent
