"""The rules of the flat shop, each with its presolve, its CP-SAT form and its MiniZinc data."""
