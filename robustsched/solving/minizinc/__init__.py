"""The MiniZinc back end: any solver of a native MiniZinc, or of the WebAssembly build."""

from robustsched.solving.minizinc.catalogue import solver_name
from robustsched.solving.minizinc.data import export_model
from robustsched.solving.minizinc.search import run_minizinc

__all__ = ["export_model", "run_minizinc", "solver_name"]
