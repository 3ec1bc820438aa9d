"""The import contracts keep the kernel's modules private, and this its tables."""

import ast

from tests.conftest import ROOT

PACKAGE = ROOT / "robustsched"


def test_only_the_workspace_reaches_the_kernel_of_a_layout_or_a_workspace():
    reaching = {
        path.parent.relative_to(PACKAGE).as_posix()
        for path in PACKAGE.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Attribute) and node.attr == "kernel"
    }
    assert reaching == {"shop/workspace"}
