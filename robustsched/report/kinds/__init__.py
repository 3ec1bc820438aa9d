"""One module for each kind of result. Each has `report(result)` and `tables(result)`."""

from collections.abc import Iterator
from importlib import import_module
from typing import Any, Protocol

from robustsched.core.errors import InputError
from robustsched.core.plans import Plan
from robustsched.report.content import Report, Table

# By name, so that one family's report does not load the others.
_MODULES = {
    "robustsched.plant.results.Certificate": "certificate",
    "robustsched.plant.results.Simulation": "plant_simulation",
    "robustsched.assay.intervals.Intervals": "intervals",
    "robustsched.buffers.simulation.Simulation": "buffers_simulation",
    "robustsched.whatif.results.Comparison": "what_if",
}


class Presenter(Protocol):
    def report(self, result: Any) -> Report: ...

    def tables(self, result: Any) -> Iterator[Table]:
        """The main one first."""


def presenter(result: object) -> Presenter:
    kind = type(result)
    name = _MODULES.get(f"{kind.__module__}.{kind.__name__}")
    if isinstance(result, Plan):
        name = result.kind
    if name is None:
        raise InputError(f"Expected a plan or the result of a command, found {kind.__name__}.")
    return import_module(f"{__name__}.{name}")
