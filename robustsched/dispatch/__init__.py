"""The list of families, and what every command does with any of them."""

from importlib import import_module
from importlib.util import find_spec

# Each is a package with a module `family`, and `options` if it has any.
KINDS = ("plant", "factory", "assay", "buffers", "site")


def option_classes() -> list[type]:
    modules = (f"robustsched.{kind}.options" for kind in KINDS)
    return [import_module(name).OPTIONS for name in modules if find_spec(name)]
