"""What the import contracts in `pyproject.toml` cannot say."""

from graphlib import TopologicalSorter

import grimp


def test_no_modules_import_each_other_in_a_circle():
    graph = grimp.build_graph("robustsched", cache_dir=None)
    imports = {module: graph.find_modules_directly_imported_by(module) for module in graph.modules}
    # A circle raises an error that lists it.
    assert len(list(TopologicalSorter(imports).static_order())) == len(imports) > 300
